"""Holds a record's runs, passages and announcements against the simulator's truth."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from benchmarks.scorecard.line import S
from benchmarks.scorecard.scenes import NEAR
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SENTINELS_FT

SAME_S = 8
"""A time is a train's when it is this close to the train's closest approach."""
TAIL_S = 420
"""The record goes on for this long after the last train that is scored."""
_ANNOUNCED_S = 20
"""The same for an announcement, whose own standard deviation at a sentinel is about as large."""
_WARNING_S = 30
_TOGETHER_S = 10
"""Two trains that pass a sentinel this close together give it one passage."""
WARM_UP_S = 1200
"""Warnings count from here: at first, a sentinel can't know a train that leaves, or the usual one."""


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)
    delays_s: list = field(default_factory=list)
    """From the end of each confirmed passage at Wilcox until the mailer had it."""
    faults: list = field(default_factory=list)
    """What went wrong, and when."""

    def count(self, name, is_right, about):
        self.counts[name] += 1
        if not is_right:
            self.counts[f"{name} wrong"] += 1
            self.faults.append((name, about))

    def wrong(self, name):
        return self.counts[f"{name} wrong"]

    def share_wrong(self, name):
        return self.wrong(name) / max(self.counts[name], 1)


def _chainage_ft(name):
    return SENTINELS_FT.get(name) or uw_site().building(name).chainage_ft


def _is_at(train, chainage_ft, time_ns, within_s=SAME_S):
    """A train that crawls or waits beside a sensor has no sharp closest approach."""
    if not train.drive.reaches(chainage_ft):
        return False
    first_s, last_s = sorted(train.drive.time_s(chainage_ft + each) for each in (-150, 150))
    centre_s = train.drive.time_s(chainage_ft)
    return min(first_s, centre_s - within_s) < time_ns / S < max(last_s, centre_s + within_s)


def _train_of(run, trains):
    """The one that most of the run's timings are of, if at least half are."""

    def agreement(train):
        hits = sum(_is_at(train, each.chainage_ft, each.time_ns) for each in run.passes)
        return hits + 0.5 * (train.direction == run.direction) if 2 * hits >= len(run.passes) else 0

    best = max(trains, key=agreement, default=None)
    return best if best and agreement(best) else None


def _tally_runs(tally, record, trains, scored, end_ns):
    own = defaultdict(list)
    for run in record.runs().values():
        own[train := _train_of(run, trains)].append(run)
        if run.start_ns < end_ns:
            tally.count("run", train, run)
    for train in scored:
        tally.count("found", own[train], train)
        if min(map(train.drive.time_s, SENTINELS_FT.values())) > WARM_UP_S:
            tally.count("found later", own[train], train)
        tally.count("one run", len(own[train]) <= 1, train)
        if own[train]:
            tally.count("direction", all(each.direction == train.direction for each in own[train]), train)
            tally.count("cars", own[train][0].cars == train.cars, train)
    return own


def _tally_passages(tally, record, campus, name, trains, scored, own):
    building, events = uw_site().building(name), record.events(name, kind="train")
    for train in scored if name in NEAR else ():
        run_ids = {each.id for each in own[train]}
        event = next((each for each in events if each.run_id in run_ids), None)
        speed_mph = train.drive.speed_mph(building.chainage_ft)
        tally.count("timed", event and _is_at(train, building.chainage_ft, event.centre_ns), (name, train))
        tally.count(
            "speed", event and abs((event.speed_mph or 0) - speed_mph) <= 0.15 * speed_mph, (name, train)
        )
        if event and name == "wilcox":
            true_vdb = campus.true_levels(name, event.window_start_ns, event.window_end_ns)
            if any(level > building.threshold_vdb.get(band, 999) + 6 for band, level in true_vdb.items()):
                tally.count("6 dB over", event.confirmed, (name, train))
    # What was mailed counts as it was then, even if later data has revised it.
    mailed = {key: each for key, (_, each) in record.mailed.items() if each and each.building == name}
    for event in ({each.id: each for each in events if each.confirmed} | mailed).values():
        true_vdb = campus.true_levels(name, event.window_start_ns, event.window_end_ns)
        over = [true_vdb.get(band, -999) > building.threshold_vdb[band] for band in event.confirmed_hz]
        with_train = any(_is_at(each, building.chainage_ft, event.centre_ns) for each in trains)
        tally.count("confirmed", with_train or all(over), event)
        tally.count("bands", all(over), event)
        if name == "wilcox" and event.id in mailed:
            tally.delays_s.append((record.mailed[event.id][0] - event.window_end_ns) / S)


