from dataclasses import replace

import numpy as np
import obspy
import pytest

from benchmarks.scorecard.level_watch import score_case
from groundwatch import AnalysisError, Analyzer, Sensor, channel_setup
from groundwatch.analysis.watch.periods import distinct_exceedances
from tests.analysis.signals import S, analyse, noise, tone, with_burst
from tests.support.made_events import made_event

RATE_HZ = 250


def limited(*criteria, **options):
    return channel_setup("test", Sensor("velocity", 1.0), None, criteria, **options)


def with_tones(length_s, *tones):
    """Each tone is its start, frequency, level and length."""
    samples = noise(length_s, rate_hz=RATE_HZ)
    for start_s, *figures in tones:
        samples = with_burst(samples, start_s, tone(*figures, RATE_HZ), RATE_HZ)
    return samples


def events_of(samples, *criteria, **options):
    return analyse(samples, limited(*criteria), RATE_HZ, **options)[1].events


def periods_of(samples, *criteria, **options):
    return [each for each in events_of(samples, *criteria, **options) if each.over_limit]


def times_s(event):
    return event.start_ns / S, event.end_ns / S


@pytest.mark.slow
@pytest.mark.parametrize("is_tone", [True, False])
@pytest.mark.parametrize(("creeping", "count"), [(False, 20), (True, 2)])
def test_time_3_db_over_a_limit_lies_in_an_exceedance(is_tone, creeping, count):
    random = np.random.default_rng(15)
    cases = [score_case(random, tone=is_tone, creeping=creeping) for _ in range(count)]
    assert [each for each in cases if each.covered < 0.95] == []


def test_a_machine_over_the_limit_is_one_exceedance_from_its_start_to_its_end():
    (period,) = periods_of(with_tones(900, (100, 31.5, 61.5, 600)), "vc-d")
    assert period.kind == "other"
    assert period.verdict == "exceeds"
    assert period.confirmed_hz == (31.5,)
    assert period.detection is None
    assert period.watch.state == "ended"
    assert times_s(period) == pytest.approx((100, 700), abs=1)
    assert period.judgement.worst_excess_db == pytest.approx(61.5 - 48, abs=0.1)


def test_a_level_1_db_under_the_limit_or_over_a_limit_on_trains_is_no_period():
    assert periods_of(with_tones(200, (50, 31.5, 47, 100)), "vc-d") == []
    assert periods_of(with_tones(200, (50, 31.5, 95, 100)), "fta-office") == []


def test_given_passages_do_not_stop_the_watch():
    assert len(periods_of(with_tones(200, (50, 31.5, 55, 100)), "vc-d", passages_ns=[20 * S])) == 1


@pytest.mark.parametrize("frequencies_hz", [(20,), (16, 20), (40,)])
def test_a_16_s_rise_in_low_bands_is_an_exceedance_and_no_machine(frequencies_hz):
    events = events_of(with_tones(300, *((100, each, 63, 16) for each in frequencies_hz)), "vc-d")
    (period,) = distinct_exceedances(events)
    assert times_s(period) == pytest.approx((100, 116), abs=1)
    assert period.judgement.worst_excess_db == pytest.approx(15, abs=0.2)
    assert [each for each in events if each.watch and each.watch.what == "machine"] == []


def test_a_rise_that_ends_is_recorded_with_its_length_even_with_no_limit():
    (rise,) = (each for each in events_of(with_tones(300, (100, 20, 50, 40))) if each.watch)
    assert rise.watch.what == "rise"
    assert times_s(rise) == pytest.approx((100, 140), abs=0.5)
    assert rise.measured_vdb[rise.bands_hz.index(20)] == pytest.approx(50, abs=0.2)


@pytest.mark.parametrize(("lull_s", "count"), [(55, 1), (65, 2)])
def test_only_a_lull_of_over_a_minute_ends_a_period(lull_s, count):
    assert len(periods_of(with_tones(300, (50, 31.5, 55, 30), (80 + lull_s, 31.5, 55, 30)), "vc-d")) == count


def test_each_limit_has_its_own_periods():
    strict, lenient = periods_of(with_tones(400, (50, 31.5, 52, 250), (150, 63, 70, 20)), "vc-a", "vc-d")
    assert times_s(strict) == pytest.approx((50, 300), abs=1)
    assert strict.confirmed_hz == (31.5, 63)
    assert times_s(lenient) == pytest.approx((150, 170), abs=1)
    assert lenient.judgement.criterion == "vc-a"


