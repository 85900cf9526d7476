"""The hub's side of the station link: where it listens, and to whom."""

import re
from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, SecretStr, model_validator

from groundwatch.acquisition.link.keys import AllowedStation, HubKeys, checked_key, is_loopback, public_key_of
from groundwatch.acquisition.wire import checked_name
from groundwatch.config.section import ConfigSection, Secret


def _checked_address(address: str) -> str:
    parts = re.fullmatch(r"tcp://(?:\*|\w[\w.-]*|\[[0-9a-fA-F:.]+\]):(\d{1,5})", address, re.ASCII)
    if not parts or not 0 < int(parts[1]) < 2**16:
        raise ValueError("write it as tcp://HOST:PORT, such as tcp://127.0.0.1:5555")
    return address


def _checked_secret_key(key: SecretStr) -> SecretStr:
    checked_key(key.get_secret_value())
    return key


Name = Annotated[str, AfterValidator(checked_name)]
Address = Annotated[str, AfterValidator(_checked_address)]
PublicKey = Annotated[str, AfterValidator(checked_key)]
SecretKey = Annotated[Secret, AfterValidator(_checked_secret_key)]

DEFAULT_ADDRESS = "tcp://127.0.0.1:5555"


class AllowedStationConfig(ConfigSection):
    name: Name
    key: PublicKey
    channels: tuple[Name, ...] = Field(min_length=1)


class LinkConfig(ConfigSection):
    listen: Address = DEFAULT_ADDRESS
    secret_key: SecretKey | None = None
    stations: tuple[AllowedStationConfig, ...] = ()
    max_ahead_s: Annotated[float, Field(ge=1, strict=True)] | Literal[False] = 60.0

    @model_validator(mode="after")
    def _no_strangers(self) -> Self:
        if self.secret_key is None:
            if self.stations:
                raise ValueError("[[hub.stations]] needs secret_key: make one with `groundwatch keygen`")
            if not is_loopback(self.listen):
                raise ValueError(
                    f"{self.listen} is open to other computers, so set secret_key and list the "
                    "[[hub.stations]]: `groundwatch keygen` makes the keys"
                )
            return self
        if not self.stations:
            raise ValueError("with secret_key, only listed stations get in: add a [[hub.stations]] for each")
        secret_key = self.secret_key.get_secret_value()
        for station in self.stations:
            if station.key in (secret_key, public_key_of(secret_key)):
                raise ValueError(f"station {station.name} has the hub's own key: give it one of its own")
        for what, values in {
            "name": [station.name for station in self.stations],
            "key": [station.key for station in self.stations],
            "channel": [channel for station in self.stations for channel in set(station.channels)],
        }.items():
            if repeated := [value for value, count in Counter(values).items() if count > 1]:
                raise ValueError(f"two [[hub.stations]] have the {what} {repeated[0]}")
        return self

    def keys(self) -> HubKeys | None:
        if self.secret_key is None:
            return None
        stations = tuple(AllowedStation(each.name, each.key, each.channels) for each in self.stations)
        return HubKeys(self.secret_key.get_secret_value(), stations)

    @property
    def ahead_limit_s(self) -> float | None:
        return self.max_ahead_s or None
