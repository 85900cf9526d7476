"""The train search, on levels from a closed form."""

import math
from contextlib import closing
from dataclasses import replace

import pytest

from groundwatch.config.root import Config
from groundwatch.monitor.health.hub import FlowState, HubWatch
from groundwatch.predict.site import uw_site
from groundwatch.storage.database import Database
from tests.support.level_line import CAMPUS, GATES, WILCOX_FT, S, Train, follow

pytestmark = pytest.mark.slow

STOPS = ((120_600, 30), (126_100, 30))
LORRY_VDB = {6.3: 40, 8: 46, 10: 50, 12.5: 50, 16: 46, 20: 42, 25: 38, 31.5: 34, 40: 30, 50: 27, 63: 24}


@pytest.mark.parametrize(("speed_mph", "cars", "northbound"), [(30, 4, True), (38, 2, False)])
@pytest.mark.parametrize("listed", [True, False])
def test_a_train_that_stops_twice_is_one_run_whether_or_not_its_stops_are_listed(
    tmp_path, speed_mph, cars, northbound, listed
):
    train = Train(300, speed_mph, northbound, cars, STOPS)
    (run,) = follow(tmp_path, [train], 700, **({} if listed else {"stops": (), "speed_limits": ()})).runs
    places = ["south", "wilcox", "mechanical-engineering", "north"]
    assert [each.channel for each in run.passes] == places[:: 1 if northbound else -1]
    assert run.direction == ("northbound" if northbound else "southbound")
    assert run.speed_mph == pytest.approx(speed_mph, rel=0.08)
    assert run.cars == cars
    for timing in run.passes:
        assert timing.time_ns / S == pytest.approx(train.time_at(timing.chainage_ft), abs=1)


def test_a_train_that_runs_through_the_listed_stops_is_one_run(tmp_path):
    (run,) = follow(tmp_path, [Train(250, 45)], 500).runs
    assert len(run.passes) == 4
    assert run.speed_mph == pytest.approx(45, rel=0.05)


@pytest.mark.parametrize("signal_ft", [119_000, 121_900, 124_000])
def test_a_halt_at_a_signal_is_a_longer_wait_and_no_second_train(tmp_path, signal_ft):
    (run,) = follow(tmp_path, [Train(200, 30, waits=(*STOPS, (signal_ft, 60)))], 700).runs
    assert len(run.passes) == 4


@pytest.mark.parametrize("later_s", [0, 17, 35, 50])
def test_trains_that_cross_on_the_campus_keep_their_own_directions(tmp_path, later_s):
    trains = [Train(300, 35, True, waits=STOPS), Train(300 + later_s, 35, False, waits=STOPS)]
    found = follow(tmp_path, trains, 700)
    assert sorted(each.direction for each in found.runs) == ["northbound", "southbound"]
    for train, direction in zip(trains, ("northbound", "southbound"), strict=True):
        (event,) = [each for each in found.events["wilcox"] if each.direction == direction]
        assert event.centre_ns / S == pytest.approx(train.time_at(WILCOX_FT), abs=3)
        assert event.trains == (2 if later_s == 0 else 1)


def test_a_short_train_is_followed_through_the_passage_of_a_long_one_that_hides_it(tmp_path):
    short = Train(400, 30, True, 1, STOPS)
    long = Train(0, 45, False, 4, STOPS)
    long = replace(
        long, time_s=short.time_at(GATES["north"].chainage_ft) - long.time_at(GATES["north"].chainage_ft)
    )
    runs = follow(tmp_path, [short, long], 1000).runs
    assert [(each.direction, len(each.passes)) for each in runs] == [("northbound", 4), ("southbound", 4)]


def test_a_train_that_overtakes_one_held_at_a_signal_keeps_its_own_run(tmp_path):
    held, passing = Train(200, 28, True, 4, (*STOPS, (124_000, 110))), Train(270, 45, True, 2, STOPS)
    gate_ft = GATES["north"].chainage_ft
    assert passing.time_at(gate_ft) < held.time_at(gate_ft) - 40
    runs = follow(tmp_path, [held, passing], 900).runs
    assert [len(each.passes) for each in runs] == [4, 4]


