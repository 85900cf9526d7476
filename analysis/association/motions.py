"""The ways in which a train can move past a section's posts."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.association.posts import Section, car_counts, cruising_speeds_mph, usual_shares
from groundwatch.analysis.levels import Array
from groundwatch.analysis.line import Line, SpeedLimit
from groundwatch.analysis.search_settings import SEARCH
from groundwatch.core.units import FT_S_PER_MPH

_STEP_FT = 10.0
_HALTS_APART_FT, _BRAKING_FT, _WAITS_APART_S, _SHORTEST_HALT_S = 200.0, 1000.0, 3.0, 6.0
_HALTING_SPEEDS_APART = 3
_THROUGH_SHARE = 0.1
"""Of trains that keep their speed, whatever stops are listed."""


@dataclass(frozen=True)
class Motion:
    """A train cruises, but for its stops and the speed limits. It is the same in both directions."""

    cruise_mph: float
    stops_ft: tuple[float, ...] = ()
    limits: tuple[SpeedLimit, ...] = ()
    rate_mph_s: float = SEARCH.rates_mph_s[len(SEARCH.rates_mph_s) // 2]
    halt: tuple[float, float] | None = None
    """Where it waits at a signal, and for how many seconds."""

    def speeds_mph(self, places_ft: Array) -> Array:
        gain = 2 * self.rate_mph_s / FT_S_PER_MPH
        squares = np.full(np.shape(places_ft), self.cruise_mph**2)
        for stop_ft in (*self.stops_ft, *(self.halt or ())[:1]):
            squares = np.minimum(squares, gain * np.abs(places_ft - stop_ft))
        for limit in self.limits:
            outside_ft = np.maximum(np.maximum(limit.start_ft - places_ft, places_ft - limit.end_ft), 0.0)
            squares = np.minimum(squares, limit.speed_mph**2 + gain * outside_ft)
        return np.asarray(np.sqrt(squares))

    def moving_s(self, places_ft: Array) -> Array:
        """The time that it spends moving, from the lowest of the places to each."""
        grid_ft = np.arange(np.min(places_ft), np.max(places_ft) + 2 * _STEP_FT, _STEP_FT)
        speeds_ft_s = self.speeds_mph(grid_ft) * FT_S_PER_MPH
        steps_s = 2 * _STEP_FT / (speeds_ft_s[1:] + speeds_ft_s[:-1])
        return np.asarray(np.interp(places_ft, grid_ft, np.append(0.0, np.cumsum(steps_s))))

    def travel_s(self, from_ft: float, to_ft: float) -> float:
        """With its halt, but not the dwell at any stop."""
        return _travel_s(self, min(from_ft, to_ft), max(from_ft, to_ft))


@lru_cache(4096)
def _travel_s(motion: Motion, low_ft: float, high_ft: float) -> float:
    wait_s = motion.halt[1] if motion.halt and low_ft < motion.halt[0] < high_ft else 0.0
    return float(motion.moving_s(np.array([low_ft, high_ft]))[1]) + wait_s


def on_line(line: Line, cruise_mph: float) -> Motion:
    return Motion(cruise_mph, tuple(each.chainage_ft for each in line.stops), line.speed_limits)


@dataclass(frozen=True, eq=False)
class MotionBank:
    """Motions for one section, with what each means at its posts. Those that halt among them come last."""

    motions: list[Motion]
    unhalted: int
    speed_numbers: NDArray[np.int64]
    """Where each one's cruising speed stands in `cruising_speeds_mph`."""
    log_shares: Array
    """By motion and length of train."""
    times_s: Array
    """By motion and post, northbound."""
    speeds_mph: Array
    widths: NDArray[np.int64]
    """By motion, length of train and post: which of the post's envelopes fits."""


def _driven(line: Line, cruise_mph: float) -> list[tuple[Motion, float]]:
    """The motions that the line's own stops and limits allow, each with its share."""
    usual, error_ft = on_line(line, cruise_mph), SEARCH.platform_error_ft
    motions = [
        replace(usual, stops_ft=tuple(each + shift_ft for each in usual.stops_ft), rate_mph_s=rate)
        for shift_ft in (0.0, -error_ft, error_ft)
        for rate in SEARCH.rates_mph_s
    ]
    return [(each, (1 - _THROUGH_SHARE) / len(motions)) for each in motions] + [
        (Motion(cruise_mph), _THROUGH_SHARE)
    ]


@lru_cache(32)
def motion_bank(section: Section, line: Line) -> MotionBank:
    places_ft, shares = section.places_ft, usual_shares(line)
    halves_ft = np.array(
        [
            [line.vehicle.width_ft(cars, each.place.distance_ft) / 2 for each in section.posts]
            for cars in car_counts(line)
        ]
    )
    asked_ft = np.vstack([places_ft, places_ft - halves_ft, places_ft + halves_ft])
    several = section.witnesses[-1] > 0
    halts_ft = (
        np.arange(places_ft[0] - _BRAKING_FT, places_ft[-1] + _BRAKING_FT, _HALTS_APART_FT) + _STEP_FT * 5
    )
    waits_s = np.arange(_SHORTEST_HALT_S, SEARCH.longest_halt_s, _WAITS_APART_S)
    # Where no stop is listed, any of these places may be one.
    halt_share = several * (SEARCH.halt_share if line.stops else 0.5)
    rows: dict[tuple[bool, int, bytes], tuple[Motion, float, Array, Array]] = {}

    def add(motion: Motion, number: int, share: float, waits: Array | None = None) -> None:
        moving_s = motion.moving_s(asked_ft)
        before_s, after_s = np.split(moving_s[1:], 2)
        for wait_s in [0.0] if waits is None else waits.tolist():
            halt = motion.halt and (motion.halt[0], wait_s)
            times_s = moving_s[0] - moving_s[0, 0] + (wait_s * (places_ft > halt[0]) if halt else 0.0)
            key = waits is not None, number, np.rint(4 * np.append(times_s, after_s - before_s)).tobytes()
            first = rows.get(key, (replace(motion, halt=halt), 0.0, times_s, after_s - before_s))
            rows[key] = first[0], first[1] + share / (1 if waits is None else len(waits)), *first[2:]

    for number, cruise_mph in enumerate(cruising_speeds_mph(line).tolist()):
        for motion, share in _driven(line, cruise_mph):
            add(motion, number, share * (1 - halt_share))
        for halt_ft in halts_ft.tolist() if halt_share else ():
            halting = replace(on_line(line, cruise_mph), halt=(halt_ft, 0.0))
            if not places_ft[0] < halt_ft < places_ft[-1]:
                add(halting, number, halt_share / len(halts_ft))
            elif number % _HALTING_SPEEDS_APART == 0 and shares[number].sum() > shares.sum(axis=1).max() / 10:
                add(halting, number, SEARCH.halt_share * _HALTING_SPEEDS_APART / len(halts_ft), waits_s)

    keys = sorted(rows, key=lambda key: key[0])
    motions, own_shares, times_s, widths_s = zip(*(rows[key] for key in keys), strict=True)
    numbers = np.array([key[1] for key in keys])
    widths = [post.envelopes.position(np.array(widths_s)[..., n]) for n, post in enumerate(section.posts)]
    return MotionBank(
        list(motions),
        sum(not key[0] for key in keys),
        numbers,
        np.log(shares[numbers] * np.array(own_shares)[:, None]),
        np.array(times_s),
        np.array([each.speeds_mph(places_ft) for each in motions]),
        np.stack(widths, axis=2),
    )
