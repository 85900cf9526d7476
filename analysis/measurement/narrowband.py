"""A passage's narrow-band spectrum, with the frequencies that tell wheels from rails (UW report, C-9)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.bands import HIGHEST_EDGE_PER_RATE
from groundwatch.analysis.levels import Array, Levels, as_levels, to_vdb
from groundwatch.analysis.line import Vehicle
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.errors import AnalysisError
from groundwatch.core.units import FT_S_PER_MPH

CONVERSION_S = 10.0
"""The report transforms 10 s about the closest approach, which gives lines 0.1 Hz apart."""
_RANGE_HZ = (1.0, 100.0)
_HARMONICS = 8
_LISTED_PEAKS = 8
_PEAK_DB = 10.0
"""How far a peak must be over the median of the lines around. One line of noise in a thousand is."""


@dataclass(frozen=True)
class Peak:
    frequency_hz: float
    level_vdb: float
    causes: tuple[str, ...]
    """The marks that it lies on. With none, rail undulation or something other than the train is likely."""


@dataclass(frozen=True)
class NarrowBand:
    """A passage's spectrum, with the frequencies at which wheels, axles and ties would show in it."""

    frequencies_hz: tuple[float, ...]
    level_vdb: Levels
    """The RMS velocity in each line."""
    speed_mph: float
    wheel_hz: tuple[float, ...]
    """The wheels' rotation rate and its harmonics, where run-out and flats show."""
    axle_envelope_db: Levels
    """What the spacing of a car's axles does to rail roughness, by line; 0 dB where all act in phase."""
    axle_peaks_hz: tuple[float, ...]
    tie_hz: float
    peaks: tuple[Peak, ...]
    """The highest first."""


def _axle_envelope_db(vehicle: Vehicle, speed_ft_s: float, frequencies_hz: Array) -> Array:
    positions_ft = np.array(
        [
            truck * vehicle.truck_spacing_ft + side * spacing_ft / 2
            for truck, spacing_ft in enumerate(vehicle.axle_spacings_ft)
            for side in (-1, 1)
        ]
    )
    phasors = np.exp(-2j * np.pi * np.outer(frequencies_hz, positions_ft) / speed_ft_s)
    return np.asarray(20 * np.log10(np.maximum(np.abs(phasors.mean(axis=1)), 1e-2)))


def diagnose(
    samples: NDArray[Any], sample_rate_hz: float, sensor: Sensor, speed_mph: float, vehicle: Vehicle
) -> NarrowBand:
    """A passage's narrow-band spectrum, from `CONVERSION_S` of raw samples about the closest approach."""
    from scipy import signal  # slow to import, and most runs don't come here

    if not 1 <= speed_mph <= 200:
        raise AnalysisError(f"the speed must be from 1 to 200 mph, not {speed_mph:g}")
    if len(samples) < 2 * sample_rate_hz or not np.isfinite(samples).all():
        raise AnalysisError("a narrow-band spectrum needs at least 2 s of samples with no gap")
    # The report weights evenly. A short taper keeps its resolution, and stops low lines leaking over all.
    straightened = signal.detrend(samples.astype(np.float64))
    all_hz, density = signal.periodogram(straightened, sample_rate_hz, window=("tukey", 0.2))
    step_hz, highest_hz = all_hz[1], min(_RANGE_HZ[1], HIGHEST_EDGE_PER_RATE * sample_rate_hz)
    kept = [n for n, each in enumerate(all_hz) if _RANGE_HZ[0] <= each <= highest_hz and sensor.covers(each)]
    if not kept:
        raise AnalysisError("the sensor and the sample rate cover no frequency from 1 to 100 Hz")
    frequencies_hz = np.asarray(all_hz[kept], dtype=np.float64)
    level_vdb = to_vdb(
        density[kept] * step_hz / np.array([sensor.gain(each) for each in frequencies_hz]) ** 2
    )

    speed_ft_s = speed_mph * FT_S_PER_MPH
    rotation_hz = speed_ft_s / (math.pi * vehicle.wheel_diameter_in / 12)
    wheel_hz = [n * rotation_hz for n in range(1, _HARMONICS + 1) if n * rotation_hz <= highest_hz]
    envelope_db = _axle_envelope_db(vehicle, speed_ft_s, frequencies_hz)
    axle_peaks_hz = frequencies_hz[signal.find_peaks(envelope_db, height=-6.0)[0]].tolist()
    tie_hz = speed_ft_s / (vehicle.tie_spacing_in / 12)
    marks = {"wheel rotation": wheel_hz, "axle passage": axle_peaks_hz, "tie passing": [tie_hz]}

    def causes(frequency_hz: float) -> tuple[str, ...]:
        reach_hz = max(1.5 * step_hz, 0.02 * frequency_hz)  # the speed is known to about 2 %
        return tuple(
            name for name, each in marks.items() if any(abs(mark - frequency_hz) <= reach_hz for mark in each)
        )

    finite_vdb = np.nan_to_num(level_vdb, neginf=-300.0)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(finite_vdb, 25, mode="symmetric"), 51)
    found = signal.find_peaks(finite_vdb, height=np.median(around, axis=1) + _PEAK_DB, distance=3)[0]
    return NarrowBand(
        frequencies_hz=tuple(np.round(frequencies_hz, 4).tolist()),
        level_vdb=as_levels(level_vdb),
        speed_mph=speed_mph,
        wheel_hz=tuple(round(each, 2) for each in wheel_hz),
        axle_envelope_db=as_levels(envelope_db),
        axle_peaks_hz=tuple(round(each, 2) for each in axle_peaks_hz),
        tie_hz=round(tie_hz, 2),
        peaks=tuple(
            Peak(round(float(frequencies_hz[n]), 2), round(float(level_vdb[n]), 2), causes(frequencies_hz[n]))
            for n in sorted(found, key=lambda n: -level_vdb[n])[:_LISTED_PEAKS]
        ),
    )
