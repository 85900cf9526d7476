"""Made-up records for the routes to serve."""

import socket
import threading
from contextlib import closing, contextmanager
from zoneinfo import ZoneInfo

import httpx
import numpy as np
import uvicorn

from groundwatch.acquisition.block import Block
from groundwatch.analysis.channel_setup import Place
from groundwatch.analysis.events import Gap
from groundwatch.analysis.findings import SecondLevels
from groundwatch.analysis.measurement.verdict import judged
from groundwatch.analysis.sensor import Sensor
from groundwatch.api.access.tokens import Access
from groundwatch.api.app import create_app
from groundwatch.api.context import Context
from groundwatch.monitor.health.status import Health
from groundwatch.monitor.monitored import channel_setup
from groundwatch.predict.site import uw_site
from groundwatch.storage.database import Database
from groundwatch.storage.level_history import LevelHistory
from groundwatch.storage.levels.seconds import add_gaps, add_levels
from groundwatch.storage.results.baselines import add_baseline, make_baseline
from groundwatch.storage.results.events import add_events
from groundwatch.storage.results.runs import add_approach, put_runs
from groundwatch.storage.waveforms.archive import Archive
from tests.support.made_events import BANDS_HZ, CENTRE_NS, SECOND_NS, made_approach, made_event, made_run
from tests.support.parts import wait_for

OPERATOR_TOKEN, READER_TOKEN = "operator-token-for-tests", "reader-token-for-tests"
AS_OPERATOR = {"Authorization": f"Bearer {OPERATOR_TOKEN}"}
ZONE = ZoneInfo("America/Los_Angeles")
SENSOR = Sensor("velocity", 1e9)
AMBIENT_VDB = 27.0
NOW_NS = CENTRE_NS + 100 * SECOND_NS
"""The last train passed Wilcox Hall 100 s ago."""
HEADWAY_S = 300
TONE_HZ, TONE_M_S = 63.0, 4e-6
"""The last train's waveform at Wilcox Hall is this tone, with some noise."""

SETUPS = (
    *(channel_setup(f"{each}.z", SENSOR, each) for each in ("wilcox", "mechanical-engineering", "chemistry")),
    channel_setup("south.z", SENSOR, None, sentinel=True, place=Place(116_000, 40)),
)


@contextmanager
def empty_record(folder, **fields):
    """A Context whose clock stands at NOW_NS. Any of its fields can be given."""
    with (
        closing(Database(folder / "record.sqlite")) as database,
        closing(Archive(folder / "waveforms")) as archive,
    ):
        usual = {
            "site": uw_site(),
            "setups": SETUPS,
            "line": uw_site().line(),
            "zone": ZONE,
            "access": Access((OPERATOR_TOKEN,), (READER_TOKEN,)),
            "mail": None,
            "health": lambda: Health(NOW_NS),
            "clock_ns": lambda: NOW_NS,
        }
        yield Context(database, archive, LevelHistory(database, None), **usual | fields)


def store(hub, events=(), *, start_ns=None, level_vdb=None, channel="wilcox.z", bands_hz=BANDS_HZ):
    """Adds events, and one-second levels from `start_ns`."""
    with hub.database.transaction() as connection:
        add_events(connection, events)
        if level_vdb is not None:
            add_levels(connection, [SecondLevels(channel, start_ns, bands_hz, level_vdb)])


def steady(seconds, level_vdb=AMBIENT_VDB):
    return np.full((seconds, len(BANDS_HZ)), level_vdb)


def knock(centre_ns, **fields):
    times_ns = {"start_ns": centre_ns - SECOND_NS, "end_ns": centre_ns + SECOND_NS}
    usual = {"kind": "other", "reason": "It is a knock.", "verdict": None, **times_ns}
    return made_event(centre_ns=centre_ns, **usual | fields)


