"""Third-octave bands, base ten (IEC 61260-1:2014). A band goes by its nominal centre in Hz."""

import math

from groundwatch.core.errors import AnalysisError

_NOMINAL = (1.0, 1.25, 1.6, 2.0, 2.5, 3.15, 4.0, 5.0, 6.3, 8.0)
_HALF_BAND = 10**0.05

DEFAULT_RANGE_HZ = (2.0, 160.0)
WIDEST_RANGE_HZ = (1.0, 400.0)
ROUGHNESS_FROM_HZ = 30.0
"""Rough wheels and corrugated rail show above this (UW report, section 9.2)."""
HIGHEST_EDGE_PER_RATE = 0.45
"""A band's upper edge must lie below this share of the sample rate: recorders roll off above it."""


def band_number(frequency_hz: float) -> int:
    """The number n of the band, centred on 10^(n/10) Hz, that holds a frequency."""
    if not 0 < frequency_hz < math.inf:
        raise AnalysisError(f"a band's frequency must be above 0 Hz, not {frequency_hz:g}")
    return round(10 * math.log10(frequency_hz))


def nominal_hz(number: int) -> float:
    decade, step = divmod(number, 10)
    return round(_NOMINAL[step] * 10.0**decade, 6)


def exact_hz(band_hz: float) -> float:
    return math.pow(10, band_number(band_hz) / 10)


def edges_hz(band_hz: float) -> tuple[float, float]:
    centre_hz = exact_hz(band_hz)
    return centre_hz / _HALF_BAND, centre_hz * _HALF_BAND


def bandwidth_hz(band_hz: float) -> float:
    low_hz, high_hz = edges_hz(band_hz)
    return high_hz - low_hz


def bands_between(low_hz: float, high_hz: float) -> tuple[float, ...]:
    """The bands from the one that holds `low_hz` to the one that holds `high_hz`."""
    return tuple(nominal_hz(number) for number in range(band_number(low_hz), band_number(high_hz) + 1))


def rate_supports(sample_rate_hz: float, band_hz: float) -> bool:
    return edges_hz(band_hz)[1] <= HIGHEST_EDGE_PER_RATE * sample_rate_hz
