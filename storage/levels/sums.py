"""Levels in a form that adds up over time, and their packing into 16-bit integers."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.levels import Array

Packed = NDArray[np.int16]
Integers = NDArray[np.int64]

UNMEASURED = -32768
ABSENT = -32767
"""Fills a second that was never stored."""
LN_ENERGY_PER_DB = float(np.log(10) / 10)


def pack(level_vdb: Array) -> Packed:
    centi_vdb = np.rint(level_vdb * 100)
    return np.where(np.abs(centi_vdb) < -ABSENT, centi_vdb, UNMEASURED).astype("<i2")


def unpack(packed: Packed) -> Array:
    return np.where(packed > ABSENT, packed / 100, np.nan)


@dataclass(frozen=True, eq=False)
class LevelSums:
    """Energy sums, maxima and counts of levels, with a row for each stretch of time, in order.

    The two-dimensional arrays have a column for each band.
    """

    second: Integers
    """When each stretch starts."""
    seconds: Integers
    """How many of its seconds hold a level in any band."""
    energy: Array
    """The sum of 10^(level / 10) over those seconds."""
    max_vdb: Array
    counts: Integers

    @classmethod
    def of_seconds(cls, second: Integers, packed: Packed) -> Self:
        level_vdb, measured = unpack(packed), packed > ABSENT
        energy = np.where(measured, np.exp(level_vdb * LN_ENERGY_PER_DB), 0)
        counts = measured.astype(np.int64)
        return cls(second, counts.max(axis=1, initial=0), energy, level_vdb, counts)

    @classmethod
    def of_summaries(cls, second: Integers, seconds: Integers, summaries: Packed) -> Self:
        mean, highest, counts = np.split(summaries, 3, axis=1)
        energy = counts * np.exp(mean * (LN_ENERGY_PER_DB / 100))
        return cls(second, seconds, energy, unpack(highest), counts.astype(np.int64))

    @property
    def mean_vdb(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(10 * np.log10(self.energy / self.counts))

    def summaries(self) -> Packed:
        return np.hstack([pack(self.mean_vdb), pack(self.max_vdb), self.counts]).astype("<i2")

    def in_steps(self, step_s: int, origin_s: int = 0) -> "LevelSums":
        """Sums the rows into steps of `step_s`. A step that holds no row is left out."""
        if not len(self.second):
            return self
        second = self.second - (self.second - origin_s) % step_s
        firsts = np.flatnonzero(np.diff(second, prepend=second[0] - 1))
        if len(firsts) == len(second):
            return LevelSums(second, self.seconds, self.energy, self.max_vdb, self.counts)
        return LevelSums(
            second[firsts],
            np.add.reduceat(self.seconds, firsts),
            np.add.reduceat(self.energy, firsts),
            np.fmax.reduceat(self.max_vdb, firsts),
            np.add.reduceat(self.counts, firsts),
        )
