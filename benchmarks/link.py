"""The CPU cost of spool, wire and link, both ends together, for 500 channels at 1000 Hz over CURVE."""

import asyncio
import socket
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.link import AllowedStation, HubKeys, Receiver, Sender, StationKeys
from groundwatch.acquisition.link.keys import new_secret_key, public_key_of
from groundwatch.acquisition.spool import Spool
from groundwatch.acquisition.station_report import Remarks

_CHANNELS = 500
_DURATION_S = 20
_BLOCK_SAMPLES = 500


async def _cores(stations: int, folder: Path) -> float:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    hub_secret, secrets = new_secret_key(), {f"s{number}": new_secret_key() for number in range(stations)}
    allowed = tuple(AllowedStation(name, public_key_of(key), (f"{name}.*",)) for name, key in secrets.items())
    samples, missing = np.zeros(_BLOCK_SAMPLES, np.float32), _CHANNELS * _DURATION_S * 1000

    async def accept(_station: str, blocks: Sequence[Block]) -> None:
        nonlocal missing
        missing -= sum(len(block.samples) for block in blocks)

    with ExitStack() as held:
        spools = {
            name: held.enter_context(closing(Spool(folder / name, 10**9, Remarks()))) for name in secrets
        }
        jobs = [Receiver(address, accept, keys=HubKeys(hub_secret, allowed), max_ahead_s=60).run()]
        for name, spool in spools.items():
            keys = StationKeys(secrets[name], public_key_of(hub_secret))
            jobs += [Sender(address, name, spool, keys=keys).run(), spool.keep_synced()]
        async with asyncio.timeout(20 * _DURATION_S), asyncio.TaskGroup() as group:
            tasks, began_s = [group.create_task(job) for job in jobs], time.process_time()
            for first in range(0, _DURATION_S * 1000, _BLOCK_SAMPLES):
                for name, spool in spools.items():
                    for number in range(_CHANNELS // stations):
                        spool.put_live(Block(f"{name}.{number}", first * 10**6, 1000.0, samples))
                await asyncio.sleep(_BLOCK_SAMPLES / 1000)
            while missing > 0:
                await asyncio.sleep(0.05)
            for task in tasks:
                task.cancel()
    return (time.process_time() - began_s) / _DURATION_S


def main() -> None:
    for stations in (1, 25):
        with tempfile.TemporaryDirectory() as folder:
            cores = asyncio.run(_cores(stations, Path(folder)))
        print(f"{_CHANNELS} channels from {stations:2} station(s): {cores:.1%} of one core")


if __name__ == "__main__":
    main()
