"""The simulated line, and how a driver takes a train along it. It shares nothing with the train search."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.levels import Array
from groundwatch.core.units import FT_S_PER_MPH

_STEP_FT = 5.0


@dataclass(frozen=True)
class Railway:
    """The line's ends, stops and speed limits. By default it is open, with one track and no stop."""

    ends_ft: tuple[float, float] = (111_000.0, 135_000.0)
    stops_ft: tuple[float, ...] = ()
    limits: tuple[tuple[float, float, float], ...] = ()
    """Each holds its first and last chainage in feet, and its speed in mph."""
    bores_apart_ft: float = 0.0
    """The northbound bore is the one nearer to the sensors."""


UW_RAILWAY = Railway(
    stops_ft=(120_600.0, 126_100.0), limits=((124_600.0, 126_100.0, 40.0),), bores_apart_ft=40
)
"""The stations and the curve of the UW report. The bores' spacing is assumed."""


@dataclass(frozen=True, eq=False)
class Drive:
    """Where a train's middle is, and how fast it moves, at a series of times."""

    times_s: Array
    places_ft: Array
    speeds_mph: Array

    def later(self, delay_s: float) -> "Drive":
        return Drive(self.times_s + delay_s, self.places_ft, self.speeds_mph)

    def reaches(self, chainage_ft: float) -> bool:
        return bool(self.places_ft.min() <= chainage_ft <= self.places_ft.max())

    def times_at(self, chainages_ft: Array | float) -> Array:
        """Beyond the drive's ends, it is the time of the nearer end."""
        sign = np.sign(self.places_ft[-1] - self.places_ft[0])
        return np.asarray(np.interp(sign * chainages_ft, sign * self.places_ft, self.times_s))

    def time_s(self, chainage_ft: float) -> float:
        return float(self.times_at(chainage_ft))

    def speed_mph(self, chainage_ft: float) -> float:
        return float(np.interp(self.time_s(chainage_ft), self.times_s, self.speeds_mph))


def drive(
    railway: Railway,
    between_ft: tuple[float, float],
    cruise_mph: float,
    rates_mph_s: tuple[float, float],
    waits: Sequence[tuple[float, float]],
) -> Drive:
    """A train's motion between two chainages, from time zero.

    `rates_mph_s` are for pulling away and for braking, and a wait is (feet, seconds).
    """
    count = round(abs(between_ft[1] - between_ft[0]) / _STEP_FT) + 1
    places_ft, gone_ft = np.linspace(*between_ft, count), _STEP_FT * np.arange(count)
    allowed_mph = np.full(count, cruise_mph)
    for first_ft, last_ft, limit_mph in railway.limits:
        allowed_mph[(places_ft >= first_ft) & (places_ft <= last_ft)] = min(cruise_mph, limit_mph)
    waits_s = np.zeros(count)
    for place_ft, wait_s in waits:
        at = np.argmin(np.abs(places_ft - place_ft))
        allowed_mph[at], waits_s[at] = 0.0, waits_s[at] + wait_s

    # At a steady rate the square of the speed changes by 2 × rate × distance.
    squares = (allowed_mph * FT_S_PER_MPH) ** 2
    gain, loss = (2 * rate * FT_S_PER_MPH * gone_ft for rate in rates_mph_s)
    pulling = np.minimum.accumulate(squares - gain) + gain
    braking = np.minimum.accumulate((squares + loss)[::-1])[::-1] - loss
    speeds_ft_s = np.sqrt(np.maximum(np.minimum(pulling, braking), 0.0))
    steps_s = 2 * _STEP_FT / np.maximum(speeds_ft_s[1:] + speeds_ft_s[:-1], 1.0)
    arrivals_s = np.append(0.0, np.cumsum(steps_s + waits_s[:-1]))
    (stops,) = np.nonzero(waits_s)
    return Drive(
        np.insert(arrivals_s, stops + 1, (arrivals_s + waits_s)[stops]),
        np.insert(places_ft, stops + 1, places_ft[stops]),
        np.insert(speeds_ft_s / FT_S_PER_MPH, stops + 1, 0.0),
    )
