"""Streams a simulated campus through faults, and compares the record with an undisturbed run's.

Run: python -m benchmarks.drill [--faults 52] [--seed 1]. It needs Linux and influxd. The seed fixes the
samples and the order of the faults; the instant at which each strikes is the operating system's.
"""

import argparse
import asyncio
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass, field
from itertools import chain, cycle, islice
from pathlib import Path

from benchmarks.drill_faults import LANES, Broken, flowing
from benchmarks.drill_parts import START_NS, Rig, until
from benchmarks.drill_record import Record, exceedances, failures, largest_difference_db, read_record, repeats
from groundwatch.storage.database import Database
from groundwatch.storage.influx import outbox as influx_outbox
from groundwatch.storage.levels.seconds import levels_end_ns
from groundwatch.storage.mail import intake as mail_intake
from groundwatch.storage.mail import items as mail_items
from groundwatch.storage.mail import outbox as mail_outbox

BUILDINGS = ("wilcox", "mechanical-engineering", "mechanical-engineering-annex", "chemistry")
_SECOND_NS = 10**9
_SHORTEST_NS = 1200 * _SECOND_NS
_LEVELS_LAG_NS = 10 * _SECOND_NS
_FINAL_AFTER_NS = 400 * _SECOND_NS
"""Events this far behind the newest sample are no longer revised."""

Fault = Callable[[Rig, random.Random], Awaitable[bool]]


@dataclass
class Outcome:
    faults: Counter[str] = field(default_factory=Counter)
    """Only those that the product ran into."""
    failures: list[str] = field(default_factory=list)
    summary: str = ""


async def _strike(rig: Rig, faults: Sequence[Fault], chance: random.Random, outcome: Outcome) -> None:
    for fault in faults:
        await flowing(rig)
        await asyncio.sleep(chance.uniform(0, 1))
        name = fault.__name__.replace("_", " ")
        if await fault(rig, chance):
            outcome.faults[name] += 1
            print(f"{outcome.faults.total():3}  {name}", file=sys.stderr)
        else:
            outcome.failures.append(f"the product never ran into the fault: {name}")


def _is_at_rest(rig: Rig, database: Database) -> bool:
    """Levels are stored with their events and mails, so once the last are in, nothing more is queued."""
    archived_ns = rig.archived_ns()
    with database.reading() as connection:
        return (
            archived_ns > 0
            and all(
                (levels_end_ns(connection, each) or 0) > archived_ns - _LEVELS_LAG_NS for each in rig.channels
            )
            and not influx_outbox.depth(connection)
            and not mail_outbox.outbox_state(connection).depth
            and not mail_items.waiting_recipients(connection)
            and not mail_intake.arrivals(connection, 1)
        )


async def _finish(rig: Rig, end_ns: int) -> Record:
    if not await until(lambda: rig.archived_ns() >= end_ns + _FINAL_AFTER_NS):
        raise Broken("samples have stopped reaching the archive")
    rig.station.kill()
    with closing(Database(rig.data.database_path)) as database:
        if not await until(lambda: _is_at_rest(rig, database)):
            raise Broken("the analysis never caught up, or an outbox never emptied")
    rig.hub.kill()
    return await asyncio.to_thread(read_record, rig, end_ns)


async def run_drill(folder: Path, count: int, seed: int, buildings: tuple[str, ...] = BUILDINGS) -> Outcome:
    """`count` faults, of each kind in turn."""
    outcome, chance = Outcome(), random.Random(seed)
    chosen = list(islice(cycle(chain.from_iterable(LANES)), count))
    chance.shuffle(chosen)
    rig, calm_rig = (
        Rig(folder / "disturbed", buildings, seed, 60),
        Rig(folder / "calm", buildings, seed, 2000),
    )
    try:
        async with AsyncExitStack() as held:
            await rig.start(held)
            async with asyncio.TaskGroup() as lanes:
                for lane in LANES:
                    its_faults = [fault for fault in chosen if fault in lane]
                    lanes.create_task(_strike(rig, its_faults, random.Random(chance.random()), outcome))
            await flowing(rig)
            end_ns = max(rig.archived_ns(), START_NS + _SHORTEST_NS)
            disturbed = await _finish(rig, end_ns)
        async with AsyncExitStack() as held:
            await calm_rig.start(held)
            calm = await _finish(calm_rig, end_ns)
    except* Broken as group:
        outcome.failures += map(str, group.exceptions)
    else:
        samples = (end_ns - START_NS) // 10**6
        outcome.failures += failures(disturbed, calm, samples)
        outcome.summary = (
            f"{samples / 60_000:.0f} min of {len(buildings)} channels, {samples * len(buildings):,} samples, "
            f"{len(disturbed.events)} events, {len(exceedances(disturbed))} confirmed exceedances, "
            f"{len(disturbed.outbox)} mails and {repeats(disturbed)} repeats. "
            f"Levels differ by at most {largest_difference_db(disturbed, calm):.2f} dB."
        )
    for daemon in (rig.hub, rig.station):
        if daemon.logged(*rig.secrets.values(), rig.influx.password, "[secret]"):
            outcome.failures.append(f"a secret reached {daemon.log.name}")
        if daemon.unplanned_ends:
            outcome.failures.append(f"{daemon.log.stem} ended by itself {daemon.unplanned_ends} time(s)")
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=52)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if not shutil.which("influxd"):
        parser.error("the drill needs influxd: sudo apt-get install influxdb")
    folder, began_s = Path(tempfile.mkdtemp(prefix="drill-")), time.monotonic()
    outcome = asyncio.run(run_drill(folder, arguments.faults, arguments.seed))
    for name, count in sorted(outcome.faults.items()):
        print(f"{count:3}  {name}")
    print(f"{outcome.faults.total():3}  faults in {time.monotonic() - began_s:.0f} s. {outcome.summary}")
    if outcome.failures:
        print(
            "\n".join(f"FAILED: {each}" for each in outcome.failures), f"The logs are in {folder}", sep="\n"
        )
        return 1
    shutil.rmtree(folder)
    print(
        "Passed: no sample lost, the same events in SQLite and InfluxDB, none doubled, every mail delivered."
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
