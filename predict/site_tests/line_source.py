"""From point source responses (PSR) to a line source response (LSR).

A PSR is in dB re 1 µin/s per lb. An LSR is 10 log ∫ |M / M₀|² dx over the train, with x in feet.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from groundwatch.analysis.levels import REFERENCE_M_S, Array
from groundwatch.analysis.line import Vehicle
from groundwatch.core.errors import AnalysisError

NEWTONS_PER_POUND = 4.4482216152605
REFERENCE_MOBILITY = REFERENCE_M_S / NEWTONS_PER_POUND
"""1 µin/s per lb, in m/s per N."""

TRAIN_LENGTH_FT = Vehicle().length_ft(None)
MEASURED_REACH_FT = 300.0
"""Beyond this, ambient hides a hammer's signal and regression overestimates (UW report, B-7)."""

_NEAREST_FT = 1.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


@dataclass(frozen=True)
class SurfacePoint:
    """A place at the surface, beside or above the track."""

    offset_ft: float
    """Horizontal distance from the track."""
    depth_ft: float
    """Depth of the track."""
    building: str | None = None

    @property
    def slant_ft(self) -> float:
        return math.hypot(self.offset_ft, self.depth_ft)

    def typical_distance_ft(self, train_length_ft: float) -> float:
        """The horizontal distance within which half of a train's vibration starts, in lossless ground."""
        half_angle = math.atan2(train_length_ft / 2, self.slant_ft) / 2
        return math.hypot(self.offset_ft, self.slant_ft * math.tan(half_angle))

    @property
    def label(self) -> str:
        return self.building or f"{self.offset_ft:.4g} ft"


@dataclass(frozen=True, eq=False)
class TrackPoints:
    """Points that stand for the track on both sides of a receiver, and the length that each stands for."""

    along_ft: Array
    offsets_ft: Array
    """Horizontal distances from the receiver."""
    lengths_ft: Array

    def lsr_db(self, psr_db: Array) -> Array:
        """`psr_db` has a row for each point. NaN counts as no response; nothing but NaN gives NaN."""
        energy = self.lengths_ft @ np.nan_to_num(10 ** (psr_db / 10))
        return np.asarray(10 * np.log10(np.where(energy > 0, energy, np.nan)))


def track_points(receiver: SurfacePoint, length_ft: float, *kinks_ft: float) -> TrackPoints:
    """A quadrature over a train opposite the receiver. The integrand may bend at `kinks_ft` along it."""
    if not 1 <= length_ft <= 100_000:
        raise AnalysisError(f"a train's length must be from 1 to 100,000 ft, not {length_ft:g}")
    if not receiver.slant_ft >= _NEAREST_FT:
        raise AnalysisError(
            f"a receiver must be at least {_NEAREST_FT:g} ft from the source, where the response is infinite;"
            f" the offset is {receiver.offset_ft:g} ft and the depth {receiver.depth_ft:g} ft"
        )
    # x = slant · sinh t crowds the points where the response peaks, however near the track is.
    ends = np.arcsinh(np.array([0, *sorted(kinks_ft), length_ft / 2]) / receiver.slant_ft)
    t = np.concatenate([low + (high - low) * (_NODES + 1) / 2 for low, high in pairwise(ends)])
    weights = np.outer(np.diff(ends), _WEIGHTS).ravel()
    along_ft = receiver.slant_ft * np.sinh(t)
    return TrackPoints(
        along_ft, np.hypot(along_ft, receiver.offset_ft), weights * receiver.slant_ft * np.cosh(t)
    )