def faint_passages(hub, count, channel="chemistry.z"):
    """Trains that add nothing to an ambient at Chemistry's threshold. Each by itself is inconclusive."""
    threshold_vdb = hub.site.building("chemistry").threshold_vdb
    ambient_vdb = tuple(threshold_vdb.get(band, 30.0) for band in BANDS_HZ)
    levels = dict.fromkeys(
        ("measured_vdb", "ambient_vdb", "ambient_before_vdb", "ambient_after_vdb"), ambient_vdb
    )
    levels |= dict.fromkeys(("train_vdb", "lower_vdb"), (None,) * len(BANDS_HZ))
    levels["upper_vdb"] = tuple(level + 2 for level in ambient_vdb)
    setup = channel_setup(channel, SENSOR, "chemistry")
    times_ns = (hub.clock_ns() - (60 + HEADWAY_S * n) * SECOND_NS for n in range(count))
    place = {"building": "chemistry", "channel": channel, "origin": "borrowed", "verdict": None}
    return [judged(made_event(centre_ns=each, **place, **levels), setup) for each in times_ns]


def _fill_channel(hub, channel, events, start_ns, seconds, rng):
    level_vdb = steady(seconds) + rng.normal(0, 1, (seconds, len(BANDS_HZ)))
    for event in (each for each in events if each.channel == channel):
        first, stop = ((each - start_ns) // SECOND_NS for each in (event.start_ns, event.end_ns))
        level_vdb[first:stop] = event.measured_vdb
    gap_first = seconds - 1560
    store(hub, start_ns=start_ns, level_vdb=level_vdb[:gap_first], channel=channel)
    gap_ns = start_ns + gap_first * SECOND_NS, start_ns + (gap_first + 120) * SECOND_NS
    store(hub, start_ns=gap_ns[1], level_vdb=level_vdb[gap_first + 120 :], channel=channel)
    with hub.database.transaction() as connection:
        add_gaps(connection, [Gap(channel, *gap_ns)])


def fill(hub, hours=6):
    """So many hours up to the clock's time, with a train every five minutes and the first half as a baseline.

    Wilcox Hall exceeds, Mechanical Engineering complies and Chemistry has never had data. There is a knock
    250 s ago, a gap from 26 to 24 minutes ago, and a rough train on its way. The last train has a waveform.
    """
    rng, seconds = np.random.default_rng(1), round(hours * 3600)
    now_ns = hub.clock_ns() // SECOND_NS * SECOND_NS
    start_ns, last_ns = now_ns - seconds * SECOND_NS, now_ns - 100 * SECOND_NS
    runs = [made_run(each) for each in range(last_ns, start_ns + 10 * SECOND_NS, -HEADWAY_S * SECOND_NS)]
    events = [knock(now_ns - 250 * SECOND_NS)]
    for run in runs:
        train = {"run_id": run.id, "direction": run.direction, "speed_mph": run.speed_mph, "cars": run.cars}
        for each, verdict in zip(run.passes, ("exceeds", "complies"), strict=True):
            building = each.channel.removesuffix(".z")
            events.append(made_event(building=building, centre_ns=each.time_ns, verdict=verdict, **train))
    store(hub, events)
    for channel in ("wilcox.z", "mechanical-engineering.z", "south.z"):
        _fill_channel(hub, channel, events, start_ns, seconds, rng)
    with hub.database.transaction() as connection:
        put_runs(connection, runs)
        add_approach(
            connection, made_approach(now_ns - 20 * SECOND_NS, roughness="It is 9 dB above the fleet.")
        )
        channels = [setup.channel for setup in hub.setups]
        add_baseline(connection, make_baseline(connection, channels, start_ns, (start_ns + now_ns) // 2))
    time_s = np.arange(-40_000, 40_000) / 1000
    velocity = TONE_M_S * np.sin(2 * np.pi * TONE_HZ * time_s) * np.clip(7 - np.abs(time_s), 0, 1)
    counts = np.rint((velocity + rng.normal(0, 2e-8, len(time_s))) * SENSOR.sensitivity).astype(np.int32)
    hub.archive.append([Block("wilcox.z", last_ns - 40 * SECOND_NS, 1000.0, counts)])


@contextmanager
def serving(hub, port=0):
    """An httpx client of the whole application, which a real server serves on loopback."""
    config = uvicorn.Config(create_app(hub), log_level="warning", lifespan="off", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", port)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            wait_for(lambda: server.started, "the HTTP server")
            with httpx.Client(base_url=url, trust_env=False, timeout=120) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()
