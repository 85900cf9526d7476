"""Samples as they travel: with their channel, rate and start time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.int32] | NDArray[np.float32] | NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive samples of one channel, in the sensor's or the file's raw units.

    A gap is the time between one block's `end_ns` and the next one's `start_ns`; it is never filled.
    """

    channel: str
    start_ns: int
    """Time of the first sample, in ns since 1970 UTC."""
    sample_rate_hz: float
    samples: Samples

    @property
    def end_ns(self) -> int:
        """When the sample after the last is due."""
        return self.start_ns + round(len(self.samples) * 1e9 / self.sample_rate_hz)

    def part(self, first: int, end: int | None = None) -> "Block":
        start_ns = self.start_ns + round(first * 1e9 / self.sample_rate_hz)
        return Block(self.channel, start_ns, self.sample_rate_hz, self.samples[first:end])

    def after(self, end_ns: int) -> "Block":
        """The block less what repeats samples that end at `end_ns`. Half a period early is only jitter."""
        repeated = math.ceil((end_ns - self.start_ns) * self.sample_rate_hz / 1e9 - 0.5)
        return self.part(min(repeated, len(self.samples))) if repeated > 0 else self
