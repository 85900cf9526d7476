import json
import math
import tomllib

import numpy as np
import pytest
import soundfile
from scipy import signal

from groundwatch.config.sensor import SensorConfig

G = 9.80665


def tone(frequency_hz, rms, seconds=8, rate_hz=1000):
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    noise = np.random.default_rng(1).normal(size=len(times_s))
    return rms * (2**0.5 * np.sin(2 * np.pi * frequency_hz * times_s + 1) + 0.01 * noise)


@pytest.fixture
def wav(tmp_path):
    def write(samples, rate_hz=1000, name="tone.wav"):
        soundfile.write(tmp_path / name, samples, rate_hz, "PCM_24")
        return tmp_path / name

    return write


@pytest.fixture
def calibrate(cli):
    def run(*words):
        code, output, errors = cli("calibrate", *words)
        assert code == 0, errors
        return tomllib.loads(output)

    return run


@pytest.mark.parametrize(
    ("size", "quantity", "rms"),
    [
        ("1 g", "acceleration", G),
        ("10m/s² peak", "acceleration", 10 / 2**0.5),
        ("10 mm/s RMS", "velocity", 0.01),
        ("0.2 in/s pp", "velocity", 0.2 * 0.0254 / 8**0.5),
    ],
)
def test_the_sensitivity_is_the_tone_over_its_known_size(calibrate, wav, size, quantity, rms):
    found = calibrate(wav(tone(159.15, 0.2) + 0.1), "--tone", size)
    assert found == {"quantity": quantity, "sensitivity": pytest.approx(0.2 / rms, rel=1e-3)}


def test_silence_knocks_hum_and_a_wandering_frequency_do_not_matter(calibrate, wav):
    rate_hz = 48_000
    times_s = np.arange(6 * rate_hz) / rate_hz
    wandering = 0.1 * 2**0.5 * signal.chirp(times_s, 79.4, 6, 79.8)
    samples = np.r_[np.zeros(4 * rate_hz), wandering, np.zeros(10 * rate_hz)]
    samples[rate_hz : rate_hz + 5000] += tone(80, 0.5, 5000 / rate_hz, rate_hz)
    samples += tone(60, 0.1, 20, rate_hz)
    found = calibrate(wav(samples, rate_hz), "--tone", "1 m/s2", "--frequency", 80)
    assert found["sensitivity"] == pytest.approx(0.1, rel=1e-3)


def test_a_geophones_own_roll_off_is_allowed_for(calibrate, wav):
    # At its natural frequency a geophone gives 1 / (2 × damping) of its sensitivity.
    raw = 30 * (0.1 / (2 * math.pi * 4.5)) / (2 * 0.7)
    found = calibrate(wav(tone(4.5, raw, 20)), "--tone", "0.1 m/s2", "--preset", "geophone-4.5hz")
    assert found == {"quantity": "velocity", "sensitivity": pytest.approx(30, rel=2e-3)}


def test_electrical_tones_give_a_sound_cards_full_scale_and_roll_off(calibrate, wav):
    def high_pass(frequency_hz):
        return frequency_hz / math.hypot(frequency_hz, 10)

    frequencies_hz = (100, 2, 5, 10, 20, 50, 200)
    files = [wav(tone(each, 0.5 / 2.5 * high_pass(each), 20), name=f"{each}.wav") for each in frequencies_hz]
    found = calibrate(*files, "--tone", "500 mV")
    sensor = SensorConfig(preset="wilcoxon-731", **found).sensor()
    for each in (2, 3.15, 8, 16, 63, 160):
        true_gain = 10 / G / 2.5 * high_pass(each) * 2 * math.pi * each
        assert 20 * math.log10(sensor.gain(each) / true_gain) == pytest.approx(0, abs=0.35)
    assert sensor.covers(2)
    assert not sensor.covers(1.6)


def test_a_configured_channel_is_listened_to_and_compared_with_its_sensitivity(cli, wav, tmp_path):
    wav(tone(80, 0.1 * G * 0.25))
    (tmp_path / "site.toml").write_text(
        "[[station.sources]]\ntype = 'replay'\npath = 'tone.wav'\nchannel = 'a.z'\nspeed = 100\n"
        "[[channels]]\nid = 'a.z'\nquantity = 'acceleration'\nsensitivity = 0.5\n"
    )
    code, output, errors = cli(
        "calibrate", tmp_path / "site.toml", "--tone", "0.1 g", "--seconds", 4, "--json"
    )
    assert code == 0, errors
    assert json.loads(output)["change_db"] == pytest.approx(-6.02, abs=0.02)
    assert "RMS or peak" in errors


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.zeros(5000), "don't move"),
        (np.random.default_rng(2).normal(0, 0.1, 20_000), "no clear tone"),
        (np.clip(tone(80, 0.8), -1, 1), "clips"),
        (np.clip(tone(80, 0.5), -0.5, 0.5), "harmonics"),
        (tone(80, 0.1) * np.geomspace(0.02, 1, 8000), "never steady"),
        (tone(2, 0.1, 5), "needs 12"),
        (tone(80, 0.1, 0.2), "too little"),
        (np.c_[tone(80, 0.1), tone(80, 0.1)], "--channel"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_tone_that_can_not_be_trusted_is_refused(cli, wav, samples, cause):
    code, output, errors = cli("calibrate", wav(samples), "--tone", "1 g")
    assert (code, output) == (2, "")
    assert cause in errors


@pytest.mark.parametrize("size", ["1", "0 g", "-1 g", "1 furlong", "1e999 g"])
def test_a_size_needs_a_number_and_a_unit(cli, size):
    code, _, errors = cli("calibrate", "tone.wav", f"--tone={size}")
    assert code == 2
    assert "is not a size" in errors
