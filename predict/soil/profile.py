"""Horizontal layers of soil over a half-space."""

import math
from dataclasses import dataclass, replace

from groundwatch.core.errors import AnalysisError

MOST_LAYERS = 100

_LIMITS = {
    "vs_m_s": (20, 6000, "the shear wave speed, in m/s"),
    "vp_m_s": (20, 12_000, "the compression wave speed, in m/s"),
    "density_kg_m3": (100, 10_000, "the density, in kg/m³"),
    "q": (1, 1_000_000, "the quality factor, 1 / (2 × damping ratio)"),
}


@dataclass(frozen=True)
class Layer:
    """One uniform layer of soil."""

    thickness_m: float
    """Infinite for the half-space."""
    vs_m_s: float
    vp_m_s: float
    density_kg_m3: float
    q: float
    """Both moduli are multiplied by 1 + i / q, at every frequency."""

    def __post_init__(self) -> None:
        if not self.thickness_m > 0:
            raise AnalysisError(f"thickness_m must be above 0, not {self.thickness_m:g}")
        for name, (low, high, meaning) in _LIMITS.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise AnalysisError(
                    f"{name} must be from {low:,} to {high:,}, not {value:g}; it is {meaning}"
                )
        if 3 * self.vp_m_s**2 <= 4 * self.vs_m_s**2:
            raise AnalysisError(
                f"vp_m_s of {self.vp_m_s:g} is impossible with vs_m_s of {self.vs_m_s:g}: in a solid,"
                " vp is more than 1.155 times vs. Are the two swapped?"
            )


@dataclass(frozen=True)
class Profile:
    """The soil's layers, ending in a half-space."""

    layers: tuple[Layer, ...]
    """From the surface down."""

    def __post_init__(self) -> None:
        if not 1 <= len(self.layers) <= MOST_LAYERS:
            raise AnalysisError(f"a profile has from 1 to {MOST_LAYERS} layers, not {len(self.layers)}")
        *upper, half_space = self.layers
        if math.isfinite(half_space.thickness_m) or any(math.isinf(layer.thickness_m) for layer in upper):
            raise AnalysisError(
                "a profile's last layer, and no other, is the half-space of infinite thickness"
            )

    def cut_at(self, depth_m: float) -> tuple[list[Layer], list[Layer]]:
        """The layers above a depth, and those below it."""
        above: list[Layer] = []
        below = list(self.layers)
        while depth_m >= below[0].thickness_m:
            depth_m -= below[0].thickness_m
            above.append(below.pop(0))
        if depth_m > 0:
            above.append(replace(below[0], thickness_m=depth_m))
            below[0] = replace(below[0], thickness_m=below[0].thickness_m - depth_m)
        return above, below
