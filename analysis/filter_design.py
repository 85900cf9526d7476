"""Designs the sensor correction and the band filters. Running them is `band_filter`'s job."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import signal

from analysis.bands import edges_hz, exact_hz
from analysis.levels import Array
from analysis.sensor import Sensor

PROTOTYPE_ORDER = 6


@dataclass(frozen=True, eq=False)
class FilterDesign:
    correction: Array
    """Raw units to m/s, as second-order sections."""
    denominators: Array
    """Shape (section, 2, band): a1 and a2. Every section's numerator is 1 − z⁻²."""
    energy_gains: Array
    """By band: what makes the whole chain's gain one at the band's centre."""
    delays_s: Array
    """By band: the time to the centre of energy of the chain's impulse response."""


def _correction(sensor: Sensor, sample_rate_hz: float, lowest_band_hz: float) -> Array:
    # A high-pass an octave below the lowest band removes offset and drift. The sensor's inverse has poles
    # at 0 Hz, which cancel some of its four zeros, so nothing in the chain can run away.
    _, poles, gain = signal.butter(4, lowest_band_hz / 2, "highpass", fs=sample_rate_hz, output="zpk")
    zeros = np.ones(4, dtype=complex)
    if sensor.quantity == "acceleration":
        # Al-Alaoui's integrator holds its magnitude almost to Nyquist, where the trapezoid rule has a zero.
        zeros[0] = -1 / 7
        gain *= 7 / 8 / sample_rate_hz
    elif sensor.geophone:
        natural = 2 * np.pi * sensor.geophone.natural_hz
        zeros[:2] = np.exp(np.roots([1, 2 * sensor.geophone.damping * natural, natural**2]) / sample_rate_hz)
        gain *= np.exp(sensor.geophone.damping * natural / sample_rate_hz)
    sections = signal.zpk2sos(zeros, poles, gain / sensor.sensitivity)  # type: ignore[arg-type]
    return np.asarray(sections, dtype=np.float64)


@lru_cache(maxsize=64)
def design_filters(sensor: Sensor, sample_rate_hz: float, bands_hz: tuple[float, ...]) -> FilterDesign:
    correction = _correction(sensor, sample_rate_hz, bands_hz[0])
    denominators = np.empty((PROTOTYPE_ORDER, 2, len(bands_hz)))
    energy_gains, delays_s = np.empty((2, len(bands_hz)))
    for index, band_hz in enumerate(bands_hz):
        sections = signal.butter(
            PROTOTYPE_ORDER, edges_hz(band_hz), "bandpass", fs=sample_rate_hz, output="sos"
        )
        sections[:, :3] = (1, 0, -1)
        denominators[:, :, index] = sections[:, 4:]

        centre_hz = exact_hz(band_hz)
        around_hz = np.linspace(0.7 * centre_hz, min(1.4 * centre_hz, 0.499 * sample_rate_hz), 400)
        chain = np.vstack([correction, sections])
        _, response = signal.freqz_sos(chain, np.append(around_hz, centre_hz), fs=sample_rate_hz)
        energy_gains[index] = (abs(response[-1]) * sensor.gain(centre_hz)) ** -2
        group_delay_s = -np.gradient(np.unwrap(np.angle(response[:-1])), 2 * np.pi * around_hz)
        delays_s[index] = np.average(group_delay_s, weights=abs(response[:-1]) ** 2)
    return FilterDesign(correction, denominators, energy_gains, delays_s)
