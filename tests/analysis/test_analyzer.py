import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundwatch.analysis.analyzer import LOOK_BACK_NS, Analyzer
from groundwatch.analysis.bands import bands_between
from groundwatch.analysis.criteria import building_threshold, standard_criterion
from groundwatch.analysis.events import Gap
from groundwatch.analysis.measurement.stacking import stack
from groundwatch.core.errors import AnalysisError
from tests.analysis.signals import PLAIN, S, analyse, noise, rms_m_s, tone, with_burst

AT_63 = PLAIN.bands_hz(1000).index(63)
PASSAGE = with_burst(noise(150), 60, tone(63, 50, 12))


def limited(level_vdb, low_hz=8, high_hz=100):
    return replace(
        PLAIN, criteria=(building_threshold("Lab", dict.fromkeys(bands_between(low_hz, high_hz), level_vdb)),)
    )


def test_a_passage_gives_its_closed_form_level_exposure_maximum_and_ppv():
    (event,) = analyse(PASSAGE)[1].events
    assert event.verdict is None
    assert event.centre_ns / S == pytest.approx(66, abs=0.25)
    assert event.train_vdb[AT_63] == pytest.approx(50, abs=0.1)
    assert event.max_1s_vdb[AT_63] == pytest.approx(50, abs=0.3)
    assert event.exposure_vdb[AT_63] == pytest.approx(50 + 10 * np.log10(12), abs=0.1)
    assert event.ambient_before_vdb[AT_63] == pytest.approx(20, abs=0.6)
    assert event.ambient_after_vdb[AT_63] == pytest.approx(20, abs=0.6)
    (clean,) = analyse(with_burst(noise(150), 60, tone(63, 100, 12)))[1].events
    assert clean.ppv_m_s == pytest.approx(np.sqrt(2) * rms_m_s(100), rel=0.05)


def test_ambient_is_subtracted_as_energy_and_a_lost_band_is_only_a_bound():
    samples = noise(1300)
    centres_s = range(100, 1300, 60)
    for centre_s in centres_s:
        samples = with_burst(samples, centre_s - 6, tone(63, 20, 12))
    analyzer, findings = analyse(samples, passages_ns=[centre_s * S for centre_s in centres_s])
    assert np.mean([event.measured_vdb[AT_63] for event in findings.events]) == pytest.approx(23, abs=0.3)
    assert stack(findings.events, analyzer.bands_hz).train_vdb[AT_63] == pytest.approx(20, abs=0.5)
    assert findings.events[5].train_vdb[-1] is None
    assert findings.events[5].upper_vdb[-1] < findings.events[5].measured_vdb[-1]


@pytest.mark.parametrize(("limit_vdb", "verdict"), [(45, "exceeds"), (50, "inconclusive"), (55, "complies")])
def test_the_verdict_follows_the_bounds(limit_vdb, verdict):
    (event,) = analyse(PASSAGE, limited(limit_vdb), passages_ns=[66 * S])[1].events
    assert (event.verdict, event.judgement.worst_band_hz) == (verdict, 63)
    assert event.judgement.worst_excess_db == pytest.approx(50 - limit_vdb, abs=0.1)


def test_a_band_beyond_the_sample_rate_is_never_a_pass():
    (event,) = analyse(noise(120, rate_hz=100), limited(90), 100, passages_ns=[60 * S])[1].events
    assert event.verdict == "inconclusive"
    assert event.judgement.unmeasured_hz == (50, 63, 80, 100)


@pytest.mark.parametrize(("samples", "at_s"), [(np.ones(120_000), 60), (noise(120), 5), (noise(120), 500)])
def test_a_flat_unsettled_or_missing_window_is_never_a_pass(samples, at_s):
    (event,) = analyse(samples, limited(90), passages_ns=[at_s * S])[1].events
    assert event.verdict == "inconclusive"
    assert set(event.measured_vdb) == {None}


def test_each_criterion_judges_its_own_metric_in_its_own_hours():
    samples = with_burst(with_burst(noise(150), 60, tone(63, 65, 12)), 65, tone(63, 74, 1.5))
    criteria = (standard_criterion("fta-night"), standard_criterion("fta-day"), *limited(73).criteria)
    (event,) = analyse(samples, replace(PLAIN, criteria=criteria), passages_ns=[66 * S])[1].events
    assert {each.criterion: each.verdict for each in event.judgements} == {
        "fta-night": "exceeds",
        "threshold": "complies",
    }


