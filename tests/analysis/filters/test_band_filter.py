from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from groundwatch.analysis.bands import bands_between, edges_hz, exact_hz
from groundwatch.analysis.filters.design import LOW_PASS, LOW_PASS_TAPS, band_pass, correction, design_filters
from groundwatch.analysis.sensor import Geophone, Sensor
from tests.analysis.signals import PLAIN, S, analyse, noise, rms_m_s, tone, with_burst

# IEC 61260-1:2014, class 1, third octave: Ω, and the least and most attenuation in dB.
MASK = [
    (1, -0.4, 0.4),
    (1.02667, -0.4, 0.5),
    (1.05575, -0.4, 0.7),
    (1.08746, -0.4, 1.4),
    (1.12202, 1.2, 5.3),
    (1.29437, 16.6, np.inf),
    (1.88173, 40.5, np.inf),
    (3.05365, 60, np.inf),
    (5.39195, 70, np.inf),
]
SENSORS = {
    "velocity": (Sensor("velocity", 3.0), lambda s: 3.0),
    "accelerometer": (Sensor("acceleration", 1.02), lambda s: 1.02 * s),
    "geophone": (
        Sensor("velocity", 28.0, Geophone(4.5, 0.6)),
        lambda s: 28 * s**2 / (s**2 + 1.2 * 9 * np.pi * s + (9 * np.pi) ** 2),
    ),
}


def chain_gain(design, index, frequency_hz, rate_hz):
    """By SciPy, through the correction, each low-pass and the band. A tone that aliases is followed down."""

    def gain(bank, lane, zeros):
        poles = np.column_stack([np.tile([1, 0, 0, 1], (6, 1)), -design.coefficients[bank, :, :, lane]])
        at = {"worN": [frequency_hz], "fs": rate_hz / 4 ** design.bank_stages[bank]}
        return signal.freqz(zeros, **at)[1][0] * signal.freqz_sos(poles, **at)[1][0]

    bank, lane = design.places[index]
    low_passes = [
        gain(each, -1, LOW_PASS_TAPS[::-1])
        for each in np.flatnonzero(np.diff(design.bank_stages[: bank + 1]))
    ]
    correction = signal.freqz_sos(design.correction, [frequency_hz], fs=rate_hz)[1][0]
    return correction * np.prod(low_passes) * gain(bank, lane, np.poly([1, -1] * 6))


@pytest.mark.slow
@pytest.mark.parametrize("name", SENSORS)
@pytest.mark.parametrize(
    ("rate_hz", "top_hz"), [(100, 40), (250, 100), (1000, 400), (2048, 400), (48000, 400)]
)
def test_every_band_meets_the_class_1_mask_from_ground_to_level(name, rate_hz, top_hz):
    sensor, response = SENSORS[name]
    wide = replace(PLAIN, sensor=sensor, range_hz=(1, 400))
    assert wide.bands_hz(rate_hz) == bands_between(1, top_hz)

    design = design_filters(sensor, rate_hz, wide.bands_hz(rate_hz))
    for index, band_hz in enumerate(wide.bands_hz(rate_hz)):
        for ratio, least_db, most_db in MASK:
            for frequency_hz in (exact_hz(band_hz) * ratio, exact_hz(band_hz) / ratio):
                if frequency_hz < rate_hz / 2:
                    gain = chain_gain(design, index, frequency_hz, rate_hz)
                    power = abs(gain * response(2j * np.pi * frequency_hz)) ** 2 * design.energy_gains[index]
                    assert least_db <= -10 * np.log10(power) <= most_db, (band_hz, frequency_hz)


