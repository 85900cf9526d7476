"""What turns a channel's raw units into ground velocity."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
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
    response_db: tuple[tuple[float, float], ...] = ()
    """Pairs of Hz and the gain that the figures above leave out, such as an input stage's roll-off.

    Bands centred outside the table are not measured.
    """
    clip_level: float | None = None
    """A raw sample of this size or more, of either sign, is clipped."""

    def __post_init__(self) -> None:
        _require_positive("the sensitivity", self.sensitivity)
        if self.clip_level is not None:
            _require_positive("the clip level", self.clip_level)
        if self.response_db:
            frequencies_hz = [0.0, *(frequency_hz for frequency_hz, _ in self.response_db)]
            if len(frequencies_hz) < 3 or not (np.diff(frequencies_hz) > 0).all():
                raise AnalysisError(
                    "a response table needs two or more frequencies above 0 Hz, in rising order"
                )
            if not np.isfinite(self.response_db).all():
                raise AnalysisError("a response table must hold finite numbers")
        if self.geophone and self.quantity != "velocity":
            raise AnalysisError("a geophone measures velocity, not acceleration")

    @cached_property
    def calibration_id(self) -> str:
        """A short name that changes whenever any figure does. Each result records it."""
        geophone = (self.geophone.natural_hz, self.geophone.damping) if self.geophone else ()
        groups = (self.sensitivity, geophone, self.valid_hz or (), self.response_db)
        figures = [np.asarray(group, dtype=np.float64).ravel().tolist() for group in groups]
        return hashlib.sha256(f"{self.quantity}{figures}".encode()).hexdigest()[:10]

    def covers(self, band_hz: float) -> bool:
        if self.response_db and not self.response_db[0][0] <= band_hz <= self.response_db[-1][0]:
            return False
        return self.valid_hz is None or self.valid_hz[0] <= band_hz <= self.valid_hz[1]

    def gain(self, frequency_hz: float) -> float:
        """Raw units per m/s."""
        s = 2j * math.pi * frequency_hz
        gain = self.sensitivity * (abs(s) if self.quantity == "acceleration" else 1.0)
        if self.geophone:
            natural = 2 * math.pi * self.geophone.natural_hz
            gain *= abs(s**2 / (s**2 + 2 * self.geophone.damping * natural * s + natural**2))
        if self.response_db:
            table_hz, table_db = np.transpose(self.response_db)
            gain *= 10 ** (np.interp(math.log(frequency_hz), np.log(table_hz), table_db) / 20)
        return float(gain)
