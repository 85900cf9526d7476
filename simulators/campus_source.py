"""The simulated campus as a station's live source."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable

from acquisition.block import Block
from acquisition.errors import InputError
from simulators.campus import Campus

_SECOND_NS = 10**9
_LONGEST_STEP_NS = 10 * _SECOND_NS
_SHORTEST_WAIT_S = 0.2
"""A fast clock sends longer blocks, not more of them."""


class CampusSource:
    """Sends what is already past at once, then follows a clock that runs `speed` times faster than real time.

    That clock starts at the present, or at `start_ns` if that is later.
    """

    def __init__(
        self,
        campus: Campus,
        start_ns: int,
        speed: float = 1.0,
        *,
        clock_ns: Callable[[], int] = time.time_ns,
        sleep: Callable[[float], Awaitable[None]] = asyncio.sleep,
    ) -> None:
        if not 0 < speed < math.inf:
            raise InputError(f"the speed must be a number above 0, not {speed:g}")
        self._campus, self._start_ns, self._speed = campus, start_ns, speed
        self._clock_ns, self._sleep = clock_ns, sleep

    async def blocks(self) -> AsyncIterator[Block]:
        began_ns, sent_ns = self._clock_ns(), self._start_ns
        while True:
            now_ns = max(began_ns, self._start_ns) + round((self._clock_ns() - began_ns) * self._speed)
            step_ns = min((now_ns - sent_ns) // _SECOND_NS * _SECOND_NS, _LONGEST_STEP_NS)
            if step_ns <= 0:
                await self._sleep(max((sent_ns + _SECOND_NS - now_ns) / 1e9 / self._speed, _SHORTEST_WAIT_S))
                continue
            for block in self._campus.blocks(sent_ns, sent_ns + step_ns):
                yield block
            sent_ns += step_ns
            await self._sleep(0)
