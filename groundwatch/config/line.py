"""[line]: the railway and its trains."""

from dataclasses import fields
from typing import Annotated, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from groundwatch.analysis.display import Display
from groundwatch.analysis.line import Line, Platform, SpeedLimit, Vehicle
from groundwatch.config.section import ConfigSection
from groundwatch.core.errors import InputError
from groundwatch.inputs.line_tables import checked_limits, checked_stops
from groundwatch.predict.site import Site

DirectionName = Annotated[str, Field(pattern=r"^\S[^\x00-\x1f]*$", max_length=30)]


class StopConfig(ConfigSection):
    name: str = Field(min_length=1)
    chainage_ft: float


class SpeedLimitConfig(ConfigSection):
    start_ft: float
    end_ft: float
    speed_mph: float


class LineConfig(ConfigSection):
    directions: tuple[DirectionName, DirectionName] = Display.directions
    """What to call the trains that run towards higher chainage, and those that run towards lower."""
    usual_speed_mph: PositiveFloat = Line.usual_speed_mph
    speed_range_mph: tuple[Annotated[float, Field(ge=5)], PositiveFloat] = Line.speed_range_mph
    confirm: tuple[PositiveInt, Annotated[int, Field(le=50)]] = Line.confirm
    rough_db: PositiveFloat = Line.rough_db
    false_alarms_per_day: PositiveFloat = Line.false_alarms_per_day
    stops: tuple[StopConfig, ...] | None = None
    """In place of the site's, like `speed_limits`. An empty list means that there are none."""
    speed_limits: tuple[SpeedLimitConfig, ...] | None = None
    car_length_ft: PositiveFloat = Vehicle.car_length_ft
    usual_cars: PositiveInt = Vehicle.usual_cars
    wheel_diameter_in: PositiveFloat = Vehicle.wheel_diameter_in
    truck_spacing_ft: PositiveFloat = Vehicle.truck_spacing_ft
    axle_spacings_ft: tuple[PositiveFloat, ...] = Field(default=Vehicle.axle_spacings_ft, min_length=1)
    tie_spacing_in: PositiveFloat = Vehicle.tie_spacing_in
    feed: str | None = Field(default=None, pattern=r"^tcp://.+:\d{1,5}$")
    """Where approaching trains are published."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.speed_range_mph[0] <= self.usual_speed_mph <= self.speed_range_mph[1]:
            raise ValueError(
                "speed_range_mph (or _km_h) takes the lowest and highest speed, around usual_speed_mph"
            )
        if self.directions[0].lower() == self.directions[1].lower():
            raise ValueError('directions takes two different names, such as ["inbound", "outbound"]')
        if self.confirm[0] > self.confirm[1]:
            raise ValueError("confirm = [3, 5] means 3 of the last 5 trains: the first can't be the greater")
        try:
            self._places()
        except InputError as error:
            raise ValueError(str(error)) from None
        return self

    def _places(self) -> dict[str, object]:
        """The stops and the speed limits, where this section gives them."""
        places: dict[str, object] = {}
        if self.stops is not None:
            places["stops"] = checked_stops(
                [(f"stops[{n}]", Platform(**vars(each))) for n, each in enumerate(self.stops, 1)]
            )
        if self.speed_limits is not None:
            places["speed_limits"] = checked_limits(
                [
                    (f"speed_limits[{n}]", SpeedLimit(**vars(each)))
                    for n, each in enumerate(self.speed_limits, 1)
                ]
            )
        return places

    def line(self, site: Site) -> Line:
        vehicle = Vehicle(**self.model_dump(include={each.name for each in fields(Vehicle)}))
        settings = self.model_dump(
            include={each.name for each in fields(Line)}, exclude={"stops", "speed_limits"}
        )
        return site.line(vehicle=vehicle, **settings, **self._places())
