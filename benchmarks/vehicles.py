"""How many runs get the right vehicle in a simulated day: `python -m benchmarks.vehicles [SEED ...]`.

No waveform is made. The runs are the true trains with the train search's faults, and the rest is the product:
it polls real protobuf on loopback, matches as the day goes on, and ranks the fleet through its own route.
"""

import asyncio
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import httpx
import numpy as np

from groundwatch.analysis.bands import band_number
from groundwatch.analysis.findings import SecondLevels
from groundwatch.analysis.levels import as_levels, in_bands
from groundwatch.analysis.runs import Run, Timing
from groundwatch.api.replies.views import AskedPeriod
from groundwatch.api.routes.fleet import fleet
from groundwatch.monitor.vehicles.feed import FeedPoller, FeedSettings
from groundwatch.monitor.vehicles.naming import Namer, identifications
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SENTINELS_FT
from groundwatch.simulators.traffic import ROUGH_ABOVE_HZ, SERVICE, generator
from groundwatch.simulators.vehicle_feed import ROUTE, FeedFaults, SimulatedFeed, stops_of
from groundwatch.simulators.web_server import web_server
from groundwatch.storage.levels.seconds import add_levels
from groundwatch.storage.results.events import add_events
from groundwatch.storage.results.fleet import vehicles_of
from groundwatch.storage.results.runs import put_runs
from tests.support.made_events import BANDS_HZ, SECOND_NS, made_event
from tests.support.records import empty_record

SCORING_SEEDS = range(201, 206)
"""The matcher was developed on seeds under 200."""
DAY_START_S = 1_779_969_600
"""05:00 at the site."""
ROUGH = ("104", "117")
FEEDS = {
    "30 to 90 s late, a tenth dropped": FeedFaults(),
    "the same, with the lateness hidden in its times": FeedFaults(stamped_on_arrival=True),
    "the same, and frozen through the whole tunnel": FeedFaults(stamped_on_arrival=True, beacon_share=0),
}

_SITE = uw_site()
_BUILDINGS = ("wilcox", "mechanical-engineering", "electrical-engineering")
_PLACES_FT = SENTINELS_FT | {each: _SITE.building(each).chainage_ft for each in _BUILDINGS}
_MISSED, _FALSE, _UNTIMED = 0.05, 0.01, 0.15
_TIMING_SIGMA_S, _SPEED_SIGMA = 3.0, 0.08
_ROUGH_DB, _TRAIN_SIGMA_DB, _PASSAGE_SIGMA_DB = 8.0, 1.5, 1.5
_POLL_S, _NAME_EVERY_S, _ANNOUNCED_AFTER_S, _FOUND_AFTER_S = 15, 600, 15, 40


def is_run(number):
    """Each way, every 2 minutes from 6 to 10 and from 15 to 19 h, every 10 after 22 h, and else every 6."""
    hour = (number * 60 - DAY_START_S) / 3600 + 5
    return number // 2 % (1 if 6 <= hour < 10 or 15 <= hour < 19 else 3 if hour < 22 else 5) == 0


def day_traffic(flat_wheels):
    return replace(
        SERVICE, headway_s=60.0, vehicles=20, flat_wheels=flat_wheels, rough_share=0, turning_share=0.05
    )


def _as_found(train, random, name):
    """As the search would give it, or None."""
    timings = [
        Timing(
            f"{place}.z",
            ft,
            round((train.drive.time_s(ft) + random.normal(0, _TIMING_SIGMA_S)) * 1e9),
            2.0,
            "",
        )
        for place, ft in _PLACES_FT.items()
        if train.drive.reaches(ft) and random.random() > _UNTIMED
    ]
    if len(timings) < 2:
        return None
    speed_mph = train.speed_mph * random.lognormal(0, _SPEED_SIGMA)
    return Run(
        name,
        tuple(sorted(timings, key=lambda each: each.time_ns)),
        train.direction,
        speed_mph,
        3.0,
        train.cars,
    )


def _passages(run, train, traffic, seed, random):
    whole_db, high = random.normal(0, _TRAIN_SIGMA_DB), np.array(BANDS_HZ) > ROUGH_ABOVE_HZ
    for timing in (each for each in run.passes if each.channel[:-2] in _BUILDINGS):
        building, speed_mph = timing.channel[:-2], max(train.drive.speed_mph(timing.chainage_ft), 5)
        offsets_db = traffic.offsets_db(seed, train, building)
        level_vdb = in_bands(_SITE.passage_vdb(building, speed_mph)[0], BANDS_HZ)
        level_vdb += [offsets_db[band_number(each)] for each in BANDS_HZ]
        level_vdb += whole_db + random.normal(0, _PASSAGE_SIGMA_DB) + _ROUGH_DB * train.rough * high
        told = {
            "direction": run.direction,
            "cars": run.cars,
            "speed_mph": speed_mph * run.speed_mph / train.speed_mph,
        }
        yield made_event(
            building=building, centre_ns=timing.time_ns, run_id=run.id, train_vdb=as_levels(level_vdb), **told
        )


