"""Arithmetic on levels."""

import math
from collections.abc import Iterable

from analysis.levels import Spectrum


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
