"""Long trains, two at once, machines, clipping and PPV, on signals with known levels."""

from dataclasses import replace

import numpy as np
import pytest

from groundwatch.analysis.analyzer import Analyzer
from groundwatch.analysis.criteria import standard_criterion
from groundwatch.analysis.sensor import Sensor
from groundwatch.analysis.wording import verdict_sentence
from groundwatch.core.errors import AnalysisError
from groundwatch.monitor.monitored import channel_setup
from groundwatch.predict.site import uw_site
from groundwatch.simulators import trains
from groundwatch.simulators.noise import band_noise, in_all_bands
from groundwatch.simulators.traffic import SimulatedTrain
from tests.analysis.signals import PLAIN, S, analyse, noise, rms_m_s, tone, with_burst

SITE = uw_site()
WILCOX = channel_setup("floor", Sensor("velocity", 1.0), "wilcox")


def ground(duration_s, *passages, seed=1):
    """Wilcox's ambient, with a train for each (time, cars, speed, dB louder, flats)."""
    random = np.random.default_rng(seed)
    samples = band_noise(in_all_bands(SITE.building("wilcox").threshold_vdb), duration_s * 1000, 1000, random)
    for time_s, cars, speed_mph, louder_db, flats in passages:
        level_vdb = {band: level + louder_db for band, level in WILCOX.predicted_vdb.items()}
        train = SimulatedTrain(0, "northbound", speed_mph, cars, 0, rough=flats, flats=flats)
        samples = with_burst(samples, time_s - 60, trains.velocity(train, level_vdb, 149, 1000, random))
    return samples


@pytest.mark.parametrize(
    ("cars", "speed_mph", "louder_db", "flats"),
    [
        (4, 30, 0, False),
        (4, 30, 20, False),
        (4, 30, 0, True),
        (2, 45, 3, False),
        (18, 30, 0, False),
        (30, 30, 0, False),
        (30, 30, 12, False),
    ],
)
def test_a_train_is_one_event_however_loud_rough_short_or_long(cars, speed_mph, louder_db, flats):
    events = analyse(ground(400, (200, cars, speed_mph, louder_db, flats)), WILCOX)[1].events
    (event,) = [each for each in events if each.detection.duration_s > 3]
    assert (event.kind, event.verdict, event.confirmed) == ("train", "exceeds", True)
    assert "predicted" in event.reason
    assert event.centre_ns / S == pytest.approx(200, abs=1 + cars / 8)
    assert event.detection.duration_s > 0.9 * cars * 94.88 / (speed_mph * 22 / 15)


def test_two_trains_at_once_are_one_event_3_db_louder_and_two_close_together_are_two():
    at_80 = WILCOX.bands_hz(1000).index(80)
    (both,) = analyse(ground(300, *[(150, 4, 30, 0, False)] * 2), WILCOX)[1].events
    assert both.train_vdb[at_80] == pytest.approx(WILCOX.predicted_vdb[80] + 3, abs=0.7)
    events = analyse(ground(300, (140, 4, 30, 10, False), (165, 4, 30, 10, False)), WILCOX)[1].events
    assert [(each.kind, round(each.centre_ns / S)) for each in events] == [("train", 140), ("train", 165)]


def test_a_broadband_machine_that_stays_on_becomes_the_ambient_and_trains_are_found_over_it():
    machine = band_noise(
        dict.fromkeys((8, 10, 12.5, 16, 20, 25), 45), 600_000, 1000, np.random.default_rng(2)
    )
    events = analyse(
        with_burst(ground(700, (130, 4, 30, 0, False), (500, 4, 30, 0, False)), 100, machine), WILCOX
    )[1].events
    assert [each.start_ns / S for each in events if each.watch] == pytest.approx([100], abs=1)
    assert sum(each.end_ns - each.start_ns for each in events if each.detection) < 45 * S
    events = [each for each in events if each.kind == "train"]
    assert [round(each.centre_ns / S) for each in events] == [130, 500]
    assert events[1].ambient_vdb[events[1].bands_hz.index(16)] == pytest.approx(45, abs=1)
    assert all(each.exceeded_hz <= {63, 80} for each in events)


def test_an_event_is_known_within_25_s_of_its_end():
    analyzer, samples = Analyzer(WILCOX, 1000), ground(300, (150, 4, 30, 0, False))
    for second in range(300):
        analyzer.feed(second * S, samples[second * 1000 :][:1000])
        findings = analyzer.collect()
        if findings.events:
            break
        assert findings.reported_until_ns < 150 * S
    assert second + 1 - findings.events[0].end_ns / S <= 25


def test_a_restart_at_any_sample_gives_the_same_levels():
    samples, late = noise(120), Analyzer(PLAIN, 1000)
    late.feed(1_003_000_000, samples[1003:])
    whole, part = (
        np.vstack([run.level_vdb for run in each.levels]) for each in (analyse(samples)[1], late.finish())
    )
    np.testing.assert_allclose(part[-40:], whole[-40:], atol=0.01)


def test_a_clipped_passage_is_marked_and_never_complies():
    samples, limit = with_burst(noise(150), 60, tone(63, 50, 12)), standard_criterion("vc-a")
    for clip_level, clipped, verdict in ((1.0, False, "complies"), (rms_m_s(50), True, "inconclusive")):
        setup = replace(PLAIN, sensor=Sensor("velocity", 1.0, clip_level=clip_level), criteria=(limit,))
        (event,) = analyse(np.clip(samples, -clip_level, clip_level), setup)[1].events
        assert (event.clipped, event.verdict) == (clipped, verdict)
    assert "clipped" in verdict_sentence(event)


@pytest.mark.parametrize(
    ("criterion", "verdict"), [("ppv-iv", "exceeds"), ("ppv-iii", "complies"), ("ppv:.1", "exceeds")]
)
def test_a_ppv_limit_judges_the_peak_of_any_event(criterion, verdict):
    blow = 0.15 * 0.0254 * np.sin(2 * np.pi * 30 * np.arange(1000) / 1000) * np.hanning(1000)
    setup = replace(PLAIN, criteria=(standard_criterion(criterion),))
    (event,) = analyse(with_burst(noise(120), 60, blow), setup)[1].events
    assert (event.kind, event.verdict, event.confirmed) == ("other", verdict, verdict == "exceeds")
    assert event.ppv_m_s / 0.0254 == pytest.approx(0.15, rel=0.02)
    assert "0.15 in/s" in verdict_sentence(event)


@pytest.mark.parametrize("criterion", ["ppv:0", "ppv:", "ppv:nan", "ppv:-1"])
def test_a_ppv_limit_must_be_a_number_above_zero(criterion):
    with pytest.raises(AnalysisError, match="ppv:LIMIT"):
        standard_criterion(criterion)
