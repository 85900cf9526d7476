"""How a site wants its figures shown to people. What programs read never changes with it."""

import math
from dataclasses import dataclass
from typing import Literal

from groundwatch.analysis.events import Direction
from groundwatch.analysis.levels import to_um_s
from groundwatch.core.units import KM_H_PER_MPH, METRES_PER_FOOT, METRES_PER_INCH

Units = Literal["us", "metric"]

SIMULATED = "The data is simulated: no real sensor measured it."
_VDB_MEANING = "VdB is the level of RMS ground velocity in decibels, where 0 VdB is 1 µin/s (0.0254 µm/s)."


def significant(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, with no exponent. The whole part is never shortened."""
    decimals = digits - 1 - math.floor(math.log10(float(f"{value:.{digits}g}"))) if value > 0 else 0
    return f"{value:.{max(decimals, 0)}f}"


@dataclass(frozen=True)
class Display:
    """A site's choice of units and direction names, and the formatting that follows from it."""

    units: Units = "us"
    directions: tuple[str, str] = ("northbound", "southbound")
    """The names for rising and for falling chainage."""
    simulated: bool = False

    @property
    def metric(self) -> bool:
        return self.units == "metric"

    @property
    def level_unit(self) -> str:
        return "µm/s" if self.metric else "VdB"

    @property
    def level_title(self) -> str:
        return "µm/s RMS" if self.metric else "VdB re 1 µin/s"

    @property
    def level_meaning(self) -> str:
        return "Levels are RMS ground velocity in µm/s, and 6 dB doubles it." if self.metric else _VDB_MEANING

    @property
    def speed_unit(self) -> str:
        return "km/h" if self.metric else "mph"

    @property
    def distance_unit(self) -> str:
        return "m" if self.metric else "ft"

    def distance_value(self, distance_ft: float) -> float:
        return distance_ft * METRES_PER_FOOT if self.metric else distance_ft

    def level_number(self, level_vdb: float) -> str:
        return significant(to_um_s(level_vdb)) if self.metric else f"{level_vdb:z.1f}"

    def level(self, level_vdb: float) -> str:
        return f"{self.level_number(level_vdb)} {self.level_unit}"

    def peak(self, velocity_m_s: float) -> str:
        return (
            f"{velocity_m_s * 1e3:.3g} mm/s" if self.metric else f"{velocity_m_s / METRES_PER_INCH:.3g} in/s"
        )

    def speed_value(self, speed_mph: float) -> float:
        return speed_mph * KM_H_PER_MPH if self.metric else speed_mph

    def speed(self, speed_mph: float) -> str:
        return f"{self.speed_value(speed_mph):.0f} {self.speed_unit}"

    def direction(self, direction: Direction | None) -> str | None:
        return direction and self.directions[direction == "southbound"]


PLAIN_DISPLAY = Display()
