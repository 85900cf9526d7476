"""The short form of `make drill`."""

import pytest

from benchmarks import drill_channel_faults as channel
from benchmarks import drill_hub_faults as hub
from benchmarks.drill import run_drill
from benchmarks.drill_faults import OF_INFLUXDB, OF_MAIL, OF_STATIONS
from tests.support.parts import program

pytestmark = pytest.mark.slow

FAULTS = (
    *(hub.hub_killed, hub.hub_killed_while_it_catches_up, hub.hub_disk_failing),
    *(channel.absurd_samples, channel.analysis_failing, channel.clock_years_ahead, channel.spare_standing_in),
    *OF_STATIONS,
    *OF_INFLUXDB,
    *OF_MAIL,
)


@pytest.mark.timeout(900)
async def test_faults_of_each_part_lose_nothing_change_no_healthy_channel_and_are_told(tmp_path):
    program("influxd", "influxdb")
    outcome = await run_drill(tmp_path, FAULTS, seed=1, buildings=("wilcox", "mechanical-engineering"))
    assert outcome.failures == []
    assert len(outcome.faults) == len(FAULTS)
