"""A steady sample rate, and the holes in it, from times that jitter or were rounded."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundwatch.acquisition.files.stretch import MOST_LAG_S, Warn
from groundwatch.core.errors import InputError

Times = NDArray[np.float64]

_LONGEST_SLIP = 1.5
"""In periods. One missed sample is closed up; two in a row are a hole."""
_ROWS_TO_CATCH_UP = 256
"""A logger that stalls stamps its buffered rows late, and then is on time again."""
_ADVICE = "if the samples are evenly spaced all the same, give --time-column none and --rate"


@dataclass(frozen=True)
class FittedTimes:
    """A channel's sample rate, and when each unbroken run of its rows starts."""

    sample_rate_hz: float
    starts_ns: dict[int, int]
    """The time of each row that begins an unbroken run, by its index from 0, in rising order."""


@dataclass
class _LineSums:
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
    """Fits a steady sample rate to a time column that arrives in pieces, and finds its gaps.

    The opening times set how far a step may stray before it counts as a break.
    """

    def __init__(self, path: Path, opening_s: Times) -> None:
        self._path = path
        self._origin_s = float(opening_s[0])
        self._step_s = typical_step(opening_s)
        self._tolerance_s = _tolerance_s(np.diff(opening_s[np.isfinite(opening_s)]), self._step_s)
        self._last_s = -self._step_s
        self._runs = [_LineSums(0)]

    def add(self, times_s: Times, line_numbers: Sequence[int]) -> None:
        times_s = times_s - self._origin_s
        steps_s = np.diff(times_s, prepend=self._last_s)
        for wrong, problem in (
            (~(np.abs(times_s) < 1e9), "is missing"),
            (steps_s < -max(self._tolerance_s, 1.5 * self._step_s), "goes back"),
        ):
            if wrong.any():
                line = line_numbers[int(wrong.argmax())]
                raise InputError(
                    f"{self._path}, line {line}: the time {problem}; mend it or split the file there, "
                    f"or {_ADVICE}"
                )
        breaks = np.flatnonzero(np.abs(steps_s - self._step_s) > self._tolerance_s)
        for index, piece in enumerate(np.split(times_s, breaks)):
            if index:
                self._runs.append(_LineSums(self._runs[-1].first_row + self._runs[-1].count))
            if len(piece):
                self._runs[-1].extend(piece)
        self._last_s = float(times_s[-1])
        if len(self._runs) > max(1000, self._runs[-1].first_row / 10):
            raise InputError(f"{self._path}: the times fit no steady sample rate; {_ADVICE}")

    def timeline(self, warn: Warn) -> FittedTimes:
        rows = sum(run.count for run in self._runs)
        row_time = sum(run.row_time for run in self._runs)
        if row_time <= 0:
            raise InputError(f"{self._path}: the times don't advance, so they give no sample rate; {_ADVICE}")
        period_s = row_time / sum(run.row_row for run in self._runs)
        scatter_s = math.sqrt(max(0.0, sum(run.time_time for run in self._runs) - period_s * row_time) / rows)
        rate_hz = _round_rate(1 / period_s, rows)
        starts_s, holes, missed = self._starts_s(rate_hz)
        if holes > max(10, rows / 100) or scatter_s > max(MOST_LAG_S, 5 * period_s):
            raise InputError(
                f"{self._path}: the times fit no steady sample rate ({holes} holes, and "
                f"{scatter_s:.2g} s RMS off {rate_hz:g} Hz); {_ADVICE}"
            )
        if scatter_s > period_s:
            warn(f"{self._path}: the times stray {scatter_s:.2g} s RMS from the fitted {rate_hz:g} Hz")
        if missed:
            warn(f"{self._path}: single samples are missing ({missed}); the rows around them are closed up")
        origin_ns = round(self._origin_s * 1e6) * 1000
        starts_ns = {row: origin_ns + round(time_s * 1e6) * 1000 for row, time_s in starts_s.items()}
        return FittedTimes(rate_hz, starts_ns)

    def _starts_s(self, rate_hz: float) -> tuple[dict[int, float], int, int]:
        """The time of each row that follows a hole or repeats a time, then the holes and the missed rows."""
        runs = self._runs
        # The time that each run gives row 0: it rises by the length of whatever was lost before the run.
        zeros_s = np.array([run.mean_s - (run.first_row + (run.count - 1) / 2) / rate_hz for run in runs])
        # A repeated time that no missing row makes up for is a row too many.
        is_long = np.array([run.count > 2 for run in runs])
        is_repeat = np.append(
            False, (abs(np.diff(zeros_s) * rate_hz + 1) < 0.25) & is_long[1:] & is_long[:-1]
        )
        surplus = np.cumsum(is_repeat)
        zeros_s += surplus / rate_hz
        firsts = np.array([run.first_row for run in runs])
        caught_up = np.searchsorted(firsts, firsts + _ROWS_TO_CATCH_UP)
        anchor_s = before_s = float(zeros_s[0])
        starts_s, holes, missed = {0: anchor_s}, 0, 0
        for index in range(1, len(runs)):
            zero_s = float(zeros_s[index : caught_up[index]].min())
            lost = (zero_s - before_s) * rate_hz
            is_hole = lost > _LONGEST_SLIP or abs(zero_s - anchor_s) > MOST_LAG_S
            if is_hole:
                anchor_s, holes = zero_s, holes + 1
            elif lost > 0.5:
                missed += 1
            if is_hole or is_repeat[index]:
                starts_s[runs[index].first_row] = anchor_s + int(firsts[index] - surplus[index]) / rate_hz
            before_s = zero_s
        return starts_s, holes, missed


def fitted_times(path: Path, times_s: Times, warn: Warn) -> FittedTimes:
    """Fits times that are all in memory. Messages count the rows from 1."""
    fit = TimeFit(path, times_s)
    fit.add(times_s, range(1, len(times_s) + 1))
    return fit.timeline(warn)


def _tolerance_s(steps_s: Times, step_s: float) -> float:
    """How far a step may be from the typical one and still be jitter or rounding."""
    errors_s = np.abs(steps_s - step_s)
    tolerance_s = max(step_s / 2, 3 * float(np.quantile(errors_s, 0.9, method="lower")))
    if np.mean(steps_s < step_s / 4) > 0.5:
        # Rows share a coarse time, or arrive in bunches: the step between bunches is no hole.
        return max(tolerance_s, 1.5 * float(np.median(steps_s[steps_s >= step_s / 4])))
    slips = np.count_nonzero((errors_s > tolerance_s) & (errors_s < _LONGEST_SLIP * step_s))
    # So many would soon add up to a lag. The mean rate fits such a logger better than its nominal one.
    is_lossy = slips > max(10, len(steps_s) / 100)
    # In whole milliseconds, 1005 Hz looks like 1000 Hz with a row too many now and then.
    is_rounded = slips > 2 and math.isclose(step_s, 1e-3, rel_tol=1e-3)
    return _LONGEST_SLIP * step_s if is_lossy or is_rounded else tolerance_s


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
    if np.median(times[lag:] - times[:-lag]) < 4 * np.median(steps[steps > 0] if (steps > 0).any() else 0):
        lag = len(times) // 2
    return float(np.median(times[lag:] - times[:-lag])) / lag


def _round_rate(rate_hz: float, rows: int) -> float:
    """The rate with the fewest digits that keeps the last row within a twentieth of a sample."""
    rounded = (float(f"{rate_hz:.{digits}g}") for digits in range(1, 18))
    return next(each for each in rounded if abs(each / rate_hz - 1) < min(1e-4, 0.05 / rows))
