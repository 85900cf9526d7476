import asyncio

import numpy as np
import pytest
import soundfile
from pydantic import ValidationError

from acquisition.errors import InputError
from acquisition.link import Receiver
from groundwatch.config.station import StationConfig
from groundwatch.station import run_station
from tests.parts import free_port

START, START_NS = "2020-01-01T00:00:00Z", 1_577_836_800 * 10**9


def station(folder, *sources):
    hub = f"tcp://127.0.0.1:{free_port()}"
    return StationConfig(name="lab", hub=hub, spool_dir=folder / "spool", sources=sources)


@pytest.fixture
def replay(tmp_path):
    soundfile.write(tmp_path / "two.wav", np.tile([0.25, 0.5], (2000, 1)), 1000)
    return {"type": "replay", "path": tmp_path / "two.wav", "channel": "bench.z", "speed": 100}


async def test_configured_sources_reach_the_hub(tmp_path, replay):
    config = station(
        tmp_path,
        replay | {"file_channel": 2, "start": START},
        {"type": "simulator", "buildings": ["wilcox"], "start": START},
    )
    first, both = {}, asyncio.Event()

    async def accept(name, blocks):
        for block in blocks:
            first.setdefault((name, block.channel), block)
        if len(first) == 2:
            both.set()

    async with asyncio.timeout(60), asyncio.TaskGroup() as group:
        tasks = [group.create_task(job) for job in (Receiver(config.hub, accept).run(), run_station(config))]
        await both.wait()
        for task in tasks:
            task.cancel()
    assert first["lab", "wilcox.z"].start_ns == first["lab", "bench.z"].start_ns == START_NS
    assert set(first["lab", "bench.z"].samples) == {0.5}


async def test_sources_that_cannot_work_are_named(tmp_path, replay):
    chosen = replay | {"file_channel": 1}
    for sources, cause in [
        ([], "no source"),
        ([replay], "set file_channel"),
        ([chosen, chosen], "bench.z is given more than once"),
        ([chosen | {"start": "1960-01-01T00:00:00Z"}], "outside the years"),
    ]:
        with pytest.raises(InputError, match=cause):
            await run_station(station(tmp_path, *sources))


@pytest.mark.parametrize("hub", ["127.0.0.1:5555", "tcp://127.0.0.1", "tcp://127.0.0.1:99999", "ipc://hub"])
def test_the_hub_is_a_tcp_host_and_port(hub):
    with pytest.raises(ValidationError, match="tcp://HOST:PORT"):
        StationConfig(hub=hub)


def test_acquire_needs_a_station_section(cli, tmp_path):
    (tmp_path / "site.toml").write_text('timezone = "UTC"')
    code, _, errors = cli("acquire", tmp_path / "site.toml")
    assert code == 2
    assert "no [station] section" in errors
