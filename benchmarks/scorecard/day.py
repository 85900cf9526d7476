"""A day of service: every train found, timed and judged, and rough ones flagged in time."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from benchmarks.scorecard.line import RATE_HZ, S, monitored_campus, monitoring
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SENTINELS_FT, campus_of
from groundwatch.simulators.traffic import Traffic

BUILDINGS = (
    "wilcox",
    "mechanical-engineering",
    "mechanical-engineering-annex",
    "more",
    "electrical-engineering",
    "chemistry",
)
TRAFFIC = Traffic(
    headway_s=216,
    most_lateness_s=200,
    speeds_mph=(25, 50),
    cars=(2, 3, 4, 4),
    site_sigma_db=6,
    train_sigma_db=2,
    rough_share=0.1,
    wheel_tone=True,
)
"""Late enough that trains cross anywhere, at stations too."""
_MATCH_NS = 5 * S
_WARM_UP_S, _TAIL_S = 1800, 600


@dataclass
class BuildingScore:
    trains: int = 0
    found: int = 0
    false: int = 0
    wrong_direction: int = 0
    speed_errors: list = field(default_factory=list)
    right_cars: int = 0
    confirmed: int = 0
    falsely_confirmed: int = 0
    """With no train there, or with the train truly under the limit in every confirmed band."""
    errors_db: list = field(default_factory=list)
    """In the band that stands highest over the ambient, where that is 6 dB or more."""


def _nearest(truth, events):
    near = [each for each in events if abs(each.centre_ns - truth.centre_ns) < _MATCH_NS]
    return min(
        near,
        key=lambda each: (each.direction != truth.direction, abs(each.centre_ns - truth.centre_ns)),
        default=None,
    )


def _score_levels(score, event, truth, threshold_vdb):
    rises = [
        (level - ambient, band, level)
        for band, level, ambient in zip(event.bands_hz, event.train_vdb, event.ambient_vdb, strict=True)
        if None not in (level, ambient) and band in truth.mean_vdb
    ]
    measurable = rises and max(rises)[0] >= 6 and not event.disturbed
    if event.confirmed or measurable:
        true_vdb = truth.window_vdb((event.window_end_ns - event.window_start_ns) / 1e9)
        if measurable:
            score.errors_db.append(abs(max(rises)[2] - true_vdb[max(rises)[1]]))
        if event.confirmed:
            score.confirmed += 1
            score.falsely_confirmed += all(
                true_vdb.get(band, 0) < threshold_vdb[band] for band in event.confirmed_hz
            )


def _score_building(record, campus, building, start_ns, end_ns):
    score, events = BuildingScore(), record.events(building.id, kind="train")
    truths = campus.passages(building.id, start_ns - 60 * S, end_ns + 60 * S)
    for event in events:
        if start_ns <= event.centre_ns < end_ns and all(
            abs(event.centre_ns - each.centre_ns) >= _MATCH_NS for each in truths
        ):
            score.false += 1
            score.falsely_confirmed += event.confirmed
    for truth in (each for each in truths if start_ns <= each.centre_ns < end_ns):
        score.trains += 1
        if event := _nearest(truth, events):
            score.found += 1
            score.wrong_direction += event.direction != truth.direction
            score.speed_errors.append(abs((event.speed_mph or 0) / truth.train.speed_mph - 1))
            score.right_cars += event.cars == truth.train.cars
            _score_levels(score, event, truth, building.threshold_vdb)
    return score


def _score_warnings(record, campus, site, start_ns, end_ns):
    """An announcement is of the train that entered past a sentinel nearest to the time that it gives."""
    counts, errors_s = Counter(), []
    chainages_ft = [each.chainage_ft for each in site.buildings.values()]
    first_seen = {}
    for _, approach in record.announced:
        first_seen.setdefault(approach.run_id, approach.seen_ns)
    for name, direction, first_ft in (
        ("sentinel-south", "northbound", min(chainages_ft)),
        ("sentinel-north", "southbound", max(chainages_ft)),
    ):
        for truth in campus.passages(name, start_ns, end_ns):
            if truth.direction != direction:
                continue
            own = [
                (time_ns, each)
                for time_ns, each in record.announced
                if each.direction == direction and abs(first_seen[each.run_id] - truth.centre_ns) < 10 * S
            ]
            in_time = [each for time_ns, each in own if time_ns < truth.train.time_s(first_ft) * S]
            kind = "rough" if truth.train.rough else "good"
            counts[kind] += 1
            counts["announced"] += bool(in_time)
            counts[f"{kind} flagged"] += any(
                each.roughness for each in (in_time if truth.train.rough else (each for _, each in own))
            )
            errors_s += [
                abs(arrival.time_ns / S - truth.train.time_s(site.building("wilcox").chainage_ft))
                for each in in_time[:1]
                for arrival in each.arrivals
                if arrival.building == "wilcox"
            ]
    return counts, errors_s


def score_day(seed, trains=400, buildings=BUILDINGS, sentinels=True, traffic=TRAFFIC, step_s=4):
    """Gives each building's score, the warnings' counts, and the errors of the first announced arrival."""
    site, names = uw_site(), (*buildings, *(SENTINELS_FT if sentinels else ()))
    campus = campus_of(names, site, seed=seed, traffic=traffic, sample_rate_hz=RATE_HZ)
    end_s = _WARM_UP_S + round(trains * traffic.headway_s)
    period_ns = _WARM_UP_S * S, end_s * S
    with monitoring(campus, monitored_campus(campus, site, names), end_s + _TAIL_S, step_s) as record:
        scores = {
            name: _score_building(record, campus, site.building(name), *period_ns) for name in buildings
        }
        return scores, *(_score_warnings(record, campus, site, *period_ns) if sentinels else (Counter(), []))


def report(seed, **options):
    scores, counts, errors_s = score_day(seed, **options)
    for name, each in scores.items():
        error = f"{np.percentile(each.errors_db, 95):.2f} dB" if each.errors_db else "-"
        print(
            f"  {name}: {each.found}/{each.trains} found, {each.false} false, "
            f"{each.wrong_direction} wrong direction, "
            f"speed off by at most {max(each.speed_errors):.1%} "
            f"({sum(e > 0.1 for e in each.speed_errors)} over 10 %), "
            f"{each.right_cars} right cars, {each.falsely_confirmed} of {each.confirmed} falsely confirmed, "
            f"95th percentile of level error {error}"
        )
    if counts:
        print(
            f"  warnings: {dict(counts)}; first arrival estimate off by {np.median(errors_s):.0f} s (median)"
        )
