"""CURVE keys, and what each of them may send."""

import ipaddress
import struct
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import zmq
from zmq.utils import z85

from groundwatch.core.errors import InputError

_KEY_LENGTH = 40


@dataclass(frozen=True)
class AllowedStation:
    name: str
    public_key: str
    channels: tuple[str, ...]
    """The ids of the channels that it may send, in which `*` and `?` are wildcards."""

    def may_send(self, channel: str) -> bool:
        return channel in self.channels or any(
            fnmatchcase(channel, each.replace("[", "[[]")) for each in self.channels
        )


@dataclass(frozen=True)
class HubKeys:
    secret_key: str = field(repr=False)
    stations: tuple[AllowedStation, ...]


@dataclass(frozen=True)
class StationKeys:
    secret_key: str = field(repr=False)
    hub_public_key: str


def new_secret_key() -> str:
    return zmq.curve_keypair()[1].decode()


def public_key_of(secret_key: str) -> str:
    return zmq.curve_public(checked_key(secret_key).encode()).decode()


def checked_key(key: str) -> str:
    """The key, if it is well formed. The error doesn't repeat it, since it may be a secret one."""
    try:
        if len(key) == _KEY_LENGTH and z85.decode(key):
            return key
    except (ValueError, KeyError, struct.error):
        pass
    raise InputError(f"not a key: a key is the {_KEY_LENGTH} characters that `groundwatch keygen` makes")


def is_loopback(address: str) -> bool:
    """Whether `tcp://HOST:PORT` stays inside this computer."""
    host = address.removeprefix("tcp://").rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
