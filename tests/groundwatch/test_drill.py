"""The short form of `make drill`."""

import pytest

from benchmarks.drill import run_drill
from benchmarks.drill_faults import LANES
from tests.support.parts import program

pytestmark = pytest.mark.slow


@pytest.mark.timeout(900)
async def test_one_fault_of_each_kind_changes_nothing_in_the_record(tmp_path):
    program("influxd", "influxdb")
    kinds = sum(map(len, LANES))
    outcome = await run_drill(tmp_path, kinds, seed=1, buildings=("wilcox", "mechanical-engineering"))
    assert outcome.failures == []
    assert len(outcome.faults) == kinds