def _tally_warnings(tally, record, names, trains, scored, own):
    wilcox_ft, heard = _chainage_ft("wilcox"), defaultdict(list)
    buildings_ft = [each.chainage_ft for each in uw_site().buildings.values()]
    for now_ns, approach in record.announced:
        # The buildings that it names tell from where it was announced.
        sign = 1 if approach.direction == "northbound" else -1
        places_ft = [
            each
            for each in map(_chainage_ft, names)
            if sum(sign * (other - each) > 0 for other in buildings_ft) == len(approach.arrivals)
        ]
        of = [
            train
            for train in trains
            if train.direction == approach.direction
            and any(_is_at(train, each, approach.seen_ns, _ANNOUNCED_S) for each in places_ft)
        ]
        heard[of[0] if of else None].append((now_ns, approach))
        for arrival in (
            each for each in approach.arrivals if each.building == "wilcox" and now_ns > WARM_UP_S * S
        ):
            tally.count("announcement", of, (now_ns / S, approach.direction, approach.seen_ns / S))
            if of and of[0].drive.reaches(wilcox_ft):
                error_s = arrival.time_ns / S - of[0].drive.time_s(wilcox_ft)
                tally.count("arrival", abs(error_s) <= 2 * arrival.sigma_s, (of[0], error_s, arrival.sigma_s))
    for train in scored:
        north = train.direction == "northbound"
        gate_ft = SENTINELS_FT["sentinel-south" if north else "sentinel-north"]
        if not train.drive.reaches(gate_ft) or train.drive.time_s(gate_ft) < WARM_UP_S:
            continue
        due_ns = (train.drive.time_s(wilcox_ft) - _WARNING_S) * S
        alone = not any(
            each.direction != train.direction
            and _is_at(each, gate_ft, train.drive.time_s(gate_ft) * S, _TOGETHER_S)
            for each in trains
        )
        for name in ("warned", "warned alone")[: 1 + alone]:
            tally.count(name, any(now_ns <= due_ns for now_ns, _ in heard[train]), train)
        entry_ns = train.drive.time_s(min(buildings_ft) if north else max(buildings_ft)) * S
        flagged_ns = [now_ns for now_ns, each in heard[train] if each.roughness]
        if train.rough:
            for name in ("rough", "rough alone")[: 1 + alone]:
                tally.count(name, any(each <= entry_ns for each in flagged_ns), train)
        else:
            tally.count("good", not (flagged_ns or any(each.roughness for each in own[train])), train)


def tally_of(scene, campus, record):
    """The trains that are scored are those that enter after the start, and pass Wilcox Hall."""
    tally, end_ns = Tally(), scene.duration_s * S
    passing = {name: campus.passages(name, -60 * S, end_ns + (TAIL_S + 60) * S) for name in scene.names}
    trains = sorted({each.train for here in passing.values() for each in here}, key=lambda each: each.number)
    scored = [
        each.train
        for each in campus.passages("wilcox", 0, end_ns)
        if min(map(each.train.drive.time_s, SENTINELS_FT.values())) > 30
    ]
    own = _tally_runs(tally, record, trains, scored, end_ns)
    for name in scene.names:
        if name not in SENTINELS_FT:
            first_s, last_s = scene.dead_between_s.get(name, (-999, -999))
            watched = [
                each
                for each in scored
                if not first_s - 30 < each.drive.time_s(_chainage_ft(name)) < last_s + 30
            ]
            _tally_passages(tally, record, campus, name, trains, watched, own)
    if SENTINELS_FT.keys() <= set(scene.names):
        _tally_warnings(tally, record, scene.names, trains, scored, own)
    return tally
