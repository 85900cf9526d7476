"""When trains pass a building, and how the ground there moves."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft

from analysis.bands import edges_hz, rate_supports
from analysis.levels import Array, Spectrum, to_vdb
from predict.site import Building
from simulators.noise import fade

Direction = Literal["northbound", "southbound"]

LENGTH_FT = 379.5
SPEED_FT_S = 44.0
"""30 mph."""
WINDOW_S = 9.0
REACH_S = 60.0
"""A train is simulated for this long before and after its closest approach."""
MEASURING_REACH_S = 12.0
MOST_LATENESS_S = 5.0

_TIMING_POINT_FT = 121_429.0
"""The chainage at which trains are evenly spaced: that of Wilcox Hall."""
_DAMPING_LENGTH_FT = 400.0
"""Soil damping takes energy down by a factor of e over this distance."""
_ELEMENTS = 40


@dataclass(frozen=True)
class Passage:
    """The truth about one train at one building."""

    centre_ns: int
    """Closest approach."""
    direction: Direction
    level_vdb: Spectrum
    """What trains alone really delivered in the window. It scatters about the prediction, as noise does."""


def direction(number: int) -> Direction:
    return "southbound" if number % 2 else "northbound"


def travel_s(building: Building) -> float:
    """How long a northbound train takes from the timing point to the building."""
    return (building.chainage_ft - _TIMING_POINT_FT) / SPEED_FT_S


def due_s(number: int, building: Building, headway_s: float) -> float:
    """The timetable: when a train is due at a building, from the origin of time."""
    return (number + 0.5) * headway_s + travel_s(building) * (1 if direction(number) == "northbound" else -1)


def envelope(building: Building, sample_rate_hz: float) -> Array:
    """The amplitude of a moving line of incoherent sources, with a mean square of one over the window.

    The middle sample is the closest approach.
    """
    coarse_s = np.linspace(-REACH_S, REACH_S, 2401)
    along_ft = SPEED_FT_S * coarse_s[:, None] + np.linspace(-LENGTH_FT / 2, LENGTH_FT / 2, _ELEMENTS)
    distance_ft = np.hypot(along_ft, math.hypot(building.offset_ft, building.depth_ft))
    energy = (np.exp(-distance_ft / _DAMPING_LENGTH_FT) / distance_ft**2).sum(axis=1)
    reach = round(REACH_S * sample_rate_hz)
    times_s = np.arange(-reach, reach) / sample_rate_hz
    amplitude = np.interp(times_s, coarse_s, np.sqrt(energy)) * fade(2 * reach, reach // 4)
    return np.asarray(amplitude / np.sqrt(np.mean(amplitude[np.abs(times_s) <= WINDOW_S / 2] ** 2)))


def window_levels(velocity_m_s: Array, bands_hz: list[float], sample_rate_hz: float) -> Spectrum:
    """The energy mean in ideal bands, over the window in the middle of a longer record."""
    count, half = len(velocity_m_s), round(WINDOW_S / 2 * sample_rate_hz)
    lines = fft.rfft(velocity_m_s * fade(count, count // 8))
    frequencies_hz = fft.rfftfreq(count, 1 / sample_rate_hz)
    levels_vdb = {}
    for band_hz in bands_hz:
        if rate_supports(sample_rate_hz, band_hz):
            low_hz, high_hz = edges_hz(band_hz)
            band = fft.irfft(lines * ((frequencies_hz >= low_hz) & (frequencies_hz < high_hz)), count)
            levels_vdb[band_hz] = float(to_vdb(np.mean(band[count // 2 - half : count // 2 + half] ** 2)))
    return levels_vdb
