"""The ambient around an event: its level, and how much it really varies."""

from dataclasses import dataclass

import numpy as np

from analysis.frames import FRAMES_PER_S, Mask, column_maxima, column_means, running_means
from analysis.levels import FLAT_VDB, Array, to_energy

NEARBY = 60 * FRAMES_PER_S
"""The level comes from this many frames before the event, and from those known after it."""
_FEWEST_FRAMES = 2 * FRAMES_PER_S


@dataclass(frozen=True, eq=False)
class Ambient:
    """Mean squares by band; NaN where there was no ambient to measure."""

    energy: Array
    before: Array
    after: Array
    duration_s: float
    log_spread: Array
    """The standard deviation of the natural logarithm of window-long means. Zero where there are too few."""
    loudest_window: Array
    loudest_second: Array


def measure_ambient(
    energy: Array, quiet: Mask, usual: Mask, event: tuple[int, int], window_frames: int
) -> Ambient:
    """`quiet` frames give the level, and `usual` ones what a window with no train in it may hold.

    `event` is the event's first row and the row after its last.
    """
    start, end = event
    rows = np.arange(len(energy))
    before, after = quiet & (rows < start) & (rows >= start - NEARBY), quiet & (rows >= end)
    nearby = before | after
    if nearby.sum() < _FEWEST_FRAMES:
        nearby = quiet

    def mean(mask: Mask) -> Array:
        return column_means(energy[mask] if mask.sum() >= _FEWEST_FRAMES else energy[:0])

    windows = running_means(energy[usual], window_frames)[:: FRAMES_PER_S // 2]
    logs = np.log(np.maximum(windows, to_energy(FLAT_VDB)))
    return Ambient(
        energy=mean(nearby),
        before=mean(before),
        after=mean(after),
        duration_s=float(nearby.sum()) / FRAMES_PER_S,
        log_spread=np.nan_to_num(np.sqrt(column_means((logs - column_means(logs)) ** 2))),
        loudest_window=column_maxima(windows),
        loudest_second=column_maxima(running_means(energy[nearby], FRAMES_PER_S)),
    )
