"""Turns a channel's frames into one-second levels, and keeps the mean of all that it has taken."""

import math

import numpy as np

from groundwatch.analysis.compiled import compiled
from groundwatch.analysis.frames import FRAME_NS, FRAMES_PER_S
from groundwatch.analysis.levels import FLAT_ENERGY, REFERENCE_M_S, Array, Levels, as_levels, to_vdb
from groundwatch.analysis.measurement.window import unless_flat


@compiled
def _measure(
    energy: Array, start: float, end: float, totals: Array, unaligned: int, level_vdb: Array
) -> None:
    """Adds the frames from `start` to `end`, which may be fractions, to the sums and counts in `totals`.

    Fills `level_vdb` with the seconds that begin after the first `unaligned` frames.
    """
    for frame in range(len(energy)):
        share = min(frame + 1.0, end) - max(frame, start)
        if share > 0:
            for band in range(energy.shape[1]):
                if not math.isnan(energy[frame, band]):
                    totals[0, band] += share * energy[frame, band]
                    totals[1, band] += share
    for second in range(len(level_vdb)):
        for band in range(energy.shape[1]):
            mean = 0.0
            for frame in range(FRAMES_PER_S):
                mean += energy[unaligned + second * FRAMES_PER_S + frame, band] / FRAMES_PER_S
            level_vdb[second, band] = (
                10 * math.log10(mean / REFERENCE_M_S**2) if mean > FLAT_ENERGY else np.nan
            )


class LevelMeter:
    """Gives one-second levels, and their energy mean over `mean_between_ns`, or with None over all time."""

    def __init__(self, bands: int, mean_between_ns: tuple[int, int] | None) -> None:
        self._between_ns = mean_between_ns or (-(2**63), 2**63)
        self._totals = np.zeros((2, bands))

    def take(self, energy: Array, first: int, first_new: int) -> Array:
        """The levels of the whole seconds in the frames from `first`.

        The frames before `first_new` are in the mean already.
        """
        start, end = ((each - first * FRAME_NS) / FRAME_NS for each in self._between_ns)
        unaligned = -first % FRAMES_PER_S
        level_vdb = np.empty((max(len(energy) - unaligned, 0) // FRAMES_PER_S, energy.shape[1]))
        _measure(energy, max(start, float(first_new - first)), end, self._totals, unaligned, level_vdb)
        return level_vdb

    def mean_vdb(self) -> Levels:
        with np.errstate(invalid="ignore"):
            return as_levels(to_vdb(unless_flat(self._totals[0] / self._totals[1])))
