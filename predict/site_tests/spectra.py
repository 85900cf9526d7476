"""Statistics over several spectra, band by band. A band counts in those that have it."""

import math
import statistics
from collections.abc import Iterable

from groundwatch.analysis.levels import Spectrum
from groundwatch.predict.decibels import energy_sum_db


def _by_band(spectra: Iterable[Spectrum]) -> list[tuple[float, list[float]]]:
    levels: dict[float, list[float]] = {}
    for spectrum in spectra:
        for band_hz, level_db in spectrum.items():
            levels.setdefault(band_hz, []).append(level_db)
    return sorted(levels.items())


def bands_of(spectra: Iterable[Spectrum]) -> list[float]:
    return [band_hz for band_hz, _ in _by_band(spectra)]


def mean_db(spectra: Iterable[Spectrum]) -> dict[float, float]:
    return {band_hz: statistics.fmean(levels) for band_hz, levels in _by_band(spectra)}


def energy_mean_db(spectra: Iterable[Spectrum]) -> dict[float, float]:
    return {
        band_hz: energy_sum_db(levels) - 10 * math.log10(len(levels)) for band_hz, levels in _by_band(spectra)
    }


def deviation_db(spectra: Iterable[Spectrum]) -> dict[float, float]:
    """The sample standard deviation, where a band has two values or more."""
    return {band_hz: statistics.stdev(levels) for band_hz, levels in _by_band(spectra) if len(levels) > 1}
