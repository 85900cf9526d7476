from dataclasses import replace

import pytest

from groundwatch.analysis.measurement.mean_train import clipped_trains, judge_mean, mean_limit
from groundwatch.analysis.measurement.stacking import Stack
from groundwatch.analysis.sensor import Sensor
from groundwatch.monitor.monitored import channel_setup
from tests.support.made_events import made_event

STACK = Stack(
    bands_hz=(8.0, 63.0, 80.0),
    passages=286,
    train_vdb=(None, 30.0, None),
    lower_vdb=(None, 29.0, None),
    upper_vdb=(25.0, 31.0, None),
    measured_vdb=(35.0, 33.0, None),
    ambient_vdb=(35.0, 30.0, None),
)


@pytest.mark.parametrize(
    ("limit_vdb", "verdict"),
    [
        ({8: 26, 63: 32}, "complies"),
        ({8: 25, 63: 32}, "inconclusive"),
        ({8: 26, 63: 29}, "inconclusive"),
        ({8: 26, 63: 28.9}, "exceeds"),
        ({8: 26, 63: 32, 80: 99}, "inconclusive"),
        ({8: 26, 63: 32, 100: 99}, "inconclusive"),
        ({100: 99}, "inconclusive"),
        ({63: 20, 80: 99}, "exceeds"),
    ],
)
def test_the_bounds_decide_and_an_unmeasured_band_never_passes(limit_vdb, verdict):
    assert judge_mean(STACK, limit_vdb).verdict == verdict


def test_an_exceedance_names_its_own_band_though_another_bound_is_higher():
    mean = judge_mean(STACK, {8: 10, 63: 27})
    assert mean.worst_band_hz == 63
    assert mean.worst_excess_db == 3
    assert mean.lower_excess_db == 2
    assert mean.upper_excess_db == 4
    assert mean.sentence == (
        "The mean train of 286 passages is over the limit at 63 Hz, by 3.0 dB. Its 95 % interval at 63 Hz is"
        " +2.0 to +4.0 dB from the limit. At 8 Hz the limit lies within the mean's bounds."
    )


def test_a_mean_under_the_ambient_complies_by_its_upper_bound():
    mean = judge_mean(STACK, {8: 28, 63: 40})
    assert mean.worst_is_bound
    assert mean.worst_excess_db == -3
    assert mean.lower_excess_db is None
    assert "under the limit in every band, by 3.0 dB or more" in mean.sentence


def test_a_mean_that_leaves_out_clipped_trains_never_complies():
    events = [made_event(), made_event(clipped=True), made_event(clipped=True, disturbed=True)]
    assert clipped_trains(events) == 1
    assert judge_mean(STACK, {63: 40}, clipped=1).verdict == "inconclusive"


def test_there_is_no_verdict_without_a_passage_or_a_limit():
    assert judge_mean(replace(STACK, passages=0), {63: 40}) is None
    assert judge_mean(STACK, {}) is None


def test_the_limit_is_the_strictest_on_the_mean_that_applies():
    def limit_at_80_hz(*criteria, vertical=True):
        return mean_limit(
            channel_setup("z", Sensor("velocity", 1), "wilcox", criteria, vertical=vertical)
        ).get(80)

    assert limit_at_80_hz("threshold", "vc-e") == 25
    assert limit_at_80_hz("threshold", "vc-e", vertical=False) == 42
    assert limit_at_80_hz("fta-office") is None
