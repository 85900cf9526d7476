"""From a sound card's rate down to 1000 Hz, without aliasing and without delay."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

OUTPUT_RATE_HZ = 1000
Frames = NDArray[np.float32]
"""One row for each instant, one column for each input."""

_BLOCK_SAMPLES = 500
_REACH_SAMPLES = 36
_STOP_DB = 110.0
"""With that reach, the filter is flat to 450 Hz and this far down from 550 Hz: the 400 Hz band is clean."""


@lru_cache(4)
def _low_pass(up: int, down: int) -> NDArray[np.float64]:
    from scipy import signal

    if down == 1:
        return np.ones(1)
    window = ("kaiser", signal.kaiser_beta(_STOP_DB))
    taps = np.asarray(signal.firwin(2 * _REACH_SAMPLES * down + 1, 1 / down, window=window), np.float64)
    # Unless every phase has the same gain, a large DC offset turns into a tone.
    for phase in range(up):
        taps[phase::up] /= taps[phase::up].sum()
    return taps


class Decimator:
    """Resamples one unbroken run of input to 1000 Hz.

    A sample comes out only if the filter's whole reach on either side of it is real input.
    """

    def __init__(self, rate_hz: int) -> None:
        shared = math.gcd(rate_hz, OUTPUT_RATE_HZ)
        self._up, self._down = OUTPUT_RATE_HZ // shared, rate_hz // shared
        self._taps = _low_pass(self._up, self._down)
        self._reach = len(self._taps) // 2 // self._down
        self._block_samples = math.ceil(_BLOCK_SAMPLES / self._up) * self._up
        self._waiting: list[Frames] = []
        self._waiting_frames = 0
        self._position = self._reach

    def feed(self, frames: Frames) -> None:
        self._waiting.append(frames)
        self._waiting_frames += len(frames)

    def blocks(self, *, final: bool = False) -> Iterator[tuple[float, Frames]]:
        """Gives (seconds from the first input, samples) for each block. Only a final one is short."""
        from scipy import signal

        while (ready := self._ready()) >= (1 if final else self._block_samples):
            count = min(ready, self._block_samples)
            frames = np.concatenate(self._waiting) if len(self._waiting) > 1 else self._waiting[0]
            needed = (2 * self._reach + count - 1) * self._down // self._up + 2
            output = signal.upfirdn(self._taps, frames[:needed], self._up, self._down, axis=0)
            elapsed_s = self._position / OUTPUT_RATE_HZ
            self._position += count
            self._waiting = [frames[self._block_samples * self._down // self._up :]]
            self._waiting_frames = len(self._waiting[0])
            yield elapsed_s, output[2 * self._reach : 2 * self._reach + count].astype(np.float32)

    def _ready(self) -> int:
        return (self._waiting_frames - 1) * self._up // self._down + 1 - 2 * self._reach
