import numpy as np
import pytest
from scipy import signal

from groundwatch.analysis.bands import bands_between
from groundwatch.analysis.filters.velocity import extremes, velocity_m_s
from groundwatch.analysis.sensor import Geophone, Sensor

TIME_S = np.arange(20_000) / 1000
NATURAL = 2 * np.pi * 4.5


@pytest.mark.parametrize(
    ("sensor", "numerator", "denominator"),
    [
        (Sensor("velocity", 30), [30], [1]),
        (Sensor("acceleration", 30), [30, 0], [1]),
        (Sensor("velocity", 30, Geophone(4.5, 0.6)), [30, 0, 0], [1, 1.2 * NATURAL, NATURAL**2]),
    ],
)
def test_the_grounds_waveform_comes_back_in_size_and_shape(sensor, numerator, denominator):
    angular = 2 * np.pi * np.array([2.5, 7.3, 120.0])
    phasors = 1e-6 * np.exp(1j * np.outer(TIME_S, angular))
    raw = (phasors @ signal.freqs(numerator, denominator, angular)[1]).real + 5.0
    found = velocity_m_s(raw, 1000, sensor, bands_between(2, 160))
    assert np.abs(found - phasors.sum(axis=1).real)[5000:-5000].max() < 1e-8


def test_thinning_loses_no_peak():
    values = np.zeros(10_001)
    values[[17, 5000, 10_000]] = (3, -2, 1)
    kept = extremes(values, 100)
    assert len(kept) <= 100 and {17, 5000, 10_000} <= set(kept)
