"""The memory of a real station and hub, with InfluxDB and mail, over a simulated week.

Run: python -m benchmarks.week [--days 7]. It needs Linux, influxd, and 0.8 GB of disk for each day.
"""

import argparse
import asyncio
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import AsyncExitStack
from pathlib import Path
from statistics import median

import psutil

from benchmarks.drill_daemon import START_NS
from benchmarks.drill_parts import Rig
from groundwatch.core.times import DAY_NS

BUILDINGS = ("wilcox", "mechanical-engineering")
MOST_GROWTH = 0.1
"""From the second day to the last. The first fills the caches."""
_STALLED_S = 600

Usage = tuple[float, int, int]
"""Resident MB, open files and threads."""


def _usage(pid: int) -> Usage:
    process = psutil.Process(pid)
    return process.memory_info().rss / 1e6, process.num_fds(), process.num_threads()


async def measure(folder: Path, days: int) -> dict[str, list[Usage]]:
    """By daemon, each day's medians."""
    rig = Rig(folder, BUILDINGS, seed=1, speed=1e6, digest_s=15, rate_hz=1000)
    daemons = {"hub": rig.hub, "station": rig.stations[0]}
    seen: dict[tuple[str, int], list[Usage]] = defaultdict(list)
    async with AsyncExitStack() as held:
        await rig.start(held, with_lab=False)
        reached_ns, moved_s = START_NS, time.monotonic()
        while (day := (reached_ns - START_NS) // DAY_NS) < days:
            await asyncio.sleep(2)
            for name, daemon in daemons.items():
                seen[name, day].append(_usage(daemon.pid))
            if (now_ns := await asyncio.to_thread(rig.archived_ns)) > reached_ns:
                reached_ns, moved_s = now_ns, time.monotonic()
                print(f"day {(reached_ns - START_NS) / DAY_NS:.2f}", end="\r", file=sys.stderr)
            if time.monotonic() - moved_s > _STALLED_S or any(
                each.unplanned_ends for each in daemons.values()
            ):
                raise RuntimeError(f"a daemon has stalled or ended:\n{rig.hub.log.read_text()[-3000:]}")
    return {
        name: [tuple(map(median, zip(*seen[name, day], strict=True))) for day in range(days)]
        for name in daemons
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7, choices=range(3, 32), metavar="N")
    days = parser.parse_args().days
    if not shutil.which("influxd"):
        parser.error("this needs influxd: sudo apt-get install influxdb")
    with tempfile.TemporaryDirectory(prefix="week-") as folder:
        usage = asyncio.run(measure(Path(folder), days))
    print(f"{'Day':16}" + "".join(f"{day:7}" for day in range(1, days + 1)))
    for name, by_day in usage.items():
        for what, values in zip(("MB", "files", "threads"), zip(*by_day, strict=True), strict=True):
            print(f"{f'{name}, {what}':16}" + "".join(f"{value:7.0f}" for value in values))
    growth = {name: by_day[-1][0] / by_day[1][0] - 1 for name, by_day in usage.items()}
    print(
        "From the second day to the last:", ", ".join(f"{name} {each:+.1%}" for name, each in growth.items())
    )
    return int(max(growth.values()) > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
