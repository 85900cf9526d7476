"""Band energy in quarter-second frames, from which every level is worked out."""

import numpy as np
from numpy.typing import NDArray

from analysis.levels import Array

FRAMES_PER_S = 4
FRAME_NS = 10**9 // FRAMES_PER_S
"""Frame n covers n × FRAME_NS onwards, so all channels share one grid."""

Mask = NDArray[np.bool_]


def column_means(values: Array, weights: Array | None = None) -> Array:
    """Each column's mean over the rows that aren't NaN; NaN where there is none."""
    weight = ~np.isnan(values) * (1.0 if weights is None else weights[:, None])
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values * weight, axis=0) / weight.sum(axis=0))


def column_medians(values: Array) -> Array:
    """Each column's median over the rows that aren't NaN; NaN where there is none."""
    ordered = np.sort(np.vstack([values, np.full(values.shape[1], np.nan)]), axis=0)
    count, columns = (~np.isnan(values)).sum(axis=0), np.arange(values.shape[1])
    return np.asarray((ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2)


def column_maxima(values: Array) -> Array:
    return np.asarray(np.fmax.reduce(values, axis=0, initial=np.nan))


def running_means(values: Array, length: int) -> Array:
    """The mean of every `length` consecutive rows."""
    if len(values) < length:
        return values[:0]
    return np.asarray(np.lib.stride_tricks.sliding_window_view(values, length, axis=0).mean(axis=-1))


def shares_within(first: int, count: int, start_ns: int, end_ns: int) -> Array:
    """How much of each of `count` frames lies in a period."""
    start, end = (start_ns - first * FRAME_NS) / FRAME_NS, (end_ns - first * FRAME_NS) / FRAME_NS
    return np.diff(np.clip(np.arange(count + 1.0), start, end))


class Frames:
    """The recent frames of one unbroken stretch. Frames outside what it holds read as NaN."""

    def __init__(self, first: int, bands: int) -> None:
        self.first = first
        self._rows = np.empty((0, bands + 1))

    @property
    def end(self) -> int:
        return self.first + len(self._rows)

    def extend(self, rows: Array) -> None:
        """Each row holds the bands' mean squares and then the peak velocity."""
        self._rows = np.concatenate([self._rows, rows])

    def forget_before(self, frame: int) -> None:
        if frame > self.first:
            self._rows = self._rows[frame - self.first :]
            self.first = frame

    def _between(self, start: int, end: int) -> Array:
        rows = np.full((max(end - start, 0), self._rows.shape[1]), np.nan)
        low, high = max(start, self.first), min(end, self.end)
        if low < high:
            rows[low - start : high - start] = self._rows[low - self.first : high - self.first]
        return rows

    def energy(self, start: int, end: int) -> Array:
        return self._between(start, end)[:, :-1]

    def peak_m_s(self, start: int, end: int) -> float:
        return float(np.nanmax(self._between(start, end)[:, -1], initial=0.0))
