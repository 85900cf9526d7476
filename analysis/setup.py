"""What the analysis is told about each channel and about the line."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Literal

from analysis.bands import DEFAULT_RANGE_HZ, bands_between, rate_supports
from analysis.criteria import Criterion
from analysis.levels import Spectrum
from analysis.sensor import Sensor

Role = Literal["near", "far", "sentinel"]
"""A near station finds trains by itself. A far one is measured in the window that the others give.
A sentinel is a near station outside the campus, which also announces the trains that approach."""

NEAR_OFFSET_FT = 200.0
FT_S_PER_MPH = 5280 / 3600


@dataclass(frozen=True)
class Place:
    """A building, or a sentinel's site."""

    id: str
    name: str
    chainage_ft: float | None = None
    """Position along the line of the closest approach. It rises northwards."""
    offset_ft: float | None = None
    predicted_vdb: Callable[[float], Spectrum] | None = None
    """One train's level for a speed in mph. Empty for a speed that the site's tables don't cover."""

    @property
    def usual_role(self) -> Role:
        return "far" if (self.offset_ft or 0.0) > NEAR_OFFSET_FT else "near"


@dataclass(frozen=True)
class ChannelSetup:
    channel: str
    sensor: Sensor
    place: Place | None = None
    criteria: tuple[Criterion, ...] = ()
    role: Role = "near"
    vertical: bool = True
    range_hz: tuple[float, float] = DEFAULT_RANGE_HZ
    window_s: float | None = None
    """A fixed passage window, in place of the one that follows from the train's length and speed."""

    def bands_hz(self, sample_rate_hz: float) -> tuple[float, ...]:
        """The bands of `range_hz` and of the criteria, less those beyond the sensor or the sample rate."""
        wanted = [*self.range_hz, *(band for criterion in self.criteria for band in criterion.limit_vdb)]
        return tuple(
            band
            for band in bands_between(max(min(wanted), 1.0), min(max(wanted), 400.0))
            if self.sensor.covers(band) and rate_supports(sample_rate_hz, band)
        )


@dataclass(frozen=True)
class Line:
    """The railway, and the rules that hold for all of its channels."""

    places: tuple[Place, ...] = ()
    """Every building that an approaching train is announced to, with or without a sensor."""
    zone: tzinfo = UTC
    usual_speed_mph: float = 30.0
    usual_cars: int = 4
    car_length_ft: float = 94.88
    wheel_diameter_in: float = 25.25
    confirm: tuple[int, int] = (3, 5)
    """A borrowed window's exceedance is confirmed when its band exceeds in so many of so many last trains."""
