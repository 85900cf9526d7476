"""Transfer mobility from hammer hits, and its third-octave point source response (UW report, 5.1)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from groundwatch.analysis.bands import bands_between, edges_hz, rate_supports
from groundwatch.analysis.levels import Array, Spectrum
from groundwatch.analysis.sensor import Sensor
from groundwatch.predict.site_tests.line_source import REFERENCE_MOBILITY

LEAST_COHERENCE = 0.1
_FEWEST_HITS_AT_LEAST_COHERENCE = 30
"""The report trusts a coherence of 0.1 with 30 hits. Fewer hits must reach the same random error."""
_CHANCE_OF_TRUSTING_NOISE = 0.001


def random_error(coherence: float, hits: int) -> float:
    """The standard deviation of a mobility's magnitude, as a share of it (Bendat and Piersol)."""
    return math.sqrt(max(1 - coherence, 0.0) / (2 * hits * coherence)) if coherence > 0 else math.inf


@dataclass(frozen=True)
class BandResponse:
    """The point source response in one band, and how reliable it is."""

    psr_db: float
    coherence: float
    random_error: float
    """Of one spectral line. A band of many lines does better."""
    reliable: bool


@dataclass(frozen=True)
class Position:
    """Where the hammer struck, and where the sensor stood."""

    borehole: str
    """The name of the borehole, or of the line of impacts."""
    depth_ft: float
    offset_ft: float
    """Horizontal distance of the sensor from the borehole, or from the line of impacts."""
    along_ft: float = 0.0
    """On a line of impacts, how far this one is from the point opposite the sensors."""
    building: str | None = None
    """For a sensor on a basement floor."""

    @property
    def distance_ft(self) -> float:
        return math.hypot(self.offset_ft, self.along_ft)


@dataclass(frozen=True)
class PointResponse:
    """The point source response (PSR) from one impact point to one sensor."""

    position: Position
    psr_db: Spectrum
    """The reliable bands."""
    unreliable_db: Spectrum
    """The rest. Noise adds to a response, so these are about upper bounds."""


class CrossSpectra:
    """The auto- and cross-spectra of one force and one response, summed over the hits."""

    def __init__(self, sample_rate_hz: float, length: int) -> None:
        self.sample_rate_hz = sample_rate_hz
        self.length = length
        self.frequencies_hz = fft.rfftfreq(length, 1 / sample_rate_hz)
        self.hits = 0
        self._force_power, self._response_power = np.zeros((2, len(self.frequencies_hz)))
        self._cross = np.zeros(len(self.frequencies_hz), dtype=np.complex128)

    def add(self, force_n: Array, response: Array) -> None:
        """Takes one hit. Both signals begin and end at rest, so they get no taper."""
        force_lines, response_lines = fft.rfft(force_n), fft.rfft(response)
        self._force_power += np.abs(force_lines) ** 2
        self._response_power += np.abs(response_lines) ** 2
        self._cross += force_lines.conj() * response_lines
        self.hits += 1

    @property
    def h1(self) -> NDArray[np.complex128]:
        """The response's raw units per newton."""
        return np.asarray(self._cross / np.where(self._force_power > 0, self._force_power, np.inf))

    @property
    def coherence(self) -> Array:
        powers = self._force_power * self._response_power
        return np.asarray(np.minimum(np.abs(self._cross) ** 2 / np.where(powers > 0, powers, np.inf), 1.0))

    def bands(
        self, sensor: Sensor, range_hz: tuple[float, float], least_coherence: float = LEAST_COHERENCE
    ) -> Mapping[float, BandResponse]:
        """The coherence-weighted mean square of the mobility, in each band that has a line and a signal."""
        h1, coherence = self.h1, self.coherence
        responses = {}
        for band_hz in bands_between(*range_hz):
            lines = slice(*np.searchsorted(self.frequencies_hz, edges_hz(band_hz)))
            weights = coherence[lines]
            if weights.any() and sensor.covers(band_hz) and rate_supports(self.sample_rate_hz, band_hz):
                gains = np.array([sensor.gain(frequency_hz) for frequency_hz in self.frequencies_hz[lines]])
                energy = np.average(np.abs(h1[lines] / gains / REFERENCE_MOBILITY) ** 2, weights=weights)
                mean = float(weights.mean())
                responses[band_hz] = BandResponse(
                    10 * math.log10(energy),
                    mean,
                    random_error(mean, self.hits),
                    mean >= least_coherence and self._is_beyond_doubt(mean, len(weights)),
                )
        return responses

    def _is_beyond_doubt(self, coherence: float, lines: int) -> bool:
        if self.hits < 2:
            return False
        # Unrelated signals have a beta-distributed coherence, which is high when hits and lines are few.
        by_chance = special.betaincinv(lines, lines * (self.hits - 1), 1 - _CHANCE_OF_TRUSTING_NOISE)
        most_error = random_error(LEAST_COHERENCE, _FEWEST_HITS_AT_LEAST_COHERENCE)
        return bool(coherence > by_chance) and random_error(coherence, self.hits) <= most_error
