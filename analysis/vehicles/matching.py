"""Matches runs to the agency's trips by direction, order and time at the stops.

Trains keep their order, so a match is an alignment of two sequences in which either may skip one. Every
alignment is weighed, under every delay and scatter that the agency's times may have. A run's chance of being
a vehicle's is the share of the weight in which it is.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from itertools import pairwise
from statistics import median
from typing import Literal, TypeVar, get_args

import numpy as np
from scipy import special

from groundwatch.analysis.events import Direction
from groundwatch.analysis.frames import Mask
from groundwatch.analysis.levels import Array
from groundwatch.analysis.line import Line
from groundwatch.analysis.runs import Run
from groundwatch.analysis.vehicles.trips import Moment, Trip
from groundwatch.core.units import FT_S_PER_MPH

Source = Literal["feed", "log"]
Item = TypeVar("Item")
Times = Mapping[tuple[float, str], float]
"""In seconds, by chainage and by what happened there."""

SURE = 0.95
"""The least chance at which a run is given to a vehicle. Below it, the match is left open."""
LONGEST_DELAY_S = 900

_DWELL_S, _DWELL_SIGMA_S, _BRAKING_LOSS_S = 30.0, 12.0, 8.0
_SPEED_SIGMA, _UNTIMED_SPEED_SIGMA = 0.12, 0.25
_LEAST_SIGMA_S = 6.0
_SAME_STOP_FT = 500.0
_MISSED_SHARE = 0.07
"""The share of trips that have no run even when all is well."""
_UNTOLD_RUN_EVERY_S = 6000.0
"""Even a good feed leaves some runs with no trip: false ones, and works trains."""
_SHORTEST_HEADWAY_S = 30.0
_UNRELATED_PRIOR = 0.02
_MOST_TRIPS = 600
"""More than one direction can have in a few hours."""
_DELAYS_S, _SCATTERS_S = (
    each.ravel()
    for each in np.meshgrid(np.arange(-LONGEST_DELAY_S, LONGEST_DELAY_S + 1, 10.0), [5.0, 12.0, 30.0])
)


@dataclass(frozen=True)
class Identification:
    """The vehicle that most likely made a run, and the chance that it did."""

    likeliest: str
    chance: float
    source: Source

    @property
    def vehicle(self) -> str | None:
        """The vehicle, or None while the match is too unsure."""
        return self.likeliest if self.chance >= SURE else None

    @property
    def sentence(self) -> str:
        by = "the agency's feed" if self.source == "feed" else "the train log"
        sure = f"{min(math.floor(100 * self.chance), 99)} % sure"
        if self.vehicle:
            return f"It was vehicle {self.vehicle}, by {by} ({sure})."
        return (
            f"The vehicle is left open: by {by} the likeliest is {self.likeliest}, but that is only {sure}."
        )


def _log_priors() -> Array:
    """The log prior of each hypothesis: a delay and a scatter of the agency's times.

    Most times are right, many are stamped a minute or two late, and a few come from a wrong clock.
    """
    shapes = (
        np.exp(-((_DELAYS_S / 15) ** 2) / 2),
        (_DELAYS_S >= 0) & (_DELAYS_S <= 120),
        np.ones(len(_DELAYS_S)),
    )
    return np.asarray(
        np.log(sum(share * each / each.sum() for share, each in zip((0.7, 0.27, 0.01), shapes, strict=True)))
    )


def _expected(run: Run, place_ft: float, moment: Moment, line: Line) -> tuple[float, float]:
    """When a run was there, and the variance of that, from the timing that tells it best."""
    sign, speed_ft_s = (
        1 if run.direction == "northbound" else -1,
        (run.speed_mph or line.usual_speed_mph) * FT_S_PER_MPH,
    )
    found = []
    for timing in run.passes:
        ahead_ft = sign * (place_ft - timing.chainage_ft)
        between = line.stops_between(place_ft, timing.chainage_ft)
        dwells = sum(
            moment == "passing" or abs(each.chainage_ft - place_ft) > _SAME_STOP_FT for each in between
        )
        lost_s = dwells * 2 * _BRAKING_LOSS_S + _BRAKING_LOSS_S * (moment != "passing")
        dwells += moment == ("departure" if ahead_ft > 0 else "arrival")
        running_s = abs(ahead_ft) / speed_ft_s
        variance = (running_s * (_SPEED_SIGMA if run.speed_mph else _UNTIMED_SPEED_SIGMA)) ** 2
        time_s = timing.time_ns / 1e9 + math.copysign(running_s + lost_s + dwells * _DWELL_S, ahead_ft)
        found.append((variance + dwells * _DWELL_SIGMA_S**2 + timing.sigma_s**2, time_s))
    return min(found)[::-1]


def _in_order(
    items: Sequence[Item], times_s: Callable[[Item], Times], pace_s_ft: float
) -> tuple[list[Item], Mask]:
    """Sorts runs or trips by time, and marks those so close to a neighbour that their order is in doubt.

    Two are compared where both were timed, or else as if both ran at the usual pace.
    """

    def usual(times: Times) -> float:
        return median(time_s - place_ft * pace_s_ft for (place_ft, _), time_s in times.items())

    def later_s(one: Times, other: Times) -> float:
        shared = one.keys() & other.keys()
        return median(one[at] - other[at] for at in shared) if shared else usual(one) - usual(other)

    def compared(one: tuple[Times, Item], other: tuple[Times, Item]) -> int:
        return int(np.sign(later_s(one[0], other[0])))

    ordered = sorted(((times_s(each), each) for each in items), key=lambda pair: usual(pair[0]))
    ordered.sort(key=cmp_to_key(compared))
    close = [later_s(one[0], other[0]) < _SHORTEST_HEADWAY_S for other, one in pairwise(ordered)]
    return [each for _, each in ordered], np.array([False, *close]) | np.array([*close, False])


def _lateness(runs: Sequence[Run], trips: Sequence[Trip], line: Line) -> tuple[Array, Array]:
    """By run and trip: how much later the trip's calls are than the run's, and the variance of that."""
    expected = {
        at: np.array([_expected(run, *at, line) for run in runs])
        for at in {(call.chainage_ft, call.moment) for trip in trips for call in trip.calls}
    }
    late_s, variance = np.empty((2, len(runs), len(trips)))
    for number, trip in enumerate(trips):
        times_s, variances = np.array([expected[each.chainage_ft, each.moment] for each in trip.calls]).T
        earliest_s, latest_s = np.array([(each.earliest_ns, each.latest_ns) for each in trip.calls]).T / 1e9
        apart_s = (earliest_s + latest_s) / 2 - times_s
        weights = 1 / (variances + (latest_s - earliest_s) ** 2 / 12 + _LEAST_SIGMA_S**2)
        # A wait at a signal, or a frozen report, puts single calls far out.
        weights /= 1 + (apart_s - np.median(apart_s, axis=1, keepdims=True)) ** 2 * weights / 9
        variance[:, number] = 1 / weights.sum(axis=1)
        late_s[:, number] = (apart_s * weights).sum(axis=1) * variance[:, number]
    return late_s, variance


@dataclass(frozen=True, eq=False)
class _Pairs:
    """How well each run fits each trip. Arrays are by run and trip, both in order of time."""

    late_s: Array
    variance: Array
    odds_s: float
    """The odds of a trip having a run, times the seconds between runs that have no trip."""

    def backwards(self) -> "_Pairs":
        return _Pairs(self.late_s[::-1, ::-1], self.variance[::-1, ::-1], self.odds_s)

    def weights(self, kept: Mask) -> Iterator[Array]:
        """For each run, a match's weight by hypothesis and trip.

        Errors follow Student's t with four degrees of freedom.
        """
        for late_s, variance in zip(self.late_s, self.variance, strict=True):
            total = variance + _SCATTERS_S[kept, None] ** 2
            spread = 1 + (late_s - _DELAYS_S[kept, None]) ** 2 / (4 * total)
            yield self.odds_s * 0.375 / (spread**2 * np.sqrt(total * spread))

    def aligned(self, kept: Mask) -> Iterator[tuple[Array, Array]]:
        """Before each run and after the last: the weight of the alignments within the first so many trips.

        It comes by hypothesis, as shares of the greatest and the logarithm of that.
        """
        shares, log_scale = np.ones((kept.sum(), self.late_s.shape[1] + 1)), np.zeros(kept.sum())
        yield shares, log_scale
        for weights in self.weights(kept):
            shares = shares.copy()
            shares[:, 1:] += np.cumsum(shares[:, :-1] * weights, axis=1)
            shares, log_scale = shares / shares[:, -1:], log_scale + np.log(shares[:, -1])
            yield shares, log_scale


def _chances(runs: Sequence[Run], trips: Sequence[Trip], line: Line) -> Array:
    """The chance that each run was each trip. Both must be in order of time."""
    late_s, variance = _lateness(runs, trips, line)
    span_s = (max(each.start_ns for each in runs) - min(each.start_ns for each in runs)) / 1e9
    headway_s = max(span_s / (len(runs) - 1), _SHORTEST_HEADWAY_S) if runs[1:] else _UNTOLD_RUN_EVERY_S
    # The runs while the agency was telling of trips, and the trips while runs were being found.
    found = max(int(np.sum(np.abs(late_s).min(axis=1) < 2 * headway_s)), 1)
    told = max(int(np.sum((late_s[0] > -headway_s / 2) & (late_s[-1] < headway_s / 2))), 1)
    untold_per_s = 1 / _UNTOLD_RUN_EVERY_S + max(1 - told / found, 0) / headway_s
    missed = max(1 - found / told, _MISSED_SHARE)
    pairs = _Pairs(late_s, variance, (1 - missed) / missed / untold_per_s)

    *_, (_, log_weights) = pairs.aligned(np.ones(len(_DELAYS_S), dtype=np.bool_))
    log_priors = _log_priors()
    # The trips may have nothing to do with the runs, which then come at random.
    at_random = -min(found, told) * math.log(untold_per_s * math.e * headway_s)
    unrelated = math.log(_UNRELATED_PRIOR) + at_random - told * math.log(missed)
    log_total = np.logaddexp(special.logsumexp(log_priors + log_weights), unrelated)
    kept = log_priors + log_weights - log_total > math.log(1e-5)
    with np.errstate(divide="ignore"):
        before, after = (
            np.array([np.log(shares) + scale[:, None] for shares, scale in each.aligned(kept)])
            for each in (pairs, pairs.backwards())
        )
    logs = before[:-1, :, :-1] + np.log(list(pairs.weights(kept))) + after[-2::-1, :, -2::-1]
    return np.asarray(np.exp(logs + log_priors[kept, None] - log_total).sum(axis=1))


def _identify_one_way(
    runs: Sequence[Run], trips: Sequence[Trip], direction: Direction, line: Line, source: Source
) -> Iterator[tuple[str, Identification]]:
    pace_s_ft = (1 if direction == "northbound" else -1) / (line.usual_speed_mph * FT_S_PER_MPH)
    runs, crowded_runs = _in_order(
        [each for each in runs if each.direction == direction],
        lambda run: {(each.chainage_ft, ""): each.time_ns / 1e9 for each in run.passes},
        pace_s_ft,
    )
    trips, crowded_trips = _in_order(
        [each for each in trips if each.direction == direction],
        lambda trip: {
            (each.chainage_ft, each.moment): (each.earliest_ns + each.latest_ns) / 2e9 for each in trip.calls
        },
        pace_s_ft,
    )
    if not (runs and 0 < len(trips) <= _MOST_TRIPS):
        return
    vehicles, numbers = np.unique([each.vehicle for each in trips], return_inverse=True)
    chances = _chances(runs, trips, line) * np.where(crowded_runs[:, None] | crowded_trips, 0.5, 1.0)
    for run, by_trip in zip(runs, chances, strict=True):
        by_vehicle = np.bincount(numbers, by_trip)
        if (chance := round(float(by_vehicle.max()), 3)) >= 0.1:
            yield run.id, Identification(str(vehicles[by_vehicle.argmax()]), chance, source)


def identify(
    runs: Sequence[Run], trips: Sequence[Trip], line: Line, source: Source
) -> dict[str, Identification]:
    """Each run's likeliest vehicle, by run id. A run with no direction or no likely trip has no entry."""
    return dict(
        pair
        for direction in get_args(Direction)
        for pair in _identify_one_way(runs, trips, direction, line, source)
    )


def agreed(one: Identification | None, other: Identification | None) -> Identification | None:
    """The surer of a feed's and a log's identification. If they disagree, each casts doubt on the other."""
    if not (one and other):
        return one or other
    less, more = sorted((one, other), key=lambda each: each.chance)
    if less.likeliest == more.likeliest or not less.vehicle:
        return more
    return Identification(more.likeliest, 0.5, more.source)
