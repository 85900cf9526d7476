"""The PC's wall clock, read together with its monotonic one so that steps can be seen."""

import asyncio
import time
from collections.abc import Callable
from typing import NamedTuple

from groundwatch.acquisition.station_report import Remarks

_SMALLEST_STEP_NS = 50_000_000
"""Above the 16 ms tick of Windows' clock."""
_SLOWEST_READING_NS = 1_000_000


class Reading(NamedTuple):
    steady_ns: int
    utc_ns: int

    @property
    def setting_ns(self) -> int:
        """Wall less monotonic time. It changes only when the clock is set, or slowly while it is slewed."""
        return self.utc_ns - self.steady_ns


def read_clocks() -> Reading:
    while True:
        reading = Reading(time.perf_counter_ns(), time.time_ns())
        # A thread that was suspended between the two clocks would see a step.
        if time.perf_counter_ns() - reading.steady_ns < _SLOWEST_READING_NS:
            return reading


async def watch_for_steps(
    notices: Remarks, read: Callable[[], Reading] = read_clocks, every_s: float = 0.5
) -> None:
    """Tells the hub whenever the wall clock is stepped. Runs until cancelled."""
    before = read()
    while True:
        await asyncio.sleep(every_s)
        now = read()
        step_ns = now.setting_ns - before.setting_ns
        if abs(step_ns) >= _SMALLEST_STEP_NS:
            way = "forward" if step_ns > 0 else "back"
            notices.add(
                "clock_step", None, f"The station's clock stepped {way} by {abs(step_ns) / 1e9:,.2f} s"
            )
        before = now
