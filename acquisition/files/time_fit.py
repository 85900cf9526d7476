"""A steady sample rate, and the holes in it, from times that jitter or were rounded."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import InputError
from acquisition.files.stretch import Warn

Times = NDArray[np.float64]


@dataclass(frozen=True)
class Timeline:
    sample_rate_hz: float
    starts_ns: dict[int, int]
    """The time of each row that begins an unbroken run, by its index from 0, in rising order."""


@dataclass
class _Run:
    """The least-squares sums of time against row, kept about their means so that they stay precise."""

    first_row: int
    count: int = 0
    mean_s: float = 0.0
    row_time: float = 0.0
    time_time: float = 0.0

    @property
    def row_row(self) -> float:
        return self.count * (self.count**2 - 1) / 12

    def extend(self, times_s: Times) -> None:
        added, mean_s = len(times_s), float(times_s.mean())
        total, shift_s, centred_s = self.count + added, mean_s - self.mean_s, times_s - mean_s
        weight = self.count * added / total
        self.row_time += float((np.arange(added) * centred_s).sum()) + weight * shift_s * total / 2
        self.time_time += float((centred_s**2).sum()) + weight * shift_s**2
        self.mean_s += shift_s * added / total
        self.count = total


class TimeFit:
    """Takes a time column piece by piece. The opening times set what counts as a hole."""

    def __init__(self, path: Path, opening_s: Times) -> None:
        self._path = path
        self._origin_s = float(opening_s[0])
        self._step_s = typical_step(opening_s)
        jitter_s = float(np.quantile(np.abs(np.diff(opening_s) - self._step_s), 0.9, method="lower"))
        self._tolerance_s = max(self._step_s / 2, 3 * jitter_s)
        self._last_s = -self._step_s
        self._runs = [_Run(0)]

    def add(self, times_s: Times, line_numbers: list[int]) -> None:
        times_s = times_s - self._origin_s
        steps_s = np.diff(times_s, prepend=self._last_s)
        for wrong, problem in (
            (~np.isfinite(times_s), "is missing"),
            (steps_s < -self._tolerance_s, "goes back"),
        ):
            if wrong.any():
                line = line_numbers[int(wrong.argmax())]
                raise InputError(
                    f"{self._path}, line {line}: the time {problem}; mend it, or split the file there"
                )
        holes = np.flatnonzero(steps_s > self._step_s + self._tolerance_s)
        for index, piece in enumerate(np.split(times_s, holes)):
            if index:
                self._runs.append(_Run(self._runs[-1].first_row + self._runs[-1].count))
            if len(piece):
                self._runs[-1].extend(piece)
        self._last_s = float(times_s[-1])

    def timeline(self, warn: Warn) -> Timeline:
        rows = sum(run.count for run in self._runs)
        row_time = sum(run.row_time for run in self._runs)
        if row_time <= 0:
            raise InputError(f"{self._path}: the times don't advance, so they give no sample rate")
        period_s = row_time / sum(run.row_row for run in self._runs)
        scatter_s = math.sqrt(max(0.0, sum(run.time_time for run in self._runs) - period_s * row_time) / rows)
        rate_hz = _round_rate(1 / period_s, rows)
        # Each run's time for row 0. A run that began with one late time has the same as the run before.
        zeros_s = {
            run.first_row: run.mean_s - (run.first_row + (run.count - 1) / 2) / rate_hz for run in self._runs
        }
        firsts = [
            0,
            *(row for before, row in pairwise(zeros_s) if zeros_s[row] - zeros_s[before] > period_s / 2),
        ]
        if len(firsts) > max(10, rows / 100) or scatter_s > max(0.5, 5 * period_s):
            raise InputError(
                f"{self._path}: the times fit no steady sample rate ({len(firsts) - 1} holes, and "
                f"{scatter_s:.2g} s RMS off {rate_hz:g} Hz); if they are only rounded, "
                "remove the time column and give the sample rate"
            )
        if scatter_s > period_s:
            warn(f"{self._path}: the times stray {scatter_s:.2g} s RMS from the fitted {rate_hz:g} Hz")
        origin_ns = round(self._origin_s * 1e6) * 1000
        return Timeline(
            rate_hz, {row: origin_ns + round((zeros_s[row] + row / rate_hz) * 1e6) * 1000 for row in firsts}
        )


def typical_step(times: Times) -> float:
    """The time from one row to the next, holes aside."""
    times = times[np.isfinite(times)]
    if len(times) < 2:
        return 0.0
    steps = np.diff(times)
    step = float(np.median(steps))
    if step > 0 and np.mean(np.abs(steps - step) < step / 5) >= 0.9:
        return step
    # Rounded or bunched times show their step only over many rows.
    lag = max(1, min(256, len(times) // 8))
    return float(np.median(times[lag:] - times[:-lag])) / lag


def _round_rate(rate_hz: float, rows: int) -> float:
    """The rate with the fewest digits that keeps the last row within a twentieth of a sample."""
    rounded = (float(f"{rate_hz:.{digits}g}") for digits in range(1, 18))
    return next(each for each in rounded if abs(each / rate_hz - 1) < min(1e-4, 0.05 / rows))
