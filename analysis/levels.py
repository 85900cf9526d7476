"""Velocity levels, and their mean-square energy in (m/s)²."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwatch.analysis.bands import bandwidth_hz

REFERENCE_M_S = 2.54e-8
"""0 VdB is 1 µin/s."""

FLAT_VDB = -100.0
"""Lower than any sensor's own noise: such a band holds no signal, and counts as not measured."""

ROUNDING_DB = 0.02
"""Levels and limits are kept to 0.01 dB, so a level is over its limit only by more than this."""

Array = NDArray[np.float64]

Spectrum = Mapping[float, float]
"""Decibels by band. A band with no value has no key."""

Levels = tuple[float | None, ...]
"""Decibels in the order of some `bands_hz`, with None where there is no value."""


def to_vdb(energy: ArrayLike) -> Array:
    """The level of a mean-square velocity. Zero gives −inf, and a negative energy NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(10 * np.log10(np.asarray(energy, dtype=np.float64) / REFERENCE_M_S**2))


def to_energy(level_vdb: ArrayLike | Levels) -> Array:
    """The mean-square velocity of a level. None gives NaN."""
    return np.asarray(REFERENCE_M_S**2 * 10 ** (np.asarray(level_vdb, dtype=np.float64) / 10))


def to_um_s(level_vdb: float) -> float:
    return float(REFERENCE_M_S * 1e6 * 10 ** (level_vdb / 20))


def from_um_s(velocity_um_s: float) -> float:
    return 20 * math.log10(velocity_um_s * 1e-6 / REFERENCE_M_S)


def as_levels(level_db: Array) -> Levels:
    """Decibels for storing and showing: to 0.01 dB, and None for NaN and infinity."""
    values = level_db.round(2).tolist()
    return tuple(
        values if math.isfinite(sum(values)) else [each if math.isfinite(each) else None for each in values]
    )


def as_array(levels: Levels) -> Array:
    """The reverse of `as_levels`: NaN for None."""
    return np.array(levels, dtype=np.float64)


def noise_shapes(bands_hz: Sequence[float], seconds: Array | float) -> Array:
    """The mean square of steady band noise is gamma-distributed, with about bandwidth × time as its shape."""
    return np.asarray(np.array([bandwidth_hz(band) for band in bands_hz]) * seconds + 0.5)


def normal_density(values: Array, mean: Array | float, sigma: Array | float) -> Array:
    return np.asarray(np.exp(-(((values - mean) / sigma) ** 2) / 2) / (sigma * np.sqrt(2 * np.pi)))


def in_bands(spectrum: Spectrum, bands_hz: Sequence[float]) -> Array:
    """A spectrum's values in the given bands, with NaN where it has none."""
    return np.array([spectrum.get(band_hz, np.nan) for band_hz in bands_hz], dtype=np.float64)


def as_spectrum(bands_hz: Sequence[float], levels: Levels) -> dict[float, float]:
    return {band_hz: level for band_hz, level in zip(bands_hz, levels, strict=True) if level is not None}


FLAT_ENERGY = float(to_energy(FLAT_VDB))
