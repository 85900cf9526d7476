"""Today's end of the link, over a real socket, against the other end as the release spoke it."""

import asyncio
from contextlib import closing, contextmanager

import pytest
import zmq
import zmq.asyncio

from groundwatch.acquisition.link import Receiver, Sender
from groundwatch.acquisition.spool import Spool
from groundwatch.acquisition.station_report import Remarks
from groundwatch.acquisition.wire import decode
from tests.release.files import V1, recorded
from tests.release.promises import losses
from tests.release.values import plain
from tests.support.parts import free_port
from tests.support.tasks import in_background, until

pytestmark = pytest.mark.slow

BATCH, PROBE, REPORT, RECEIPT = (
    (V1 / f"wire/{kind}.bin").read_bytes() for kind in ("batch", "probe", "report", "acknowledgement")
)
DECODED = recorded("wire/decoded.json")
KIND, NUMBER = slice(0, 6), slice(6, 14)
"""The magic, the version and the kind; and the number that a reply repeats."""
STATION, BLOCKS = slice(14, 23), slice(31, None)
"""Between them is a time that is set only for a channel that was held back."""
PLAIN_RECEIPT_BYTES = 22
"""The header and the hub's time, with nothing declined."""


@contextmanager
def old_end(kind):
    with zmq.asyncio.Context() as context, context.socket(kind) as socket:
        socket.linger = 0
        yield socket


@pytest.fixture
def address():
    return f"tcp://127.0.0.1:{free_port()}"


async def test_an_old_station_is_heard_and_answered_as_it_expects(address):
    taken, reports = [], []

    async def accept(_station, blocks):
        taken.extend(blocks)

    async with in_background(Receiver(address, accept, report=reports.append).run()), asyncio.timeout(60):
        with old_end(zmq.DEALER) as station:
            station.connect(address)
            await station.send(REPORT)
            for message in (PROBE, BATCH):
                await station.send(message)
                reply = await station.recv()
                assert reply[KIND] == RECEIPT[KIND]
                assert reply[NUMBER] == message[NUMBER]
                assert len(reply) == PLAIN_RECEIPT_BYTES
    assert losses(DECODED["batch"]["blocks"], plain(taken)) == []
    assert losses([DECODED["report"]], plain(reports)) == []


async def test_a_new_station_delivers_to_an_old_hub(address, tmp_path):
    blocks = decode(BATCH).blocks
    with closing(Spool(tmp_path, 10**6, Remarks())) as spool, old_end(zmq.ROUTER) as hub:
        for block in blocks:
            await spool.put(block)
        hub.bind(address)
        sender = Sender(address, DECODED["batch"]["station"], spool)
        async with in_background(sender.run()), asyncio.timeout(60):
            peer, message = await hub.recv_multipart()
            assert message[KIND] == BATCH[KIND]
            assert message[STATION] == BATCH[STATION]
            assert message[BLOCKS] == BATCH[BLOCKS]
            hub_time = RECEIPT[NUMBER.stop : PLAIN_RECEIPT_BYTES]
            await hub.send_multipart([peer, RECEIPT[KIND] + message[NUMBER] + hub_time])
            await until(lambda: not spool.size_bytes)
