import math

import numpy as np
import pytest
from scipy import fft, signal

from groundwatch.analysis.bands import edges_hz
from groundwatch.analysis.sensor import Geophone, Sensor
from groundwatch.predict.site_tests.mobility import CrossSpectra, random_error
from groundwatch.simulators.sensors import response

RATE_HZ, LENGTH = 500, 1000
VELOCITY = Sensor("velocity", 1.0)
TEN_UIN_S_PER_LB = 10 * 2.54e-8 / 4.44822
IMPULSE = signal.unit_impulse(LENGTH, 25)


def spectra_of(responses):
    spectra = CrossSpectra(RATE_HZ, LENGTH)
    for each in responses:
        spectra.add(IMPULSE, each)
    return spectra


@pytest.mark.parametrize(("hits", "error"), [(30, 0.387), (100, 0.212)])
def test_the_random_error_is_bendat_and_piersols(hits, error):
    assert random_error(0.1, hits) == pytest.approx(error, abs=5e-4)


def test_the_random_error_is_the_scatter_that_noise_really_causes():
    noise = np.random.default_rng(0).normal(0, 1 / math.sqrt(LENGTH), (40, LENGTH))
    spectra = spectra_of(IMPULSE + noise)
    assert spectra.coherence.mean() == pytest.approx(0.5, abs=0.02)
    assert np.abs(spectra.h1).std() == pytest.approx(random_error(0.5, 40), rel=0.1)


@pytest.mark.parametrize(
    "sensor", [VELOCITY, Sensor("acceleration", 3.0), Sensor("velocity", 28.8, Geophone(4.5, 0.6))]
)
def test_any_sensor_gives_the_same_point_source_response(sensor):
    lines = fft.rfft(IMPULSE) * TEN_UIN_S_PER_LB * response(sensor, fft.rfftfreq(LENGTH, 1 / RATE_HZ))
    bands = spectra_of([fft.irfft(lines)] * 2).bands(sensor, (3.15, 400))
    assert (min(bands), max(bands), len(bands)) == (3.15, 200, 19)
    assert [band.psr_db for band in bands.values()] == pytest.approx([20] * 19, abs=0.001)
    assert all(band.reliable for band in bands.values())


def test_coherence_weighting_suppresses_mains_hum():
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (50, 1))
    hum = 0.1 * np.sin(2 * np.pi * 60 * np.arange(LENGTH) / RATE_HZ + phases)
    spectra = spectra_of(TEN_UIN_S_PER_LB * (IMPULSE + hum))
    lines = slice(*np.searchsorted(spectra.frequencies_hz, edges_hz(63)))
    assert np.mean(np.abs(spectra.h1[lines] / TEN_UIN_S_PER_LB) ** 2) > 1.5
    assert spectra.bands(VELOCITY, (63, 63))[63].psr_db == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize("hits", [1, 2, 5, 30, 100])
def test_a_response_that_is_only_noise_is_never_reliable(hits):
    bands = spectra_of(np.random.default_rng(hits).normal(size=(hits, LENGTH))).bands(VELOCITY, (3.15, 160))
    assert len(bands) == 18
    assert not any(band.reliable for band in bands.values())


def test_a_dead_sensor_has_no_bands():
    assert spectra_of(np.zeros((3, LENGTH))).bands(VELOCITY, (3.15, 160)) == {}
