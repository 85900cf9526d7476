"""Common sensors, by their nominal figures. docs/calibration.md says where each figure comes from."""

from dataclasses import dataclass

from analysis.sensor import Geophone, Quantity

STANDARD_GRAVITY_M_S2 = 9.80665
CLIP_SHARE = 0.98
"""Of a converter's full scale. The filters after it round off the top of a clipped wave."""


@dataclass(frozen=True)
class Preset:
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
