"""A hub with many channels hands work to other processes."""

import multiprocessing
import time
from contextlib import closing

import numpy as np
import obspy
import psutil
import pytest

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.link import Sender
from groundwatch.acquisition.spool import Spool
from groundwatch.acquisition.station_report import Remarks
from groundwatch.hub.many_channels import MANY_CHANNELS, hub_archive
from tests.support.daemons import get, running
from tests.support.parts import free_port
from tests.support.tasks import in_background, until

pytestmark = pytest.mark.slow


def test_another_process_writes_the_day_files_and_its_death_loses_nothing(tmp_path):
    samples, others = np.arange(3000, dtype=np.float32), set(multiprocessing.active_children())
    with hub_archive(tmp_path, MANY_CHANNELS) as archive:
        archive.append([Block("z", 10**18, 1000.0, samples[:1000])])
        archive.fold()
        (writer,) = set(multiprocessing.active_children()) - others
        writer.kill()
        archive.append([Block("z", 10**18 + 10**9, 1000.0, samples[1000:])])
        with pytest.raises(OSError, match="the archive process has ended"):
            archive.fold()
    assert set(multiprocessing.active_children()) == others
    (trace,) = obspy.read(next(tmp_path.rglob("*.D.*")))
    np.testing.assert_array_equal(trace.data, samples)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


async def test_samples_are_analysed_and_no_process_outlives_a_killed_hub(tmp_path):
    port, link = free_port(), f"tcp://127.0.0.1:{free_port()}"
    channels = (
        f"[[channels]]\nid = 'c{number}'\nquantity = 'velocity'\nsensitivity = 1\nbuilding = 'wilcox'\n"
        for number in range(MANY_CHANNELS)
    )
    (tmp_path / "hub.toml").write_text(
        f"[hub]\nlisten = '{link}'\n[http]\nport = {port}\n{''.join(channels)}"
    )
    samples = np.random.default_rng(0).normal(0, 1e-7, 30_000)

    def waiting_s():
        return next((each["unanalysed_s"] for each in get(port, "health").get("channels", ())), None)

    with (
        running("serve", tmp_path / "hub.toml") as hub,
        closing(Spool(tmp_path / "spool", 10**8, Remarks())) as spool,
    ):
        spool.put_live(Block("c0", time.time_ns() - 30 * 10**9, 1000.0, samples))
        async with in_background(Sender(link, "station", spool).run()), in_background(spool.keep_synced()):
            await until(lambda: waiting_s() == 0)
        children = psutil.Process(hub.pid).children()
        assert children
        hub.kill()
        await until(lambda: all(map(has_ended, children)))
