import numpy as np
import obspy
import pytest
from scipy import signal

from groundwatch import Geophone, Sensor, channel_setup
from groundwatch.analysis.watch.glitch_finder import GlitchFinder
from tests.analysis.signals import analyse, noise, rms_m_s, tone, with_burst

SENSORS = {
    "velocity": Sensor("velocity", 1.0),
    "geophone": Sensor("velocity", 1.0, Geophone(4.5, 0.7)),
    "accelerometer": Sensor("acceleration", 1.0),
}
OVERSAMPLING = 16


def glitches_in(samples, rate_hz):
    finder = GlitchFinder("test", rate_hz, whole_counts=samples.dtype.kind == "i")
    finder.add(samples.astype(np.float64))
    return finder.take(0, len(samples), final=True)


def findings_of(samples, rate_hz, sensor="velocity", criteria=("vc-e",)):
    return analyse(samples, channel_setup("test", SENSORS[sensor], None, criteria), rate_hz)[1]


def sensed(velocity, rate_hz, sensor):
    if sensor == "geophone":
        natural = 2 * np.pi * 4.5
        return signal.lfilter(*signal.bilinear([1, 0, 0], [1, 1.4 * natural, natural**2], rate_hz), velocity)
    return np.gradient(velocity) * rate_hz if sensor == "accelerometer" else velocity


def blow(rate_hz, sensor, frequency_hz, damping, delay_s=0.0):
    """Two seconds of a struck floor's ringing with a peak near 1 mm/s, through a recorder's filter."""
    time_s = np.maximum(np.arange(2 * rate_hz * OVERSAMPLING) / (rate_hz * OVERSAMPLING) - 0.5 - delay_s, 0)
    velocity = (
        1e-3
        * np.sin(2 * np.pi * frequency_hz * time_s)
        * np.exp(-2 * np.pi * frequency_hz * damping * time_s)
    )
    low_pass = signal.firwin(40 * OVERSAMPLING + 1, 0.85 / OVERSAMPLING)
    return signal.resample_poly(
        sensed(velocity, rate_hz * OVERSAMPLING, sensor), 1, OVERSAMPLING, window=low_pass
    )


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("rate_hz", [100, 1000])
@pytest.mark.parametrize("kind", ["spike", "step"])
@pytest.mark.parametrize("sigmas", [1e3, 1e7])
def test_a_bad_sample_or_a_step_is_marked_and_never_exceeds(sensor, rate_hz, kind, sigmas):
    samples = sensed(noise(200, rate_hz=rate_hz), rate_hz, sensor)
    at = round(60.37 * rate_hz)
    samples[at : at + 1 if kind == "spike" else None] += sigmas * samples.std()
    found = findings_of(samples, rate_hz, sensor, ("vc-e", "ppv:0.001"))
    assert [(each.kind, each.time_ns) for each in found.glitches] == [(kind, 60_370_000_000)]
    assert {(each.kind, each.glitch, each.only_glitch) for each in found.events} == {("other", kind, True)}
    assert {each.verdict for each in found.events} == {"inconclusive"}
    assert not any(each.confirmed for each in found.events)


def test_a_splice_a_dropout_and_a_bad_first_sample_are_found():
    samples = tone(2, 70, 120) + noise(120)
    samples = np.concatenate([samples[:40_125], samples[40_375:]])
    assert [each.time_ns for each in glitches_in(samples, 1000)] == [40_125_000_000]
    counts = np.rint(noise(120) * 1e8 + 16_000).astype(np.int32)
    counts[50_000:50_010] = counts[0] = 0
    assert [each.kind for each in glitches_in(counts, 1000)] == ["step", "splice"]
    assert [each for each in findings_of(counts / 1e8, 1000).events if each.verdict == "exceeds"] == []


def test_a_splice_between_pieces_of_a_faster_wave_is_named():
    samples = tone(20, 60, 20)
    assert [each.kind for each in glitches_in(np.delete(samples, range(10_012, 10_037)), 1000)] == ["splice"]


def test_levels_are_missing_only_around_a_glitch_and_the_mean_is_the_ambients():
    samples = noise(200)
    samples[100_000] += 1e-2
    analyzer, found = analyse(samples)
    at_63 = analyzer.bands_hz.index(63)
    levels = np.vstack([each.level_vdb for each in found.levels])[:-1, at_63]
    assert (10 + np.flatnonzero(np.isnan(levels))).tolist() == [99, 100]
    assert analyzer.mean_vdb()[at_63] == pytest.approx(20, abs=0.2)


def test_a_glitch_hides_neither_a_passage_nor_a_period_that_is_louder_than_it():
    samples = with_burst(noise(200), 60, tone(63, 60, 12))
    samples[66_000] += 20 * rms_m_s(60)
    found = findings_of(samples, 1000)
    assert [each.kind for each in found.glitches] == ["spike"]
    assert [each.confirmed_hz for each in found.events] == [(63,), (63,)]


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("rate_hz", [100, 250, 1000, 4000])
def test_no_knock_or_blow_is_a_glitch(sensor, rate_hz):
    random, found = np.random.default_rng(1), []
    for frequency_hz in (8, 20, 45, 120, 400):
        for damping in (0.02, 0.2, 0.7):
            samples = blow(rate_hz, sensor, frequency_hz, damping, random.uniform(0, 1 / rate_hz))
            for noise_share in (1e-2, 1e-5):
                floor = random.normal(0, noise_share * np.abs(samples).max(), len(samples))
                found += glitches_in(samples + floor, rate_hz)
    assert found == []


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("rate_hz", [100, 1000])
@pytest.mark.parametrize(("frequency_hz", "blows"), [(35, 1), (15, 30)], ids=["knock", "pile-driver"])
def test_a_knock_and_a_pile_driver_still_count(sensor, rate_hz, frequency_hz, blows):
    ambient = sensed(noise(150, rate_hz=rate_hz), rate_hz, sensor)
    samples = with_burst(ambient, 50, np.tile(blow(rate_hz, sensor, frequency_hz, 0.2), blows), rate_hz)
    found = findings_of(samples, rate_hz, sensor)
    assert found.glitches == []
    assert [each.confirmed for each in found.events if each.over_limit] == [True]


def test_a_last_bit_that_toggles_is_no_glitch():
    assert glitches_in((np.random.default_rng(1).random(100_000) < 0.01).astype(np.int32), 100) == []


@pytest.mark.parametrize(
    "pattern", ["road_*.mseed", "freight*.mseed", "geophone*.mseed", "*earthquake.*[dc]", "urban*.mseed"]
)
def test_real_ground_has_no_glitch(recordings, pattern):
    traces = [trace for path in recordings.glob(pattern) for trace in obspy.read(path)]
    assert traces
    assert [each for trace in traces for each in glitches_in(trace.data, trace.stats.sampling_rate)] == []
