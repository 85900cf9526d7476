"""Band energy in quarter-second frames, from which every level is worked out."""

import math
from collections.abc import Iterable
from typing import Self

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.findings import SecondLevels
from groundwatch.analysis.levels import Array, to_energy
from groundwatch.core.times import SECOND_NS

FRAMES_PER_S = 4
FRAME_NS = SECOND_NS // FRAMES_PER_S
"""Frame n covers n × FRAME_NS onwards, so all channels share one grid."""

Mask = NDArray[np.bool_]
Rows = NDArray[np.float32]
"""One row for each frame: the bands' mean squares, then the peak velocity and the peak raw sample."""
Period = tuple[int, int]
"""A first frame, and the frame after the last."""

_SPARE_ROWS = 256


def column_means(values: Array, weights: Array | None = None) -> Array:
    """Each column's mean over the rows that aren't NaN; NaN where there is none."""
    if weights is None and len(values) and not math.isnan((sums := values.sum(axis=0)).sum()):
        return np.asarray(sums / len(values))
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
    count = len(values) - length + 1
    return np.asarray(sum(values[shift : shift + count] for shift in range(length)) / length)


def shares_within(first: int, count: int, start_ns: int, end_ns: int) -> Array:
    """How much of each of `count` frames lies in a period."""
    start, end = (start_ns - first * FRAME_NS) / FRAME_NS, (end_ns - first * FRAME_NS) / FRAME_NS
    edges = np.minimum(np.maximum(np.arange(count + 1.0), start), end)
    return np.asarray(edges[1:] - edges[:-1])


class Frames:
    """One channel's recent frames. Frames outside what it holds read as NaN."""

    def __init__(self, first: int, bands: int) -> None:
        self.first = first
        self._buffer: Rows = np.empty((0, bands + 2), dtype=np.float32)
        self.rows = self._buffer
        self._end_row = 0

    @classmethod
    def from_seconds(
        cls, levels: Iterable[SecondLevels], bands_hz: tuple[float, ...], period: Period
    ) -> Self:
        """Stored one-second levels, each standing for its four frames. The peaks are unknown."""
        first_s, end_s = period[0] // FRAMES_PER_S, -(-period[1] // FRAMES_PER_S)
        seconds = np.full((end_s - first_s, len(bands_hz) + 2), np.nan, dtype=np.float32)
        for series in levels:
            start = series.start_ns // SECOND_NS - first_s
            low, high = max(start, 0), min(start + len(series.level_vdb), len(seconds))
            if series.bands_hz == bands_hz and low < high:
                seconds[low:high, :-2] = to_energy(series.level_vdb[low - start : high - start])
        frames = cls(first_s * FRAMES_PER_S, len(bands_hz))
        frames.extend(np.repeat(seconds, FRAMES_PER_S, axis=0))
        return frames

    @property
    def end(self) -> int:
        return self.first + len(self.rows)

    def extend(self, rows: Rows) -> None:
        held = len(self.rows)
        if self._end_row + len(rows) > len(self._buffer):
            self._buffer = np.empty((held + len(rows) + _SPARE_ROWS, rows.shape[1]), dtype=np.float32)
            self._buffer[:held], self._end_row = self.rows, held
        self._buffer[self._end_row : self._end_row + len(rows)] = rows
        self._end_row += len(rows)
        self.rows = self._buffer[self._end_row - held - len(rows) : self._end_row]

    def forget_before(self, frame: int) -> None:
        if (count := min(frame, self.end) - self.first) > 0:
            self.rows = self.rows[count:]
            self.first += count

    def between(self, start: int, end: int) -> Rows:
        """The rows of a period. They may be a view of the buffer, so don't write to them."""
        if self.first <= start <= end <= self.end:
            return self.rows[start - self.first : end - self.first]
        rows = np.full((max(end - start, 0), self.rows.shape[1]), np.nan, dtype=np.float32)
        low, high = max(start, self.first), min(end, self.end)
        if low < high:
            rows[low - start : high - start] = self.rows[low - self.first : high - self.first]
        return rows

    def energy(self, start: int, end: int) -> Array:
        return self.between(start, end)[:, :-2].astype(np.float64)

    def peaks(self, start: int, end: int) -> tuple[float | None, float | None]:
        """The highest velocity in m/s, and the highest raw sample."""
        velocity, raw = np.fmax.reduce(self.between(start, end)[:, -2:], axis=0, initial=np.nan).tolist()
        return (None, None) if np.isnan(velocity) else (velocity, raw)
