"""The ambient around an event: its level, and how much it really varies."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.compiled import compiled
from groundwatch.analysis.frames import FRAMES_PER_S, Frames, Period, Rows, column_means
from groundwatch.analysis.levels import FLAT_ENERGY, Array

HISTORY = 600 * FRAMES_PER_S
"""The ambient's variability is taken from this many frames before an event."""
AFTER = 16 * FRAMES_PER_S
"""An event is measured once this many frames after it are known."""
GUARD = 3 * FRAMES_PER_S
"""Kept clear on both sides of an event, for the part of its rise and fall that is below the trigger."""

_BEFORE = 60 * FRAMES_PER_S
"""The level comes from the last so many quiet frames, within three times as long, and from those after."""
_FEWEST_FRAMES = 2 * FRAMES_PER_S
_SPREAD_STEP = 4 * FRAMES_PER_S


@dataclass(frozen=True, eq=False)
class Ambient:
    """The ambient around one event, as mean squares by band; NaN where there was none to measure."""

    energy: Array
    before: Array
    after: Array
    loudest_second: Array
    log_spread: Array
    """The standard deviation of the natural logarithm of window-long means. Zero where there are too few."""
    loudest_window: Array
    duration_s: float


@compiled
def _windows(rows: Rows, chosen: NDArray[np.intp], length: int, sums: Array, spaced: Array) -> None:
    """Runs a window of `length` over the chosen rows. In each band it stops at the first missing frame.

    `sums` gets the running sum and the highest, and `spaced` the sum at every `_SPREAD_STEP`th place.
    """
    for position in range(len(chosen)):
        row, done = np.uintp(chosen[position]), position + 1 - length
        for band in range(sums.shape[1]):
            sums[0, band] += rows[row, band]
        if done < 0:
            continue
        row = np.uintp(chosen[done])
        for band in range(0 if done % _SPREAD_STEP else sums.shape[1]):
            spaced[done // _SPREAD_STEP, band] = sums[0, band]
        for band in range(sums.shape[1]):
            latest, highest = sums[0, band], sums[1, band]
            sums[1, band] = latest if (latest > highest) | (done == 0) else highest
            sums[0, band] = latest - rows[row, band]


def _window_means(rows: Rows, chosen: NDArray[np.intp], length: int) -> tuple[Array, Array]:
    """The highest mean of `length` chosen rows in a row, and a sample of such means."""
    bands = rows.shape[1] - 2
    sums, spaced = np.zeros((2, bands)), np.empty((max(len(chosen) - length, -1) // _SPREAD_STEP + 1, bands))
    sums[1] = np.nan
    _windows(rows, chosen, length, sums, spaced)
    return sums[1] / length, spaced / length


@compiled
def _add_rows(rows: Rows, chosen: NDArray[np.intp], sums: Array) -> None:
    for position in range(len(chosen)):
        for band in range(len(sums)):
            sums[band] += rows[np.uintp(chosen[position]), band]


def _mean(rows: Rows, chosen: NDArray[np.intp]) -> Array:
    if len(chosen) < _FEWEST_FRAMES:
        return np.full(rows.shape[1] - 2, np.nan)
    _add_rows(rows, chosen, sums := np.zeros(rows.shape[1] - 2))
    # At a record's end the low bands, which lag, have fewer frames.
    return (
        column_means(rows[chosen, :-2].astype(np.float64)) if math.isnan(sums.sum()) else sums / len(chosen)
    )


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
        """Leaves out doubtful frames, such as trains' faint tails, unless less than a window would remain."""
        kept = np.ones(len(self._rows), dtype=np.bool_)
        for period in periods:
            kept[self._slice(period, 0)] = False
        if np.count_nonzero((self._quiet & kept)[max(HISTORY - 3 * _BEFORE, 0) :]) >= window:
            self._quiet &= kept
            self._usual &= kept

    def usual_windows(self, window: int) -> Array:
        """By window and band, a sample of the means that all vibration but the trains' has been giving."""
        return _window_means(self._rows, np.flatnonzero(self._usual), window)[1]

    def measure(self, window: int, *, with_other_events: bool) -> Ambient:
        """Measures the ambient from the frames that are left.

        With `with_other_events`, its spread and loudest window include whatever else has shaken this floor,
        since that could have filled the event's window too.
        """
        start, end = (frame - self._first for frame in self._event)
        quiet = self._quiet.nonzero()[0]
        earliest, first, last = quiet.searchsorted((start - 3 * _BEFORE, start, end)).tolist()
        before, after = quiet[earliest:first][-_BEFORE:], quiet[last:]
        nearby = np.concatenate([before, after]) if len(before) + len(after) >= _FEWEST_FRAMES else quiet
        usual = np.flatnonzero(self._usual) if with_other_events else quiet
        loudest_window, windows = _window_means(self._rows, usual, window)
        logs = np.log(np.maximum(windows / FLAT_ENERGY, 1.0))
        return Ambient(
            energy=_mean(self._rows, nearby),
            before=_mean(self._rows, before),
            after=_mean(self._rows, after),
            loudest_second=_window_means(self._rows, nearby, FRAMES_PER_S)[0],
            log_spread=np.sqrt(np.fmax(column_means(logs**2) - column_means(logs) ** 2, 0.0)),
            loudest_window=loudest_window,
            duration_s=len(nearby) / FRAMES_PER_S,
        )
