"""A channel's levels in steps of time, and the spans of time that events take up among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.frames import Mask
from groundwatch.analysis.levels import Array

Times = NDArray[np.int64]

Spans = NDArray[np.int64]
"""Shape (spans, 2): starts and ends in ns. They may overlap, and come in any order."""


def merged(spans: Spans) -> Spans:
    """Sorts the spans, and joins those that overlap or touch."""
    if not len(spans):
        return spans
    starts, ends = spans[np.argsort(spans[:, 0])].T
    reach = np.maximum.accumulate(ends)
    begins = np.append(True, starts[1:] > reach[:-1])
    return np.column_stack([starts[begins], reach[np.roll(begins, -1)]])


@dataclass(frozen=True, eq=False)
class LevelSteps:
    """A channel's band levels in steps of time, which are in order and may differ in length.

    Levels have shape (steps, bands), with NaN where there is none.
    """

    bands_hz: tuple[float, ...]
    start_ns: Times
    end_ns: Times
    mean_vdb: Array
    max_vdb: Array
    """The highest one-second level."""
    band_coverage: Array
    """The share of each step in which each band was measured."""

    @property
    def coverage(self) -> Array:
        return np.asarray(self.band_coverage.max(axis=1, initial=0.0))

    @property
    def period_ns(self) -> tuple[int, int]:
        return int(self.start_ns[0]), int(self.end_ns[-1])

    @property
    def measured_s(self) -> Array:
        return np.asarray((self.end_ns - self.start_ns) / 1e9 * self.coverage)

    @property
    def measured_hz(self) -> tuple[float, ...]:
        return tuple(self.bands_hz[each] for each in np.flatnonzero(~np.isnan(self.mean_vdb).all(axis=0)))

    def only(self, kept: Mask) -> "LevelSteps":
        times_ns = self.start_ns[kept], self.end_ns[kept]
        return LevelSteps(
            self.bands_hz, *times_ns, self.mean_vdb[kept], self.max_vdb[kept], self.band_coverage[kept]
        )

    def known_only(self, start_ns: int, end_ns: int) -> "LevelSteps":
        """The same steps, of which those that reach outside the period are not measured."""
        inside = ((self.start_ns >= start_ns) & (self.end_ns <= end_ns))[:, None]
        mean_vdb, max_vdb = (np.where(inside, each, np.nan) for each in (self.mean_vdb, self.max_vdb))
        return LevelSteps(
            self.bands_hz, self.start_ns, self.end_ns, mean_vdb, max_vdb, self.band_coverage * inside
        )

    def in_bands(self, bands_hz: tuple[float, ...]) -> "LevelSteps":
        if bands_hz == self.bands_hz:
            return self
        columns = [self.bands_hz.index(band) if band in self.bands_hz else -1 for band in bands_hz]
        absent = np.full(len(self.start_ns), np.nan)
        mean_vdb, max_vdb, shares = (
            np.column_stack([each, absent])[:, columns]
            for each in (self.mean_vdb, self.max_vdb, self.band_coverage)
        )
        return LevelSteps(bands_hz, self.start_ns, self.end_ns, mean_vdb, max_vdb, np.nan_to_num(shares))

    def touched_by(self, spans: Spans) -> Mask:
        starts, ends = merged(spans).T
        return np.searchsorted(starts, self.end_ns) > np.searchsorted(ends, self.start_ns, side="right")


def joined(parts: Sequence[LevelSteps]) -> LevelSteps:
    """One or more parts end to end, in all of their bands."""
    bands_hz = tuple(sorted({band for part in parts for band in part.bands_hz}))
    parts = [part.in_bands(bands_hz) for part in parts]
    return LevelSteps(
        bands_hz,
        np.concatenate([part.start_ns for part in parts]),
        np.concatenate([part.end_ns for part in parts]),
        np.concatenate([part.mean_vdb for part in parts]),
        np.concatenate([part.max_vdb for part in parts]),
        np.concatenate([part.band_coverage for part in parts]),
    )
