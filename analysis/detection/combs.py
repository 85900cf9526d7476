"""Evenly spaced spectral lines. A long train's wheels and wagons repeat at one rate, and traffic doesn't."""

import numpy as np
from scipy import ndimage

from groundwatch.analysis.levels import Array

_SEGMENT_S, _SHORTEST_S = 8, 96
_RANGE_HZ = (4.0, 45.0)
_SPACINGS_HZ = np.geomspace(0.7, 5.0, 500)
"""From wagons' passing to wheels' turning. Most engines and motors turn faster."""
_TREND_HZ, _MOST_DB = 8.0, 4.0
_LEAST_RIPPLE_DB, _LEAST_CONTRAST = 1.2, 5.0


def comb_spacing_hz(samples: Array, sample_rate_hz: float) -> float | None:
    """How far apart the lines are in these samples, if there is a comb of them and enough samples to tell."""
    if len(samples) < _SHORTEST_S * sample_rate_hz or sample_rate_hz < _RANGE_HZ[1]:
        return None
    length = round(_SEGMENT_S * sample_rate_hz)
    segments = samples[: len(samples) // length * length].reshape(-1, length)
    tapered = (segments - segments.mean(axis=1, keepdims=True)) * np.hanning(length)
    lines_hz = np.fft.rfftfreq(length, 1 / sample_rate_hz)
    kept = (lines_hz >= _RANGE_HZ[0]) & (lines_hz <= min(_RANGE_HZ[1], 0.45 * sample_rate_hz))
    level_db = 20 * np.log10(np.abs(np.fft.rfft(tapered))[:, kept] + 1e-30).mean(axis=0)
    # Limited, so that one or two strong tones make no comb.
    trend_db = ndimage.median_filter(level_db, round(_TREND_HZ * _SEGMENT_S), mode="nearest")
    ripple_db = np.clip(level_db - trend_db, -_MOST_DB, _MOST_DB)
    waves = np.exp(2j * np.pi * lines_hz[kept] / _SPACINGS_HZ[:, None])
    ripples_db = 2 * waves @ (ripple_db - ripple_db.mean()) / len(ripple_db)
    best = ripples_db.real.argmax()
    least_db = max(_LEAST_RIPPLE_DB, _LEAST_CONTRAST * float(np.median(np.abs(ripples_db))))
    return round(float(_SPACINGS_HZ[best]), 1) if ripples_db.real[best] > least_db else None
