"""Arithmetic on levels."""

import math
from collections.abc import Iterable, Sequence

from groundwatch.analysis.levels import Levels, Spectrum


def added(first: Spectrum, *others: Spectrum) -> dict[float, float]:
    """Terms in dB, summed in the bands where every one of them has a value."""
    return {
        band: level + sum(other[band] for other in others)
        for band, level in first.items()
        if all(band in other for other in others)
    }


def negated(spectrum: Spectrum) -> dict[float, float]:
    return {band: -level for band, level in spectrum.items()}


def energy_sum_db(levels_db: Iterable[float]) -> float:
    """The level of incoherent sources together. There must be at least one."""
    levels = list(levels_db)
    highest = max(levels)
    return highest + 10 * math.log10(sum(10 ** ((level - highest) / 10) for level in levels))


def listed(spectrum: Spectrum, bands_hz: Sequence[float], digits: int = 2) -> Levels:
    """For showing: rounded, in the order of the bands, with None where there is no value."""
    return tuple(round(spectrum[band], digits) if band in spectrum else None for band in bands_hz)
