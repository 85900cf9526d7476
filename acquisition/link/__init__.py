"""The acknowledged ZeroMQ link: a DEALER at each station, one ROUTER at the hub."""

from acquisition.link.connection import HubProbe, probe_hub
from acquisition.link.keys import AllowedStation, HubKeys, StationKeys
from acquisition.link.receiver import Receiver
from acquisition.link.sender import Sender

__all__ = ["AllowedStation", "HubKeys", "HubProbe", "Receiver", "Sender", "StationKeys", "probe_hub"]
