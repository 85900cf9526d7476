"""Designs the sensor correction and the band filters. Running them is `band_filter`'s job.

Low bands run at a reduced rate. Stage 0 is the velocity at the sample rate, and each further stage is the one
before, low-passed, at a quarter of its rate. A bank is four filters that run on one stage. The last lane of
a stage's last bank is the low-pass for the next stage.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analysis.bands import edges_hz, exact_hz
from analysis.filter_kernel import DECIMATION, SECTIONS, Integers
from analysis.filter_sections import LOW_PASS, band_pass, correction
from analysis.lanes import LANES
from analysis.levels import Array
from analysis.sensor import Sensor

_HIGHEST_EDGE_PER_REDUCED_RATE = 0.19
"""Low enough that a band keeps its shape, and its upper skirt stays inside the low-pass."""
_LOWEST_REDUCED_RATE_HZ = 32.0


@dataclass(frozen=True, eq=False)
class FilterDesign:
    correction: Array
    """Raw units to m/s, as two second-order sections."""
    coefficients: Array
    """Shape (bank, section, 4, lane): b1, b2, −a1 and −a2. Every b0 is 1."""
    bank_stages: Integers
    places: Integers
    """By band: its bank and its lane."""
    energy_gains: Array
    """By band: what makes the whole chain's gain one at the band's centre."""
    delays_s: Array
    """By band: the time to the centre of energy of the chain's impulse response."""


def _stage(band_hz: float, sample_rate_hz: float) -> int:
    lowest_rate_hz = max(edges_hz(band_hz)[1] / _HIGHEST_EDGE_PER_REDUCED_RATE, _LOWEST_REDUCED_RATE_HZ)
    stage = 0
    while sample_rate_hz / DECIMATION ** (stage + 1) >= lowest_rate_hz:
        stage += 1
    return stage


def _response(sections: Array, frequencies_hz: Array, rate_hz: float) -> Array:
    powers = np.exp(-2j * np.pi * frequencies_hz / rate_hz) ** np.arange(3)[:, None]
    return np.asarray(np.prod(sections[:, :3] @ powers / (sections[:, 3:] @ powers), axis=0))


@lru_cache(maxsize=64)
def design_filters(sensor: Sensor, sample_rate_hz: float, bands_hz: tuple[float, ...]) -> FilterDesign:
    to_velocity = correction(sensor, sample_rate_hz, bands_hz[0] / 2)
    stages = np.array([_stage(band_hz, sample_rate_hz) for band_hz in bands_hz])
    bank_stages: list[int] = []
    places = np.empty((len(bands_hz), 2), dtype=np.int64)
    for stage in range(stages[0] + 1):
        (members,) = np.nonzero(stages == stage)
        places[members] = np.transpose(np.divmod(len(bank_stages) * LANES + np.arange(len(members)), LANES))
        bank_stages += [stage] * -(-(len(members) + (stage < stages[0])) // LANES)

    coefficients = np.zeros((len(bank_stages), SECTIONS, 4, LANES))

    def put(bank: int, lane: int, sections: Array) -> None:
        coefficients[bank, :, :, lane] = sections[:, [1, 2, 4, 5]] * (1, 1, -1, -1)

    for bank in np.flatnonzero(np.diff(bank_stages)).tolist():
        put(bank, LANES - 1, LOW_PASS)
    energy_gains, delays_s = np.empty((2, len(bands_hz)))
    for index, band_hz in enumerate(bands_hz):
        rates_hz = sample_rate_hz / DECIMATION ** np.arange(stages[index] + 1)
        sections = band_pass(SECTIONS, edges_hz(band_hz), rates_hz[-1])
        put(places[index, 0], places[index, 1], sections)

        centre_hz = exact_hz(band_hz)
        around_hz = np.linspace(0.7 * centre_hz, min(1.4 * centre_hz, 0.499 * sample_rate_hz), 400)
        at_hz = np.append(around_hz, centre_hz)
        response = _response(to_velocity, at_hz, sample_rate_hz) * _response(sections, at_hz, rates_hz[-1])
        for rate_hz in rates_hz[:-1]:
            response *= _response(LOW_PASS, at_hz, rate_hz)
        energy_gains[index] = (abs(response[-1]) * sensor.gain(centre_hz)) ** -2
        group_delay_s = -np.gradient(np.unwrap(np.angle(response[:-1])), 2 * np.pi * around_hz)
        delays_s[index] = np.average(group_delay_s, weights=abs(response[:-1]) ** 2)
    return FilterDesign(to_velocity, coefficients, np.array(bank_stages), places, energy_gains, delays_s)
