import asyncio
import sys

import numpy as np
import pytest
import soundfile

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.link import Receiver
from groundwatch.acquisition.live.portaudio import input_devices
from groundwatch.config.link import LinkConfig
from groundwatch.config.root import load_config
from groundwatch.config.station import StationConfig
from groundwatch.core.errors import InputError
from groundwatch.simulators.seedlink import SeedLinkServer
from groundwatch.station.wiring import configured_sources, run_station
from tests.support.daemons import running
from tests.support.parts import free_port
from tests.support.tasks import collecting, in_background, until

pytestmark = pytest.mark.slow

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
        ([replay | {"file_channel": 3}], "file_channel: no channel '3'"),
        ([chosen | {"start": "1960-01-01T00:00:00Z"}], "outside the years"),
    ]:
        with pytest.raises(InputError, match=cause):
            await run_station(station(tmp_path, *sources))


async def test_a_killed_fast_simulator_goes_on_from_its_last_intact_sample(tmp_path):
    hub, config = f"tcp://127.0.0.1:{free_port()}", tmp_path / "station.toml"
    config.write_text(
        f'[station]\nhub = "{hub}"\nspool_limit_mb = 1\n[[station.sources]]\ntype = "simulator"\n'
        f'buildings = ["wilcox", "sentinel-north"]\nspeed = 1000\nstart = {START}\n'
    )
    received = {}

    async def accept(_, blocks):
        received.update({(block.channel, block.start_ns): block for block in blocks})

    def segments():
        return sorted((tmp_path / "spool").glob("*.spool"))

    with running("acquire", config) as first:
        async with in_background(Receiver(hub, accept).run()):
            await until(lambda: received)
        await until(lambda: len(segments()) > 5)
        first.kill()
    segments()[-1].write_bytes(segments()[-1].read_bytes()[:-1000])
    goal_ns = max(block.end_ns for block in received.values()) + 300 * 10**9
    with running("acquire", config):
        async with in_background(Receiver(hub, accept).run()):
            await until(lambda: any(block.start_ns > goal_ns for block in received.values()))
    (undisturbed,) = configured_sources(load_config(config).station)
    async with collecting(undisturbed) as expected:
        await until(lambda: expected and expected[-1].start_ns > goal_ns)
    for channel in ("wilcox.z", "sentinel-north.z"):
        blocks = [block for block in received.values() if block.channel == channel]
        assert [block.start_ns for block in blocks] == [START_NS, *(block.end_ns for block in blocks[:-1])]
        count = (goal_ns - START_NS) // 10**6 - 20_000
        np.testing.assert_array_equal(
            np.concatenate([block.samples for block in blocks])[:count],
            np.concatenate([block.samples for block in expected if block.channel == channel])[:count],
        )


@pytest.mark.parametrize("start", [START, None])
async def test_a_restarted_replay_never_goes_back(tmp_path, replay, start):
    config = station(tmp_path, replay | {"file_channel": 1, "start": start})
    end_ns = START_NS + 5 * 10**8 if start else 4 * 10**18
    (source,) = configured_sources(config, ends_ns={"bench.z": end_ns})
    blocks = [block async for block in source.blocks()]
    assert blocks[0].start_ns == end_ns
    assert sum(len(block.samples) for block in blocks) == (1500 if start else 2000)


async def test_a_seedlink_station_with_keys_from_keygen_reports_and_delivers(tmp_path, cli):
    server, port, link = SeedLinkServer(), free_port(), f"tcp://127.0.0.1:{free_port()}"
    hub_key, station_key = (cli("keygen", tmp_path / name)[1].strip() for name in ("hub.key", "station.key"))
    (tmp_path / "station.toml").write_text(
        f'[station]\nhub = "{link}"\nhub_key = "{hub_key}"\nsecret_key = {{ file = "station.key" }}\n'
        f'[[station.sources]]\ntype = "seedlink"\nserver = "127.0.0.1:{port}"\n'
        'channels = { "a.z" = "XX.SIM.00.EHZ" }\n'
    )
    allowed = [{"name": "lab", "key": station_key, "channels": ["a.z"]}]
    keys = LinkConfig(secret_key={"file": str(tmp_path / "hub.key")}, stations=allowed).keys()
    received, reports = [], []

    async def accept(name, blocks):
        received.extend((name, block.channel, block.samples.tolist()) for block in blocks)

    async with (
        server.listening(port),
        in_background(Receiver(link, accept, keys=keys, report=reports.append).run()),
        in_background(run_station(load_config(tmp_path / "station.toml").station)),
    ):
        await until(lambda: server.clients)
        server.add("XX.SIM.00.EHZ", Block("", START_NS, 100.0, np.arange(3, dtype=np.int32)))
        await until(lambda: received and reports)
    assert received == [("lab", "a.z", [0, 1, 2])]
    assert (reports[0].station, reports[0].spool_limit_bytes) == ("lab", 2 * 10**9)


def test_acquire_needs_a_station_section(cli, tmp_path):
    (tmp_path / "site.toml").write_text('timezone = "UTC"')
    code, _, errors = cli("acquire", tmp_path / "site.toml")
    assert code == 2
    assert "no [station] section" in errors


class Failing:
    async def blocks(self):
        raise RuntimeError("the driver broke")
        yield


class Steady:
    async def blocks(self):
        yield Block("a.z", START_NS, 10.0, np.arange(10.0))


async def heard_from(config, sources, has_heard):
    blocks, reports = [], []

    async def accept(_, offered):
        blocks.extend(offered)

    async with (
        in_background(Receiver(config.hub, accept, report=reports.append).run()),
        in_background(run_station(config, sources)) as running_station,
    ):
        await until(lambda: (blocks and reports and has_heard(reports[-1])) or running_station.done())
    return blocks, reports[-1]


async def test_a_source_that_fails_is_reported_and_takes_no_other_with_it(tmp_path):
    blocks, report = await heard_from(station(tmp_path), [Failing(), Steady()], lambda each: each.notices)
    assert blocks[0].channel == "a.z"
    assert "the driver broke" in report.notices[0].sentence


async def test_a_station_whose_spool_cannot_be_made_sends_from_memory_and_says_so(tmp_path):
    (tmp_path / "file").touch()
    blocks, report = await heard_from(station(tmp_path / "file"), [Steady()], lambda each: each.spool_fault)
    assert blocks[0].channel == "a.z"
    assert "can't be written" in report.spool_fault


def test_a_portaudio_that_fails_on_import_is_a_source_that_is_lost(tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise Exception('Error initializing PortAudio')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    with pytest.raises(InputError, match="PortAudio doesn't start: Error initializing"):
        input_devices()
