"""The [hub], [http] and [[channels]] sections."""

from datetime import UTC, tzinfo
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.bands import DEFAULT_RANGE_HZ, WIDEST_RANGE_HZ
from analysis.sensor import Geophone, Quantity, Sensor
from analysis.setup import ChannelSetup
from groundwatch.config.section import ConfigPath, Section
from groundwatch.config.station import Name
from groundwatch.setups import channel_setup

Band = Annotated[float, Field(ge=WIDEST_RANGE_HZ[0], le=WIDEST_RANGE_HZ[1])]


class HubConfig(Section):
    data_dir: ConfigPath = Field(default=Path("data"), validate_default=True)
    listen: str = Field(default="tcp://127.0.0.1:5555", pattern=r"^tcp://.+:\d{1,5}$")


class HttpConfig(Section):
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=1, le=65535)


class ChannelConfig(Section):
    id: Name
    building: str | None = None
    quantity: Quantity
    sensitivity: float = Field(gt=0)
    geophone: tuple[float, float] | None = None
    valid_hz: tuple[float, float] | None = None
    criteria: tuple[str, ...] = ()
    vertical: bool = True
    range_hz: tuple[Band, Band] = DEFAULT_RANGE_HZ
    window_s: float = Field(default=9.0, ge=1, le=60)

    @model_validator(mode="after")
    def _can_be_set_up(self) -> Self:
        self.setup(UTC)
        return self

    def setup(self, zone: tzinfo) -> ChannelSetup:
        geophone = Geophone(*self.geophone) if self.geophone else None
        sensor = Sensor(self.quantity, self.sensitivity, geophone, self.valid_hz)
        fields = self.model_dump(include={"vertical", "range_hz", "window_s"})
        return channel_setup(self.id, sensor, self.building, self.criteria, zone=zone, **fields)
