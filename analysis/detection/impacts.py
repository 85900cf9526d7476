"""Regular impacts in a passage: a wheel flat strikes the rail once in each turn."""

import numpy as np

from groundwatch.analysis.bands import ROUGHNESS_FROM_HZ
from groundwatch.analysis.levels import Array

_RATES_HZ = (2.5, 16.0)
"""A 25 inch wheel turns this often from 11 to 72 mph."""
_LEAST_PROMINENCE = 16.0
"""The least ratio of a spectral line to those around it. Noise all but never reaches it.

The line at twice the rate needs half of this.
"""
_AROUND_HZ = 3.0
_LEAST_KURTOSIS = 3.5
"""The kurtosis of noise is 3, and that of two tones that beat is less."""
_SHORTEST_S = 3.0


def impact_rate_hz(samples: Array, sample_rate_hz: float) -> float | None:
    """The rate at which the energy above 30 Hz pulses, if it does."""
    if sample_rate_hz < 5 * ROUGHNESS_FROM_HZ or len(samples) < _SHORTEST_S * sample_rate_hz:
        return None
    from scipy import ndimage, signal  # slow to import, and only sentinels need it

    sections = signal.butter(4, ROUGHNESS_FROM_HZ, "highpass", fs=sample_rate_hz, output="sos")
    power = signal.sosfiltfilt(sections, samples) ** 2
    if not np.mean(power**2) > _LEAST_KURTOSIS * np.mean(power) ** 2:
        return None
    rates_hz, lines = signal.periodogram(np.sqrt(power), sample_rate_hz, window="hann", nfft=2 * len(power))
    (candidates,) = np.nonzero((rates_hz >= _RATES_HZ[0]) & (rates_hz <= _RATES_HZ[1]))
    # The energy of narrow-band noise pulses slowly by itself, so each line is held to those around it.
    around = 2 * round(_AROUND_HZ / rates_hz[1]) + 1
    lines = lines[: 2 * candidates[-1] + around]
    lines = lines / ndimage.median_filter(lines, around, mode="mirror")
    # Both lines must stand out: one alone would also be the double of half its rate.
    prominence = np.minimum(lines[candidates], 2 * lines[2 * candidates])
    best = int(np.argmax(prominence))
    return round(float(rates_hz[candidates[best]]), 2) if prominence[best] > _LEAST_PROMINENCE else None
