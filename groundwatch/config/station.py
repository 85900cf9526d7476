"""The `[station]` section: what a station measures and where it sends it."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from acquisition.link.keys import StationKeys, is_loopback
from groundwatch.config.link import DEFAULT_ADDRESS, Address, PublicKey, SecretKey
from groundwatch.config.link import Name as Name
from groundwatch.config.section import ConfigPath, Section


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
    hub: Address = DEFAULT_ADDRESS
    hub_key: PublicKey | None = None
    secret_key: SecretKey | None = None
    spool_dir: ConfigPath = Field(default=Path("spool"), validate_default=True)
    spool_limit_mb: int = Field(default=2000, ge=1)
    sources: tuple[Annotated[SimulatorConfig | ReplayConfig, Field(discriminator="type")], ...] = ()

    @model_validator(mode="after")
    def _no_strangers(self) -> Self:
        if "*" in self.hub:
            raise ValueError("hub: write it as tcp://HOST:PORT, with the hub's name or address for HOST")
        if (self.secret_key is None) != (self.hub_key is None):
            raise ValueError("set both secret_key (this station's) and hub_key (the hub's public key)")
        if self.secret_key is None and not is_loopback(self.hub):
            raise ValueError(
                f"{self.hub} is on another computer, so set secret_key and hub_key: "
                "`groundwatch keygen` makes the keys"
            )
        return self

    def keys(self) -> StationKeys | None:
        if self.secret_key is None or self.hub_key is None:
            return None
        return StationKeys(self.secret_key.get_secret_value(), self.hub_key)
