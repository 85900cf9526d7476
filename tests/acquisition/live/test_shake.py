import asyncio
import contextlib
import socket
from itertools import pairwise

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.live.shake import ShakeSource
from groundwatch.acquisition.live.shake_datagrams import Reorderer, parse_datagram
from groundwatch.acquisition.station_report import Remarks
from groundwatch.core.errors import InputError
from groundwatch.simulators.shake import cast, datagrams, mishandled
from tests.support.parts import free_port
from tests.support.tasks import collecting, in_background, until

pytestmark = pytest.mark.slow

START_NS = 1_580_372_810_003_000_000
GOOD = b"{'EHZ', 1580372810.003, 16235, -16274}"


def ramp(count, start_ns=START_NS, first=0):
    return list(
        datagrams(Block("a.z", start_ns, 100.0, np.arange(first, first + 25 * count, dtype=np.int32)))
    )


def reordered(arrivals, notices=None):
    """What comes out when four datagrams arrive each second."""
    order, blocks = Reorderer(notices or Remarks()), []
    for number, data in enumerate(arrivals):
        datagram = parse_datagram(data)
        order.add(Block("a.z", datagram.start_ns, 100.0, datagram.counts), number / 4)
        blocks += order.release(number / 4)
    return blocks + order.release(len(arrivals) / 4 + 2)


def counts(blocks):
    return [count for block in blocks for count in block.samples.tolist()]


def test_a_datagram_gives_its_code_its_exact_time_and_its_counts():
    datagram = parse_datagram(GOOD)
    assert (datagram.code, datagram.start_ns, datagram.counts.tolist()) == ("EHZ", START_NS, [16235, -16274])


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"TERM",
        GOOD[:-1],
        b"{'EHZ', 1.5}",
        b"{'EHZ', nan, 1}",
        b"{'EHZ', 1.5, 2147483648}",
        b"{'EHZ', 9999999999, 1}",
        b"{'EHZ', 1.5" + b", 1" * 5000 + b"}",
    ],
    ids=range(8),
)
def test_anything_else_is_refused(data):
    with pytest.raises(InputError, match="datagram"):
        parse_datagram(data)


@settings(max_examples=400)
@given(
    st.integers(0, len(GOOD)),
    st.integers(0, 8),
    st.binary(max_size=8) | st.text("09,.-' {}e").map(str.encode),
)
def test_damage_raises_nothing_but_input_error(start, cut, damage):
    with contextlib.suppress(InputError):
        datagram = parse_datagram(GOOD[:start] + damage + GOOD[start + cut :])
        assert len(datagram.counts)
        assert 0 <= datagram.start_ns < 2**63


@given(st.integers(0, 2**32))
def test_repeated_and_overtaken_datagrams_come_out_once_and_in_order(seed):
    arrivals = mishandled(ramp(60), np.random.default_rng(seed), late=0.2)
    assert counts(reordered(arrivals + arrivals[10:])) == list(range(1500))


@given(st.integers(0, 2**32))
def test_on_a_bad_network_every_sample_that_comes_out_has_its_own_time(seed):
    arrivals = mishandled(ramp(60), np.random.default_rng(seed), lost=0.1, repeated=0.2, late=0.2)
    blocks = reordered(arrivals)
    assert len(blocks) >= 0.9 * len(set(arrivals))
    assert all(later.start_ns >= earlier.end_ns for earlier, later in pairwise(blocks))
    assert all(block.start_ns == START_NS + int(block.samples[0]) * 10**7 for block in blocks)


def test_a_lost_datagram_is_a_gap_and_stays_one_when_it_comes_too_late():
    sent = ramp(40)
    blocks = reordered(sent[:10] + sent[11:30] + sent[10:11] + sent[30:], notices := Remarks())
    assert counts(blocks) == [*range(250), *range(275, 1000)]
    assert [notice.sentence[:24] for notice in notices.latest] == ["0.25 s of a.z never came"]


def test_one_datagram_from_the_future_is_left_out():
    sent = ramp(200)
    assert counts(reordered(sent[:10] + ramp(1, 2 * START_NS) + sent[10:])) == list(range(5000))


@pytest.mark.parametrize("back_s", [2, 86_400])
def test_a_shake_whose_clock_goes_back_is_followed(back_s):
    later = ramp(40, START_NS + (10 - back_s) * 10**9, first=1000)
    blocks = reordered(ramp(40) + later, notices := Remarks())
    assert counts(blocks)[-800:] == list(range(1200, 2000))
    assert [notice.kind for notice in notices.latest] == ["shake_clock"]


@contextlib.asynccontextmanager
async def listening(codes, notices):
    """Gives (the port, the blocks) once the source listens, which it shows by missing the Shake."""
    port = free_port()
    async with collecting(ShakeSource("localhost", port, codes, notices, silent_after_s=0.2)) as blocks:
        await until(lambda: notices.latest)
        yield port, blocks


async def send(port, sent, sender="127.0.0.1"):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as shake:
        shake.bind((sender, 0))
        for datagram in sent:
            shake.sendto(datagram, ("127.0.0.1", port))
            await asyncio.sleep(0)


async def test_a_real_earthquakes_datagrams_give_the_samples_of_its_miniseed(recordings):
    lines = (recordings / "shake_earthquake.udp.txt").read_bytes().splitlines()
    expected = 25 * sum(line.startswith(b"{'EHZ'") for line in lines)
    async with listening({"a.z": "EHZ", "a.n": "ENN"}, Remarks()) as (port, blocks):
        await send(port, mishandled(lines, np.random.default_rng(0), repeated=0.1))
        await until(lambda: len(counts(each for each in blocks if each.channel == "a.z")) == expected)
    vertical = [block for block in blocks if block.channel == "a.z"]
    (trace,) = obspy.read(recordings / "shake_earthquake.mseed").select(channel="EHZ")
    first = round((vertical[0].start_ns - trace.stats.starttime.ns) / 1e7)
    assert counts(vertical) == trace.data[first : first + expected].tolist()
    assert all(earlier.end_ns == later.start_ns for earlier, later in pairwise(vertical))
    assert {block.channel for block in blocks} == {"a.z", "a.n"}


async def test_only_the_configured_sender_is_heard():
    async with listening({"a.z": "EHZ"}, notices := Remarks()) as (port, blocks):
        await send(port, ramp(2, first=7000), sender="127.0.0.2")
        await send(port, [b"\xff", *ramp(2)])
        await until(lambda: len(blocks) == 2)
    assert counts(blocks) == list(range(50))
    assert [notice.kind for notice in notices.latest[:3]] == [
        "source_lost",
        "datagram_ignored",
        "source_back",
    ]
    assert "from 127.0.0.2" in notices.latest[1].sentence


async def test_a_wrong_channel_code_is_named():
    async with listening({"a.z": "SHZ"}, notices := Remarks()) as (port, _):
        while len(notices.latest) < 2:
            await send(port, ramp(10))
            await asyncio.sleep(0.02)
    assert "it sends EHZ, and not SHZ" in notices.latest[1].sentence


async def test_the_simulator_is_heard():
    async with listening({"a.z": "EHZ"}, Remarks()) as (port, blocks), in_background(cast(port, "wilcox", 0)):
        await until(lambda: len(blocks) >= 4)
    assert np.std(counts(blocks)) > 1


async def test_a_port_in_use_is_named():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        source = ShakeSource("127.0.0.1", other.getsockname()[1], {"a.z": "EHZ"}, Remarks())
        with pytest.raises(InputError, match="UDP port"):
            await anext(source.blocks())
