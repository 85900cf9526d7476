"""A station's backlog survives an upgrade, and either end of the link can be upgraded first."""

import json
from contextlib import closing

import pytest

from groundwatch.acquisition.spool import Spool
from groundwatch.acquisition.station_report import Remarks
from groundwatch.acquisition.wire import decode, encode
from tests.release.files import V1, recorded, unpack
from tests.release.promises import losses
from tests.release.values import plain

SPOOL, DECODED = recorded("spool.json"), recorded("wire/decoded.json")
HEADER_BYTES = 14


@pytest.fixture
def spool(tmp_path):
    with closing(Spool(unpack("spool", tmp_path) / "spool", 10**6, Remarks())) as opened:
        yield opened


def test_the_spool_knows_where_each_channel_had_got_to(spool):
    assert dict(spool.ends_ns) == SPOOL["ends_ns"]


async def test_the_spool_gives_every_block_in_order(spool):
    blocks = {}
    while spool.size_bytes:
        parcel = await spool.next_parcel()
        for block in parcel.blocks:
            blocks.setdefault(block.channel, []).append(plain(block))
        spool.settle(parcel)
    assert losses(SPOOL["blocks"], blocks) == []


def message(kind):
    return (V1 / f"wire/{kind}.bin").read_bytes()


@pytest.mark.parametrize("kind", DECODED)
def test_a_message_of_the_release_is_understood(kind):
    assert losses(DECODED[kind], plain(decode(message(kind)))) == []


@pytest.mark.parametrize("kind", [each for each in DECODED if each != "report"])
def test_a_message_is_written_as_the_release_wrote_it(kind):
    assert encode(decode(message(kind))) == message(kind)


def test_a_report_holds_what_the_release_reads():
    """Its body is JSON, and the release ignores keys that it doesn't know."""
    old = message("report")
    new = encode(decode(old))
    assert new[:HEADER_BYTES] == old[:HEADER_BYTES]
    assert losses(json.loads(old[HEADER_BYTES:]), json.loads(new[HEADER_BYTES:])) == []
