"""Short forms of the scorecard's parts, held to the full targets."""

import numpy as np
import pytest

from benchmarks.scorecard import false_alarms, real_ground, service
from benchmarks.scorecard.one_station import detection_score, verdicts_without_trains
from benchmarks.scorecard.scenes import Scene
from benchmarks.scorecard.stacking import score_stack
from groundwatch.monitor.monitored import channel_setup

pytestmark = pytest.mark.slow


def test_wilcox_trains_are_all_found_exceed_and_measure_within_1_db():
    score = detection_score("wilcox", 6000, seed=3, nuisances=("doors", "fan"))
    assert (score.trains, score.found, score.false) == (40, 40, 0)
    assert score.verdicts == {"exceeds": 40}
    assert score.error_95_db[63] <= 1
    assert score.error_95_db[80] <= 1


def test_at_most_one_window_in_200_exceeds_without_trains():
    verdicts = verdicts_without_trains("wilcox", 200, seed=4, nuisances=("doors", "fan"))
    assert verdicts.total() == 200
    assert verdicts["exceeds"] <= 1


def test_a_truck_at_a_far_building_is_not_a_train():
    assert detection_score("chemistry", 3000, seed=5).false == 0


def test_trains_that_stop_are_found_once_and_timed_over_real_ambient(recordings):
    tally = service.score(Scene(13, 2400, "geophone", recordings), step_s=30)
    assert tally.counts["found"] >= 10
    assert tally.counts["confirmed"] >= 10
    assert tally.counts["rough"] > 0
    for name in ("found", "one run", "run", "direction", "confirmed", "bands", "rough", "good"):
        assert tally.wrong(name) == 0, name
    assert tally.share_wrong("speed") <= 0.1


def test_real_ambient_at_every_threshold_gives_no_run_and_no_confirmed_exceedance(recordings):
    runs, confirmed, _ = false_alarms.score(Scene(14, 1800, "geophone", recordings, trains=False))
    assert runs == 0
    assert confirmed == 0


def test_a_stack_finds_a_train_below_the_ambient():
    passages, results = score_stack(7, passages=30, below_db=(3, 4))
    assert passages == 30
    assert all(abs(error_db) < 1.5 for error_db, _ in results.values())


@pytest.fixture
def geophone(recordings):
    return real_ground.geophone_samples(recordings)


def test_real_ambient_gives_no_train_and_no_confirmed_exceedance(geophone):
    events, _ = real_ground.analysed(geophone, channel_setup("geophone", real_ground.GEOPHONE, "wilcox"))
    assert [each.kind for each in events].count("train") <= 1 < 100 < len(events)
    for headway_s in (150, 20):
        assert not any(each.confirmed for each in real_ground.timetable_windows(geophone, headway_s))


def test_trains_added_to_real_ambient_are_found(geophone):
    added, found, false = np.sum([real_ground.added_trains(geophone, seed) for seed in range(4)], axis=0)
    assert found >= 0.98 * added > 100
    assert false <= 4


@pytest.mark.parametrize("building", [None, "wilcox", "chemistry"])
@pytest.mark.parametrize("name", real_ground.EARTHQUAKES)
def test_an_earthquake_is_no_train(recordings, name, building):
    events = real_ground.file_events(recordings / name, real_ground.EARTHQUAKES[name], building)
    assert {kind for each in events.values() for kind, *_ in each} == {"other"}
