"""The `[station]` section: what a station measures and where it sends it."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, AwareDatetime, Field, field_validator

from acquisition.wire import checked_name
from groundwatch.config.section import ConfigPath, Section

Name = Annotated[str, AfterValidator(checked_name)]


class SimulatorConfig(Section):
    type: Literal["simulator"] = "simulator"
    buildings: tuple[str, ...] = Field(min_length=1)
    seed: int = Field(default=0, ge=0)
    speed: float = Field(default=1.0, gt=0)
    start: AwareDatetime | None = None
    """Time of the first sample; the present if left out."""


class ReplayConfig(Section):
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


class StationConfig(Section):
    name: Name = "station"
    hub: str = "tcp://127.0.0.1:5555"
    spool_dir: ConfigPath = Field(default=Path("spool"), validate_default=True)
    spool_limit_mb: int = Field(default=2000, ge=1)
    sources: tuple[Annotated[SimulatorConfig | ReplayConfig, Field(discriminator="type")], ...] = ()

    @field_validator("hub")
    @classmethod
    def _host_and_port(cls, address: str) -> str:
        parts = re.fullmatch(r"tcp://(?:\w[\w.-]*|\[[0-9a-fA-F:.]+\]):(\d{1,5})", address, re.ASCII)
        if not parts or not 0 < int(parts[1]) < 2**16:
            raise ValueError("write it as tcp://HOST:PORT, such as tcp://127.0.0.1:5555")
        return address
