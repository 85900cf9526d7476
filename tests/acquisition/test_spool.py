import asyncio
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from acquisition.block import Block
from acquisition.errors import InputError
from acquisition.spool import Spool


def second(number):
    return Block("a.z", number * 10**9, 10.0, np.full(10, number, np.int32))


async def drain(spool):
    blocks = []
    while spool.size_bytes:
        blocks += await spool.oldest()
        spool.acknowledge()
    return blocks


async def fill(folder, numbers):
    with closing(Spool(folder, 10**6)) as spool:
        for number in numbers:
            await spool.put(second(number))
    return max(folder.glob("*.spool"))


async def numbers_in(folder):
    with closing(Spool(folder, 10**6)) as spool:
        return [block.samples[0] for block in await drain(spool)]


async def test_only_acknowledged_blocks_leave(tmp_path):
    with closing(Spool(tmp_path, 10**6)) as spool:
        await spool.put(second(0))
        await spool.oldest()
        await spool.put(second(1))
        spool.acknowledge()
        await spool.oldest()
    assert await numbers_in(tmp_path) == [1]
    assert not list(tmp_path.glob("*.spool"))


async def test_blocks_outlive_a_killed_process(tmp_path):
    script = (
        "import asyncio, pathlib, sys, numpy\n"
        "from acquisition.spool import Block, Spool\n"
        "spool = Spool(pathlib.Path(sys.argv[1]), 10**6)\n"
        "asyncio.run(spool.put(Block('a.z', 0, 10.0, numpy.full(10, 4.0))))\n"
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as station:
        station.stdout.readline()
        with pytest.raises(InputError, match="in use by another station"):
            Spool(tmp_path, 10**6)
        station.kill()
    assert await numbers_in(tmp_path) == [4]


@pytest.mark.parametrize(("size", "kept"), [(0, []), (5, []), (12, []), (81, [0]), (85, [0]), (-1, [0])])
async def test_a_torn_tail_costs_only_the_torn_block(tmp_path, size, kept):
    path = await fill(tmp_path, [0, 1])
    path.write_bytes(path.read_bytes()[:size])
    await fill(tmp_path, [2])
    assert await numbers_in(tmp_path) == [*kept, 2]


async def test_damaged_samples_are_reported_and_not_sent(tmp_path, caplog):
    path = await fill(tmp_path, [0, 1, 2])
    data = bytearray(path.read_bytes())
    data[140] ^= 1
    path.write_bytes(data)
    assert await numbers_in(tmp_path) == [0, 2]
    assert "73 bytes are cut off or damaged" in caplog.text


async def test_another_version_is_refused_and_kept(tmp_path):
    path = await fill(tmp_path, [0])
    path.write_bytes(b"GWSPOOL\x02")
    with pytest.raises(InputError, match="spool version 2"):
        Spool(tmp_path, 10**6)
    assert path.exists()


async def test_a_full_spool_makes_the_source_wait(tmp_path, caplog):
    with closing(Spool(tmp_path, 100)) as spool:
        await spool.put(second(0))
        waiting = asyncio.create_task(spool.put(second(1)))
        await asyncio.sleep(0)
        assert not waiting.done()
        assert "is full" in caplog.text
        await spool.oldest()
        spool.acknowledge()
        await waiting
    assert await numbers_in(tmp_path) == [1]