def test_a_horizontal_channel_is_not_judged_against_a_threshold():
    (event,) = analyse(PASSAGE, replace(limited(30), vertical=False))[1].events
    assert event.verdict is None


def test_a_knock_is_kept_as_other_and_of_a_machine_that_stays_on_only_the_start():
    samples = with_burst(with_burst(noise(400), 50, tone(63, 60, 0.3)), 150, tone(31.5, 45, 250))
    event, start = analyse(samples, limited(20))[1].events
    assert start.watch.what == "machine"
    assert start.start_ns / S == pytest.approx(150, abs=0.5)
    assert (event.kind, event.verdict) == ("other", None)
    assert event.centre_ns / S == pytest.approx(50.15, abs=0.5)


def test_jumps_and_nan_are_gaps_and_repeats_are_dropped():
    samples = noise(100)
    samples[70_000:71_500] = np.nan
    analyzer = Analyzer(PLAIN, 1000)
    analyzer.feed(0, samples[:30_000])
    analyzer.feed(20 * S, samples[20_000:35_000])
    analyzer.feed(40 * S, samples[40_000:])
    findings = analyzer.finish()
    assert findings.gaps == [Gap("test", 35 * S, 40 * S), Gap("test", 70 * S, 71_500_000_000)]
    seconds = [each.start_ns // S + n for each in findings.levels for n in range(len(each.level_vdb))]
    assert seconds == [*range(10, 35), *range(50, 70), *range(82, 100)]


def test_a_drifting_sample_clock_is_followed_without_a_gap():
    analyzer = Analyzer(PLAIN, 1000)
    samples = with_burst(noise(1300), 1200, tone(63, 50, 12))
    for second in range(1300):
        analyzer.feed(round(second * 1.0004 * S), samples[second * 1000 :][:1000])
    findings = analyzer.finish()
    assert findings.gaps == []
    assert [event.centre_ns / S for event in findings.events] == pytest.approx([1206.48], abs=0.2)


@settings(max_examples=12)
@given(st.lists(st.integers(1, 20_000), min_size=1, max_size=8).filter(lambda sizes: np.mean(sizes) > 100))
def test_results_do_not_depend_on_block_size(sizes):
    whole, expected = analyse(PASSAGE, limited(45))
    analyzer, parts, position = Analyzer(limited(45), 1000), [], 0
    while position < len(PASSAGE):
        size = sizes[len(parts) % len(sizes)]
        analyzer.feed(position * 10**6, PASSAGE[position : position + size])
        parts.append(analyzer.collect())
        position += size
    parts.append(analyzer.finish())
    assert [event for part in parts for event in part.events] == expected.events
    assert analyzer.mean_vdb() == whole.mean_vdb()
    np.testing.assert_allclose(
        np.vstack([each.level_vdb for part in parts for each in part.levels]),
        np.vstack([each.level_vdb for each in expected.levels]),
    )


def test_an_analyzer_started_one_look_back_earlier_finds_the_same_event():
    samples = with_burst(noise(1600), 1500, tone(63, 50, 12))
    start_ns = 1500 * S - LOOK_BACK_NS
    later = Analyzer(limited(45), 1000)
    later.feed(start_ns, samples[start_ns // 10**6 :])
    (event,), (expected,) = later.finish().events, analyse(samples, limited(45))[1].events
    assert (event.id, event.train_vdb, event.lower_vdb) == (
        expected.id,
        expected.train_vdb,
        expected.lower_vdb,
    )


def test_what_the_analyzer_holds_does_not_grow_with_the_record():
    analyzer, samples, held = Analyzer(PLAIN, 100), noise(1200, rate_hz=100), []
    tracemalloc.start()
    for part in range(4):
        analyzer.feed(part * 1200 * S, samples)
        analyzer.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[3] - held[1] < 1200 * 4 * 14 * 8 / 4  # a quarter of one part's frames


def test_too_slow_a_rate_is_refused_by_name():
    with pytest.raises(AnalysisError, match="1 Hz is too slow"):
        Analyzer(PLAIN, 1)
