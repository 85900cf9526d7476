"""The raw samples that some signs of a train are read from."""

from collections import deque

import numpy as np

from groundwatch.analysis.levels import Array


class RecentSamples:
    """The last few minutes of an unbroken run of raw samples."""

    def __init__(self, sample_rate_hz: float) -> None:
        self.sample_rate_hz = sample_rate_hz
        self._pieces: deque[tuple[int, Array]] = deque()

    def add(self, start_ns: int, samples: Array) -> None:
        self._pieces.append((start_ns, samples))

    def forget_before(self, time_ns: int) -> None:
        while len(self._pieces) > 1 and self._pieces[1][0] <= time_ns:
            self._pieces.popleft()

    def between(self, start_ns: int, end_ns: int) -> Array:
        def position(piece_ns: int, time_ns: int) -> int:
            return max(round((time_ns - piece_ns) * self.sample_rate_hz / 1e9), 0)

        parts = [each[position(at, start_ns) : position(at, end_ns)] for at, each in self._pieces]
        return np.concatenate(parts)
