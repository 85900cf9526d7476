"""A sensor with no second witness: long and short trains, roads, and examples."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.scorecard import lone_sensor as lone
from groundwatch.analysis.analyzer import LOOK_BACK_NS, Analyzer, long_train_ns
from groundwatch.analysis.criteria import building_threshold
from groundwatch.analysis.detection.combs import comb_spacing_hz
from groundwatch.analysis.line import Line, Vehicle
from groundwatch.analysis.measurement.own_judgement import Experience, own_judgement
from groundwatch.analysis.wording import verdict_sentence
from groundwatch.monitor.monitored import channel_setup
from groundwatch.offline.examples import with_examples
from groundwatch.predict.site import uw_site
from groundwatch.simulators import trains
from groundwatch.simulators.traffic import SimulatedTrain
from tests.analysis.signals import PLAIN, S, analyse, noise, tone, with_burst

SHAKE = channel_setup("shake", lone.SHAKE, None, ["vc-c"])
LOW_VDB = lone.hump_vdb(8, 60, SHAKE.bands_hz(100))


def ground(duration_s):
    return noise(duration_s, rate_hz=100) * 3.6e8


def passing(level_vdb, speed_mph, cars, distance_ft, seed, rate_hz=500):
    train = SimulatedTrain(0, "northbound", speed_mph, cars, 0, False, False)
    velocity = trains.velocity(train, level_vdb, distance_ft, rate_hz, np.random.default_rng(seed))
    return with_burst(noise(200, seed, rate_hz), 60, velocity, rate_hz)


def test_the_real_freight_train_is_one_train_that_exceeds_at_its_own_level(recordings):
    samples, rate_hz = lone.record(recordings / "freight_100hz.mseed")
    events = lone.analysed(samples, rate_hz, SHAKE)[0]
    (train,) = [each for each in events if each.kind == "train"]
    assert lone.covered_share(train, lone.FREIGHT_S) >= 0.8
    assert train.standing == "exceeds"
    assert [each for each in events if 255 * S < each.centre_ns < 570 * S and not each.over_limit] == [train]
    (given,) = [e for e in lone.analysed(samples, rate_hz, SHAKE, passages_ns=[400 * S])[0] if not e.watch]
    (fixed,) = [
        each
        for each in lone.analysed(samples, rate_hz, replace(SHAKE, window_s=280), passages_ns=[410 * S])[0]
        if not each.watch
    ]
    for event in (train, given, fixed):
        for band, level_vdb in lone.FREIGHT_VDB.items():
            assert event.train_vdb[event.bands_hz.index(band)] == pytest.approx(level_vdb, abs=1)


def test_a_freight_train_that_the_record_cuts_short_is_known_by_its_comb_of_lines(recordings):
    samples, rate_hz = lone.record(recordings / "freight_100hz.mseed")
    (train,) = lone.trains_in(samples[: 500 * 100], rate_hz, lone.SHAKE)
    assert "evenly spaced spectral lines, 3.6 Hz apart" in train.reason
    swelling = 30 * ground(300)[::-1] * np.minimum(np.arange(300 * 100) / 3000, 1) ** 2
    assert lone.trains_in(with_burst(ground(600), 300, swelling, 100), 100, lone.SHAKE) == []


def test_an_echo_gives_a_comb_and_noise_or_a_machines_tone_gives_none():
    samples = ground(120)
    assert comb_spacing_hz(samples + np.roll(samples, 40), 100) == 2.5
    assert comb_spacing_hz(samples, 100) is None
    assert comb_spacing_hz(samples + 100 * samples.std() * np.sin(np.arange(len(samples)) * 0.9), 100) is None


@pytest.mark.slow
@pytest.mark.parametrize(("cars", "speeds_mph"), [(60, (45, 45)), (170, (12, 12)), (100, (40, 15))])
def test_a_long_train_is_one_event_whether_fast_slow_or_slowing(cars, speeds_mph):
    samples = ground(1400)
    period_s = lone.add_long_train(samples, 100, 200, cars, speeds_mph, 120, LOW_VDB, seed=cars)
    (train,) = lone.trains_in(samples, 100, lone.SHAKE)
    assert lone.covered_share(train, period_s) >= 0.8
    assert train.window_end_ns - train.window_start_ns > 0.7 * np.ptp(period_s) * S


def test_a_long_train_is_the_same_in_any_blocks_and_after_a_restart():
    samples = ground(3400)
    lone.add_long_train(samples, 100, 2700, 100, (30, 30), 120, LOW_VDB, seed=1)
    (whole,) = lone.trains_in(samples, 100, lone.SHAKE)
    analyzer, found = Analyzer(replace(SHAKE, channel="lone"), 100), []
    first_s = 2850 - (LOOK_BACK_NS + long_train_ns(SHAKE)) // S
    for start_s in range(first_s, 3400, 7):
        analyzer.feed(start_s * S, samples[start_s * 100 :][:700])
        found += [each for each in analyzer.collect().events if each.kind == "train"]
    assert found == [whole]


def test_broad_vibration_that_is_switched_on_and_off_is_a_machine_and_no_train():
    events = lone.analysed(with_burst(ground(900), 300, 30 * ground(300)[::-1], 100), 100, SHAKE)[0]
    assert {each.kind for each in events} == {"other"}
    assert any(each.watch and each.watch.what == "machine" for each in events)


def test_durations_follow_from_the_vehicle_and_the_place():
    wilcox = channel_setup("w", PLAIN.sensor, "wilcox")
    assert PLAIN.durations_s == (1.5, 1200)
    assert 3 < wilcox.durations_s[0] < 4
    assert wilcox.durations_s[1] == 120
    freight = replace(wilcox, line=Line(Vehicle(car_length_ft=60, usual_cars=110)))
    assert freight.durations_s[1] == pytest.approx(2 * 6600 / 17.6)


def test_one_car_at_55_mph_is_a_train():
    setup, level_vdb = channel_setup("w", PLAIN.sensor, "wilcox"), uw_site().predicted_vdb("wilcox", 55)
    for seed in range(10):
        events = analyse(passing(level_vdb, 55, 1, 149, seed), setup, 500)[1].events
        assert [each.centre_ns / S for each in events if each.kind == "train"] == [pytest.approx(120, abs=2)]


def test_one_burst_that_was_no_train_casts_no_doubt_on_the_next_train_but_several_do():
    train = analyse(passing(LOW_VDB, 30, 4, 50, 1), rate_hz=500)[1].events[0]
    train = replace(train, detection=replace(train.detection, likeness="fits"))
    unlike = replace(train, kind="other", detection=replace(train.detection, likeness="unlike"))
    bursts = [replace(unlike, centre_ns=train.centre_ns - 100 * S * each) for each in (1, 2, 3)]
    assert own_judgement(train, train.detection, Experience(bursts[:1]))[0] == "train"
    assert own_judgement(train, train.detection, Experience(bursts))[0] == "possible"


@pytest.mark.parametrize("speed_mph", [15, 20, 25, 30])
def test_a_tram_at_10_m_is_a_train(speed_mph):
    samples = passing(lone.hump_vdb(50, 55, PLAIN.bands_hz(500)), speed_mph, 1, 33, speed_mph)
    assert [each.kind for each in analyse(samples, rate_hz=500)[1].events] == ["train"]


def test_a_plateau_at_8_hz_is_a_train_though_it_has_no_high_bands():
    assert [each.kind for each in analyse(passing(LOW_VDB, 30, 4, 50, 1), rate_hz=500)[1].events] == ["train"]


@pytest.mark.parametrize("frequency_hz", [63, 70.8])
def test_a_pure_tone_is_no_train(frequency_hz):
    setup = replace(PLAIN, criteria=(building_threshold("Lab", {63: 40}),))
    (event,) = analyse(with_burst(noise(150), 60, tone(frequency_hz, 50, 12)), setup)[1].events
    assert (event.kind, event.confirmed) == ("other", False)


def test_what_a_slow_sensor_cannot_tell_is_a_possible_train_whose_level_is_shown_and_never_confirmed():
    setup = channel_setup("w", PLAIN.sensor, "wilcox")
    level_vdb = {band: level + 25 for band, level in setup.predicted_vdb.items() if band <= 40}
    (event,) = analyse(passing(level_vdb, 30, 4, 149, 1, 100), setup, 100)[1].events
    assert (event.kind, event.possible_train, event.verdict, event.confirmed) == ("other", True, None, False)
    assert event.as_train.verdict == "exceeds"
    assert f"which would be {event.as_train.worst_excess_db:.1f} dB over the limit" in verdict_sentence(event)


def test_a_taught_tram_is_found_and_measured_beside_a_louder_car_that_shares_its_event():
    samples, tram_vdb = noise(700, rate_hz=100), lone.hump_vdb(25, 60, PLAIN.bands_hz(100))
    vehicle, random = SimulatedTrain(0, "northbound", 25, 1, 0, False, False), np.random.default_rng(2)
    car_vdb = lone.hump_vdb(8, 74, PLAIN.bands_hz(100))
    for time_s, level_vdb in [*((100 * n, tram_vdb) for n in range(1, 6)), (408, car_vdb), (600, car_vdb)]:
        samples = with_burst(samples, time_s - 60, trains.velocity(vehicle, level_vdb, 33, 100, random), 100)
    found = analyse(samples, rate_hz=100)[1]
    assert not any(abs(each.centre_ns / S - 400) < 3 for each in found.events)
    events = with_examples(found.events, found.levels, [100 * S, 202 * S, 298 * S], PLAIN)
    times_s = [each.centre_ns / S for each in events if each.kind == "train"]
    assert times_s == pytest.approx([100, 200, 300, 400, 500], abs=2)


@pytest.mark.slow
@pytest.mark.parametrize("building", [None, "wilcox"])
@pytest.mark.parametrize("name", lone.RECORDS)
def test_roads_and_a_city_give_at_most_one_train_an_hour_and_none_confirmed(recordings, name, building):
    samples, rate_hz = lone.record(recordings / name)
    false = lone.trains_in(samples, rate_hz, lone.RECORDS[name], building)
    assert len(false) <= len(samples) / rate_hz / 3600
    assert not any(each.confirmed for each in false)


@pytest.mark.slow
@pytest.mark.parametrize("kind", lone.KINDS)
def test_five_examples_teach_a_sensor_beside_a_busy_road(recordings, kind):
    added, found, false, _ = lone.taught_score(recordings / "road_dense_100hz.mseed", kind, seed=1)
    assert found >= 0.9 * added
    assert false <= 1
