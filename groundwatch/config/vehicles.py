"""[vehicles]: the agency's GTFS-Realtime feed of vehicle positions."""

from typing import Literal, Self

from pydantic import Field, model_validator

from groundwatch.config.section import ConfigSection, HeaderSecret, WebAddress
from groundwatch.monitor.vehicles.feed import FeedSettings


class FeedStopConfig(ConfigSection):
    ids: tuple[str, ...] = Field(min_length=1)
    """The `stop_id` of each of its platforms."""
    chainage_ft: float


class VehiclesConfig(ConfigSection):
    url: WebAddress
    key: HeaderSecret | None = None
    key_header: str = Field(default="x-api-key", pattern=r"^[A-Za-z0-9_-]+$")
    poll_s: float = Field(default=FeedSettings.poll_s, ge=5, le=120)
    routes: tuple[str, ...] = ()
    northbound_direction_id: Literal[0, 1] | None = None
    stops: tuple[FeedStopConfig, ...] = Field(min_length=2)

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if len(self.settings().stops_ft) < sum(len(each.ids) for each in self.stops):
            raise ValueError("stops: an id is given more than once")
        if len({each.chainage_ft for each in self.stops}) < 2:
            raise ValueError("stops: give two or more places along the line")
        return self

    def settings(self) -> FeedSettings:
        return FeedSettings(
            self.url.get_secret_value(),
            {stop_id: each.chainage_ft for each in self.stops for stop_id in each.ids},
            self.routes,
            self.northbound_direction_id,
            {self.key_header: self.key.get_secret_value()} if self.key else {},
            self.poll_s,
        )
