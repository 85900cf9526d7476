"""The acknowledged ZeroMQ link: a DEALER at each station, one ROUTER at the hub.

Start with `sender`, then `receiver`. `acquisition.wire` has the bytes.
"""

from groundwatch.acquisition.link.connection import HubProbe, probe_hub
from groundwatch.acquisition.link.keys import AllowedStation, HubKeys, StationKeys
from groundwatch.acquisition.link.receiver import Receiver
from groundwatch.acquisition.link.sender import Sender

__all__ = ["AllowedStation", "HubKeys", "HubProbe", "Receiver", "Sender", "StationKeys", "probe_hub"]
