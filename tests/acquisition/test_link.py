import asyncio
from contextlib import asynccontextmanager, closing, suppress

import numpy as np
import pytest
import zmq
import zmq.asyncio

from acquisition import wire
from acquisition.block import Block
from acquisition.errors import InputError
from acquisition.link import Receiver, Sender
from acquisition.spool import Spool
from tests.parts import free_port, wait_for

BLOCK = Block("a.z", 0, 10.0, np.arange(10.0))


@pytest.fixture
def address():
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.fixture
def spool(tmp_path):
    with closing(Spool(tmp_path, 10**8)) as spool:
        yield spool


@asynccontextmanager
async def running(part):
    task = asyncio.create_task(part.run())
    try:
        yield
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def sending(address, spool):
    return running(Sender(address, "lab", spool, resend_after_s=0.1))


async def until(condition):
    await asyncio.to_thread(wait_for, condition, "the link", 20)


async def test_a_backlog_arrives_whole_and_in_order_across_a_hub_restart(address, spool, caplog):
    samples = np.arange(600_000.0)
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
        async with running(Receiver(address, store_then_hang)):
            await stuck.wait()
        async with running(Receiver(address, store)):
            await until(lambda: spool.size_bytes == 0)
    np.testing.assert_array_equal(np.concatenate(list(stored.values())), samples)
    assert list(stored) == [first * 10**6 for first in range(0, 600_000, 65_536)]


@pytest.mark.parametrize(
    ("error", "told"),
    [(InputError("unknown channel a.z"), "unknown channel a.z"), (OSError("full"), "the hub couldn't store")],
)
async def test_refused_data_stays_spooled_until_the_hub_takes_it(address, spool, caplog, error, told):
    errors = [error]

    async def accept(station, blocks):
        if errors:
            raise errors[0]

    await spool.put(BLOCK)
    async with running(Receiver(address, accept)), sending(address, spool):
        await until(lambda: f"refused data: {told}" in caplog.text)
        assert spool.size_bytes
        errors.clear()
        await until(lambda: spool.size_bytes == 0)


async def test_garbage_is_logged_by_cause_and_the_receiver_stays_up(address, caplog):
    stations = []

    async def accept(station, blocks):
        stations.append(station)

    good = wire.encode(wire.Batch(3, "lab", [BLOCK]))
    garbage = {
        "not a groundwatch message": [b"hello"],
        "one frame, not 2": [b"", good],
        "cut off in the samples": [good[:-1]],
        "over the limit": [bytes(wire.MAX_MESSAGE_BYTES + 1)],
        "a reply where": [wire.encode(wire.Acknowledgement(1))],
    }
    with zmq.asyncio.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger = 0
        async with running(Receiver(address, accept)):
            socket.connect(address)
            for cause, frames in 2 * list(garbage.items()):
                await socket.send_multipart(frames)
                assert cause in wire.decode(await socket.recv()).reason
                assert caplog.text.count(cause) == 1
            await socket.send(good)
            assert wire.decode(await socket.recv()) == wire.Acknowledgement(3)
    assert stations == ["lab"]


async def test_only_the_batchs_own_acknowledgement_counts(address, spool):
    await spool.put(BLOCK)
    with zmq.asyncio.Context() as context, context.socket(zmq.ROUTER) as hub:
        hub.linger = 0
        hub.bind(address)
        async with sending(address, spool):
            peer, first = await hub.recv_multipart()
            number = wire.decode(first).number
            await hub.send_multipart([peer, b"noise"])
            await hub.send_multipart([peer, wire.encode(wire.Acknowledgement(number + 1))])
            assert await hub.recv_multipart() == [peer, first]
            assert spool.size_bytes
            await hub.send_multipart([peer, wire.encode(wire.Acknowledgement(number))])
            await until(lambda: spool.size_bytes == 0)


async def test_a_port_in_use_is_named(address):
    with zmq.Context() as context, context.socket(zmq.ROUTER) as other:
        other.bind(address)
        with pytest.raises(InputError, match=f"{address}: Address .*in use"):
            await Receiver(address, None).run()
