"""A channel's noise floor, and how far it lies from what is usual there at that time of day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.levels import Array, Spectrum, in_bands

_FLOOR_PERCENTILE = 10
"""L90, the usual measure of a background: trains and footsteps leave it alone."""
_FEWEST_SECONDS = 120
_HOURS_EITHER_SIDE = 1
"""How near an hour on another day must be to count as the same time. It also absorbs summer time."""


@dataclass(frozen=True)
class FloorShift:
    """How far a noise floor lies outside the range of the usual ones."""

    shift_db: float
    """In the median band: how far above the highest usual floor (+), or below the lowest (−)."""
    same_time_of_day: bool
    """False on a channel's first day, when the hours so far stand in for it."""


def floor_vdb(bands_hz: Sequence[float], level_vdb: Array) -> dict[float, float]:
    """Each band's noise floor, from one-second levels by (second, band). Bands with too few are left out."""
    counts = np.isfinite(level_vdb).sum(axis=0)
    # NaN sorts last.
    floors = np.sort(level_vdb, axis=0)[counts * _FLOOR_PERCENTILE // 100, np.arange(len(bands_hz))]
    return {
        band_hz: floor
        for band_hz, floor, count in zip(bands_hz, floors.tolist(), counts, strict=True)
        if count >= _FEWEST_SECONDS
    }


def floor_shift(floor: Spectrum, hour: int, usual: Mapping[int, Spectrum]) -> FloorShift | None:
    """Compares the noise floor of `hour` with earlier ones.

    `usual` holds earlier floors by hour since 1970. None if there is nothing to compare with.
    """
    alike = [
        spectrum
        for then, spectrum in usual.items()
        if hour - then > 12 and (hour - then + _HOURS_EITHER_SIDE) % 24 <= 2 * _HOURS_EITHER_SIDE
    ]
    same_time_of_day = len(alike) >= 2
    earlier = [
        in_bands(spectrum, list(floor)) for spectrum in (alike if same_time_of_day else usual.values())
    ]
    if not earlier:
        return None
    now = np.array(list(floor.values()))
    outside_db = now - np.clip(now, np.fmin.reduce(earlier), np.fmax.reduce(earlier))
    outside_db = outside_db[np.isfinite(outside_db)]
    return FloorShift(float(np.median(outside_db)), same_time_of_day) if len(outside_db) else None
