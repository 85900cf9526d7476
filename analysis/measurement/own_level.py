"""A passage's own level: what is left when the ambient is taken off, with its confidence bounds."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from groundwatch.analysis.bands import bandwidth_hz
from groundwatch.analysis.levels import Array, noise_shapes
from groundwatch.analysis.measurement.ambient import Ambient

FALSE_EXCEEDANCE_CHANCE = 0.001
"""The allowed chance for one window. It is split among the bands, since any one can make it exceed."""
FALSE_PASS_CHANCE = 0.05
"""The allowed chance for each band. It isn't split, since a pass needs every band to pass."""
_FALSE_RESOLUTION_CHANCE = 0.01
_SUBTRACT_WITHIN = 10.0
"""Ambient is taken off a level that is within 10 dB of it (UW report, chapter 9)."""


@dataclass(frozen=True, eq=False)
class OwnLevel:
    """Mean squares by band. `energy` and `lower` are NaN where the event can't be told from ambient."""

    energy: Array
    lower: Array
    upper: Array


def _without_ambient(measured: Array, ambient: Array) -> Array:
    return np.where(measured > _SUBTRACT_WITHIN * ambient, measured, measured - ambient)


@dataclass(frozen=True, eq=False)
class _SteadyNoise:
    """How the mean square of steady band noise scatters in a window."""

    bandwidths_hz: Array
    log_variance: Array
    factors: Array
    """From a measured level to three bounds on the true one: lower, for being resolved, and upper."""
    sigmas: Array
    """The same three chances, for a normal distribution."""


@lru_cache(maxsize=256)
def _steady_noise(bands_hz: tuple[float, ...], window_s: float) -> _SteadyNoise:
    bandwidths_hz = np.array([bandwidth_hz(band) for band in bands_hz])
    shape = noise_shapes(bands_hz, window_s)
    chances_above = np.array(
        [[1 - FALSE_EXCEEDANCE_CHANCE / len(bands_hz)], [1 - _FALSE_RESOLUTION_CHANCE], [FALSE_PASS_CHANCE]]
    )
    factors = shape / special.gammaincinv(shape, chances_above)
    return _SteadyNoise(bandwidths_hz, special.polygamma(1, shape), factors, special.ndtri(chances_above))


def own_level(
    bands_hz: tuple[float, ...], measured: Array, sustained: Array, window_s: float, ambient: Ambient
) -> OwnLevel:
    """Takes the ambient off the `measured` mean squares, and bounds the result.

    `sustained` is `measured` without knocks. The lower bound rests on it: a door is not the train.
    """
    noise = _steady_noise(bands_hz, window_s)
    unsteadiness = np.maximum(ambient.log_spread**2 - noise.log_variance, 0.0)
    ambient_sigma = np.sqrt(unsteadiness + 1 / (noise.bandwidths_hz * ambient.duration_s + 0.5))
    lower, least, upper = np.array([sustained, measured, measured]) * noise.factors - ambient.energy * np.exp(
        noise.sigmas * ambient_sigma
    )
    # No window counts as louder than ambient when ambient itself has just been as loud.
    lower = np.fmin(lower, sustained - ambient.loudest_window)
    resolved = least > 0
    energy = np.where(resolved, _without_ambient(measured, ambient.energy), np.nan)
    # A window that happens to be quieter than ambient proves no more than its own scatter allows.
    scatter = noise.factors[2]
    upper = np.maximum(upper, measured * (scatter - 1))
    upper = np.where(np.isnan(ambient.energy), measured * scatter, np.fmax(upper, energy))
    return OwnLevel(energy, np.where(resolved & (lower > 0), lower, np.nan), upper)
