"""The ambient around an event: its level, and how much it really varies."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numba import njit

from analysis.frames import FRAMES_PER_S, Frames, Mask, Period, Rows
from analysis.levels import FLAT_VDB, Array, to_energy

HISTORY = 600 * FRAMES_PER_S
"""Ambient's variability is taken from this many frames before an event."""
AFTER = 16 * FRAMES_PER_S
"""An event is measured once this many frames after it are known."""
GUARD = 3 * FRAMES_PER_S
"""Kept clear on both sides of an event, for the part of its rise and fall that is below the trigger."""

_BEFORE = 60 * FRAMES_PER_S
"""The level comes from the last so many quiet frames, within three times as long, and from those after."""
_FEWEST_FRAMES = 2 * FRAMES_PER_S
_FLAT = float(to_energy(FLAT_VDB))


@dataclass(frozen=True, eq=False)
class Ambient:
    """Mean squares by band; NaN where there was no ambient to measure."""

    energy: Array
    before: Array
    after: Array
    loudest_second: Array
    log_spread: Array
    """The standard deviation of the natural logarithm of window-long means. Zero where there are too few."""
    loudest_window: Array
    duration_s: float


@njit(cache=True, nogil=True, error_model="numpy")
def _mean(rows: Rows, chosen: Array) -> Array:
    sums, counts = np.zeros(rows.shape[1] - 2), np.zeros(rows.shape[1] - 2)
    for row in chosen if len(chosen) >= _FEWEST_FRAMES else chosen[:0]:
        for band in range(len(sums)):
            if not math.isnan(rows[row, band]):
                sums[band] += rows[row, band]
                counts[band] += 1
    return sums / counts


@njit(cache=True, nogil=True, error_model="numpy")
def _windows(rows: Rows, chosen: Array, length: int, step: int) -> tuple[Array, Array]:
    """Of means over `length` chosen rows, every `step`: the logarithm's spread, and the highest."""
    bands = rows.shape[1] - 2
    running, (count, first, second), highest = np.zeros(bands), np.zeros((3, bands)), np.full(bands, np.nan)
    for position in range(len(chosen)):
        for band in range(bands):
            running[band] += rows[chosen[position], band]
        if position >= length:
            for band in range(bands):
                running[band] -= rows[chosen[position - length], band]
        if position >= length - 1 and (len(chosen) - 1 - position) % step == 0:
            for band in range(bands):
                if running[band] / length > highest[band] or math.isnan(highest[band]):
                    highest[band] = running[band] / length
            if (len(chosen) - 1 - position) % (4 * FRAMES_PER_S) == 0:
                for band in range(bands):
                    if not math.isnan(running[band]):
                        logarithm = math.log(max(running[band] / length, _FLAT) / _FLAT)
                        count[band] += 1
                        first[band] += logarithm
                        second[band] += logarithm**2
    return np.sqrt(np.fmax(second / count - (first / count) ** 2, 0.0)), highest


@njit(cache=True, nogil=True)
def _statistics(
    rows: Rows, quiet: Mask, usual: Mask, start: int, end: int, window: int
) -> tuple[Array, Array, Array, Array, Array, Array, float]:
    chosen = np.flatnonzero(quiet)
    before, after = (
        chosen[(chosen < start) & (chosen >= start - 3 * _BEFORE)][-_BEFORE:],
        chosen[chosen >= end],
    )
    nearby = np.concatenate((before, after))
    if len(nearby) < _FEWEST_FRAMES:
        nearby = chosen
    log_spread, loudest_window = _windows(rows, np.flatnonzero(usual), window, 2)
    _, loudest_second = _windows(rows, nearby, FRAMES_PER_S, 1)
    means = _mean(rows, nearby), _mean(rows, before), _mean(rows, after)
    return (*means, loudest_second, log_spread, loudest_window, len(nearby) / FRAMES_PER_S)


class Surroundings:
    """The frames about an event. Say which of them aren't ambient, and then measure the rest."""

    def __init__(self, frames: Frames, event: Period, after: int = AFTER) -> None:
        self._first = event[0] - HISTORY
        self._event = event
        self._rows = frames.between(self._first, event[1] + after)
        # Frames that hold no train, and those of them that hold nothing else either.
        self._usual = ~np.isnan(self._rows[:, -3])
        self._quiet = self._usual.copy()
        self.leave_out_trains([event])

    def _slice(self, period: Period, guard: int) -> slice:
        return slice(max(period[0] - guard - self._first, 0), max(period[1] + guard - self._first, 0))

    def leave_out_trains(self, periods: Iterable[Period], guard: int = GUARD) -> None:
        for period in periods:
            rows = self._slice(period, guard)
            self._usual[rows] = self._quiet[rows] = False

    def leave_out_others(self, periods: Iterable[Period]) -> None:
        for period in periods:
            self._quiet[self._slice(period, GUARD)] = False

    def leave_out_if_possible(self, periods: Iterable[Period], window: int) -> None:
        """Doubtful frames, such as trains' faint tails, serve where less than a window would be left."""
        kept = np.ones(len(self._rows), dtype=np.bool_)
        for period in periods:
            kept[self._slice(period, 0)] = False
        if np.count_nonzero((self._quiet & kept)[max(HISTORY - 3 * _BEFORE, 0) :]) >= window:
            self._quiet &= kept
            self._usual &= kept

    def measure(self, window: int, *, with_other_events: bool) -> Ambient:
        """With `with_other_events`, whatever else has shaken this floor could have filled the window."""
        usual = self._usual if with_other_events else self._quiet
        start, end = (frame - self._first for frame in self._event)
        return Ambient(*_statistics(self._rows, self._quiet, usual, start, end, window))