def found_runs(traffic, seed, start_s, end_s):
    """Each run with its events and its true train, which a false run lacks. In the order of their ends."""
    random, found = generator(seed, "search"), []
    for number in filter(is_run, range(start_s // 60 + 8, end_s // 60 - 12)):
        train = traffic.train(seed, number)
        if random.random() > _MISSED and (run := _as_found(train, random, f"run{number}")):
            found.append((run, list(_passages(run, train, traffic, seed, random)), train))
        ghost = replace(train, drive=train.drive.later(random.uniform(-300, 300)), rough=False)
        if random.random() < _FALSE and (run := _as_found(ghost, random, f"false{number}")):
            found.append((run, list(_passages(run, ghost, traffic, seed, random)), None))
    return sorted(found, key=lambda each: each[0].start_ns)


@dataclass
class FleetScore:
    runs: int
    right: int
    wrong: int
    """A false run that gets any vehicle counts as wrong."""
    at_sentinel: list
    """For each rough train as it is announced: whether it is named rightly, or None if it is left open."""
    ranking: list


class _Day:
    def __init__(self, hub, found):
        self.hub, self.waiting, self.under_way, self.at_sentinel = hub, list(found), [], []
        self.namer = Namer(hub.database, hub.line, [f"{each}.z" for each in _BUILDINGS])

    def advance(self, now_s):
        """A run enters the record with its first timing, and is whole once it has left."""
        now_ns = now_s * SECOND_NS
        while self.waiting and self.waiting[0][0].start_ns <= now_ns - _ANNOUNCED_AFTER_S * SECOND_NS:
            self.under_way.append(entry := self.waiting.pop(0))
            run, _, train = entry
            with self.hub.database.transaction() as connection:
                put_runs(connection, [replace(run, passes=run.passes[:1], speed_mph=None)])
                if train and train.rough and run.passes[0].channel[:-2] in SENTINELS_FT:
                    named = identifications(connection, self.hub.line, run.start_ns, run.start_ns + 1)[1].get(
                        run.id
                    )
                    self.at_sentinel.append(
                        named.vehicle == train.vehicle if named and named.vehicle else None
                    )
        for entry in [
            each for each in self.under_way if each[0].end_ns <= now_ns - _FOUND_AFTER_S * SECOND_NS
        ]:
            self.under_way.remove(entry)
            with self.hub.database.transaction() as connection:
                put_runs(connection, [entry[0]])
                add_events(connection, entry[1])
        if now_s % _NAME_EVERY_S == 0:
            with self.hub.database.transaction() as connection:
                add_levels(
                    connection, [SecondLevels("wilcox.z", now_ns, BANDS_HZ, np.zeros((1, len(BANDS_HZ))))]
                )
            while self.namer.name_due():
                pass


async def score(hub, seed, faults, hours=(0, 20), flat_wheels=None):
    """`hours` count from the day's start."""
    start_s, end_s = (DAY_START_S + round(each * 3600) for each in hours)
    traffic = day_traffic(flat_wheels or tuple((each, 0, np.inf) for each in ROUGH))
    found, now_s = found_runs(traffic, seed, start_s, end_s), start_s
    day, simulated = _Day(hub, found), SimulatedFeed(traffic, seed, faults, is_run)
    stops_ft = dict(list(stops_of(traffic.railway).items())[1:-1])
    with web_server(lambda *_: (200, simulated.message(now_s))) as url:
        poller = FeedPoller(hub.database, FeedSettings(url, stops_ft, (ROUTE,), 1), lambda: now_s * SECOND_NS)
        async with httpx.AsyncClient(trust_env=False) as client:
            for now_s in range(start_s, end_s + 1, _POLL_S):
                await poller.poll(client)
                day.advance(now_s)
    with hub.database.reading() as connection:
        named = vehicles_of(connection, (run.id for run, *_ in found))
    told = [(named[run.id].vehicle, train and train.vehicle) for run, _, train in found if run.id in named]
    right = sum(bool(vehicle) and vehicle == true for vehicle, true in told)
    ranking = fleet(hub, AskedPeriod(None, None, end_s * SECOND_NS)).vehicles
    return FleetScore(
        len(found), right, sum(bool(vehicle) for vehicle, _ in told) - right, day.at_sentinel, ranking
    )


def main(seeds):
    for number, (name, faults) in enumerate(FEEDS.items()):
        print(f"A feed {name}")
        for seed in seeds[:2] if number else seeds:
            with tempfile.TemporaryDirectory() as folder, empty_record(Path(folder)) as hub:
                result = asyncio.run(score(hub, seed, faults))
            early, first = result.at_sentinel, result.ranking[:3]
            print(
                f"  seed {seed}: {result.runs} runs, {result.right / result.runs:.1%} right, "
                f"{result.wrong / result.runs:.2%} wrong. Of {len(early)} rough trains at the sentinel, "
                f"{early.count(True)} named rightly and {early.count(False)} wrongly. The fleet's first: "
                + ", ".join(f"{each.vehicle} ({each.latest_db:+.1f} dB)" for each in first),
                flush=True,
            )


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or SCORING_SEEDS)
