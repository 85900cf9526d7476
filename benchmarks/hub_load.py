"""A real hub with its archive, SQLite and InfluxDB, under many channels at 1000 Hz, in real time.

Run: python -m benchmarks.hub_load [--minutes 10] [CHANNELS...]

The channels stand in the 24 UW buildings and at two sentinels, and hear a train every 150 s. Their stations
run in this process, 20 channels each, on the same cores. Real stations have disks of their own, so their
spools are in memory where the system has a folder for that. All is on loopback, and it stops by itself.
"""

import argparse
import asyncio
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from itertools import cycle, islice
from pathlib import Path

import httpx
import numpy as np
import psutil

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.link import Sender
from groundwatch.acquisition.spool import Spool
from groundwatch.acquisition.station_report import Remarks
from groundwatch.demo.running import NAMES
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SENTINELS_FT, campus_of, channel_id
from groundwatch.simulators.sensors import ACCELEROMETER
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.influx.outbox import depth
from tests.support.influx_server import influxd
from tests.support.parts import free_port, wait_for

S = 10**9
BLOCK_S = 0.5
CHANNELS_PER_STATION = 20
WARM_UP_S = 30
MEMORY = Path("/dev/shm")


def places(channels):
    """By channel. The demo's buildings come first, so that even five channels follow trains."""
    others = [name for name in uw_site().buildings if name not in NAMES]
    names = [*NAMES, *others, *islice(cycle(uw_site().buildings), channels)][:channels]
    return {f"c{number}": name for number, name in enumerate(names)}


def recorded(names, duration_s):
    campus, pieces = campus_of(names, uw_site(), seed=1), {channel_id(name): [] for name in names}
    for block in campus.blocks(0, duration_s * S):
        pieces[block.channel].append(block.samples)
    return {name: np.concatenate(pieces[channel_id(name)]) for name in names}


def write_config(folder, channels, link, port, influx_toml):
    tables = [f"[hub]\nlisten = '{link}'\n[http]\nport = {port}\n{influx_toml}"]
    for channel, name in channels.items():
        place = (
            f"sentinel = true\nchainage_ft = {SENTINELS_FT[name]}"
            if name in SENTINELS_FT
            else f"building = '{name}'"
        )
        tables.append(
            f"[[channels]]\nid = '{channel}'\nquantity = 'acceleration'\n"
            f"sensitivity = {ACCELEROMETER.sensitivity}\n{place}\n"
        )
    (folder / "hub.toml").write_text("\n".join(tables))
    return folder / "hub.toml"


async def stream(channels, samples, duration_s, link):
    length, names = round(BLOCK_S * 1000), list(channels)
    with ExitStack() as held:
        folder = Path(
            held.enter_context(tempfile.TemporaryDirectory(dir=MEMORY if MEMORY.is_dir() else None))
        )
        stations = {
            held.enter_context(closing(Spool(folder / f"spool{first}", 10**9, Remarks()))): names[first:][
                :CHANNELS_PER_STATION
            ]
            for first in range(0, len(names), CHANNELS_PER_STATION)
        }
        tasks = [
            asyncio.create_task(Sender(link, f"s{number}", spool).run())
            for number, spool in enumerate(stations)
        ]
        tasks += [asyncio.create_task(spool.keep_synced()) for spool in stations]
        start_ns = time.time_ns() // S * S
        for first in range(0, duration_s * 1000, length):
            await asyncio.sleep((start_ns + (first + length) * 10**6 - time.time_ns()) / S)
            for spool, own in stations.items():
                for channel in own:
                    part = samples[channels[channel]][first : first + length]
                    spool.put_live(Block(channel, start_ns + first * 10**6, 1000.0, part))
        await asyncio.sleep(1)
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


def cpu_s(hub):
    return sum(sum(each.cpu_times()[:2]) for each in (hub, *hub.children()))


def oldest_level_s(path):
    """The age of the newest stored second, at the channel where that is oldest."""
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as connection:
        (end_s,) = connection.execute("SELECT min(end_second) FROM level_series").fetchone()
    return time.time() - end_s


def watch(port, hub, record_path, duration_s):
    """Lags of analysed samples and of stored levels, the hub's highest memory, and its share of a core."""
    lags_s, level_lags_s, memory = [], [], []
    time.sleep(WARM_UP_S)
    began_s, began_cpu_s = time.monotonic(), cpu_s(hub)
    with httpx.Client(trust_env=False, timeout=60) as client:
        while time.monotonic() - began_s < duration_s - WARM_UP_S - 2:
            health = client.get(f"http://127.0.0.1:{port}/healthz").json()
            lags_s.append(
                max((each["data_age_s"] or 0) + (each["unanalysed_s"] or 0) for each in health["channels"])
            )
            level_lags_s.append(oldest_level_s(record_path))
            memory.append(sum(each.memory_info().rss for each in (hub, *hub.children())))
            time.sleep(1.37)
    return lags_s, level_lags_s, max(memory), (cpu_s(hub) - began_cpu_s) / (time.monotonic() - began_s)


def answers(port):
    try:
        return httpx.get(f"http://127.0.0.1:{port}/healthz", trust_env=False)
    except httpx.TransportError:
        return None


def measure(count, duration_s, folder):
    channels, port, link = places(count), free_port(), f"tcp://127.0.0.1:{free_port()}"
    samples, data = recorded(sorted(set(channels.values())), duration_s), DataFolder(folder / "data")
    with influxd(folder) as influx, (folder / "hub.log").open("w") as log:
        config = write_config(folder, channels, link, port, influx.toml)
        hub = subprocess.Popen([sys.executable, "-m", "groundwatch", "serve", config], stderr=log)
        try:
            wait_for(lambda: answers(port), "the hub")

            async def both():
                watching = asyncio.to_thread(
                    watch, port, psutil.Process(hub.pid), data.database_path, duration_s
                )
                return (await asyncio.gather(watching, stream(channels, samples, duration_s, link)))[0]

            lags_s, level_lags_s, memory, cores = asyncio.run(both())
        finally:
            hub.terminate()
            hub.wait()
    with closing(Database(data.database_path)) as database, database.reading() as connection:
        (events,), waiting = connection.execute("SELECT count(*) FROM events").fetchone(), depth(connection)
    print(
        f"{count} channels for {duration_s} s: {cores:.0%} of a core, {memory / 1e6:.0f} MB; lag "
        f"{np.median(lags_s):.2f} s median, {np.percentile(lags_s, 99):.2f} s at the 99th percentile, "
        f"{max(lags_s):.2f} s at most, of 2 s; newest stored level {np.median(level_lags_s):.1f} s old, "
        f"{max(level_lags_s):.1f} s at most; {events} events; {waiting} points left for InfluxDB",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.hub_load")
    parser.add_argument("channels", nargs="*", type=int, default=[20, 200, 2000])
    parser.add_argument("--minutes", type=float, default=10)
    arguments = parser.parse_args()
    for count in arguments.channels:
        with tempfile.TemporaryDirectory() as folder:
            measure(count, round(60 * arguments.minutes), Path(folder))


if __name__ == "__main__":
    main()
