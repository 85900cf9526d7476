"""Raw samples as a waveform of ground velocity, for looking at. Levels never come from it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from groundwatch.analysis.bands import edges_hz
from groundwatch.analysis.levels import Array
from groundwatch.analysis.sensor import Sensor

_SKIRT = 2**0.5
"""Outside the outermost bands, the response falls to nothing over this ratio of frequency."""
_SETTLING_CYCLES = 10
_GAIN_POINTS = 1000


def settling_s(bands_hz: tuple[float, ...]) -> float:
    """How far the ends of the samples reach into the waveform. Give this much more on each side."""
    return _SETTLING_CYCLES / bands_hz[0]


def _phase(sensor: Sensor, frequencies_hz: Array) -> Array:
    if sensor.geophone:
        ratio = frequencies_hz / sensor.geophone.natural_hz
        return np.asarray(np.pi - np.arctan2(2 * sensor.geophone.damping * ratio, 1 - ratio**2))
    return np.full(len(frequencies_hz), np.pi / 2 if sensor.quantity == "acceleration" else 0.0)


def velocity_m_s(
    samples: NDArray[Any], sample_rate_hz: float, sensor: Sensor, bands_hz: tuple[float, ...]
) -> Array:
    """Unbroken, finite samples, corrected in gain and phase and limited to the bands, with no delay."""
    low_hz, high_hz = edges_hz(bands_hz[0])[0], edges_hz(bands_hz[-1])[1]
    margin = round(settling_s(bands_hz) * sample_rate_hz)
    length = fft.next_fast_len(len(samples) + 2 * margin, real=True)
    centred = samples.astype(np.float64) - samples.mean(dtype=np.float64)
    padded = np.pad(centred, (margin, length - len(samples) - margin), mode="symmetric")
    frequencies_hz = fft.rfftfreq(length, 1 / sample_rate_hz)
    corners_hz = (low_hz / _SKIRT, low_hz, high_hz, high_hz * _SKIRT)
    passed = np.sin(np.interp(frequencies_hz, corners_hz, (0, 1, 1, 0)) * np.pi / 2) ** 2
    table_hz = np.geomspace(corners_hz[0], corners_hz[-1], _GAIN_POINTS)
    gain = np.interp(frequencies_hz, table_hz, [sensor.gain(each) for each in table_hz])
    correction = passed / gain * np.exp(-1j * _phase(sensor, frequencies_hz))
    return np.asarray(fft.irfft(fft.rfft(padded) * correction, length)[margin : margin + len(samples)])


def extremes(values: Array, most: int) -> NDArray[np.intp]:
    """The positions of about `most` values that draw the same outline as all: no peak is lost."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-2 * len(values) // max(most, 2))
    rows = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    firsts = np.arange(len(rows)) * width
    return np.union1d(firsts + rows.argmin(axis=1), firsts + rows.argmax(axis=1))
