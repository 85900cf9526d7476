"""A simulated building as a digital seismometer records it."""

from collections.abc import AsyncIterator
from dataclasses import replace

import numpy as np

from acquisition.block import Block
from analysis.sensor import Sensor
from predict.site import uw_site
from simulators.campus import Campus
from simulators.campus_source import CampusSource

COUNTS_PER_M_S = 3.9965e8
"""That of one model of Raspberry Shake."""
_RATE_HZ = 100.0


async def live_counts(building: str, seed: int, start_ns: int) -> AsyncIterator[Block]:
    """Whole counts at 100 Hz, as they fall due."""
    site, sensor = uw_site(), Sensor("velocity", COUNTS_PER_M_S)
    campus = Campus([site.building(building)], site, seed=seed, sample_rate_hz=_RATE_HZ, sensor=sensor)
    async for block in CampusSource(campus, start_ns // 10**9 * 10**9).blocks():
        yield replace(block, samples=np.rint(block.samples).astype(np.int32))
