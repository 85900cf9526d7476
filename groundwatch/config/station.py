"""The `[station]` section: what a station measures and where it sends it."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from groundwatch.acquisition.link.keys import StationKeys, is_loopback
from groundwatch.acquisition.wire import MAX_BATCH_CHANNELS
from groundwatch.config.link import DEFAULT_ADDRESS, Address, Name, PublicKey, SecretKey
from groundwatch.config.section import ConfigPath, ConfigSection
from groundwatch.config.sources import ShakeConfig, SoundCardConfig, SourceConfig


class StationConfig(ConfigSection):
    name: Name = "station"
    hub: Address = DEFAULT_ADDRESS
    hub_key: PublicKey | None = None
    secret_key: SecretKey | None = None
    spool_dir: ConfigPath = Field(default=Path("spool"), validate_default=True)
    spool_limit_mb: int = Field(default=2000, ge=1)
    sources: tuple[Annotated[SourceConfig, Field(discriminator="type")], ...] = ()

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

    @model_validator(mode="after")
    def _sources_fit_together(self) -> Self:
        if repeated := [channel for channel, count in Counter(self.channels).items() if count > 1]:
            raise ValueError(f"the channel {repeated[0]} is given more than once")
        if len(self.channels) > MAX_BATCH_CHANNELS:
            raise ValueError(f"a station has at most {MAX_BATCH_CHANNELS} channels")
        ports = [source.port for source in self.sources if isinstance(source, ShakeConfig)]
        if len(set(ports)) < len(ports):
            raise ValueError("give each Shake a port of its own")
        # PortAudio finds a replugged device only by restarting, which would interrupt the other card.
        if sum(isinstance(source, SoundCardConfig) for source in self.sources) > 1:
            raise ValueError("a station reads one sound card: run a second station, with its own spool_dir")
        return self

    @property
    def channels(self) -> list[str]:
        return [channel for source in self.sources for channel in source.channel_ids]

    def keys(self) -> StationKeys | None:
        if self.secret_key is None or self.hub_key is None:
            return None
        return StationKeys(self.secret_key.get_secret_value(), self.hub_key)
