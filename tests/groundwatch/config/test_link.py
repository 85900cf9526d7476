"""The keys of the link at both ends, and a station's sources."""

import pytest
from pydantic import SecretStr, ValidationError

from groundwatch.acquisition.link.keys import new_secret_key, public_key_of
from groundwatch.config.link import LinkConfig
from groundwatch.config.station import StationConfig

SECRET = new_secret_key()
LAB = {"name": "lab", "key": public_key_of(new_secret_key()), "channels": ["a.z"]}
OTHER = {"name": "other", "key": public_key_of(new_secret_key()), "channels": ["b.z"]}
KEYED = {"secret_key": SecretStr(SECRET)}
CARD = {"type": "soundcard", "device": "usb", "channels": {"a.z": 1}}
SHAKE = {"type": "shake", "sender": "127.0.0.1", "channels": {"b.z": "EHZ"}}
SEEDLINK = {"type": "seedlink", "server": "[::1]:18000", "channels": {"c.z": "XX.SIM..EHZ"}}


@pytest.mark.parametrize("host", ["127.0.0.1", "127.8.0.1", "localhost", "[::1]"])
def test_on_loopback_neither_end_needs_keys(host):
    assert LinkConfig(listen=f"tcp://{host}:1").keys() is None
    assert StationConfig(hub=f"tcp://{host}:1").keys() is None


@pytest.mark.parametrize("host", ["0.0.0.0", "192.0.2.1", "[::]", "eth0", "127.0.0.1.example"])
def test_off_loopback_both_ends_need_keys(host):
    with pytest.raises(ValidationError, match="groundwatch keygen"):
        LinkConfig(listen=f"tcp://{host}:1")
    with pytest.raises(ValidationError, match="groundwatch keygen"):
        StationConfig(hub=f"tcp://{host}:1")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"stations": [LAB]}, "needs secret_key"),
        (KEYED, "only listed stations"),
        ({"secret_key": SECRET}, "a secret stays out"),
        ({"secret_key": SecretStr(SECRET + "x")}, "not a key"),
        (KEYED | {"stations": [LAB | {"key": SECRET}]}, "the hub's own key"),
        (KEYED | {"stations": [LAB, OTHER | {"key": LAB["key"]}]}, "have the key"),
        (KEYED | {"stations": [LAB, OTHER | {"channels": ["a.z"]}]}, "have the channel a.z"),
        ({"max_ahead_s": True}, "max_ahead_s"),
    ],
    ids=range(8),
)
def test_a_hubs_mistake_is_named_without_its_secret(settings, cause):
    with pytest.raises(ValidationError, match=cause) as refusal:
        LinkConfig(**settings)
    assert SECRET not in str(refusal.value)


def test_the_guard_against_future_samples_is_on_unless_switched_off():
    assert (LinkConfig().ahead_limit_s, LinkConfig(max_ahead_s=False).ahead_limit_s) == (60, None)


@pytest.mark.parametrize(
    "hub", ["127.0.0.1:5555", "tcp://127.0.0.1", "tcp://127.0.0.1:99999", "ipc://hub", "tcp://*:1"]
)
def test_the_hub_is_a_tcp_host_and_port(hub):
    with pytest.raises(ValidationError, match="tcp://HOST:PORT"):
        StationConfig(hub=hub)


def test_a_station_lists_the_channels_of_all_its_sources():
    sources = [CARD, SHAKE, SEEDLINK, {"type": "simulator", "buildings": ["wilcox"]}]
    assert StationConfig(sources=sources).channels == ["a.z", "b.z", "c.z", "wilcox.z"]


@pytest.mark.parametrize(
    ("sources", "cause"),
    [
        ([CARD, SHAKE | {"channels": {"a.z": "EHZ"}}], "a.z is given more than once"),
        ([CARD, CARD | {"channels": {"b.z": 1}}], "one sound card"),
        ([SHAKE, SHAKE | {"channels": {"a.z": "EHZ"}}], "a port of its own"),
        ([CARD | {"channels": {"a": {"z": 1}}}], "in quotes"),
        ([CARD | {"channels": {"a.z": 0}}], "greater than or equal to 1"),
        ([CARD | {"channels": {"a.z": 1, "b.z": 1}}], "two channels are taken from 1"),
        ([CARD | {"channels": {}}], "at least one channel"),
        ([SEEDLINK | {"channels": {"a.z": "EHZ"}}], "like AM.R1234.00.EHZ"),
        ([SEEDLINK | {"server": "localhost"}], "like rs.local:18000"),
    ],
)
def test_a_sources_mistake_is_named(sources, cause):
    with pytest.raises(ValidationError, match=cause):
        StationConfig(sources=sources)
