import asyncio
import threading
import time
from collections import defaultdict
from contextlib import closing

import numpy as np
import pytest
import zmq
import zmq.asyncio

from groundwatch.acquisition import wire
from groundwatch.acquisition.block import Block
from groundwatch.acquisition.link import (
    AllowedStation,
    HubKeys,
    Receiver,
    Sender,
    StationKeys,
    probe_hub,
    sockets,
)
from groundwatch.acquisition.link.keys import new_secret_key, public_key_of
from groundwatch.acquisition.spool import Spool
from groundwatch.acquisition.station_report import Remark, Remarks, StationReport
from groundwatch.core.errors import InputError
from tests.support.parts import free_port
from tests.support.tasks import in_background, until

pytestmark = pytest.mark.slow

HUB_SECRET, LAB_SECRET = new_secret_key(), new_secret_key()
HUB_KEYS = HubKeys(HUB_SECRET, (AllowedStation("basement", public_key_of(LAB_SECRET), ("a.*",)),))
LAB_KEYS = StationKeys(LAB_SECRET, public_key_of(HUB_SECRET))


def second(number, channel="a.z"):
    return Block(channel, number * 10**9, 10.0, np.arange(10.0))


class Store:
    """Like the archive, it moves only forward."""

    def __init__(self):
        self.seconds, self.stations = defaultdict(list), set()

    async def __call__(self, station, blocks):
        self.stations.add(station)
        for block in blocks:
            if block.start_ns // 10**9 > max(self.seconds[block.channel], default=-1):
                self.seconds[block.channel].append(block.start_ns // 10**9)


@pytest.fixture
def address():
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.fixture
def notices():
    return Remarks()


@pytest.fixture
def spool(tmp_path, notices):
    with closing(Spool(tmp_path / "spool", 10**8, notices, offer_every_s=0.05)) as spool:
        yield spool


def sending(address, spool, station="lab", **options):
    return in_background(Sender(address, station, spool, retry_after_s=0.05, **options).run())


def receiving(address, accept, **options):
    return in_background(Receiver(address, accept, **options).run())


async def test_a_backlog_arrives_whole_and_in_order_across_a_hub_restart(address, spool, caplog):
    samples = np.arange(1_200_000.0)
    await spool.put(Block("a.z", 0, 1000.0, samples))
    stored, stuck = {}, asyncio.Event()

    async def store(station, blocks):
        stored.update({block.start_ns: block.samples for block in blocks})

    async def store_then_hang(station, blocks):
        if blocks[0].start_ns > 0:
            stuck.set()
            await asyncio.Event().wait()
        await store(station, blocks)

    async with sending(address, spool):
        await until(lambda: "can't be reached" in caplog.text)
        async with receiving(address, store_then_hang):
            await stuck.wait()
        async with receiving(address, store):
            await until(lambda: spool.size_bytes == 0)
    np.testing.assert_array_equal(np.concatenate(list(stored.values())), samples)
    assert list(stored) == [first * 10**6 for first in range(0, 1_200_000, 65_536)]


async def test_data_stays_spooled_while_the_hub_cannot_store_it(address, spool, caplog):
    errors = [OSError("full")]

    async def accept(station, blocks):
        if errors:
            raise errors[0]

    await spool.put(second(0))
    async with receiving(address, accept), sending(address, spool):
        await until(lambda: "refused data: the hub couldn't store" in caplog.text)
        assert spool.size_bytes
        errors.clear()
        await until(lambda: spool.size_bytes == 0)


async def test_a_channel_that_the_hub_declines_holds_up_no_other_and_loses_nothing(address, spool, notices):
    store, unknown = Store(), {"b.z"}

    async def accept(station, blocks):
        if any(block.channel in unknown for block in blocks):
            raise InputError("unknown channel")
        await store(station, blocks)

    async with receiving(address, accept), sending(address, spool):
        for number in range(3):
            spool.put_live(second(number, "b.z"))
            spool.put_live(second(number))
            await until(lambda number=number: number in store.seconds["a.z"])
        assert spool.held == {"b.z": "unknown channel"}
        unknown.clear()
        spool.put_live(second(3, "b.z"))
        await until(lambda: spool.size_bytes == 0)
    assert store.seconds == {"a.z": [0, 1, 2], "b.z": [0, 1, 2, 3]}
    assert [notice.kind for notice in notices.latest] == ["declined", "accepted"]


@pytest.mark.parametrize("hub_away", [False, True])
async def test_a_station_clock_in_the_future_doesnt_poison_the_archive(address, spool, tmp_path, hub_away):
    store = Store()
    for number in (1000, 10**9, 10**9 + 1, *[1003] * hub_away):
        spool.put_live(second(number))
    async with (
        receiving(address, store, max_ahead_s=60, clock_ns=lambda: 1005 * 10**9),
        sending(address, spool),
    ):
        if not hub_away:
            await until(lambda: spool.held)
            assert "ahead of the hub's clock" in spool.held["a.z"]
            spool.put_live(second(1003))
        spool.put_live(second(1004))
        await until(lambda: 1004 in store.seconds["a.z"])
    assert store.seconds["a.z"] == [1000, 1003, 1004]
    assert list((tmp_path / "spool" / "mistimed").glob("*.spool"))


async def test_mistimed_samples_dont_slip_in_when_their_time_comes(address, spool):
    store, hub_s, asked = Store(), [0], []

    def clock_ns():
        asked.append(hub_s[0])
        return hub_s[0] * 10**9

    spool.put_live(second(3600))
    spool.put_live(second(7200))
    async with receiving(address, store, max_ahead_s=60, clock_ns=clock_ns), sending(address, spool):
        await until(lambda: spool.held)
        hub_s[0] = 3700
        await until(lambda: asked.count(3700) > 6)
        assert not store.seconds
        # The hub's clock was the wrong one after all.
        hub_s[0] = 7201
        await until(lambda: spool.size_bytes == 0)
    assert store.seconds["a.z"] == [3600, 7200]


async def test_a_slow_station_doesnt_hold_up_another(address, spool, tmp_path):
    stuck = asyncio.Event()

    async def accept(station, blocks):
        if station == "slow":
            stuck.set()
            await asyncio.Event().wait()

    with closing(Spool(tmp_path / "slow", 10**6, Remarks())) as slow:
        slow.put_live(second(0, "b.z"))
        async with receiving(address, accept), sending(address, slow, "slow"), sending(address, spool):
            await stuck.wait()
            spool.put_live(second(0))
            await until(lambda: spool.size_bytes == 0)
            assert slow.size_bytes


async def test_with_keys_a_station_has_its_listed_name_and_only_its_own_channels(address, spool):
    store, reports = Store(), []
    claimed = StationReport(
        "other", 1, 2, 3, {"a.z": 0.1, "b.z": 9.0}, (Remark(1, "overflow", "b.z", "Lost"),)
    )
    spool.put_live(second(0, "b.z"))
    spool.put_live(second(0))
    async with (
        receiving(address, store, keys=HUB_KEYS, report=reports.append),
        sending(address, spool, "other", keys=LAB_KEYS, report=lambda: claimed),
    ):
        await until(lambda: spool.held and reports)
        probe = await probe_hub(address, ["a.x", "b.z"], keys=LAB_KEYS, timeout_s=60)
    assert (store.stations, store.seconds) == ({"basement"}, {"a.z": [0]})
    assert list(probe.declined) == list(spool.held) == ["b.z"]
    assert reports[0] == StationReport(
        "basement", 1, 2, 3, {"a.z": 0.1}, (Remark(1, "overflow", None, "Lost"),)
    )


@pytest.mark.parametrize(
    ("hub_keys", "keys", "advice"),
    [
        (HUB_KEYS, None, "set secret_key and hub_key"),
        (HUB_KEYS, StationKeys(new_secret_key(), LAB_KEYS.hub_public_key), r"\[\[hub.stations\]\]"),
        (HUB_KEYS, StationKeys(LAB_SECRET, public_key_of(LAB_SECRET)), "hub_key in .station. is its public"),
        (None, LAB_KEYS, "check that it has a secret_key"),
    ],
    ids=["no key", "unlisted", "wrong hub", "hub without keys"],
)
async def test_a_stranger_is_turned_away_and_told_what_to_fix(address, hub_keys, keys, advice, caplog):
    async with receiving(address, Store(), keys=hub_keys):
        await asyncio.sleep(0)
        with pytest.raises(InputError, match=advice) as refusal:
            await probe_hub(address, keys=keys, timeout_s=60)
    for secret in (HUB_SECRET, keys.secret_key if keys else LAB_SECRET):
        assert secret not in f"{caplog.text} {refusal.value} {hub_keys} {keys}"


async def test_a_station_that_was_turned_away_gets_in_once_it_is_listed(address, spool, caplog):
    spool.put_live(second(0))
    store = Store()
    async with sending(address, spool, keys=LAB_KEYS):
        async with receiving(address, store, keys=HubKeys(HUB_SECRET, ())):
            await until(lambda: f"Turned away the key {public_key_of(LAB_SECRET)}" in caplog.text)
        assert not store.seconds
        async with receiving(address, store, keys=HUB_KEYS):
            await until(lambda: spool.size_bytes == 0)


async def test_a_probe_finds_the_clocks_difference_or_that_there_is_no_hub(address):
    with pytest.raises(InputError, match="can't be reached"):
        await probe_hub(address)
    async with receiving(address, Store(), clock_ns=lambda: time.time_ns() - 3600 * 10**9):
        await asyncio.sleep(0)
        assert (await probe_hub(address, timeout_s=60)).clock_offset_s == pytest.approx(3600, abs=60)


async def test_garbage_is_logged_by_cause_and_the_receiver_stays_up(address, caplog):
    store = Store()
    good = wire.encode(wire.Batch(3, "lab", [second(0)]))
    garbage = {
        "not a groundwatch message": [b"hello"],
        "one frame, not 2": [b"", good],
        "cut off in the samples": [good[:-1]],
        "over the limit": [bytes(wire.MAX_MESSAGE_BYTES + 1)],
        "a reply where": [wire.encode(wire.Receipt(1, 0))],
    }
    with zmq.asyncio.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger = 0
        async with receiving(address, store, clock_ns=lambda: 7):
            socket.connect(address)
            for cause, frames in 2 * list(garbage.items()):
                await socket.send_multipart(frames)
                assert cause in wire.decode(await socket.recv()).reason
                assert caplog.text.count(cause) == 1
            await socket.send(good)
            assert wire.decode(await socket.recv()) == wire.Receipt(3, 7)
    assert store.stations == {"lab"}


async def test_only_the_batchs_own_acknowledgement_counts(address, spool):
    await spool.put(second(0))
    with zmq.asyncio.Context() as context, context.socket(zmq.ROUTER) as hub:
        hub.linger = 0
        hub.bind(address)
        async with sending(address, spool):
            peer, first = await hub.recv_multipart()
            number = wire.decode(first).number
            await hub.send_multipart([peer, wire.encode(wire.Receipt(number + 1, 0))])
            await hub.send_multipart([peer, b"noise"])
            peer, again = await hub.recv_multipart()
            assert again == first
            await hub.send_multipart([peer, wire.encode(wire.Receipt(number, 0))])
            await until(lambda: spool.size_bytes == 0)


async def test_a_port_in_use_is_named(address):
    with zmq.Context() as context, context.socket(zmq.ROUTER) as other:
        other.bind(address)
        with pytest.raises(InputError, match=f"{address}: Address .*in use"):
            await Receiver(address, None).run()


def test_a_receiver_off_loopback_cannot_be_made_without_keys():
    with pytest.raises(InputError, match="needs keys"):
        Receiver("tcp://*:5555", None)


async def test_a_context_that_never_ends_does_not_stop_the_station(address, spool, monkeypatch):
    released, term = threading.Event(), zmq.Context.term
    monkeypatch.setattr(zmq.Context, "term", lambda context: released.wait() and term(context))
    monkeypatch.setattr(sockets, "_LONGEST_ENDING_S", 0.01)
    await spool.put(second(0))
    store = Store()
    try:
        with pytest.raises(InputError, match="can't be reached"):
            await probe_hub(address)
        async with sending(address, spool), receiving(address, store):
            await until(lambda: store.seconds["a.z"] == [0])
    finally:
        released.set()


async def test_a_clone_waits_in_its_spool_and_is_reported_until_the_first_sender_has_gone(
    address, spool, tmp_path
):
    store, told = Store(), []

    def report():
        return StationReport("lab", 0, 0, 1)

    with closing(Spool(tmp_path / "clone", 10**8, Remarks(), offer_every_s=0.05)) as clone:
        async with receiving(address, store, two_senders=lambda *each: told.append(each)):
            await spool.put(second(0))
            async with sending(address, clone):
                async with sending(address, spool, report=report):
                    await until(lambda: store.seconds["a.z"])
                    await clone.put(second(5))
                    await clone.put(second(5, "b.z"))
                    await until(lambda: clone.held)
                    assert "another computer is sending" in clone.held["a.z"]
                    await spool.put(second(1))
                    await until(lambda: told)
                    await until(lambda: not spool.size_bytes)
                    assert store.seconds == {"a.z": [0, 1], "b.z": [5]}
                await until(lambda: not clone.size_bytes, timeout_s=20)
    assert store.seconds["a.z"] == [0, 1, 5]
    assert told[0][0] == "a.z"
    assert "station lab at 127.0.0.1" in told[0][1]


async def test_a_station_that_reconnects_is_no_second_sender(address, spool, notices):
    store = Store()
    async with receiving(address, store, two_senders=pytest.fail):
        for number in range(2):
            await spool.put(second(number))
            async with sending(address, spool):
                await until(lambda: not spool.size_bytes, timeout_s=20)
    assert store.seconds["a.z"] == [0, 1]
