"""What a channel's raw samples say about its sensor: gaps, clipping, and a signal that doesn't move."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundwatch.core.times import HOUR_S, MINUTE_NS, SECOND_NS

FLAT_AFTER_S = 30
RECENT_S = HOUR_S
_MOST_RECENT = 60


class SignalWatch:
    """Counts one channel's gaps, clipping and glitches, and notices a flat signal.

    It costs two passes over each block. All times are the samples' own.
    """

    def __init__(self, clip_level: float | None, end_ns: int | None = None) -> None:
        """`end_ns` is where the samples before the first block ended."""
        self.end_ns = end_ns
        self.gaps = self.clipped_samples = self.glitches = 0
        self.gap_s = 0.0
        self._clip_level = clip_level
        self._watched_ns = self._still_ns = 0
        self._has_moved = False
        self._extremes = (np.inf, -np.inf)
        self._gap_times_ns: deque[int] = deque(maxlen=_MOST_RECENT)
        self._glitch_times_ns: deque[int] = deque(maxlen=_MOST_RECENT)
        self._clipped_minutes_ns: deque[int] = deque(maxlen=_MOST_RECENT)

    def see(self, start_ns: int, sample_rate_hz: float, samples: NDArray[Any]) -> None:
        period_ns = 1e9 / sample_rate_hz
        if self.end_ns is not None and start_ns - self.end_ns > period_ns / 2:
            self.gaps += 1
            self.gap_s += (start_ns - self.end_ns) / 1e9
            self._gap_times_ns.append(start_ns)
        length_ns = round(len(samples) * period_ns)
        self.end_ns = start_ns + length_ns
        self._watched_ns += length_ns
        # Unlike min and max, these pass over NaN.
        low, high = float(np.fmin.reduce(samples)), float(np.fmax.reduce(samples))
        if self._clip_level is not None and max(high, -low) >= self._clip_level:
            self._note_clipping(start_ns, period_ns, samples, self._clip_level)
        # A dead converter's last bit may still toggle.
        self._note_movement(low, high, 1 if samples.dtype.kind == "i" else 0, length_ns)

    def note_glitch(self, time_ns: int) -> None:
        """Counts a glitch once, although the analysis may find it again when it resumes."""
        if not self._glitch_times_ns or not 0 <= self._glitch_times_ns[-1] - time_ns < RECENT_S * SECOND_NS:
            self.glitches += 1
            self._glitch_times_ns.append(time_ns)

    @property
    def flat(self) -> bool | None:
        """Whether the signal has stopped moving. None while it is too early to tell."""
        if self._still_ns >= FLAT_AFTER_S * SECOND_NS:
            return True
        return False if self._has_moved else None

    @property
    def watched_long_enough(self) -> bool:
        """Whether a whole `RECENT_S` has been seen. Until then, the recent counts may be too low."""
        return self._watched_ns >= RECENT_S * SECOND_NS

    @property
    def recent_gaps(self) -> int:
        return self._recent(self._gap_times_ns)

    @property
    def recent_glitches(self) -> int:
        return self._recent(self._glitch_times_ns)

    @property
    def recent_clipped_minutes(self) -> int:
        return self._recent(self._clipped_minutes_ns)

    def _recent(self, times_ns: deque[int]) -> int:
        if not times_ns:
            return 0
        return sum(abs((self.end_ns or 0) - time_ns) < RECENT_S * SECOND_NS for time_ns in times_ns)

    def _note_clipping(self, start_ns: int, period_ns: float, samples: NDArray[Any], level: float) -> None:
        clipped = np.flatnonzero((samples >= level) | (samples <= -level))
        self.clipped_samples += len(clipped)
        times_ns = start_ns + (clipped * period_ns).astype(np.int64)
        for minute_ns in np.unique(times_ns // MINUTE_NS * MINUTE_NS).tolist():
            if minute_ns not in self._clipped_minutes_ns:
                self._clipped_minutes_ns.append(minute_ns)

    def _note_movement(self, low: float, high: float, step: int, length_ns: int) -> None:
        # With NaN second, min and max keep the first: a block of NaN alone is no movement.
        lowest, highest = min(self._extremes[0], low), max(self._extremes[1], high)
        if highest - lowest > step:
            self._has_moved, self._still_ns = True, 0
            self._extremes = (np.inf, -np.inf)
        else:
            self._still_ns += length_ns
            self._extremes = (lowest, highest)
