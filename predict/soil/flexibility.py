"""The layers' response to one horizontal wavenumber.

The motion is U(z) sin kx horizontally and W(z) cos kx downwards, and time goes as exp(iωt). The ground's
stiffness is carried from the half-space up to the surface through each layer's reflection matrix. Only
decaying exponentials appear, so no thickness or frequency can overflow, as Thomson-Haskell matrices do.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.levels import Array
from groundwatch.predict.soil.profile import Layer

Complex = NDArray[np.complex128]

# Matrices act on (U, W) and have the shape (2, 2, wavenumbers): NumPy's own routines are slow for 2 × 2.
_IDENTITY = np.eye(2)[:, :, None]
_MIRROR = np.array([[1, -1], [-1, 1]])[:, :, None]
"""Turns a matrix for waves that go down into that for waves that go up."""


def _product(left: Complex, right: Complex) -> Complex:
    return np.asarray(left[:, :1] * right[0] + left[:, 1:] * right[1])


def _inverse(matrix: Complex) -> Complex:
    (a, b), (c, d) = matrix
    return np.asarray(np.array([[d, -b], [-c, a]]) * (1 / (a * d - b * c)))


class _DownwardWaves:
    """The compression and shear waves that travel or decay downwards in one material."""

    def __init__(self, layer: Layer, omega: float, k: Array) -> None:
        damping = 1 + 1j / layer.q
        self._k = k
        self._shear_modulus = layer.density_kg_m3 * layer.vs_m_s**2 * damping
        self._ks_squared = (omega / layer.vs_m_s) ** 2 / damping
        self._alpha = np.sqrt(k**2 - (omega / layer.vp_m_s) ** 2 / damping)
        self._beta = np.sqrt(k**2 - self._ks_squared)
        self._per_determinant = 1 / (k**2 - self._alpha * self._beta)

    def stiffness(self) -> Complex:
        """Traction per displacement: that of a half-space of this material."""
        ratio = self._ks_squared * self._per_determinant
        coupling = self._k * (2 - ratio)
        return self._shear_modulus * np.array(
            [[self._alpha * ratio, coupling], [coupling, self._beta * ratio]]
        )

    def propagator(self, distance_m: float) -> Complex:
        """What becomes of their displacement further down."""
        k, alpha, beta = self._k, self._alpha, self._beta
        shear = np.exp(-beta * distance_m)
        difference = (np.exp(-alpha * distance_m) - shear) * self._per_determinant
        compression_part = np.array([[k**2, -k * beta], [k * alpha, -alpha * beta]])
        return np.asarray(shear * _IDENTITY + difference * compression_part)


def _through(layer: Layer, beneath: Complex, omega: float, k: Array) -> tuple[Complex, Complex]:
    """The stiffness at a layer's top, and the displacement at its bottom per displacement at its top."""
    waves = _DownwardWaves(layer, omega, k)
    own, down = waves.stiffness(), waves.propagator(layer.thickness_m)
    reflected_at_bottom = _product(_product(_inverse(own * _MIRROR + beneath), own - beneath), down)
    reflected_at_top = _product(down * _MIRROR, reflected_at_bottom)
    downward_share = _inverse(_IDENTITY + reflected_at_top)
    return (
        _product(own - _product(own * _MIRROR, reflected_at_top), downward_share),
        _product(down + reflected_at_bottom, downward_share),
    )


def vertical_flexibility(above: Sequence[Layer], below: Sequence[Layer], omega: float, k: Array) -> Complex:
    """Vertical displacement at the surface per vertical traction between `above` and `below`, in m/Pa.

    By reciprocity that is the displacement at depth under a load on the surface, which takes one pass.
    """
    stiffness = _DownwardWaves(below[-1], omega, k).stiffness()
    for layer in reversed(below[:-1]):
        stiffness, _ = _through(layer, stiffness, omega, k)
    to_source = _IDENTITY[1:].astype(np.complex128)
    for layer in reversed(above):
        stiffness, transfer = _through(layer, stiffness, omega, k)
        to_source = _product(to_source, transfer)
    return np.asarray(_product(to_source, _inverse(stiffness))[0, 1])
