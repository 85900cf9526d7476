"""What turns a channel's raw units into ground velocity, and the nominal figures of common sensors."""

import hashlib
import math
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from groundwatch.core.errors import AnalysisError
from groundwatch.core.units import STANDARD_GRAVITY_M_S2

Quantity = Literal["velocity", "acceleration"]

_ABSURD_SI = 1e6
"""So far beyond any motion that no mistake in a calibration reaches it."""


def _require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise AnalysisError(f"{name} must be a number above 0, not {value:g}")


@dataclass(frozen=True)
class Geophone:
    """A moving-coil velocity sensor, whose output falls 12 dB an octave below its natural frequency.

    Args:
        natural_hz: Its natural frequency, in Hz.
        damping: Its damping, as a share of the critical one.

    Example:
        >>> from groundwatch import Geophone, Sensor
        >>> sensor = Sensor("velocity", 28.8, Geophone(natural_hz=4.5, damping=0.5))
        >>> round(sensor.gain(4.5), 1)
        28.8
    """

    natural_hz: float
    damping: float

    def __post_init__(self) -> None:
        _require_positive("a geophone's natural frequency", self.natural_hz)
        _require_positive("a geophone's damping", self.damping)


@dataclass(frozen=True)
class Sensor:
    """A channel's calibration, from the ground's motion to the recorded number.

    Args:
        quantity: What the sensor measures: "velocity" or "acceleration".
        sensitivity: Raw units (volts or counts) per m/s, or per m/s². For a geophone, it is the figure
            well above its natural frequency.
        geophone: A geophone's roll-off, which is then corrected.
        valid_hz: Its lowest and highest frequency, in Hz. Bands centred outside them are not measured.
        response_db: Pairs of Hz and the gain in dB that the figures above leave out, such as an input
            stage's roll-off. Bands centred outside the table are not measured.
        clip_level: A raw sample of this size or more, of either sign, is clipped.

    Raises:
        AnalysisError: A figure is impossible.

    Example:
        >>> from groundwatch import Sensor
        >>> accelerometer = Sensor("acceleration", sensitivity=10 / 9.80665, clip_level=5)  # 10 V/g
        >>> round(accelerometer.gain(10), 1)  # volts per m/s at 10 Hz
        64.1
    """

    quantity: Quantity
    sensitivity: float
    geophone: Geophone | None = None
    valid_hz: tuple[float, float] | None = None
    response_db: tuple[tuple[float, float], ...] = ()
    clip_level: float | None = None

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

    @property
    def largest_usable(self) -> float:
        return _ABSURD_SI * self.sensitivity

    def usable(self, samples: NDArray[Any]) -> NDArray[np.bool_]:
        """Which raw samples can be measurements. NaN is none, nor is a float of a million m/s or m/s²."""
        if samples.dtype.kind in "iu":
            return np.ones(len(samples), dtype=np.bool_)
        return np.asarray(np.abs(samples) <= np.float64(self.largest_usable))

    def all_usable(self, samples: NDArray[Any]) -> bool:
        if samples.dtype.kind in "iu":
            return True
        return float(np.maximum.reduce(np.abs(samples), initial=0)) <= self.largest_usable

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


@dataclass(frozen=True)
class Instrument:
    """Which sensor it is, and who vouches for its figures. No result depends on this."""

    model: str | None = None
    serial_number: str | None = None
    calibrated_on: date | None = None
    certificate: str | None = None
    calibration_due: date | None = None


UNKNOWN_INSTRUMENT = Instrument()

CLIP_SHARE = 0.98
"""The clip level as a share of a converter's full scale: later filters round off a clipped wave."""


@dataclass(frozen=True)
class Preset:
    """The nominal figures of one model of sensor."""

    quantity: Quantity
    sensitivity: float
    """Volts, or a digital sensor's counts, per m/s or per m/s²."""
    valid_hz: tuple[float, float]
    geophone: Geophone | None = None
    overload_si: float | None = None
    """The peak motion at which the sensor itself overloads."""
    full_scale_counts: int | None = None
    """Set for a digital sensor."""


PRESETS = {
    # The mounted resonance at 800 Hz lifts the 250 Hz band by 0.9 dB, and the next by 1.5 dB.
    "wilcoxon-731": Preset(
        "acceleration", 10 / STANDARD_GRAVITY_M_S2, (1, 250), overload_si=0.5 * STANDARD_GRAVITY_M_S2
    ),
    # Spurious resonances may begin at about 50 Hz (UW report, section 9.2).
    "seismometer-2hz": Preset("velocity", 50, (1, 40), Geophone(2, 0.7)),
    "geophone-4.5hz": Preset("velocity", 28.8, (2, 125), Geophone(4.5, 0.7)),
    "shake": Preset("velocity", 3.9965e8, (0.5, 40), full_scale_counts=2**23),
}
