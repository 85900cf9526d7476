"""From reference tones of a known size to a channel's sensitivity and response."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from groundwatch.analysis.sensor import Sensor
from groundwatch.analysis.sensor_checks.tone import Tone
from groundwatch.core.errors import AnalysisError

_FLAT_AT_HZ = 100
_MOST_DISTORTION = 0.05


@dataclass(frozen=True)
class Reference:
    """The known size of a reference tone."""

    quantity: Literal["velocity", "acceleration", "voltage"]
    rms: float
    """In m/s, m/s² or V."""


@dataclass(frozen=True)
class ToneCalibration:
    sensitivity: float
    """Raw units per m/s or m/s² of the sensor's own quantity, or per volt for an electrical tone."""
    response_db: tuple[tuple[float, float], ...]
    """Each tone's gain against the one nearest 100 Hz. Empty for one tone."""


def require_clean(tone: Tone, clip_level: float | None) -> None:
    if clip_level is not None and tone.peak >= clip_level:
        raise AnalysisError(
            f"the tone clips (peak {tone.peak:.3g}, clip level {clip_level:.3g}): use a smaller one, or "
            "lower the gain"
        )
    if tone.distortion > _MOST_DISTORTION:
        raise AnalysisError(
            f"the tone has {tone.distortion:.0%} of harmonics, so something overloads or rattles: "
            "use a smaller one, or fix the sensor more firmly"
        )


def calibrate(tones: Sequence[Tone], reference: Reference, sensor: Sensor) -> ToneCalibration:
    """The sensitivity that one tone gives, or the sensitivity and response that several give.

    `sensor` gives the shape of the response. Its table counts for one tone, and several replace it.
    """
    shape = replace(sensor, sensitivity=1.0, response_db=sensor.response_db if len(tones) == 1 else ())
    tones = sorted(tones, key=lambda tone: tone.frequency_hz)
    for lower, higher in pairwise(tones):
        if higher.frequency_hz < 1.02 * lower.frequency_hz:
            raise AnalysisError(f"two tones are at {lower.frequency_hz:.3g} Hz: give one for each frequency")
    found = {tone.frequency_hz: tone.rms / _expected(shape, reference, tone.frequency_hz) for tone in tones}
    sensitivity = found[min(found, key=lambda frequency_hz: abs(math.log(frequency_hz / _FLAT_AT_HZ)))]
    response_db = tuple(
        (frequency_hz, 20 * math.log10(each / sensitivity)) for frequency_hz, each in found.items()
    )
    return ToneCalibration(sensitivity, response_db if len(tones) > 1 else ())


def _expected(shape: Sensor, reference: Reference, frequency_hz: float) -> float:
    """The raw RMS that a sensitivity of 1 would give."""
    if reference.quantity == "voltage":
        return reference.rms * Sensor("velocity", 1.0, response_db=shape.response_db).gain(frequency_hz)
    per_m_s = 2 * math.pi * frequency_hz if reference.quantity == "acceleration" else 1
    return reference.rms / per_m_s * shape.gain(frequency_hz)
