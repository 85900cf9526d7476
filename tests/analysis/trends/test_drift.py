"""Stacks, baselines, drift and the learned train, on events with drawn levels."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from groundwatch.analysis.levels import as_levels, to_energy, to_vdb
from groundwatch.analysis.measurement.stacking import stack
from groundwatch.analysis.sensor import Sensor
from groundwatch.analysis.trends.baseline import freeze, group_passages
from groundwatch.analysis.trends.drift import find_drift
from groundwatch.core.errors import AnalysisError
from groundwatch.predict.estimates import estimate_levels
from groundwatch.predict.site import uw_site
from groundwatch.storage.results.baselines import channel_drift
from groundwatch.storage.results.calibrations import record_calibration
from tests.support.made_events import BANDS_HZ, CENTRE_NS, SECOND_NS, made_event
from tests.support.records import store

HIGH = np.array(BANDS_HZ) > 30


def passage(number, level_vdb, **fields):
    measured_vdb = as_levels(to_vdb(to_energy(level_vdb) + to_energy(27.0)))
    levels = {
        "lower_vdb": as_levels(level_vdb - 1),
        "train_vdb": as_levels(level_vdb),
        "measured_vdb": measured_vdb,
        "upper_vdb": as_levels(level_vdb + 1),
    }
    return made_event(
        centre_ns=CENTRE_NS + number * 216 * SECOND_NS, speed_mph=31.0, cars=4, **levels, **fields
    )


def service(first, count, more_db=lambda _: 0.0):
    """Southbound trains are 5 dB louder, and each band scatters by 2 dB."""
    random = np.random.default_rng(first)
    return [
        passage(
            n,
            40 + 5 * (n % 2) + random.normal(0, 2, len(BANDS_HZ)) + more_db(n),
            direction=("northbound", "southbound")[n % 2],
        )
        for n in range(first, first + count)
    ]


@pytest.fixture(scope="module")
def baseline():
    events = service(0, 400)
    return freeze(group_passages(events), 0, events[-1].end_ns)


def test_a_baseline_holds_the_energy_mean_and_standard_deviation_of_like_trains(baseline):
    north, south = baseline.groups
    assert (north.key, south.passages) == (("wilcox.z", "northbound", 30, 4), 200)
    # The energy mean of log-normal levels lies 0.115 σ² dB over their median.
    assert np.mean(north.mean_vdb) == pytest.approx(40 + 0.115 * 4, abs=0.1)
    assert np.mean(south.median_vdb) == pytest.approx(45, abs=0.1)
    assert np.mean(south.sigma_db) == pytest.approx(2, abs=0.1)
    with pytest.raises(AnalysisError, match="no train"):
        freeze([], 0, 1)


@pytest.mark.parametrize(
    ("count", "more_db", "cause", "words"),
    [
        (200, lambda _: 0, "steady", "match"),
        (20, lambda _: 3 * HIGH, "unknown", "Only 20"),
        (200, lambda _: 3 * HIGH, "all_trains", "corrugation"),
        (200, lambda _: -3, "all_trains", "calibration"),
        (200, lambda n: 10 * HIGH * (n % 25 == 0), "some_vehicles", "8 of the last 200"),
        (200, lambda n: 10 * HIGH * (n == 500), "steady", "match"),
    ],
)
def test_drift_tells_all_trains_from_a_few(baseline, count, more_db, cause, words):
    drift = find_drift(baseline, "wilcox.z", service(400, count, more_db))
    assert drift.cause == cause
    assert words in drift.sentence
    if words == "corrugation":
        assert drift.drifted_hz == tuple(band for band in BANDS_HZ if band > 30)


def test_a_stacks_interval_is_students_and_a_band_at_ambient_is_only_bounded():
    events = service(0, 30)
    stacked, own = stack(events, BANDS_HZ), np.array([to_energy(each.train_vdb[-1]) for each in events])
    low, high = stats.t.interval(0.95, 29, own.mean(), stats.sem(own))
    assert (stacked.lower_vdb[-1], stacked.upper_vdb[-1]) == pytest.approx(to_vdb([low, high]), abs=0.03)
    lost = stack([passage(n, np.full(len(BANDS_HZ), -20.0)) for n in range(30)], BANDS_HZ)
    assert set(lost.train_vdb) == {None}
    assert max(lost.upper_vdb) < 27


def test_two_unequal_passages_are_bounded_by_their_own_bounds():
    stacked = stack(
        [passage(n, np.full(len(BANDS_HZ), level)) for n, level in enumerate((40.0, 50.0))], BANDS_HZ
    )
    assert (stacked.lower_vdb[-1], stacked.train_vdb[-1], stacked.upper_vdb[-1]) == pytest.approx(
        (39, 47.4, 51), abs=0.02
    )


def test_a_stack_leaves_out_what_is_not_one_clean_train():
    loud = np.full(len(BANDS_HZ), 80.0)
    spoilt = [
        passage(1, loud, **{name: value})
        for name, value in (("kind", "other"), ("clipped", True), ("disturbed", True), ("trains", 2))
    ]
    assert stack([*service(0, 5), *spoilt], BANDS_HZ) == stack(service(0, 5), BANDS_HZ)


def test_a_building_with_no_sensor_gets_the_near_level_plus_the_difference_in_lsr():
    estimates = {each.building: each for each in estimate_levels(uw_site(), [made_event()], {"wilcox"})}
    roberts = dict(zip(BANDS_HZ, estimates["roberts"].estimated_vdb, strict=True))
    assert (roberts[63], roberts[10]) == (41 + 1 - 9, None)  # UW report, table E-3
    assert not {"wilcox", "burke"} & set(estimates)  # Burke Museum is on another track form


@pytest.mark.slow
@pytest.mark.parametrize(("louder_from", "coincides"), [(700, True), (450, False), (1000, False)])
def test_drift_that_begins_with_a_new_calibration_is_told_as_that(baseline, hub, louder_from, coincides):
    old, new = Sensor("velocity", 1.0), Sensor("velocity", 0.6)
    events = [
        replace(each, calibration_id=(new if n >= 700 else old).calibration_id)
        for n, each in enumerate(service(400, 800, lambda n: 4.4 * (n >= louder_from)), 400)
    ]
    store(hub, events)
    with hub.database.transaction() as connection:
        record_calibration(connection, "wilcox.z", old, 0)
        record_calibration(connection, "wilcox.z", new, events[300].start_ns)
        drift = channel_drift(connection, baseline, "wilcox.z")
    assert (drift.cause, drift.new_calibration) == ("all_trains", coincides)
    assert ("began with the channel's new calibration" in drift.sentence) == coincides
