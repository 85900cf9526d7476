"""From a journey to its run: whether it counts, when it passes each place, and whether it is rough."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np

from groundwatch.analysis.association.journeys import Journey, Supports, Watches
from groundwatch.analysis.association.passing import Passing, passing
from groundwatch.analysis.association.sightings import Sighting
from groundwatch.analysis.channel_setup import USUAL_WINDOW_S, Place
from groundwatch.analysis.events import Detection, Direction, derived_id
from groundwatch.analysis.frames import FRAME_NS, FRAMES_PER_S
from groundwatch.analysis.measurement.placing import borrowed_id
from groundwatch.analysis.plans import NEIGHBOURS_S, PassagePlan
from groundwatch.analysis.runs import Run, Timing
from groundwatch.analysis.search_settings import SEARCH
from groundwatch.core.times import SECOND_NS
from groundwatch.core.units import FT_S_PER_MPH

DetectionAt = Callable[[str, int], Detection | None]
"""From a channel and a time, what that channel detected then."""

LONGEST_BORROWED_S = 16.0
"""Far from the line a passage is broad, and a window of 9 to 16 s suits it (UW report, chapter 9)."""
_WINDOWS_S = (4.0, 60.0)
_LEAST_TOLERANCE_S = 3.0
_SURE_CARS = 0.75
_CLOSE_NS, _COARSE_NS = 30 * SECOND_NS, 4 * SECOND_NS
_SLOWEST_MPH = 8.0
_UNDENIED = 2.0
"""Sections that take less than this off a journey by not seeing it are no witnesses against it."""
_RAREST_PER_DAY = 1e-6
_TWO_TRAINS_DB = 2.0


def _nanoseconds(time_s: float) -> int:
    return round(time_s * 100) * (SECOND_NS // 100)


def _rounded(value: float, step: float) -> float:
    return round(value / step) * step


@dataclass(frozen=True, eq=False)
class FoundTrain:
    """A journey that is taken for a train, with the run that is stored for it."""

    run: Run
    journey: Journey
    counts: bool
    """Otherwise it has only just entered. It is announced, and not yet measured."""
    louder_db: tuple[float, float]

    @property
    def basis(self) -> object:
        """All that its plans depend on. While this is equal, they needn't be made again."""
        sightings = self.journey.sightings
        sure = list(map(self.journey.is_sure, range(len(sightings))))
        return (
            self.run,
            self.counts,
            self.louder_db,
            sure,
            [(each.motion, each.times_s.tolist()) for each in sightings],
        )

    def centre_ns(self, place: Place) -> int | None:
        """The time of its closest approach to a place. None where that is too unsure to place a window."""
        at = self._passing(place)
        return round(at.time_s * FRAMES_PER_S) * FRAME_NS if at else None

    def _passing(self, place: Place) -> Passing | None:
        if not self.counts:
            return None
        at, line = passing(self.journey, place.chainage_ft), self.journey.knowledge.line
        speed_ft_s = max(at.speed_mph, _SLOWEST_MPH) * FT_S_PER_MPH
        width_s = line.vehicle.width_ft(None, place.distance_ft) / speed_ft_s
        sigma_s = (
            at.sigma_s
            if self.run.speed_mph
            else abs(place.chainage_ft - self.run.passes[0].chainage_ft) / speed_ft_s
        )
        return (
            at if sigma_s <= max(_LEAST_TOLERANCE_S, width_s / 3) * (2 if self.run.speed_mph else 1) else None
        )

    def plan(self, place: Place, centre_ns: int, others_ns: Iterable[int]) -> PassagePlan:
        run, line = self.run, self.journey.knowledge.line
        at = passing(self.journey, place.chainage_ft)
        speed_mph = float(max(round(at.speed_mph if run.speed_mph else line.usual_speed_mph), 1))
        pace_mph = max(speed_mph, _SLOWEST_MPH)
        speed_ft_s = pace_mph * FT_S_PER_MPH
        cars = run.cars if run.cars_sigma is not None and run.cars_sigma <= _SURE_CARS else None
        length_s = min(max(line.vehicle.length_ft(cars) / speed_ft_s, _WINDOWS_S[0]), _WINDOWS_S[1])
        width_s = line.vehicle.width_ft(cars, place.distance_ft) / speed_ft_s
        borrowed_s = min(max(width_s, USUAL_WINDOW_S), LONGEST_BORROWED_S)
        near = at.seen and run.speed_mph
        return PassagePlan(
            run.id,
            run.start_ns // SECOND_NS * SECOND_NS,
            centre_ns,
            tolerance_s=_rounded(max(_LEAST_TOLERANCE_S, width_s / 4), 0.5),
            width_s=_rounded(width_s, 0.5),
            reach_s=math.ceil(max(line.vehicle.reach_s(cars, place.distance_ft, pace_mph), borrowed_s / 2)),
            window_s=round(length_s, 2) if near else USUAL_WINDOW_S if at.seen else None,
            borrowed_window_s=round(borrowed_s),
            direction=run.direction,
            speed_mph=speed_mph if run.speed_mph else None,
            cars=run.cars,
            others_ns=tuple(
                sorted(
                    each
                    if abs(each - centre_ns) < _CLOSE_NS
                    else (each + _COARSE_NS // 2) // _COARSE_NS * _COARSE_NS
                    for each in others_ns
                    if NEIGHBOURS_S[0] < (each - centre_ns) / 1e9 < NEIGHBOURS_S[1]
                )
            ),
            seen=at.seen,
            provisional=at.provisional,
            louder_db=self.louder_db,
            false_alarms_per_day=run.false_alarms_per_day,
            false_alarms_measured=run.false_alarms_measured,
        )


def _timings(journey: Journey, timed: bool) -> list[Timing]:
    timings = [
        Timing(
            post.channel,
            post.place.chainage_ft,
            _nanoseconds(time_s),
            round(0.3 + (0.5 if shared else 0.06) * width_s, 1),
            "",
            round(speed_mph, 1) if timed else None,
        )
        for sighting, shared in zip(journey.sightings, journey.shared, strict=True)
        for post, time_s, width_s, speed_mph in zip(
            sighting.section.posts,
            sighting.peaks_s.tolist(),
            sighting.widths_s.tolist(),
            journey.speeds_mph(sighting).tolist(),
            strict=True,
        )
        if not math.isnan(time_s)
    ]
    return sorted(timings, key=lambda each: (each.time_ns, each.channel))


def _over_usual(
    journey: Journey, sighting: Sighting, supports: Supports, first_s: int
) -> Iterator[tuple[float | None, float | None]]:
    for number, post in enumerate(sighting.section.posts):
        if sighting.seen[number]:
            yield journey.knowledge.usual(post).over_usual_db(
                journey.passage(sighting, number, supports[post], first_s)
            )


def _louder_db(journey: Journey, supports: Supports, first_s: int) -> tuple[float, float]:
    """How much louder than usual the train is, up to 30 Hz and above.

    Two or more sensors must agree, since a lorry may have added to any one.
    """
    alone = [each for each, shared in zip(journey.sightings, journey.shared, strict=True) if not shared]
    found = [
        each
        for sighting in alone or journey.sightings
        for each in _over_usual(journey, sighting, supports, first_s)
    ]
    lows, highs = (
        [each for each, _ in found if each is not None],
        [each for _, each in found if each is not None],
    )
    if not journey.knowledge.knows_loudness:
        highs = [each.louder_db for each in alone if not each.section.is_gate for _ in range(each.witnesses)]
    # A lorry on a road beside the line adds to the low bands of several sensors in turn.
    low_db = min(max(min(lows), 0.0), median_low(lows)) if len(lows) > 1 else 0.0
    return float(round(low_db)), float(round(median_low(highs) if len(highs) > 1 else 0))


def _roughness(
    journey: Journey, leaving: Sequence[Journey], supports: Supports, first_s: int, detection_at: DetectionAt
) -> str | None:
    """A sentence on why the train seems rough, or None. The sentinel that it entered past decides.

    What a train that left just then may have added is taken off.
    """
    entry, line = journey.sightings[0], journey.knowledge.line
    if not journey.has_entered or (journey.shared[0] and not leaving):
        return None
    over_db = min(
        (high for _, high in _over_usual(journey, entry, supports, first_s) if high is not None), default=None
    )
    if journey.shared[0]:
        theirs_db = max(0.0, *(_louder_db(each, supports, first_s)[1] for each in leaving))
        if over_db is None or theirs_db >= line.rough_db / 2:
            return None
        over_db -= _TWO_TRAINS_DB + theirs_db
    number = int(np.argmax(entry.seen))
    seen = detection_at(entry.section.posts[number].channel, _nanoseconds(entry.best_times_s[number]))
    signs = []
    if over_db is not None and over_db >= line.rough_db:
        signs.append(f"is {over_db:.0f} dB over the usual train above 30 Hz")
    # Good wheels strike rail joints too, but add little to the level.
    if seen and seen.impact_rate_hz and (over_db is None or over_db >= line.rough_db / 2):
        signs.append(f"strikes the rail {seen.impact_rate_hz:.1f} times a second, as a wheel flat does")
    return f"It {' and '.join(signs)}." if signs else None


def _direction_confidence(journey: Journey, sightings: Sequence[Sighting]) -> float:
    """The chance that its direction is right, against the best sighting of its passages the other way."""
    own = max(journey.sightings, key=lambda each: each.score)
    rivals = [
        each.score
        for each in sightings
        if each.section is own.section
        and each.northbound != own.northbound
        and (np.abs(each.times_s - own.times_s) < own.widths_s / 2)[own.seen].any()
    ]
    others = sum(
        max(gain, 0.0) for each, gain in zip(journey.sightings, journey.gains, strict=True) if each is not own
    )
    return round(1 / (1 + math.exp(min(max(rivals, default=0.0) - own.score - others, 50))), 4)


def neighbours(journey: Journey, journeys: Sequence[Journey]) -> tuple[Journey, ...]:
    """The trains that leave, or are due to, just where and when this one seems to enter."""
    if not journey.has_entered:
        return ()
    return tuple(each for each in journeys if each.witnesses > 1 and each.leaves_at(journey.sightings[0]))


def _counts(journey: Journey, score: float, rate: float, detection_at: DetectionAt) -> bool:
    if journey.witnesses > 1:
        return rate <= journey.knowledge.line.false_alarms_per_day
    if score <= max(journey.score - _UNDENIED, SEARCH.fair_score) or journey.sightings[0].halts_among_posts:
        return False
    # No other place can say how often chance does this, so the channel's own judgement stands.
    seen = (detection_at(each.channel, each.time_ns) for each in _timings(journey, timed=False))
    return any(each and each.has_train_signs for each in seen)


def found_train(
    journey: Journey,
    leaving: Sequence[Journey],
    sightings: Sequence[Sighting],
    watches: Watches,
    supports: Supports,
    first_s: int,
    detection_at: DetectionAt,
) -> FoundTrain | None:
    """Makes a journey's run. None, unless the journey counts as a train or has only just entered.

    `leaving` are its `neighbours`, and `sightings` are all that it was chosen from.
    """
    (score, rate), entry, timed = journey.rating(watches), journey.sightings[0], journey.witnesses > 1
    counts = _counts(journey, score, rate, detection_at)
    # While a train is due to leave there, the passage may be that one's.
    entering = (
        journey.has_entered
        and journey.awaited_score >= max(SEARCH.announcing_score, score + 3)
        and (timed or all(each.is_seen_leaving(entry.section) for each in leaving))
    )
    if journey.turns_back or not (counts or entering) or not (timings := _timings(journey, timed)):
        return None
    journey = journey.with_cars(supports, first_s)
    direction: Direction | None = "northbound" if entry.northbound else "southbound"
    direction = direction if timed or entry.section.is_gate else None
    run_id = derived_id(f"run {direction} {timings[0].channel}", timings[0].time_ns // SECOND_NS)
    (speed_mph, speed_sigma), (cars, cars_sigma) = journey.cruise_mph, journey.cars
    run = Run(
        run_id,
        tuple(replace(each, event_id=borrowed_id(each.channel, run_id)) for each in timings),
        direction,
        speed_mph=round(speed_mph, 1) if timed else None,
        speed_sigma_mph=round(speed_sigma, 1) if timed else None,
        cars=cars if timed else None,
        cars_sigma=round(cars_sigma, 1) if timed else None,
        direction_confidence=_direction_confidence(journey, sightings) if timed else None,
        roughness=_roughness(journey, leaving, supports, first_s, detection_at),
        false_alarms_per_day=max(float(f"{rate:.1g}"), _RAREST_PER_DAY) if timed else None,
        false_alarms_measured=timed and journey.knowledge.has_measured_chance,
    )
    return FoundTrain(run, journey, counts, _louder_db(journey, supports, first_s))
