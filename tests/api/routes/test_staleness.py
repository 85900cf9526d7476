from dataclasses import replace

import pytest

from tests.support.made_events import SECOND_NS
from tests.support.records import NOW_NS, serving, steady, store


@pytest.mark.parametrize(("clock_speed", "state"), [(1, "no_data"), (30, "no_trains")])
def test_a_fast_simulation_may_lag_by_more_of_its_own_seconds(hub, clock_speed, state):
    store(hub, start_ns=NOW_NS - 70 * SECOND_NS, level_vdb=steady(10))
    with serving(replace(hub, clock_speed=clock_speed)) as client:
        stops = client.get("/api/v1/campus").json()["stops"]
    assert [stop["state"] for stop in stops if stop["id"] == "wilcox"] == [state]
