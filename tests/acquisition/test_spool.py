import asyncio
import errno
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.spool import Spool, segment
from groundwatch.acquisition.spool import spool as spool_module
from groundwatch.acquisition.station_report import Remarks
from groundwatch.acquisition.wire import Declined
from groundwatch.core.errors import InputError

RECORD_BYTES = 77
"""Of one `second`: 12 of framing, 25 of header and 40 of samples."""


def second(number, channel="a.z"):
    return Block(channel, number * 10**9, 10.0, np.full(10, number % 2**31, np.int32))


def opened(folder, limit_bytes=10**6, notices=None):
    return closing(Spool(folder, limit_bytes, notices or Remarks(), offer_every_s=0))


def kinds(notices):
    return [notice.kind for notice in notices.latest]


async def drain(spool, left_bytes=0):
    blocks = []
    while spool.size_bytes > left_bytes:
        parcel = await spool.next_parcel()
        blocks += parcel.blocks if parcel.segments else []
        spool.settle(parcel)
    return blocks


def numbers(blocks):
    return [block.samples[0] for block in blocks]


async def fill(folder, seconds):
    with opened(folder) as spool:
        for number in seconds:
            await spool.put(second(number))
    return max(folder.glob("*.spool"))


async def numbers_in(folder):
    with opened(folder) as spool:
        return numbers(await drain(spool))


async def test_only_acknowledged_blocks_leave(tmp_path):
    with opened(tmp_path) as spool:
        await spool.put(second(0))
        parcel = await spool.next_parcel()
        await spool.put(second(1))
        spool.settle(parcel)
        await spool.next_parcel()
    assert await numbers_in(tmp_path) == [1]
    assert not list(tmp_path.glob("*.spool"))