def test_a_long_gap_is_no_part_of_a_period_and_is_not_its_end_either():
    samples = with_tones(400, (0, 31.5, 55, 400))
    samples[100 * RATE_HZ : 200 * RATE_HZ] = np.nan
    before, after = periods_of(samples, "vc-d")
    assert before.cut_off
    assert times_s(before) == pytest.approx((10, 100), abs=1)
    assert after.start_ns == 210 * S


def test_a_period_shows_as_soon_as_its_mean_is_over_and_keeps_its_id():
    analyzer, samples = (
        Analyzer(limited("vc-d", range_hz=(4, 80)), RATE_HZ),
        with_tones(200, (50, 31.5, 60, 60)),
    )
    analyzer.feed(0, samples[: 59 * RATE_HZ])  # The 1 Hz band lags by 6.4 s.
    (ongoing,) = analyzer.collect().ongoing
    analyzer.feed(59 * S, samples[59 * RATE_HZ :])
    assert ongoing.ongoing
    assert [each.id for each in analyzer.collect().events if each.over_limit] == [ongoing.id]


@pytest.mark.parametrize("block", [173, 2500, 30_001])
def test_periods_rises_and_glitches_do_not_depend_on_block_size(block):
    samples = with_tones(500, (40, 20, 60, 30), (150, 5, 49, 20), (260, 31.5, 55, 240))
    samples[110 * RATE_HZ] += 1e-3
    samples[230 * RATE_HZ : 233 * RATE_HZ] = np.nan
    whole = analyse(samples, limited("vc-d"), RATE_HZ)[1]
    analyzer, parts = Analyzer(limited("vc-d"), RATE_HZ), []
    for first in range(0, len(samples), block):
        analyzer.feed(first * S // RATE_HZ, samples[first : first + block])
        parts.append(analyzer.collect())
    parts.append(analyzer.finish())
    assert {each for part in parts for each in part.events} == set(whole.events)
    assert [each for part in parts for each in part.glitches] == whole.glitches
    np.testing.assert_array_equal(
        np.vstack([each.level_vdb for part in parts for each in part.levels]),
        np.vstack([each.level_vdb for each in whole.levels]),
    )


def test_a_train_and_its_period_count_once_and_a_period_that_outlasts_it_counts_too():
    (period,) = periods_of(with_tones(200, (50, 63, 60, 12)), "vc-d")
    train = made_event(centre_ns=56 * S)
    assert distinct_exceedances([period, train]) == [train]
    assert distinct_exceedances([period, replace(train, kind="other")]) == [period]
    assert distinct_exceedances([period, replace(train, confirmed=False)]) == [period]
    assert len(distinct_exceedances([replace(period, end_ns=500 * S), train])) == 2


@pytest.mark.parametrize(
    ("criterion", "limit_vdb"),
    [("vdb:42", {8: 42, 10: 42, 12.5: 42}), ("VdB:4-5:48.5,63:40", {4: 48.5, 5: 48.5, 63: 40})],
)
def test_an_own_limit_is_flat_over_the_channels_bands_or_by_band(criterion, limit_vdb):
    assert limited(criterion, range_hz=(8, 12.5)).criteria[0].limit_vdb == limit_vdb


@pytest.mark.parametrize(
    "criterion", ["vdb:", "vdb:loud", "vdb:nan", "vdb:80-8:40", "vdb:0:40", "vdb:1000:40"]
)
def test_a_bad_own_limit_is_refused(criterion):
    with pytest.raises(AnalysisError, match="Hz"):
        limited(criterion)


def test_the_real_freight_train_is_over_vc_c_throughout(recordings):
    (trace,) = obspy.read(recordings / "freight_100hz.mseed").select(channel="EHZ")
    setup = channel_setup("shake", Sensor("velocity", 3.6e8), None, ["vc-c"])
    periods = [times_s(each) for each in analyse(trace.data, setup, 100)[1].events if each.over_limit]
    assert max(min(end_s, 570) - max(start_s, 255) for start_s, end_s in periods) >= 0.95 * (570 - 255)
