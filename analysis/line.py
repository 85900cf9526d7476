"""What the analysis is told about the line as a whole."""

from dataclasses import dataclass, field

from analysis.vehicle import Vehicle


@dataclass(frozen=True)
class Line:
    vehicle: Vehicle = field(default_factory=Vehicle)
    usual_speed_mph: float = 30.0
    """Assumed until trains have been timed."""
    speed_range_mph: tuple[float, float] = (12.0, 70.0)
    """Events whose timing needs a speed outside this range are not one train."""
    confirm: tuple[int, int] = (3, 5)
    """A candidate is confirmed when its band exceeded in so many of the last so many trains."""
    rough_db: float = 6.0
    """A train is rough when its level above 30 Hz is this far over the usual train's."""