@pytest.mark.slow
@pytest.mark.parametrize("rate_hz", [100, 250, 1000, 2048, 48000])
@pytest.mark.parametrize("name", SENSORS)
def test_tones_through_the_running_analyzer_stay_inside_the_mask_of_every_band(name, rate_hz):
    sensor, response = SENSORS[name]
    setup = replace(PLAIN, sensor=sensor)
    bands_hz = setup.bands_hz(rate_hz)
    ratios, least_db, _ = np.array(MASK).T
    for band_hz in (bands_hz[0], bands_hz[-1]) if rate_hz > 2048 else bands_hz:
        frequency_hz = exact_hz(band_hz) * 1.05575
        raw = tone(frequency_hz, 80, 45, rate_hz) * abs(response(2j * np.pi * frequency_hz))
        analyzer, _ = analyse(raw, setup, rate_hz, mean_between_ns=(30 * S, 41 * S))
        for other_hz, level_vdb in zip(bands_hz, analyzer.mean_vdb(), strict=True):
            attenuation_db = np.inf if level_vdb is None else 80 - level_vdb
            apart = abs(np.log(frequency_hz / exact_hz(other_hz)))
            if other_hz == band_hz:
                assert -0.4 <= attenuation_db <= 0.7
            else:
                assert attenuation_db >= np.interp(apart, np.log(ratios), least_db), (band_hz, other_hz)


def test_levels_agree_with_scipy_band_by_band():
    samples = noise(300)
    analyzer, _ = analyse(samples)
    for band_hz, level_vdb in zip(analyzer.bands_hz, analyzer.mean_vdb(), strict=True):
        sections = signal.butter(6, edges_hz(band_hz), "bandpass", fs=1000, output="sos")
        settled = signal.sosfilt(sections, samples)[round(10_000 + 6400 / band_hz) :]
        assert level_vdb == pytest.approx(20 * np.log10(settled.std() / rms_m_s(0)), abs=0.03)


def test_an_impulse_shows_at_the_same_time_in_every_band():
    _, findings = analyse(with_burst(noise(100) * 1e-4, 40.5, 1e-3 * np.hanning(7)))
    energy = np.nan_to_num(10 ** (np.vstack([each.level_vdb for each in findings.levels]) / 10))
    times_s = findings.levels[0].start_ns / S + np.arange(len(energy)) + 0.5
    assert times_s @ energy / energy.sum(axis=0) == pytest.approx(40.5, abs=0.1)


@pytest.mark.parametrize("name", SENSORS)
def test_an_offset_10000_times_the_signal_changes_nothing(name):
    setup, samples = replace(PLAIN, sensor=SENSORS[name][0]), noise(60)
    plain, offset = (analyse(samples + dc, setup)[0].mean_vdb() for dc in (0, 1e4 * samples.std()))
    assert offset == pytest.approx(plain, abs=0.011)


def test_nothing_that_aliases_reaches_a_band_at_a_reduced_rate():
    for frequency_hz in (250 - 31.6, 250 + 2, 62.5 - 8, 500 - 12.6):
        analyzer, _ = analyse(tone(frequency_hz, 120, 90), mean_between_ns=(70 * S, 80 * S))
        for band_hz, level_vdb in zip(analyzer.bands_hz, analyzer.mean_vdb(), strict=True):
            assert band_hz > frequency_hz / 4 or level_vdb is None or level_vdb < 120 - 70


def test_a_response_table_is_taken_out_and_bounds_the_measured_bands():
    sensor = Sensor("velocity", 1.0, response_db=((4.0, -12.0), (16.0, 0.0), (200.0, 0.0)))
    analyzer, _ = analyse(tone(exact_hz(8), 60, 60), replace(PLAIN, sensor=sensor))
    assert analyzer.bands_hz == bands_between(4, 160)
    assert analyzer.mean_vdb()[analyzer.bands_hz.index(8)] == pytest.approx(66, abs=0.1)


def test_the_closed_form_designs_are_scipys():
    frequencies_hz = np.geomspace(0.5, 90, 300)
    for own, scipys in (
        (band_pass(6, edges_hz(8), 1000), signal.butter(6, edges_hz(8), "bandpass", fs=1000, output="sos")),
        (LOW_PASS, signal.ellip(12, 0.002, 140, 75, fs=1000, output="sos")),
        (
            correction(Sensor("velocity", 1.0), 1000, 1),
            signal.butter(4, 1, "highpass", fs=1000, output="sos"),
        ),
    ):
        ratio = np.divide(*(signal.freqz_sos(each, frequencies_hz, fs=1000)[1] for each in (own, scipys)))
        np.testing.assert_allclose(ratio, ratio[0], rtol=1e-6)
    assert ratio[0] == pytest.approx(1)
