"""The `[[station.sources]]` tables: where a station's samples come from, with one class for each `type`."""

import re
from collections.abc import Mapping
from typing import Annotated, Generic, Literal, TypeVar

from pydantic import AfterValidator, AwareDatetime, Field, field_validator

from groundwatch.config.link import Name
from groundwatch.config.section import ConfigPath, ConfigSection
from groundwatch.simulators.campus import channel_id

_Input = TypeVar("_Input")


def _each_input_once(channels: Mapping[str, _Input]) -> Mapping[str, _Input]:
    if not channels:
        raise ValueError("name at least one channel")
    inputs = list(channels.values())
    if repeated := [each for each in inputs if inputs.count(each) > 1]:
        raise ValueError(f"two channels are taken from {repeated[0]}")
    return channels


def _written_like(pattern: str, example: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise ValueError(f"write it like {example}")
        return text

    return AfterValidator(check)


Channels = Annotated[dict[Name, _Input], AfterValidator(_each_input_once)]
"""From the id that the hub knows a channel by, to where the device has it."""
ShakeCode = Annotated[str, _written_like(r"[A-Z0-9]{3}", "EHZ")]
StreamId = Annotated[
    str, _written_like(r"[A-Z0-9]{1,8}\.[A-Z0-9-]{1,8}\.([A-Z0-9]{2})?\.[A-Z0-9]{3}", "AM.R1234.00.EHZ")
]


class SimulatorConfig(ConfigSection):
    type: Literal["simulator"] = "simulator"
    buildings: tuple[str, ...] = Field(min_length=1)
    like: str | None = None
    """A bundled building, whose ground stands in for those that aren't bundled, on plain track."""
    seed: int = Field(default=0, ge=0)
    speed: float = Field(default=1.0, gt=0)
    start: AwareDatetime | None = None
    """Time of the first sample; the present if left out."""

    @property
    def channel_ids(self) -> tuple[str, ...]:
        return tuple(map(channel_id, self.buildings))


class ReplayConfig(ConfigSection):
    type: Literal["replay"] = "replay"
    path: ConfigPath
    channel: Name
    """The id that the hub knows the channel by."""
    file_channel: str | int | None = None
    """Which of the file's channels, by name or by number from 1."""
    rate_hz: float | None = Field(default=None, gt=0)
    speed: float = Field(default=1.0, gt=0)
    start: AwareDatetime | None = None
    """Time of the first sample; if left out the file's own, or the present if it has no clock."""

    @property
    def channel_ids(self) -> tuple[str, ...]:
        return (self.channel,)


class _DeviceConfig(ConfigSection, Generic[_Input]):
    channels: Channels[_Input]

    @field_validator("channels", mode="before")
    @classmethod
    def _ids_in_quotes(cls, channels: object) -> object:
        if isinstance(channels, dict) and any(isinstance(each, dict) for each in channels.values()):
            raise ValueError('put an id that has a dot in quotes: { "wilcox.z" = ... }')
        return channels

    @property
    def channel_ids(self) -> tuple[str, ...]:
        return tuple(self.channels)


class SoundCardConfig(_DeviceConfig[Annotated[int, Field(ge=1, strict=True)]]):
    type: Literal["soundcard"] = "soundcard"
    device: str = Field(pattern=r"\S")
    rate_hz: int | None = Field(default=None, ge=1000, le=384_000)
    """The device's own default if left out."""


class ShakeConfig(_DeviceConfig[ShakeCode]):
    type: Literal["shake"] = "shake"
    sender: Annotated[str, _written_like(r"\w[\w.-]*", "192.168.1.20 or rs.local")]
    port: int = Field(default=8888, ge=1, le=65535)
    rate_hz: float | None = Field(default=None, ge=1, le=1000)


class SeedLinkConfig(_DeviceConfig[StreamId]):
    type: Literal["seedlink"] = "seedlink"
    server: Annotated[str, _written_like(r"(\w[\w.-]*|\[[0-9a-fA-F:.]+\]):\d{1,5}", "rs.local:18000")]

    @field_validator("server")
    @classmethod
    def _port_in_range(cls, server: str) -> str:
        if not 0 < int(server.rpartition(":")[2]) < 2**16:
            raise ValueError("the port must be from 1 to 65535")
        return server


SourceConfig = SimulatorConfig | ReplayConfig | SoundCardConfig | ShakeConfig | SeedLinkConfig
