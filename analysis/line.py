"""What the analysis is told about the line as a whole, and about its trains."""

import math
from dataclasses import dataclass, field

from groundwatch.core.units import FT_S_PER_MPH

SPREAD_PER_DISTANCE, SPREAD_SIGMA = 1.7, 0.25
"""A point source stays within 3 dB for 2 distances of track in lossless ground, and for less in soil."""
LONGEST_REACH_S = 35.0


@dataclass(frozen=True)
class Vehicle:
    """The geometry of a train's cars.

    The defaults are the Kinkisharyo car of the UW report (chapter 9 and appendix C-9).
    """

    car_length_ft: float = 94.88
    usual_cars: int = 4
    wheel_diameter_in: float = 25.25
    truck_spacing_ft: float = 33.5
    """Not stated in the report: inferred from its envelope peaks, 1.75 Hz apart at 40 mph."""
    axle_spacings_ft: tuple[float, ...] = (6.23, 5.91, 6.23)
    """One for each truck of a car."""
    tie_spacing_in: float = 30.0
    """Inferred from the report's tie-passing frequency, 31.8 Hz at about 55 mph."""

    def length_ft(self, cars: int | None) -> float:
        return (cars or self.usual_cars) * self.car_length_ft

    def width_ft(self, cars: int | None, distance_ft: float) -> float:
        """How far the train moves while its level at a distance stays within 3 dB of the peak.

        For a line of incoherent sources in lossless ground this is exactly √(length² + (2 × distance)²).
        """
        return math.hypot(self.length_ft(cars), SPREAD_PER_DISTANCE * distance_ft)

    def reach_s(self, cars: int | None, distance_ft: float, speed_mph: float) -> float:
        """How long before and after its closest approach a train still adds to the ambient."""
        return min(1.2 * self.width_ft(cars, distance_ft) / (speed_mph * FT_S_PER_MPH), LONGEST_REACH_S)


@dataclass(frozen=True)
class Platform:
    """A place where trains stop for passengers."""

    name: str
    chainage_ft: float
    """Of its centre."""


@dataclass(frozen=True)
class SpeedLimit:
    start_ft: float
    end_ft: float
    """The higher chainage."""
    speed_mph: float


@dataclass(frozen=True)
class Line:
    """The railway: its vehicles, stops and speeds, and the rules for believing a train or an exceedance."""

    vehicle: Vehicle = field(default_factory=Vehicle)
    usual_speed_mph: float = 30.0
    """Assumed until trains have been timed."""
    speed_range_mph: tuple[float, float] = (12.0, 70.0)
    """Events whose timing needs a speed outside this range are not one train."""
    confirm: tuple[int, int] = (3, 5)
    """A candidate is confirmed when its band exceeded in so many of the last so many trains."""
    rough_db: float = 6.0
    """A train is rough when its level above 30 Hz is this far over the usual train's."""
    stops: tuple[Platform, ...] = ()
    speed_limits: tuple[SpeedLimit, ...] = ()
    false_alarms_per_day: float = 0.1
    """A run counts as a train when chance alone scores as well less often than this."""

    def stops_between(self, one_ft: float, other_ft: float) -> list[Platform]:
        return [
            each for each in self.stops if min(one_ft, other_ft) < each.chainage_ft < max(one_ft, other_ft)
        ]
