"""What a sensor makes of ground velocity."""

import numpy as np
from scipy import fft

from groundwatch.analysis.levels import Array
from groundwatch.analysis.sensor import Sensor
from groundwatch.simulators.noise import Complex

ACCELEROMETER = Sensor("acceleration", 10 / 9.80665)
"""A seismic accelerometer of 10 V/g, recorded in volts."""

_NOISE_PER_ROOT_HZ = {"acceleration": 2e-7, "velocity": 2e-10}
"""White noise at the output, in m/s² or m/s: that of a good seismic sensor."""
_OFFSET = {"acceleration": 1e-2, "velocity": 1e-4}
"""The amplifier's DC offset, in m/s² or m/s: many times the signal."""


def response(sensor: Sensor, frequencies_hz: Array) -> Complex:
    """Raw units per m/s."""
    s = 2j * np.pi * frequencies_hz
    if sensor.quantity == "acceleration":
        shape = s
    elif sensor.geophone:
        natural = 2 * np.pi * sensor.geophone.natural_hz
        shape = s**2 / (s**2 + 2 * sensor.geophone.damping * natural * s + natural**2)
    else:
        shape = np.ones_like(s)
    return np.asarray(sensor.sensitivity * shape, dtype=np.complex128)


def noise_density(sensor: Sensor) -> float:
    """The sensor's own noise, in raw units² per Hz."""
    return (sensor.sensitivity * _NOISE_PER_ROOT_HZ[sensor.quantity]) ** 2


def offset(sensor: Sensor) -> float:
    return sensor.sensitivity * _OFFSET[sensor.quantity]


def sensed(sensor: Sensor, velocity_m_s: Array, sample_rate_hz: float) -> Array:
    """The raw output for a motion that starts and ends at rest, without noise or offset."""
    length = fft.next_fast_len(len(velocity_m_s), real=True)
    lines = fft.rfft(velocity_m_s, length) * response(sensor, fft.rfftfreq(length, 1 / sample_rate_hz))
    return np.asarray(fft.irfft(lines, length)[: len(velocity_m_s)])
