"""The filters' second-order sections, in SciPy's layout.

Importing scipy.signal takes as long as analysing several hours, so these few designs are in closed form.
Tests hold them to SciPy's.
"""

import numpy as np
from numpy.typing import NDArray

from analysis.levels import Array
from analysis.sensor import Sensor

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
