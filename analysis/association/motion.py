"""A train's motion and length, from the times and shapes of its passes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from groundwatch.analysis.association.sightings import Sighting
from groundwatch.analysis.line import SPREAD_PER_DISTANCE, SPREAD_SIGMA, Vehicle
from groundwatch.analysis.runs import Timing
from groundwatch.core.units import FT_S_PER_MPH

UNEVENNESS = 0.04
"""No train holds its speed exactly: a travel time is uncertain by this share."""
_WIDTH_SIGMA = 0.08


@dataclass(frozen=True)
class Motion:
    passes: tuple[Timing, ...]
    slowness_s_ft: float
    """Positive northbound."""
    slowness_sigma_s_ft: float

    @property
    def speed_mph(self) -> float:
        return 1 / (abs(self.slowness_s_ft) * FT_S_PER_MPH) if self.slowness_s_ft else math.inf

    def time_at(self, chainage_ft: float) -> tuple[int, float]:
        """The closest approach and its uncertainty in s. Near passes count most, since speed varies."""
        origin_ns = self.passes[0].time_ns
        per_ft_s = math.hypot(self.slowness_sigma_s_ft, UNEVENNESS * self.slowness_s_ft)
        total = weights = heaviest = 0.0
        for each in self.passes:
            apart_ft = chainage_ft - each.chainage_ft
            weight = 1 / (each.sigma_s**2 + (apart_ft * per_ft_s) ** 2)
            total += weight * ((each.time_ns - origin_ns) / 1e9 + apart_ft * self.slowness_s_ft)
            weights += weight
            heaviest = max(heaviest, weight)
        return origin_ns + round(total / weights * 1e9), heaviest**-0.5


def fit_motion(passes: Sequence[Timing]) -> Motion:
    """Weighted least squares of time on chainage, for passes at two or more places."""
    origin = passes[0]
    points = [
        (each.chainage_ft - origin.chainage_ft, (each.time_ns - origin.time_ns) / 1e9, each.sigma_s**-2)
        for each in passes
    ]
    weights = sum(weight for _, _, weight in points)
    mean_ft = sum(x * weight for x, _, weight in points) / weights
    mean_s = sum(t * weight for _, t, weight in points) / weights
    spread = sum((x - mean_ft) ** 2 * weight for x, _, weight in points)
    slowness = sum((x - mean_ft) * (t - mean_s) * weight for x, t, weight in points) / spread
    misfit = sum((t - mean_s - slowness * (x - mean_ft)) ** 2 * weight for x, t, weight in points)
    scatter = max(misfit / max(len(points) - 2, 1), 1.0)
    return Motion(tuple(passes), slowness, math.sqrt(scatter / spread))


def count_cars(sightings: Sequence[Sighting], motion: Motion, vehicle: Vehicle) -> tuple[int, float] | None:
    """The number of cars and its uncertainty, from how long the level stayed within 3 dB of its peak."""
    relative_sigma = math.hypot(_WIDTH_SIGMA, motion.slowness_sigma_s_ft / motion.slowness_s_ft)
    estimates = []
    for each in sightings:
        width_ft, distance_ft = each.width_s / abs(motion.slowness_s_ft), each.place.distance_ft
        square_ft2 = width_ft**2 - (SPREAD_PER_DISTANCE * distance_ft) ** 2
        sigma_ft2 = 2 * math.hypot(
            relative_sigma * max(width_ft, vehicle.width_ft(1, distance_ft)) ** 2,
            SPREAD_PER_DISTANCE * SPREAD_SIGMA * distance_ft**2,
        )
        estimates.append((square_ft2, sigma_ft2))
    if not estimates:
        return None
    mean_ft2 = sum(square / sigma**2 for square, sigma in estimates) / sum(
        sigma**-2 for _, sigma in estimates
    )
    # The stations share the soil and the speed, so together they are hardly surer than the best one.
    sigma_ft2 = min(sigma for _, sigma in estimates)
    low, cars, high = (
        math.sqrt(max(mean_ft2 + step * sigma_ft2, 0.0)) / vehicle.car_length_ft for step in (-1, 0, 1)
    )
    return max(round(cars), 1), round((high - low) / 2, 2)