@pytest.mark.parametrize(
    ("is_followed", "duration_s", "confirmed"), [(False, 380, True), (True, 380, False), (True, 600, True)]
)
def test_an_entry_that_a_later_passage_could_claim_too_confirms_nothing_before_the_far_sentinel(
    tmp_path, is_followed, duration_s, confirmed
):
    train, site = Train(250, 35, waits=((120_600, 14), STOPS[1])), uw_site()
    bursts = [
        (name, train.time_at(site.building(name).chainage_ft) + 38, site.predicted_vdb(name, 35))
        for name in CAMPUS[:2] * is_followed
    ]
    event = follow(tmp_path, [train], duration_s, bursts=bursts).events["wilcox"][0]
    assert event.centre_ns / S == pytest.approx(train.time_at(WILCOX_FT), abs=2)
    assert event.confirmed == confirmed


def test_a_train_that_enters_does_not_pass_for_the_exit_of_bursts_before_it(tmp_path):
    ghost, gate_ft, site = Train(300, 35, waits=STOPS), GATES["north"].chainage_ft, uw_site()
    entering = Train(0, 35, False, waits=STOPS)
    entering = Train(ghost.time_at(gate_ft) - entering.time_at(gate_ft), 35, False, waits=STOPS)
    bursts = [
        (
            name,
            ghost.time_at(site.building(name).chainage_ft),
            {band: level - 6 for band, level in site.predicted_vdb(name, 35).items()},
        )
        for name in CAMPUS[:2]
    ]
    found = follow(tmp_path, [entering], round(ghost.time_at(gate_ft)) + 60, bursts=bursts)
    assert "northbound" not in [each.direction for each in found.runs]
    assert found.events["wilcox"] == []


def test_a_lorry_that_passes_the_buildings_in_turn_is_no_train(tmp_path):
    bursts = [("wilcox", 200, LORRY_VDB), ("mechanical-engineering", 220, LORRY_VDB)]
    assert follow(tmp_path, [], 400, CAMPUS, bursts).runs == []


def test_bursts_that_hold_a_trains_bands_and_far_more_below_them_are_no_train(tmp_path):
    train, level_vdb = Train(300, 35), uw_site().predicted_vdb("wilcox")
    level_vdb = {band: level + 25 * (band < 40) for band, level in level_vdb.items()}
    bursts = [(name, train.time_at(uw_site().building(name).chainage_ft), level_vdb) for name in CAMPUS]
    assert follow(tmp_path, [], 600, CAMPUS, bursts).runs == []


def test_a_train_that_enters_as_another_leaves_has_its_own_run(tmp_path):
    leaving, entering = Train(300, 35, True, waits=STOPS), Train(0, 35, False, waits=STOPS)
    gate_ft = GATES["north"].chainage_ft
    entering = Train(leaving.time_at(gate_ft) - entering.time_at(gate_ft), 35, False, waits=STOPS)
    runs = follow(tmp_path, [leaving, entering], 1000).runs
    assert [(each.direction, len(each.passes)) for each in runs] == [("northbound", 4), ("southbound", 4)]


def test_a_trains_spectrum_at_one_building_is_no_train_when_the_others_saw_none(tmp_path):
    found = follow(tmp_path, [], 600, bursts=[("wilcox", 300, uw_site().predicted_vdb("wilcox"))])
    assert found.runs == []
    assert found.events["wilcox"] == []


def test_a_lorry_during_a_passage_adds_no_band_to_its_exceedance(tmp_path):
    train, lorry = Train(300, 30, waits=STOPS), {8: 52, 10: 56, 12.5: 56, 16: 52}
    found = follow(tmp_path, [train], 700, bursts=[("wilcox", train.time_at(WILCOX_FT), lorry)])
    (event,) = found.events["wilcox"]
    assert 80 in event.confirmed_hz
    assert set(event.confirmed_hz) <= {63, 80}
    assert set(event.foreign_hz) == set(lorry)
    assert event.exceeded_hz.isdisjoint(lorry)


