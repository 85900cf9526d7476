"""How many trains and cars pass in each hour of the day."""

from collections.abc import Iterable
from dataclasses import dataclass

from groundwatch.core.errors import AnalysisError
from groundwatch.predict.checks import within

HOURS = 24


@dataclass(frozen=True)
class Service:
    """Trains at even intervals. Hours count from midnight; an end before the start is on the next day."""

    start_h: float
    end_h: float
    headway_min: float
    """Between trains in one direction."""
    cars: float

    def __post_init__(self) -> None:
        for hour in (self.start_h, self.end_h):
            within("a time of day", hour, 0, HOURS, "hours")
        if self.start_h == self.end_h:
            raise AnalysisError("the period ends when it starts; for the whole day write 00:00 to 24:00")
        within("the headway", self.headway_min, 0.5, 60 * HOURS, "minutes")
        within("the number of cars", self.cars, 1, 300)

    def share_of(self, hour: int) -> float:
        """How much of the clock hour that starts at `hour` the service covers."""
        end_h = self.end_h if self.end_h > self.start_h else self.end_h + HOURS
        return sum(max(0.0, min(end_h, each + 1) - max(self.start_h, each)) for each in (hour, hour + HOURS))


VTA_TIMETABLE = (
    Service(4.5, 6, 30, 2),
    Service(6, 9, 7.5, 3),
    Service(9, 15.5, 7.5, 2),
    Service(15.5, 19.5, 7.5, 3),
    Service(19.5, 23.5, 15, 2),
    Service(23.5, 1.5, 30, 1),
)
"""Section 5.1 of the VTA report."""


def cars_by_hour(services: Iterable[Service], directions: int) -> tuple[float, ...]:
    """Cars past a point in each clock hour. Services that overlap add up, as two lines on one track do."""
    cars = [0.0] * HOURS
    for service in services:
        for hour in range(HOURS):
            cars[hour] += directions * service.share_of(hour) * service.cars * 60 / service.headway_min
    return tuple(cars)
