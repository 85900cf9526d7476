"""How long trains take from one section to another, with the stops and signals on the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from groundwatch.analysis.association.motions import Motion, on_line
from groundwatch.analysis.association.posts import cruising_speeds_mph
from groundwatch.analysis.levels import Array, normal_density
from groundwatch.analysis.line import Line
from groundwatch.analysis.search_settings import SEARCH

UNEVENNESS = 0.04
"""No train keeps to its profile exactly: a travel time is uncertain by this share."""
_TIMING_S = 3.0
_THROUGH_SHARE = 0.1
UNLISTED_STOP_S = (48.0, 15.0)
"""What a stop adds, with its braking and pulling away."""
_PRIOR_TRAINS = 5
"""The figures that the search starts with count as much as this many trains."""


@lru_cache(1024)
def moving_times_s(line: Line, low_ft: float, high_ft: float) -> Array:
    """By cruising speed: the time that a train spends moving between two places."""
    return np.array(
        [on_line(line, each).travel_s(low_ft, high_ft) for each in cruising_speeds_mph(line).tolist()]
    )


@lru_cache(256)
def _usual_densities(line: Line, low_ft: float, high_ft: float) -> tuple[Array, Array]:
    """The distributions of the time taken: by trains that don't halt at a signal, and by those that do."""
    moving_s, stops = moving_times_s(line, low_ft, high_ft)[:, None], len(line.stops_between(low_ft, high_ft))
    dwell_s, dwell_sigma_s = stops * SEARCH.dwell_s[0], np.sqrt(stops) * SEARCH.dwell_s[1]
    times_s = np.arange(moving_s.max() + dwell_s + 3 * dwell_sigma_s + SEARCH.longest_halt_s)
    sigma_s = np.hypot(_TIMING_S, UNEVENNESS * moving_s)
    through_s = np.array([[Motion(each).travel_s(low_ft, high_ft)] for each in cruising_speeds_mph(line)])
    usual = normal_density(times_s, moving_s + dwell_s, np.hypot(sigma_s, dwell_sigma_s))
    if not line.stops:
        unlisted = normal_density(
            times_s, moving_s + UNLISTED_STOP_S[0], np.hypot(sigma_s, UNLISTED_STOP_S[1])
        )
        usual = 0.4 * usual + 0.6 * unlisted
    unhalted = (1 - _THROUGH_SHARE) * usual + _THROUGH_SHARE * normal_density(times_s, through_s, sigma_s)
    # A halt adds any time up to the longest. Stops that aren't listed may add as much again.
    halt_s = round(SEARCH.longest_halt_s * (1 if line.stops else 2))
    so_far = np.cumsum(np.pad(unhalted, ((0, 0), (halt_s, 0))), axis=1)
    return unhalted, (so_far[:, halt_s:] - so_far[:, :-halt_s]) / halt_s


@dataclass(frozen=True, eq=False)
class Leg:
    """The way from one section's last post to a later section's first."""

    line: Line
    from_ft: float
    to_ft: float
    waits_s: Sequence[float] = ()
    """How much longer recent trains took than their moving time."""

    @property
    def moving_s(self) -> Array:
        return moving_times_s(self.line, *sorted((self.from_ft, self.to_ft)))

    @cached_property
    def density(self) -> Array:
        """By cruising speed and whole second, the chance that a train takes so long."""
        usual, halted = _usual_densities(self.line, *sorted((self.from_ft, self.to_ft)))
        if self.waits_s:
            waits_s = np.arange(min(self.waits_s) - 30, max(self.waits_s) + 30)
            seen = normal_density(waits_s[:, None], np.array(self.waits_s), 2 * _TIMING_S).mean(axis=1)
            times_s = np.arange(usual.shape[1])
            learned = np.array([np.interp(times_s - each, waits_s, seen, 0, 0) for each in self.moving_s])
            usual = usual + (learned - usual) * len(self.waits_s) / (len(self.waits_s) + _PRIOR_TRAINS)
        return np.asarray((1 - SEARCH.halt_share) * usual + SEARCH.halt_share * halted)

    def by_speed(self, taken_s: float) -> Array:
        """How well each cruising speed explains that a train took so long."""
        return np.asarray(self.density[:, min(round(taken_s), self.density.shape[1] - 1)] + 1e-5)

    @cached_property
    def distribution(self) -> Array:
        return np.cumsum(self.density, axis=1)
