"""A hub with many channels analyses in a second process."""

import time
from contextlib import closing

import numpy as np
import psutil
import pytest

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.link import Sender
from groundwatch.acquisition.spool import Spool
from groundwatch.acquisition.station_report import Remarks
from groundwatch.monitor.pipeline_process import WORTH_A_PROCESS
from tests.support.daemons import get, running
from tests.support.parts import free_port
from tests.support.tasks import in_background, until

pytestmark = pytest.mark.slow


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


async def test_samples_are_analysed_and_no_process_outlives_a_killed_hub(tmp_path):
    port, link = free_port(), f"tcp://127.0.0.1:{free_port()}"
    channels = (
        f"[[channels]]\nid = 'c{number}'\nquantity = 'velocity'\nsensitivity = 1\nbuilding = 'wilcox'\n"
        for number in range(WORTH_A_PROCESS)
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
