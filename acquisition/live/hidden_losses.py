"""Finding lost samples where the driver flags none, from how the stream's count falls behind the clock."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from groundwatch.acquisition.live.portaudio import Buffer

_SMALLEST_LOSS_S = 0.04
"""Twice a callback's length, by which even the promptest arrivals can differ."""
_PATIENCE_S = 2.0
_MEMORY_S = 5.0
_BURST_S = 0.05


class _Timed(NamedTuple):
    buffer: Buffer
    arrival_s: float
    lag_s: float
    """Its arrival less the length of all samples so far. A loss raises this for good, a stall briefly."""


class LossFinder:
    """Holds late buffers back until the stream catches up. If it never does, samples were lost.

    PortAudio's own time stamps are no help: under WASAPI they are only the time of the callback, moved by
    what is waiting.
    """

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz, self._frames = rate_hz, 0
        self._promptest: deque[_Timed] = deque()
        """A running minimum of the lag, over the buffers lately passed on. The first has the least."""
        self._held: list[_Timed] = []
        self._lost = False

    def sift(self, buffers: Iterable[Buffer]) -> Iterator[Buffer]:
        """Passes the buffers on in order, less those around a loss. The first after a loss is marked."""
        for buffer in buffers:
            self._frames += len(buffer.frames)
            arrival_s = buffer.arrival.steady_ns / 1e9
            yield from self._take(_Timed(buffer, arrival_s, arrival_s - self._frames / self._rate_hz))

    def _take(self, timed: _Timed) -> Iterator[Buffer]:
        if timed.buffer.after_loss:
            self._promptest.clear()
            self._held = []
        self._held.append(timed)
        if not self._promptest or timed.lag_s - self._promptest[0].lag_s < _SMALLEST_LOSS_S:
            held, self._held = self._held, []
            yield from map(self._passed, held)
        elif self._stays_behind():
            held, self._held, self._lost = self._held, [], True
            self._promptest.clear()
            # The burst that ends a stall has samples from both sides of the loss.
            settled_s = min(each.lag_s for each in held) + _SMALLEST_LOSS_S
            doubtful_until_s = next(each.arrival_s for each in held if each.lag_s < settled_s) + _BURST_S
            for each in held:
                if each.arrival_s > doubtful_until_s:
                    yield from self._take(each)

    def _stays_behind(self) -> bool:
        now_s = self._held[-1].arrival_s
        if now_s - self._held[0].arrival_s < _PATIENCE_S:
            return False
        middle_s = now_s - _PATIENCE_S / 2
        earlier_s = min(each.lag_s for each in self._held if each.arrival_s <= middle_s)
        later_s = min(each.lag_s for each in self._held if each.arrival_s > middle_s)
        return later_s > earlier_s - _SMALLEST_LOSS_S / 2

    def _passed(self, timed: _Timed) -> Buffer:
        while self._promptest and self._promptest[-1].lag_s >= timed.lag_s:
            self._promptest.pop()
        self._promptest.append(timed)
        while self._promptest[0].arrival_s < timed.arrival_s - _MEMORY_S:
            self._promptest.popleft()
        lost, self._lost = self._lost, False
        return replace(timed.buffer, after_loss=True) if lost else timed.buffer
