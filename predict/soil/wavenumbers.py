"""The integral over wavenumber that turns the layers' flexibility into the response to a point force."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from groundwatch.analysis.levels import Array
from groundwatch.predict.soil.flexibility import Complex, vertical_flexibility
from groundwatch.predict.soil.profile import Profile

_ORDER = 16
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_LAST_COEFFICIENTS = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))[-2:].T
"""From a panel's values to their last two Legendre coefficients, which tell whether it is narrow enough."""
_PANEL_RADIANS = 12.0
"""How far the Bessel function may turn within a panel."""
_TOLERANCE = 1e-9
_RESOLUTION = 1e-11
"""The integral's error, at most, as a share of the integral of the integrand's magnitude."""
_SLOWEST_WAVE_PER_VS = 0.65
"""No solid's Rayleigh wave is slower than 0.69 vs."""
_GROUP_SPAN = 8.0
"""Receivers within this ratio of distances share their wavenumbers."""
_FEWEST_PANELS = 32
_PANELS_AT_ONCE = 128


def _resolved_samples(
    integrand: Callable[[Array], Complex], end: float, widest: float
) -> tuple[Array, Complex]:
    """Gauss points from 0 to `end`, and the integrand there times their weights.

    Panels are halved until they resolve the integrand, so sharp peaks of lightly damped modes cost little.
    """
    count = math.ceil(end / widest)
    width = end / count
    starts = width * np.arange(count)
    points, terms, allowed = [], [], 0.0
    while len(starts):
        k = starts[:, None] + width * (_NODES + 1) / 2
        pieces = np.array_split(k, math.ceil(len(k) / _PANELS_AT_ONCE))
        values = np.concatenate([integrand(piece.ravel()) for piece in pieces]).reshape(k.shape) * (width / 2)
        allowed = allowed or _TOLERANCE * float(np.sum(np.abs(values) @ _WEIGHTS))
        coarse = np.abs(values @ _LAST_COEFFICIENTS).sum(axis=1) > allowed
        points.append(k[~coarse].ravel())
        terms.append((values[~coarse] * _WEIGHTS).ravel())
        width /= 2
        starts = np.concatenate([starts[coarse], starts[coarse] + width])
    return np.concatenate(points), np.concatenate(terms)


def _group_response(
    profile: Profile, depth_m: float, offsets_m: Array, omega: float, step_scale: float
) -> tuple[Complex, float]:
    flexibility = partial(vertical_flexibility, *profile.cut_at(depth_m), omega)
    last_wave = omega / (_SLOWEST_WAVE_PER_VS * min(layer.vs_m_s for layer in profile.layers))
    # Past the slowest wave the integrand is smooth and falls as exp(−k · depth), which at the surface is not
    # at all. A sharp end would ring at every offset. So gentle a taper rings only short of the receivers.
    taper_width = 10 / max(float(offsets_m.min()), depth_m)
    taper_middle = last_wave + 5.5 * taper_width
    end = taper_middle + 5.5 * taper_width
    if depth_m > 0:
        end = min(end, last_wave + 40 / depth_m)

    def integrand(k: Array) -> Complex:
        return np.asarray(flexibility(k) * k * special.erfc((k - taper_middle) / taper_width) / (4 * np.pi))

    widest = min(_PANEL_RADIANS / max(float(offsets_m.max()), depth_m), end / _FEWEST_PANELS)
    k, terms = _resolved_samples(integrand, end, widest * step_scale)
    parts = np.array([terms.real, terms.imag])
    real, imaginary = np.transpose([parts @ special.j0(k * offset_m) for offset_m in offsets_m])
    return real + 1j * imaginary, _RESOLUTION * float(np.abs(terms).sum())


def receptance(
    profile: Profile, depth_m: float, offsets_m: Array, frequency_hz: float, *, step_scale: float = 1.0
) -> tuple[Complex, Array]:
    """The surface's vertical displacement per vertical force at a depth, and a bound on its error, in m/N.

    A `step_scale` of 0.5 halves the wavenumber step, to show convergence.
    """
    # Near receivers need high wavenumbers and far ones a fine step. Apart, neither pays for the other.
    slant_m = np.hypot(offsets_m, depth_m)
    groups = np.floor(np.log(slant_m.max() / slant_m) / math.log(_GROUP_SPAN))
    response, error = np.empty(len(offsets_m), dtype=np.complex128), np.empty(len(offsets_m))
    for group in np.unique(groups):
        members = groups == group
        response[members], error[members] = _group_response(
            profile, depth_m, offsets_m[members], 2 * math.pi * frequency_hz, step_scale
        )
    return response, error
