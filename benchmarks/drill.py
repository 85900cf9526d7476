"""Streams a simulated campus through faults, and compares the record with an undisturbed run's.

Run: python -m benchmarks.drill [--faults 200] [--seed 1] [--only KIND ...]. It needs Linux and influxd.
The seed fixes the samples and the order of the faults; the instant of each is the operating system's.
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
from contextlib import AsyncExitStack, closing, nullcontext
from dataclasses import dataclass, field
from itertools import chain, cycle, islice
from pathlib import Path

from benchmarks import drill_channel_faults, drill_faults, drill_hub_faults
from benchmarks.drill_daemon import FAULTY, START_NS
from benchmarks.drill_disk import get_own_mounts
from benchmarks.drill_faults import Broken, flowing, must
from benchmarks.drill_parts import Rig
from benchmarks.drill_record import (
    Record,
    exceedances,
    failures,
    faulty_samples,
    largest_difference_db,
    read_record,
    repeats,
)
from groundwatch.storage.database import Database
from groundwatch.storage.influx import outbox as influx_outbox
from groundwatch.storage.levels.seconds import levels_end_ns
from groundwatch.storage.mail import intake as mail_intake
from groundwatch.storage.mail import items as mail_items
from groundwatch.storage.mail import outbox as mail_outbox

BUILDINGS = ("wilcox", "mechanical-engineering", "mechanical-engineering-annex")
LANES = (
    drill_hub_faults.OF_THE_HUB,
    drill_channel_faults.OF_ONE_CHANNEL,
    drill_faults.OF_STATIONS,
    drill_faults.OF_INFLUXDB,
    drill_faults.OF_MAIL,
)
"""The faults of one lane follow each other. The lanes run at once, so that faults overlap."""
KINDS = tuple(chain.from_iterable(LANES))
_QUICK = (
    drill_faults.link_cut,
    drill_faults.influxdb_answering_with_errors,
    drill_faults.influxdb_reply_lost,
    drill_faults.smtp_refusing_one_recipient,
    drill_faults.smtp_reply_lost,
)
_ROUND = (*KINDS, *_QUICK * 3, drill_faults.station_killed, drill_channel_faults.absurd_samples)
"""Kinds that take little time come more often."""
_LONGEST_DELAY_S = 300
_SECOND_NS = 10**9
_SHORTEST_NS = 1800 * _SECOND_NS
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
    delays_s: dict[str, list[float]] = field(default_factory=dict)


async def _strike(rig: Rig, faults: Sequence[Fault], chance: random.Random, outcome: Outcome) -> None:
    for fault in faults:
        await asyncio.sleep(chance.uniform(0, 1))
        if fault in drill_channel_faults.OF_ONE_CHANNEL:
            await drill_channel_faults.measured(rig)
        name, of_the_hub = fault.__name__.replace("_", " "), fault in drill_hub_faults.OF_THE_HUB
        async with rig.hub_turn if of_the_hub else nullcontext():
            await flowing(rig)
            began_s, felt = time.monotonic(), await fault(rig, chance)
            if of_the_hub:
                await flowing(rig)
        if felt:
            outcome.faults[name] += 1
            print(f"{outcome.faults.total():3}  {name} ({time.monotonic() - began_s:.0f} s)", file=sys.stderr)
        else:
            outcome.failures.append(f"the product never ran into the fault: {name}")


def _is_at_rest(rig: Rig, database: Database) -> bool:
    """Levels are stored with their events and mails, so once the last are in, nothing more is queued."""
    archived_ns = rig.archived_ns()
    with database.reading() as connection:
        return (
            archived_ns >= rig.due_ns()
            and all(
                (levels_end_ns(connection, each) or 0) > archived_ns - _LEVELS_LAG_NS for each in rig.channels
            )
            and not influx_outbox.depth(connection)
            and not mail_outbox.outbox_state(connection).depth
            and not mail_items.waiting_recipients(connection)
            and not mail_intake.arrivals(connection, 1)
        )


def _late_minutes_are_analysed(rig: Rig) -> bool:
    measured = (
        "SELECT 1 FROM rolled_levels JOIN level_series ON series = id"
        " WHERE channel = ? AND step_s = 60 AND second = ? AND seconds = 60"
    )
    return all(rig.rows(measured, FAULTY, second) for second in rig.late_minutes_s)


async def _finish(rig: Rig, end_ns: int) -> Record:
    await must(
        lambda: rig.archived_ns() >= end_ns + _FINAL_AFTER_NS, "samples have stopped reaching the archive"
    )
    await must(lambda: _late_minutes_are_analysed(rig), "late samples were never analysed")
    with closing(Database(rig.data.database_path)) as database:
        await must(
            lambda: _is_at_rest(rig, database), "the analysis never caught up, or an outbox never emptied"
        )
    for daemon in rig.daemons:
        daemon.kill()
    return await asyncio.to_thread(read_record, rig, end_ns)


async def run_drill(
    folder: Path,
    faults: Sequence[Fault],
    seed: int,
    buildings: tuple[str, ...] = BUILDINGS,
    speed: float = 20,
) -> Outcome:
    """The faults strike in a random order."""
    outcome, chance = Outcome(), random.Random(seed)
    chosen = chance.sample(faults, len(faults))
    rig, calm_rig = (
        Rig(folder / "disturbed", buildings, seed, speed),
        Rig(folder / "calm", buildings, seed, 2000),
    )
    try:
        async with AsyncExitStack() as held:
            await rig.start(held, fillable=drill_hub_faults.hub_disk_full in faults)
            async with asyncio.TaskGroup() as lanes:
                for lane in LANES:
                    its_faults = [fault for fault in chosen if fault in lane]
                    lanes.create_task(_strike(rig, its_faults, random.Random(chance.random()), outcome))
            await drill_channel_faults.measured(rig)
            end_ns = max(rig.due_ns(), START_NS + _SHORTEST_NS)
            rig.order(stop_ns=(stop_ns := end_ns + 2 * _FINAL_AFTER_NS), speed=2000)
            disturbed = await _finish(rig, end_ns)
        async with AsyncExitStack() as held:
            await calm_rig.start(held, with_lab=False, stop_ns=stop_ns)
            calm = await _finish(calm_rig, end_ns)
    except* Broken as group:
        outcome.failures += map(str, group.exceptions)
    else:
        _compare(rig, disturbed, calm, (end_ns - START_NS) // _SECOND_NS, outcome)
    outcome.delays_s = dict(sorted(rig.operator.delays_s.items()))
    for what, delays_s in outcome.delays_s.items():
        if max(delays_s) > _LONGEST_DELAY_S:
            outcome.failures.append(f"the operator waited {max(delays_s):.0f} s for {what}")
    for daemon in rig.daemons:
        if daemon.logged(*rig.secrets.values(), rig.influx.password, "[secret]"):
            outcome.failures.append(f"a secret reached {daemon.log.name}")
        if daemon.unplanned_ends:
            outcome.failures.append(f"{daemon.log.stem} ended by itself {daemon.unplanned_ends} time(s)")
    return outcome


def _compare(rig: Rig, disturbed: Record, calm: Record, seconds: int, outcome: Outcome) -> None:
    samples, (acknowledged, aside, lost) = round(seconds * rig.rate_hz), faulty_samples(rig)
    outcome.failures += failures(disturbed, calm, samples)
    if lost or not acknowledged:
        outcome.failures.append(f"{lost:,} of {acknowledged:,} acknowledged samples of {FAULTY} are lost")
    outcome.summary = (
        f"{seconds / 60:.0f} min of {len(rig.channels)} healthy channels, "
        f"{samples * len(rig.channels):,} samples, "
        f"{len(disturbed.events)} events, {len(exceedances(disturbed))} confirmed exceedances, "
        f"{len(disturbed.outbox)} mails and {repeats(disturbed)} repeats. "
        f"Levels differ by at most {largest_difference_db(disturbed, calm):.2f} dB. "
        f"Of {acknowledged:,} acknowledged samples of the faulty channel, "
        f"{aside:,} are set aside and {lost:,} lost."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", choices=[each.__name__ for each in KINDS], metavar="KIND")
    arguments = parser.parse_args()
    if not shutil.which("influxd"):
        parser.error("the drill needs influxd: sudo apt-get install influxdb")
    kinds = [each for each in _ROUND if not arguments.only or each.__name__ in arguments.only]
    if drill_hub_faults.hub_disk_full in kinds and not get_own_mounts():
        print("Left out: hub disk full. It needs `unshare --user --mount`, which this system refuses.")
        kinds.remove(drill_hub_faults.hub_disk_full)
    folder, began_s = Path(tempfile.mkdtemp(prefix="drill-")), time.monotonic()
    outcome = asyncio.run(run_drill(folder, list(islice(cycle(kinds), arguments.faults)), arguments.seed))
    for name, count in sorted(outcome.faults.items()):
        print(f"{count:3}  {name}")
    print(f"{outcome.faults.total():3}  faults in {time.monotonic() - began_s:.0f} s. {outcome.summary}")
    for what, delays_s in outcome.delays_s.items():
        print(f"{len(delays_s):3}  times told by {what}, within {max(delays_s):.0f} s at the usual settings")
    if outcome.failures:
        print(
            "\n".join(f"FAILED: {each}" for each in outcome.failures), f"The logs are in {folder}", sep="\n"
        )
        return 1
    shutil.rmtree(folder)
    print("Passed: no sample lost, the same events, no restart loop, and each lasting fault told in time.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
