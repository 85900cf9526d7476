import pytest

from groundwatch.analysis.sensor import Sensor
from groundwatch.core.errors import AnalysisError
from groundwatch.monitor.monitored import channel_setup

SENSOR = Sensor("velocity", 1.0)


def test_a_building_brings_its_threshold_and_prediction():
    setup = channel_setup("z", SENSOR, "Wilcox", window_s=12)
    assert (setup.building, setup.window_s) == ("wilcox", 12)
    assert [criterion.limit_vdb[80] for criterion in setup.criteria] == [25]
    assert setup.predicted_vdb[80] == pytest.approx(28 + 9, abs=0.5)  # UW report, tables E-1 and E-3


def test_named_criteria_replace_the_default_and_count_once():
    setup = channel_setup("z", SENSOR, "wilcox", ["VC-E", "vc-e", "threshold"])
    assert [criterion.id for criterion in setup.criteria] == ["vc-e", "threshold"]


def test_without_a_building_nothing_is_judged_or_predicted():
    setup = channel_setup("z", SENSOR, None)
    assert (setup.criteria, setup.predicted_vdb) == ((), None)


def test_a_threshold_needs_a_building():
    with pytest.raises(AnalysisError, match="name the building"):
        channel_setup("z", SENSOR, None, ["threshold"])
