"""The simulated campus as a station's live source."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable

from groundwatch.acquisition.block import Block
from groundwatch.core.errors import InputError
from groundwatch.core.times import SECOND_NS
from groundwatch.simulators.campus import SimulatedCampus

_LONGEST_STEP_NS = 10 * SECOND_NS
_SHORTEST_WAIT_S = 0.2
"""A fast clock sends longer blocks, not more of them."""


class CampusSource:
    """Sends what is already past at once, then follows a clock that runs `speed` times faster than real time.

    That clock starts at the present, or at `start_ns` if that is later. A fast one waits for the samples,
    where the computer can't keep up with it.
    """

    def __init__(
        self,
        campus: SimulatedCampus,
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
        self._began_ns = clock_ns()
        self._sent_ns = start_ns

    def _due_ns(self) -> int:
        return max(self._began_ns, self._start_ns) + round((self._clock_ns() - self._began_ns) * self._speed)

    def now_ns(self) -> int:
        """The simulated time."""
        return min(self._due_ns(), max(self._sent_ns + _LONGEST_STEP_NS, self._clock_ns()))

    async def blocks(self) -> AsyncIterator[Block]:
        while True:
            ahead_ns = self._due_ns() - self._sent_ns
            step_ns = min(ahead_ns // SECOND_NS * SECOND_NS, _LONGEST_STEP_NS)
            if step_ns <= 0:
                await self._sleep(max((SECOND_NS - ahead_ns) / 1e9 / self._speed, _SHORTEST_WAIT_S))
                continue
            for block in self._campus.blocks(self._sent_ns, self._sent_ns + step_ns):
                yield block
            self._sent_ns += step_ns
            await self._sleep(0)
