"""From the stations' sightings to train runs. The order in which they arrived doesn't matter."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from groundwatch.analysis.association.matching import APART_FT, Match, Matcher, pass_of
from groundwatch.analysis.association.motion import count_cars, fit_motion
from groundwatch.analysis.association.sightings import CERTAIN, Sighting
from groundwatch.analysis.events import Direction, derived_id
from groundwatch.analysis.line import Line
from groundwatch.analysis.runs import Run
from groundwatch.core.units import FT_S_PER_MPH

_WIDER_FOR_TWO = 1.5


def _shared(matches: Sequence[Match]) -> set[Sighting]:
    """The sightings in which a second train was passing too."""
    shared = set()
    for match in matches:
        places = {each.place.chainage_ft: each for each in match.members}
        for other in matches:
            if other is match or other.northbound == match.northbound:
                continue
            for each in other.members:
                own = places.get(each.place.chainage_ft)
                expected_ns = own.time_ns if own else match.motion.time_at(each.place.chainage_ft)[0]
                if own in (None, each) and abs(expected_ns - each.time_ns) < each.duration_s * 1e9:
                    shared.add(each)
    return shared


def _timed_run(match: Match, shared: set[Sighting], excused: set[Sighting], line: Line) -> Run:
    motion = fit_motion([pass_of(each, shared=each in shared) for each in match.members])
    if motion.slowness_s_ft * match.motion.slowness_s_ft <= 0:
        motion = match.motion
    sigmas = abs(motion.slowness_s_ft) / motion.slowness_sigma_s_ft
    alone = [each for each in match.members if each.sharp and each not in shared]
    cars, cars_sigma = count_cars(alone, motion, line.vehicle) or (None, None)
    first = match.members[0]
    return Run(
        derived_id(f"run {first.channel}", first.anchor_ns),
        motion.passes,
        direction="northbound" if match.northbound else "southbound",
        speed_mph=round(motion.speed_mph, 1),
        speed_sigma_mph=round(motion.speed_mph / sigmas, 2),
        cars=cars,
        cars_sigma=cars_sigma,
        direction_confidence=round((1 + math.erf(sigmas / math.sqrt(2))) / 2, 4),
        roughness=None if first in excused else first.roughness,
    )


def _hides_a_second_train(match: Match) -> bool:
    """A train that leaves past a sentinel can mask one that enters."""
    first, last = match.members[0], match.members[-1]
    if not last.sentinel or last.weight < CERTAIN:
        return False
    longer = first.sentinel and last.duration_s > _WIDER_FOR_TWO * first.duration_s
    return longer or bool(first.sentinel and last.roughness and not first.roughness)


def _is_of(sighting: Sighting, matches: Sequence[Match]) -> bool:
    """Two trains in one event can blur its time too much for either to claim it."""
    place_ft, half_ns = sighting.place.chainage_ft, sighting.duration_s * 1e9 / 2
    return not sighting.sentinel and any(
        abs(match.motion.time_at(place_ft)[0] - sighting.time_ns) < half_ns for match in matches
    )


def _lone_runs(
    sightings: Sequence[Sighting], excused: set[Sighting], line: Line, campus_ft: float | None
) -> Iterable[Run]:
    slowest_ft_s = line.speed_range_mph[0] * FT_S_PER_MPH
    groups: list[list[Sighting]] = []
    for each in sightings:
        for group in groups[-4:]:
            apart_ft = abs(each.place.chainage_ft - group[0].place.chainage_ft)
            if (
                0 < apart_ft < APART_FT
                and (each.time_ns - group[0].time_ns) / 1e9 < apart_ft / slowest_ft_s + 3
            ):
                group.append(each)
                break
        else:
            groups.append([each])
    for group in groups:
        first = group[0]
        direction: Direction | None = None
        if first.sentinel and campus_ft is not None:
            # No train is known to be leaving here, so this one is entering.
            direction = "northbound" if first.place.chainage_ft < campus_ft else "southbound"
        run_id = derived_id(f"run {first.channel}", first.anchor_ns)
        yield Run(
            run_id,
            tuple(map(pass_of, group)),
            direction,
            roughness=None if first in excused else first.roughness,
        )


def find_runs(sightings: Iterable[Sighting], line: Line, campus_ft: float | None) -> list[Run]:
    """In order of time. `campus_ft` is a chainage among the buildings, which sentinels face."""
    matcher = Matcher(sightings, line)
    shared = _shared(matcher.matches)
    masking = {match.members[-1] for match in matcher.matches if _hides_a_second_train(match)} - shared
    lone = [
        each
        for each in matcher.sightings
        if each.weight == CERTAIN
        and (each in masking or not (each in matcher.claims or _is_of(each, matcher.matches)))
    ]
    # A rough train that leaves past a sentinel doesn't make one that enters rough.
    excused = {match.members[-1] for match in matcher.matches if match.members[0].roughness}
    timed = [_timed_run(match, shared, excused, line) for match in matcher.matches]
    runs: dict[str, Run] = {}
    for run in sorted(
        [*timed, *_lone_runs(lone, excused, line, campus_ft)], key=lambda run: (run.start_ns, run.end_ns)
    ):
        # Two trains can start from one event.
        run_id = derived_id(f"second {run.id}", 0) if run.id in runs else run.id
        runs[run_id] = replace(run, id=run_id)
    return list(runs.values())
