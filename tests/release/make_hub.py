"""Half an hour of the demo's campus, up to a hub that is killed while its mail and InfluxDB are down."""

# isort: skip_file
import asyncio
import json
import shutil
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

from acquisition.station_report import Notice as StationNotice
from alerts.intake import Notice, take_notice
from alerts.mailer import Mailer
from alerts.settings import Locality
from analysis.findings import Findings
from api.context import Context
from alerts.health import Health
from api.times import to_iso
from groundwatch.config.root import load_config
from groundwatch.demo import NAMES, _channel
from groundwatch.pipeline import Pipeline
from simulators.campus import campus_of
from simulators.mail_server import mail_server
from simulators.traffic import SERVICE
from storage import influx_outbox
from storage.archive import Archive
from storage.backup import make_backup
from storage.calibrations import record_calibration
from storage.data_folder import DataFolder
from storage.database import Database
from storage.events import find_events, keep_as_earlier, withdraw_event
from storage.health import FaultRow, add_station_notices, save_faults, save_floor
from storage.level_history import LevelHistory
from storage.mail_subscriptions import subscriptions
from storage.retention import Retention
from tests.api.records import serving
from tests.parts import free_port
from tests.release.files import pack

SECOND_NS = 10**9
MIDNIGHT_NS = 1_741_132_800 * SECOND_NS
"""2025-03-05 UTC. The day before it is thinned, and the day after it is whole."""
START_NS, END_NS = MIDNIGHT_NS - 1780 * SECOND_NS, MIDNIGHT_NS + 30 * SECOND_NS
TOKEN = "operator-token-of-the-fixture"
_SETTINGS = """
[hub]
data_dir = "hub"
[http]
operator_tokens = [{ file = "operator.token" }]
[mail]
sender = "groundwatch@localhost"
recipients = ["operator@localhost"]
allowed_domains = ["example.edu"]
tls = "none"
"""


def context_of(config, database, archive, clock_ns):
    monitored, access = config.monitored(), config.http.access()
    return Context(
        *(database, archive, LevelHistory(database, None), monitored.site, monitored.setups, monitored.line),
        *(config.timezone, access, config.mail.settings(access.public_url), lambda: Health(clock_ns())),
        clock_ns,
    )


def mailer_of(hub, port):
    settings = replace(hub.mail, server=replace(hub.mail.server, port=port))
    names = {each.id: each.name for each in hub.site.buildings.values()}
    return Mailer(hub.database, settings, Locality(names, hub.zone), hub.clock_ns)


class _Story:
    def __init__(self, config, database, archive):
        self.now_ns = START_NS
        self.hub = context_of(config, database, archive, lambda: self.now_ns)
        rough_s = START_NS / 1e9 + 600
        traffic = replace(SERVICE, flats_between_s=(rough_s, rough_s + SERVICE.headway_s))
        self._campus = campus_of(NAMES, self.hub.site, seed=1, traffic=traffic, sample_rate_hz=500)
        self._pipeline = Pipeline(config.monitored(), database, archive, influx=True, mail=True)

    async def until(self, end_s, mailer=None, *, influx_up=False, silent=None):
        while self.now_ns < START_NS + end_s * SECOND_NS:
            blocks = self._campus.blocks(self.now_ns, self.now_ns + 10 * SECOND_NS)
            self.now_ns += 10 * SECOND_NS
            self._pipeline.take(self.hub.archive.append(b for b in blocks if b.channel != silent), 0)
            if mailer:
                await mailer.step()
            with self.hub.database.transaction() as connection:
                if influx_up and (batch := influx_outbox.oldest(connection, 10**6)):
                    influx_outbox.settle(connection, batch, [])

    def subscribe(self, client, address, *, confirm=True, **interest):
        client.post("/api/v1/subscriptions", json={"address": address, **interest}).raise_for_status()
        with self.hub.database.reading() as connection:
            token = subscriptions(connection)[-1].confirm_token
        if confirm:
            client.post(f"/mail/confirm/{token}").raise_for_status()

    def operate(self, client):
        """Gives the first exceedance, which has the remarks."""
        with self.hub.database.transaction() as connection:
            first = find_events(connection, building="wilcox", verdict="exceeds", limit=1000)[0][-1]
            keep_as_earlier(connection, replace(first, calibration_id="0123456789"), "It was reprocessed.")
            other = find_events(connection, kind="other", limit=1000)[0][-1]
            withdraw_event(connection, other, "It was a truck.")
        client.put(f"/api/v1/events/{first.id}/acknowledgement", json={"author": "Ana"}).raise_for_status()
        for route, body in (
            (f"events/{first.id}/notes", {"author": "Ana", "text": "Seen at 63 Hz, 2 µm/s.\nAsk “why”."}),
            (f"events/{first.id}/notes", {"text": "Rails ground."}),
            (f"events/{other.id}/notes", {"author": "Bo", "text": "A delivery."}),
            ("baseline", {"start": to_iso(START_NS), "end": to_iso(self.now_ns)}),
            ("silences", {"building": "chemistry", "hours": 48, "reason": "Drilling", "author": "Bo"}),
        ):
            client.post(f"/api/v1/{route}", json=body).raise_for_status()
        return first