async def test_blocks_outlive_a_killed_process(tmp_path):
    script = (
        "import pathlib, sys, numpy\n"
        "from groundwatch.acquisition.spool.spool import Block, Remarks, Spool\n"
        "spool = Spool(pathlib.Path(sys.argv[1]), 10**6, Remarks())\n"
        "spool.put_live(Block('a.z', 0, 10.0, numpy.full(10, 4.0)))\n"
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as station:
        station.stdout.readline()
        with pytest.raises(InputError, match="in use by another station"):
            opened(tmp_path)
        station.kill()
    assert await numbers_in(tmp_path) == [4]


@pytest.mark.parametrize(("size", "kept"), [(0, []), (5, []), (12, []), (85, [0]), (89, [0]), (-1, [0])])
async def test_a_torn_tail_costs_only_the_torn_block_which_can_be_made_again(tmp_path, size, kept):
    path = await fill(tmp_path, [0, 1])
    path.write_bytes(path.read_bytes()[:size])
    with opened(tmp_path) as spool:
        assert spool.ends_ns.get("a.z", 0) == len(kept) * 10**9
    await fill(tmp_path, [1, 2])
    assert await numbers_in(tmp_path) == [*kept, 1, 2]


@pytest.mark.parametrize("place", [85, 90, 95, 140], ids=["mark", "length", "checksum", "samples"])
async def test_a_damaged_record_is_reported_and_those_after_it_are_sent(tmp_path, caplog, place):
    path = await fill(tmp_path, [0, 1, 2])
    data = bytearray(path.read_bytes())
    data[place] ^= 1
    path.write_bytes(data)
    assert await numbers_in(tmp_path) == [0, 2]
    assert f"{RECORD_BYTES} bytes that are cut off or damaged" in caplog.text


@settings(max_examples=300)
@given(st.integers(0, 8 + 5 * RECORD_BYTES), st.integers(0, 30), st.binary(max_size=30))
def test_damage_anywhere_invents_nothing_and_spares_the_records_it_misses(start, cut, damage):
    data = b"GWSPOOL\x01" + b"".join(segment.record_of(second(number)) for number in range(5))
    blocks, _ = segment.parse(data[:start] + damage + data[start + cut :])
    firsts = [8 + number * RECORD_BYTES for number in range(5)]
    spared = [n for n, first in enumerate(firsts) if first + RECORD_BYTES <= start or first >= start + cut]
    assert set(spared) <= set(numbers(blocks))
    for block in blocks:
        assert block.samples.tolist() == [block.start_ns / 1e9] * 10


async def test_a_newer_version_is_refused_and_kept(tmp_path):
    path = await fill(tmp_path, [0])
    path.write_bytes(b"GWSPOOL\x02")
    with pytest.raises(InputError, match="spool version 2"):
        opened(tmp_path)
    assert path.exists()


@pytest.mark.parametrize("text", [b"", b"\xff\x00", b"[]", b'{"version": 1, "ends_ns": {"a.z": "x"}}'])
def test_a_damaged_note_of_delivery_doesnt_stop_the_station(tmp_path, text):
    (tmp_path / "delivered.json").write_bytes(text)
    with opened(tmp_path) as spool:
        assert spool.ends_ns == {}


async def test_a_full_spool_makes_a_replay_wait(tmp_path):
    with opened(tmp_path, 100) as spool:
        await spool.put(second(0))
        waiting = asyncio.create_task(spool.put(second(1)))
        await asyncio.sleep(0)
        assert not waiting.done()
        spool.settle(await spool.next_parcel())
        await waiting
    assert await numbers_in(tmp_path) == [1]


async def test_a_full_spool_sheds_the_oldest_for_a_live_source_and_says_so(tmp_path):
    with opened(tmp_path, 5000, notices := Remarks()) as spool:
        spool.put_live(second(0))
        under_way = await spool.next_parcel()
        for number in range(1, 500):
            spool.put_live(second(number))
        assert (
            4500 < sum(path.stat().st_size for path in tmp_path.glob("*.spool")) == spool.size_bytes <= 5000
        )
        spool.settle(under_way)
        kept = numbers(await drain(spool))
    assert kept == list(range(500 - len(kept), 500))
    assert len(kept) > 55
    assert kinds(notices) == ["spool_full"]


@pytest.fixture
def disk(monkeypatch):
    """Takes `room` more bytes, with a short write at the end, and is full after that."""

    class Disk(segment.FileIO):
        room = 10**9

        def write(self, data):
            if not Disk.room:
                raise OSError(errno.ENOSPC, "No space left on device")
            count = super().write(data[: Disk.room])
            Disk.room -= count
            return count

    monkeypatch.setattr(segment, "FileIO", Disk)
    return Disk


async def test_with_a_failing_disk_samples_reach_the_hub_from_memory(tmp_path, disk):
    disk.room = 100
    with opened(tmp_path, 5000, notices := Remarks()) as spool:
        for number in range(20):
            spool.put_live(second(number))
        assert "No space left" in spool.fault
        assert numbers(await drain(spool)) == list(range(20))
    assert kinds(notices) == ["spool_failing"]


async def test_what_waited_in_memory_is_written_when_the_disk_recovers(tmp_path, disk):
    disk.room = 100
    with opened(tmp_path, 5000) as spool:
        for number in range(20):
            spool.put_live(second(number))
        disk.room = 10**9
        spool.put_live(second(20))
        assert spool.fault is None
    assert await numbers_in(tmp_path) == list(range(21))


async def test_memory_is_bounded_while_the_disk_fails(tmp_path, disk, monkeypatch):
    monkeypatch.setattr(spool_module, "_MEMORY_BYTES", 100_000)
    disk.room = 0
    with opened(tmp_path, 500_000, notices := Remarks()) as spool:
        for number in range(3000):
            spool.put_live(second(number))
        assert spool.size_bytes <= 100_000
        assert numbers(await drain(spool))[-1] == 2999
    assert kinds(notices) == ["spool_failing", "spool_full"]


@pytest.mark.parametrize("delivered", [False, True])
async def test_a_clock_set_back_leaves_a_gap_and_no_overlap_even_across_a_restart(tmp_path, delivered):
    with opened(tmp_path) as spool:
        spool.put_live(second(100))
        if delivered:
            await drain(spool)
    with opened(tmp_path, notices=(notices := Remarks())) as spool:
        for number in range(95, 103):
            spool.put_live(second(number))
        spans = [(block.start_ns / 1e9, block.end_ns / 1e9) for block in await drain(spool)]
    assert spans == [(100, 101)] * (not delivered) + [(101.2, 102), (102, 103)]
    assert kinds(notices) == ["time_overlap"]


NOW_S, YEAR_S = 1_800_000_000, 365 * 86_400


async def deliver(folder, *numbers_s):
    """Each time from a new start. Gives the seconds that were offered."""
    with opened(folder) as spool:
        for number in numbers_s:
            spool.put_live(second(number))
        if not spool.size_bytes:
            return []
        spool.settle(parcel := await spool.next_parcel())
    return numbers(parcel.blocks)


@pytest.mark.parametrize("before", [[NOW_S], []], ids=["later", "at the first start"])
async def test_a_channel_goes_on_once_a_clock_that_ran_a_year_ahead_is_put_right(tmp_path, before):
    await deliver(tmp_path, *before, NOW_S + YEAR_S)
    assert await deliver(tmp_path, NOW_S + 600) == [NOW_S + 600]
    assert await deliver(tmp_path, NOW_S + 600, NOW_S + 602) == [NOW_S + 602]


async def test_a_clock_that_falls_back_to_times_that_were_sent_is_left_out(tmp_path):
    await deliver(tmp_path, *range(NOW_S, NOW_S + 20_000, 1000))
    assert await deliver(tmp_path, NOW_S + 5500) == []


async def test_a_clock_that_starts_in_1970_overwrites_nothing(tmp_path):
    with opened(tmp_path) as spool:
        spool.put_live(second(10**9))
        await drain(spool)
    with opened(tmp_path) as spool:
        spool.put_live(second(5))
        assert spool.size_bytes == 0


async def decline(spool, channel):
    parcel = await spool.next_parcel()
    spool.settle(parcel, [Declined(channel, 0, "unknown")])
    return parcel


async def test_a_declined_channel_waits_in_order_across_a_restart_while_others_flow(tmp_path):
    with opened(tmp_path) as spool:
        spool.put_live(second(0))
        await decline(spool, "a.z")
        spool.put_live(second(1))
        spool.put_live(second(1, "b.z"))
        offered = [block.channel for _ in range(2) for block in (await decline(spool, "a.z")).blocks]
        assert sorted(offered) == ["a.z", "b.z"]
        assert spool.held == {"a.z": "unknown"}
    with opened(tmp_path) as spool:
        assert spool.ends_ns == {"a.z": 2 * 10**9, "b.z": 2 * 10**9}
        spool.put_live(second(2))
        assert numbers(await drain(spool)) == [0, 1, 2]
        assert spool.held == {}


async def test_declined_samples_give_way_first(tmp_path):
    with opened(tmp_path, 5000) as spool:
        for number in range(60):
            spool.put_live(second(number))
        await decline(spool, "a.z")
        for number in range(60):
            spool.put_live(second(number, "b.z"))
        assert spool.size_bytes <= 5000
        assert numbers(each for each in await drain(spool) if each.channel == "b.z") == list(range(60))
