import pytest

from groundwatch.core.times import HOUR_NS
from groundwatch.monitor import mean_trains
from groundwatch.monitor.monitored import channel_setup
from tests.support.records import NOW_NS, SENSOR, faint_passages, store

SETUPS = [channel_setup(name, SENSOR, "chemistry") for name in "abc"]


@pytest.fixture
def passages_by_channel(hub):
    def ask(now_ns=NOW_NS):
        with hub.database.reading() as connection:
            verdicts = hub.mean_trains.verdicts(connection, SETUPS, now_ns)
        return {channel: each and each.passages for channel, each in verdicts.items()}

    return ask


def test_one_call_reads_only_so_much_and_every_channel_gets_its_turn(hub, passages_by_channel, monkeypatch):
    monkeypatch.setattr(mean_trains, "MOST_PASSAGES", 5)
    monkeypatch.setattr(mean_trains, "MOST_READ", 10)
    for setup in SETUPS:
        store(hub, faint_passages(hub, 8, setup.channel))
    assert passages_by_channel() == {"a": 5, "b": 5}
    assert passages_by_channel(NOW_NS + HOUR_NS // 2) == {"a": 5, "b": 5, "c": 5}
    assert passages_by_channel(NOW_NS + 3 * HOUR_NS) == {"a": 5, "b": 5}


def test_a_mean_is_kept_until_it_is_old_or_there_are_a_tenth_more_trains(hub, passages_by_channel):
    passages = faint_passages(hub, 30, "a")
    store(hub, passages[:20])
    assert passages_by_channel() == {"a": 20, "b": None, "c": None}
    store(hub, passages[20:22])
    assert passages_by_channel()["a"] == 20
    assert passages_by_channel(NOW_NS + HOUR_NS // 6)["a"] == 22
    store(hub, passages[22:])
    assert passages_by_channel(NOW_NS + HOUR_NS // 6)["a"] == 30
