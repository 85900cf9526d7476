"""A simulated building as a digital seismometer records it."""

from collections.abc import AsyncIterator
from dataclasses import replace

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.times import SECOND_NS
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SimulatedCampus
from groundwatch.simulators.campus_source import CampusSource

COUNTS_PER_M_S = 3.9965e8
"""That of one model of Raspberry Shake."""
_RATE_HZ = 100.0


async def live_counts(building: str, seed: int, start_ns: int) -> AsyncIterator[Block]:
    """Whole counts at 100 Hz, as they fall due."""
    site, sensor = uw_site(), Sensor("velocity", COUNTS_PER_M_S)
    campus = SimulatedCampus(
        [site.building(building)], site, seed=seed, sample_rate_hz=_RATE_HZ, sensor=sensor
    )
    async for block in CampusSource(campus, start_ns // SECOND_NS * SECOND_NS).blocks():
        yield replace(block, samples=np.rint(block.samples).astype(np.int32))