def test_the_rate_that_counts_as_a_train_is_the_lines_setting(tmp_path):
    (run,) = follow(tmp_path / "usual", [Train(200)], 300, CAMPUS).runs
    assert run.false_alarms_per_day < 0.1
    assert follow(tmp_path / "strict", [Train(200)], 300, CAMPUS, false_alarms_per_day=1e-30).runs == []


def test_the_false_alarm_rate_is_a_cautious_default_until_enough_chance_has_been_searched(tmp_path):
    first, last = follow(tmp_path, [Train(100), Train(1700)], 1800, CAMPUS).runs
    assert not first.false_alarms_measured
    assert last.false_alarms_measured


def test_a_train_is_announced_across_the_stop_and_again_beyond_it(tmp_path):
    train = Train(300, 35, waits=STOPS)
    found = follow(tmp_path, [train], 700)
    first, later = found.approaches[0], found.approaches[-1]
    (wilcox,) = [each for each in first.arrivals if each.building == "wilcox"]
    assert first.seen_ns / S == pytest.approx(train.time_at(GATES["south"].chainage_ft), abs=1)
    assert abs(wilcox.time_ns / S - train.time_at(WILCOX_FT)) < 2 * wilcox.sigma_s
    assert wilcox.sigma_s > 10, "the dwell's own spread"
    assert later.seen_ns / S > train.time_at(WILCOX_FT) - 1
    assert later.arrivals[0].sigma_s < 3
    assert {each.run_id for each in found.approaches} == {found.runs[0].id}


def test_a_rough_train_is_flagged_as_it_enters_and_is_not_taken_for_another_as_it_leaves(tmp_path):
    trains = [Train(200 + 170 * n, 35, n % 2 == 0, waits=STOPS, louder_db=10 * (n == 8)) for n in range(9)]
    found = follow(tmp_path, trains, 2100)
    assert [bool(each.roughness) for each in found.runs] == [False] * 8 + [True]
    assert {each.run_id for each in found.approaches if each.roughness} == {found.runs[-1].id}
    assert {each.run_id for each in found.approaches} == {each.id for each in found.runs}


def test_below_the_fdls_lowest_speed_the_prediction_falls_by_20_log_speed_and_is_marked(tmp_path):
    (event,) = follow(tmp_path, [Train(200, 20)], 400, CAMPUS).events["wilcox"]
    assert event.speed_mph == pytest.approx(20, rel=0.1)
    assert event.prediction_extended
    expected_vdb = 44.5 + 9 - 17 + 20 * math.log10(event.speed_mph / 30)
    assert event.predicted_vdb[event.bands_hz.index(80)] == pytest.approx(expected_vdb, abs=0.01)


def test_a_far_building_borrows_16_s_about_the_time_that_the_run_gives(tmp_path):
    train = Train(200, 30)
    (event,) = follow(tmp_path, [train], 400, CAMPUS).events["chemistry"]
    assert event.origin == "borrowed"
    assert event.window_end_ns - event.window_start_ns == 16 * S
    assert event.centre_ns / S == pytest.approx(train.time_at(122_299), abs=1)


def test_health_says_when_the_rate_that_is_asked_for_is_out_of_reach(tmp_path):
    def cause(folder, **line):
        follow(folder, [], 2150, CAMPUS, **line)
        with closing(Database(folder / "record.sqlite")) as database:
            settings = Config.model_validate({"hub": {"data_dir": folder}}).health_settings()
            return HubWatch(settings, database, 0).assess(FlowState(), 0)[1]["too_busy", "hub"]

    assert cause(tmp_path / "usual") is None
    assert "more often than line.false_alarms_per_day" in cause(
        tmp_path / "strict", false_alarms_per_day=1e-9
    )
