"""A recording played back as if it were being measured."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.wire import split
from groundwatch.core.errors import InputError

_log = logging.getLogger(__name__)

_PIECE_S = 0.5
"""Real time between blocks: a fast replay sends longer blocks, not more of them."""


class ReplaySource:
    """Gives one channel's blocks the id `channel`, each when its last sample is due at `speed`.

    With `start_ns` the record is moved to begin then. Gaps stay gaps, and take their time. What would
    come before `resume_ns` is passed over at once.
    """

    def __init__(
        self,
        recorded: Iterable[Block],
        channel: str,
        *,
        speed: float = 1.0,
        start_ns: int | None = None,
        resume_ns: int = 0,
        clock_s: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], Awaitable[None]] = asyncio.sleep,
    ) -> None:
        if not 0 < speed < math.inf:
            raise InputError(f"the speed must be a number above 0, not {speed:g}")
        self._recorded, self._channel, self._speed, self._start_ns = recorded, channel, speed, start_ns
        self._resume_ns, self._clock_s, self._sleep = resume_ns, clock_s, sleep

    async def blocks(self) -> AsyncIterator[Block]:
        began: tuple[float, int] | None = None
        for block in self._moved():
            fresh = block.after(self._resume_ns) if self._resume_ns else block
            if not len(fresh.samples):
                await self._sleep(0)
            for piece in split(fresh, math.ceil(block.sample_rate_hz * _PIECE_S * self._speed)):
                began_s, first_ns = began = began or (self._clock_s(), piece.start_ns)
                due_s = began_s + (piece.end_ns - first_ns) / 1e9 / self._speed
                await self._sleep(max(due_s - self._clock_s(), 0))
                yield piece
        _log.info("The replay of %s has reached its end", self._channel)

    def _moved(self) -> Iterator[Block]:
        shift_ns = None
        for block in self._recorded:
            if shift_ns is None:
                shift_ns = 0 if self._start_ns is None else self._start_ns - block.start_ns
            yield Block(self._channel, block.start_ns + shift_ns, block.sample_rate_hz, block.samples)
