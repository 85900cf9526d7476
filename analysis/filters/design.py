"""Designs the sensor correction and the band filters. Running them is `band_filter`'s job.

Low bands run at a reduced rate. Stage 0 is the velocity at the sample rate, and each further stage is the one
before, low-passed, at a quarter of its rate. A bank is four filters that run on one stage. The last lane of
a stage's last bank is the low-pass for the next stage.
"""

from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.bands import edges_hz, exact_hz
from groundwatch.analysis.filters.kernel import DECIMATION, HISTORY, SECTIONS, Integers
from groundwatch.analysis.filters.lanes import LANES, aligned_zeros
from groundwatch.analysis.levels import Array
from groundwatch.analysis.sensor import Sensor

LOW_PASS = np.array(
    [
        [1.0, 1.5251149481389878, 1.0, 1.0, -1.6186725866507072, 0.6592052751646278],
        [1.0, -0.11639657251004448, 1.0, 1.0, -1.6258244301920068, 0.6958514291066689],
        [1.0, -0.9193993963908692, 1.0, 1.0, -1.6396676345842822, 0.7572149790592154],
        [1.0, -1.2499176103017424, 1.0, 1.0, -1.660279707418099, 0.8280841888490789],
        [1.0, -1.3938199977122356, 1.0, 1.0, -1.6893940087228743, 0.8984300651892817],
        [1.0, -1.450074240003268, 1.0, 1.0, -1.7310558669588632, 0.9660810771762859],
    ]
)
"""Twelve-pole elliptic, for a quarter of the rate: flat within 0.002 dB to 0.3 of the reduced rate, and
140 dB down on all that could alias. Its gain is not one."""
LOW_PASS_TAPS = np.pad(reduce(np.convolve, LOW_PASS[:, :3]), (0, HISTORY - 2 * SECTIONS - 1))[::-1].copy()
"""Its zeros, as weights of the last samples, the oldest first."""


def _butterworth_poles(order: int) -> NDArray[np.complex128]:
    """The analogue prototype's, one of each conjugate pair."""
    return np.asarray(np.exp(1j * np.pi * (0.5 + (2 * np.arange(order // 2) + 1) / (2 * order))))


def _denominators(poles: NDArray[np.complex128]) -> Array:
    """By the bilinear transform, from poles that are scaled to it."""
    z = (1 + poles) / (1 - poles)
    return np.column_stack([np.ones(len(z)), -2 * z.real, np.abs(z) ** 2])


def band_pass(order: int, edges_hz: tuple[float, float], sample_rate_hz: float) -> Array:
    """Butterworth, from a prototype of an even order. Each numerator is 1 − z⁻², so its gain is not one."""
    low, high = np.tan(np.pi * np.array(edges_hz) / sample_rate_hz)
    half = _butterworth_poles(order) * (high - low) / 2
    root = np.sqrt(half**2 - low * high)
    poles = np.column_stack([half + root, half - root])[::-1].ravel()
    return np.hstack([np.tile([1.0, 0.0, -1.0], (order, 1)), _denominators(poles)])


def correction(sensor: Sensor, sample_rate_hz: float, corner_hz: float) -> Array:
    """From raw units to m/s, with a fourth-order Butterworth high-pass that removes offset and drift.

    The sensor's inverse has poles at 0 Hz. They cancel zeros of the high-pass, so nothing can run away.
    """
    denominators = _denominators(np.tan(np.pi * corner_hz / sample_rate_hz) * _butterworth_poles(4)[::-1])
    gain = np.prod(denominators @ [1, -1, 1] / 4) / sensor.sensitivity
    numerators = np.tile([1.0, -2.0, 1.0], (2, 1))
    if sensor.quantity == "acceleration":
        # Al-Alaoui's integrator holds its magnitude almost to Nyquist, where the trapezoid rule has a zero.
        numerators[1] = np.poly([1, -1 / 7])
        gain *= 7 / 8 / sample_rate_hz
    elif sensor.geophone:
        natural, damping = 2 * np.pi * sensor.geophone.natural_hz, sensor.geophone.damping
        numerators[1] = np.poly(
            np.exp(np.roots([1, 2 * damping * natural, natural**2]) / sample_rate_hz)
        ).real
        gain *= np.exp(damping * natural / sample_rate_hz)
    numerators[0] *= gain
    return np.hstack([numerators, denominators])


_HIGHEST_EDGE_PER_REDUCED_RATE = 0.19
"""Low enough that a band keeps its shape, and its upper skirt stays inside the low-pass."""
_LOWEST_REDUCED_RATE_HZ = 32.0


@dataclass(frozen=True, eq=False)
class FilterDesign:
    correction: Array
    """Raw units to m/s, as two second-order sections."""
    coefficients: Array
    """The poles, in the shape (bank, section, 2, lane): −a1 and −a2."""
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

    coefficients = aligned_zeros(len(bank_stages), SECTIONS, 2, LANES)

    def put(bank: int, lane: int, sections: Array) -> None:
        coefficients[bank, :, :, lane] = -sections[:, 4:]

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
