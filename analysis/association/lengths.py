"""A train's number of cars, from how long its level stayed within 3 dB of its peak."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from groundwatch.analysis.association.motions import on_line
from groundwatch.analysis.association.posts import Post, car_counts, cruising_speeds_mph, usual_shares
from groundwatch.analysis.association.support import Support
from groundwatch.analysis.bands import bandwidth_hz
from groundwatch.analysis.detection.bursts import BANDS_HZ
from groundwatch.analysis.frames import column_means
from groundwatch.analysis.levels import Array, to_energy
from groundwatch.analysis.line import SPREAD_PER_DISTANCE, SPREAD_SIGMA, Vehicle
from groundwatch.core.units import FT_S_PER_MPH

_BANDWIDTHS_HZ = np.array([bandwidth_hz(band) for band in BANDS_HZ])
_CLEAR = 4.0
"""A band shows a passage's shape when it is this many times the floor."""
_WIDTH_SIGMA, _WIDTH_SIGMA_S = 0.08, 0.3


def half_power_width_s(support: Support, centre_s: float, about_s: float) -> float | None:
    """How long a passage stays within 3 dB of its peak, or None if it doesn't stand out.

    It is roughly `about_s` wide, and lies `centre_s` after the support's start.
    """
    first, end = math.floor(centre_s - 1.5 * about_s - 1), math.ceil(centre_s + 1.5 * about_s + 1)
    if first < 0 or end > len(support.levels_vdb):
        return None
    floor, apart_s = to_energy(support.floors_vdb[first]), np.abs(np.arange(first, end) + 0.5 - centre_s)
    energy, core = to_energy(support.levels_vdb[first:end]) - floor, apart_s <= max(about_s / 4, 0.75)
    peak = column_means(energy[core])
    clear = (peak > _CLEAR * floor) & ~np.isnan(energy).any(axis=0)
    if not clear.any():
        return None
    # Wide bands are the steadiest, and a lorry's are mostly narrow.
    shape = (energy[:, clear] / peak[clear]) @ _BANDWIDTHS_HZ[clear] ** 2 / (_BANDWIDTHS_HZ[clear] ** 2).sum()
    return float(np.clip(2 * shape - 0.5, 0, 1).sum())


@lru_cache(64)
def _widths_s(post: Post) -> Array:
    place_ft, line = np.array([post.place.chainage_ft]), post.line
    speeds_mph = [on_line(line, each).speeds_mph(place_ft)[0] for each in cruising_speeds_mph(line).tolist()]
    widths_ft = [line.vehicle.width_ft(cars, post.place.distance_ft) for cars in car_counts(line)]
    return np.asarray(np.array(widths_ft) / (np.maximum(speeds_mph, 1.0)[:, None] * FT_S_PER_MPH))


def width_likelihoods(post: Post, width_s: float) -> Array:
    """By cruising speed and length of train, how well each explains a passage's width, against their mean."""
    sigma = math.hypot(_WIDTH_SIGMA, _WIDTH_SIGMA_S / width_s)
    likelihoods = np.exp(-((np.log(_widths_s(post) / width_s) / sigma) ** 2) / 2) + 1e-3
    return np.asarray(likelihoods / (likelihoods * usual_shares(post.line)).sum())


def count_cars(
    widths: Iterable[tuple[float, float, float]], speed_sigma: float, vehicle: Vehicle
) -> tuple[int, float] | None:
    """The number and its uncertainty. Each width comes with the speed in ft/s and the sensor's distance.

    `speed_sigma` is the speed's uncertainty as a share of it.
    """
    squares_ft2, sigmas_ft2 = [], []
    for width_s, speed_ft_s, distance_ft in widths:
        width_ft = max(width_s * speed_ft_s, vehicle.width_ft(1, distance_ft) / 2)
        relative = math.hypot(_WIDTH_SIGMA, _WIDTH_SIGMA_S * speed_ft_s / width_ft, speed_sigma)
        squares_ft2.append(width_ft**2 - (SPREAD_PER_DISTANCE * distance_ft) ** 2)
        usual_ft = max(width_ft, vehicle.width_ft(2, distance_ft))
        sigmas_ft2.append(
            2 * math.hypot(relative * usual_ft**2, SPREAD_PER_DISTANCE * SPREAD_SIGMA * distance_ft**2)
        )
    if not squares_ft2:
        return None
    mean_ft2 = float(np.average(squares_ft2, weights=np.array(sigmas_ft2) ** -4.0))
    # The stations share the soil and the speed, so together they are hardly surer than the best one.
    low, cars, high = (
        math.sqrt(max(mean_ft2 + step * min(sigmas_ft2), 0.0)) / vehicle.car_length_ft for step in (-1, 0, 1)
    )
    return max(round(cars), 1), (high - low) / 2
