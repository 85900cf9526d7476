"""What turns a channel's raw units into ground velocity."""

import hashlib
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.errors import AnalysisError

Quantity = Literal["velocity", "acceleration"]


def _require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise AnalysisError(f"{name} must be a number above 0, not {value:g}")


@dataclass(frozen=True)
class Geophone:
    """A moving-coil velocity sensor, whose output falls 12 dB an octave below its natural frequency."""

    natural_hz: float
    damping: float

    def __post_init__(self) -> None:
        _require_positive("a geophone's natural frequency", self.natural_hz)
        _require_positive("a geophone's damping", self.damping)


@dataclass(frozen=True)
class Sensor:
    """A channel's calibration, from the ground to the recorded number."""

    quantity: Quantity
    sensitivity: float
    """Raw units per m/s, or per m/s². For a geophone, well above its natural frequency."""
    geophone: Geophone | None = None
    valid_hz: tuple[float, float] | None = None
    """Bands centred outside this range are not measured."""

    def __post_init__(self) -> None:
        _require_positive("the sensitivity", self.sensitivity)
        if self.geophone and self.quantity != "velocity":
            raise AnalysisError("a geophone measures velocity, not acceleration")

    @property
    def calibration_id(self) -> str:
        """A short name that changes whenever any figure does. Each result records it."""
        geophone = (self.geophone.natural_hz, self.geophone.damping) if self.geophone else ()
        groups = (self.sensitivity, geophone, self.valid_hz or ())
        figures = [np.asarray(group, dtype=np.float64).ravel().tolist() for group in groups]
        return hashlib.sha256(f"{self.quantity}{figures}".encode()).hexdigest()[:10]

    def covers(self, band_hz: float) -> bool:
        return self.valid_hz is None or self.valid_hz[0] <= band_hz <= self.valid_hz[1]