def _add_health(connection, setups):
    for setup in setups:
        record_calibration(connection, setup.channel, setup.sensor, START_NS)
    save_floor(connection, "wilcox.z", setups[0].sensor.calibration_id, 483_647, {8.0: 21.5, 63.0: 18.25})
    gap_ns = START_NS + 300 * SECOND_NS
    save_faults(
        connection,
        [
            FaultRow("silent", "chemistry.z", gap_ns, "No samples came.", gap_ns + 20 * SECOND_NS),
            FaultRow("noise_floor", "chemistry.z", END_NS - 60 * SECOND_NS, "The floor rose by 12 dB."),
        ],
    )
    add_station_notices(connection, [("demo", StationNotice(gap_ns, "source_lost", "chemistry.z", "Lost."))])


def _trouble_influx(connection, event):
    """Leaves a point that was refused, and a backlog that overflowed the outbox."""
    batch = influx_outbox.oldest(connection, 1)
    influx_outbox.settle(connection, batch, [(batch.lines[0], "field type conflict")])
    influx_outbox.queue_findings(connection, Findings(events=[event]), None, most_points=100)
    influx_outbox.note_failure(connection, "Can't write to InfluxDB", END_NS - 60 * SECOND_NS)


async def _live(story, client, maildir):
    database, archive = story.hub.database, story.hub.archive
    story.subscribe(client, "ana@example.edu", buildings=["wilcox"], low_hz=8, high_hz=100)
    story.subscribe(client, "night@example.edu", criterion="threshold", hours=[22, 6])
    async with mail_server(maildir) as port:
        mailer = mailer_of(story.hub, port)
        await story.until(300, mailer, influx_up=True)
        await story.until(320, mailer, influx_up=True, silent="chemistry.z")
        await story.until(1300, mailer, influx_up=True)
    first = story.operate(client)
    mailer = mailer_of(story.hub, free_port())
    story.subscribe(client, "bo@example.edu")
    story.subscribe(client, "pending@example.edu", confirm=False)
    await story.until(1600, mailer, influx_up=True)
    await story.until(1700, influx_up=True)
    await story.until(1720)
    with database.transaction() as connection:
        _trouble_influx(connection, first)
        _add_health(connection, story.hub.setups)
        attachment = ("day.csv", "text/csv", b"trains\n12\n")
        take_notice(connection, Notice("day", "A day's report", "12 trains.", END_NS, attachment=attachment))
    await story.until(1800)
    archive.fold()
    for file in archive.day_files(kept=False):
        if file.end_ns <= MIDNIGHT_NS:
            around = (first.start_ns - 10 * SECOND_NS, first.end_ns + 10 * SECOND_NS)
            archive.thin(file, [around] * (file.channel == first.channel))
    await story.until(1810)


def write(scratch, out):
    live, kept = scratch / "live", scratch / "kept"
    live.mkdir(parents=True)
    channels = "".join(
        "[[channels]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in _channel(name).items())
        for name in NAMES
    )
    (live / "channels.toml").write_text(channels)
    (live / "hub.toml").write_text(channels + _SETTINGS)
    (live / "operator.token").write_text(TOKEN)
    data = DataFolder(live / "hub")
    with (
        data.lock(),
        closing(Database(data.database_path)) as database,
        closing(Archive(data.waveforms_path)) as archive,
    ):
        story = _Story(load_config(live / "hub.toml"), database, archive)
        with serving(story.hub) as client:
            client.headers["Authorization"] = f"Bearer {TOKEN}"
            asyncio.run(_live(story, client, scratch / "maildir"))
        demo = {"format": 1, "began_s": START_NS // SECOND_NS, "token": TOKEN}
        (data.path / "demo.json").write_text(json.dumps(demo, separators=(",", ":")))
        created = datetime.fromtimestamp(END_NS // SECOND_NS, UTC)
        make_backup(data, live / "backup", "all", Retention(min_free_gb=0), created)
        # Copied while open, so that SQLite's log and the archive's journal are as a kill leaves them.
        shutil.copytree(live, kept, ignore=shutil.ignore_patterns("*-shm"))
    pack(kept, out / "hub.tar.xz")
