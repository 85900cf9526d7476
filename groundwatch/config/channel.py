"""The [[channels]] tables and the [line] section."""

from dataclasses import fields
from datetime import tzinfo
from typing import Annotated, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from groundwatch.analysis.bands import DEFAULT_RANGE_HZ, WIDEST_RANGE_HZ
from groundwatch.analysis.channel_setup import ChannelSetup, Place
from groundwatch.analysis.line import Line, Vehicle
from groundwatch.config.link import Name
from groundwatch.config.section import Section
from groundwatch.config.sensor import SensorConfig
from groundwatch.monitor.monitored import SENTINEL_DISTANCE_FT, channel_setup
from groundwatch.predict.site import Site

Band = Annotated[float, Field(ge=WIDEST_RANGE_HZ[0], le=WIDEST_RANGE_HZ[1])]


class ChannelConfig(SensorConfig):
    id: Name
    building: str | None = None
    criteria: tuple[str, ...] = ()
    vertical: bool = True
    range_hz: tuple[Band, Band] = DEFAULT_RANGE_HZ
    window_s: float | None = Field(default=None, ge=1, le=60)
    sentinel: bool = False
    chainage_ft: float | None = None
    """The channel's place, where it isn't its building's."""
    distance_ft: PositiveFloat = SENTINEL_DISTANCE_FT

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.range_hz[0] > self.range_hz[1]:
            raise ValueError("range_hz takes the lowest band first")
        if self.chainage_ft is None and (self.sentinel or "distance_ft" in self.model_fields_set):
            raise ValueError("give chainage_ft, the position along the line, with sentinel or distance_ft")
        return self

    def setup(self, site: Site, zone: tzinfo) -> ChannelSetup:
        return channel_setup(
            self.id,
            self.sensor(),
            self.building,
            self.criteria,
            site=site,
            zone=zone,
            place=None if self.chainage_ft is None else Place(self.chainage_ft, self.distance_ft),
            **self.model_dump(include={"vertical", "range_hz", "window_s", "sentinel"}),
        )


class LineConfig(Section):
    usual_speed_mph: PositiveFloat = Line.usual_speed_mph
    speed_range_mph: tuple[Annotated[float, Field(ge=5)], PositiveFloat] = Line.speed_range_mph
    confirm: tuple[PositiveInt, Annotated[int, Field(le=50)]] = Line.confirm
    rough_db: PositiveFloat = Line.rough_db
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
            raise ValueError("speed_range_mph takes the lowest and highest speed, around usual_speed_mph")
        if self.confirm[0] > self.confirm[1]:
            raise ValueError("confirm = [3, 5] means 3 of the last 5 trains: the first can't be the greater")
        return self

    def line(self) -> Line:
        vehicle = Vehicle(**self.model_dump(include={each.name for each in fields(Vehicle)}))
        return Line(vehicle, **self.model_dump(include={each.name for each in fields(Line)}))
