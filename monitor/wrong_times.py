"""Takes a period out of use: on request, or by itself where a clock that ran ahead has filled the future."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from groundwatch.alerts.intake import take_withdrawn
from groundwatch.core.phrases import counted, rough_duration
from groundwatch.core.times import DAY_NS, EARLIEST_CLOCK_NS, HOUR_NS, MINUTE_NS, SECOND_NS, to_datetime
from groundwatch.monitor.health.status import Report
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.influx.outbox import queue_findings
from groundwatch.storage.levels.seconds import first_level_ns, level_ends_ns
from groundwatch.storage.results.changes import THE_HUB, Change, log_change
from groundwatch.storage.set_aside import move_results
from groundwatch.storage.waveforms.archive import Archive

_log = logging.getLogger(__name__)
_LOOK_EVERY_S = 30
_EVER_NS = 2**62 // HOUR_NS * HOUR_NS


@dataclass(frozen=True)
class Store:
    """The open database and archive of a data folder whose lock this process holds."""

    folder: DataFolder
    database: Database
    archive: Archive
    influx: bool
    mail: bool

    def new_aside(self, now_ns: int) -> Path:
        return self.folder.aside_path / f"dropped-{to_datetime(now_ns):%Y%m%dT%H%M%S.%fZ}"

    def set_aside(
        self, channel: str, start_ns: int, end_ns: int, aside: Path, who: str, reason: str | None
    ) -> tuple[int, int]:
        """Moves a channel's samples and results of some whole minutes into the folder `aside`.

        Gives how many day files it took from, and how many events went.
        """
        target = DataFolder(aside)
        files = self.archive.move_out(channel, start_ns, end_ns, target.waveforms_path)
        with self.database.transaction() as connection:
            gone = move_results(connection, channel, start_ns, end_ns, target.database_path)
            over = sum(each.standing == "exceeds" for each in gone.withdrawn_events)
            events = counted(len(gone.withdrawn_events), "event")
            had = f"{events}, with {counted(over, 'confirmed exceedance')}"
            what = f"Took a period of {channel} out of use"
            log_change(
                connection,
                Change(time.time_ns(), "drop", channel, who, what, had, None, reason, start_ns, end_ns),
            )
            if self.influx:
                queue_findings(connection, gone, None)
            if self.mail:
                take_withdrawn(connection, gone.withdrawn_events)
        return files, len(gone.withdrawn_events)


@dataclass(frozen=True)
class Future:
    """The part of a channel's record that is timed after the hub's clock."""

    channel: str
    start_ns: int
    end_ns: int
    has_past: bool

    def is_mistimed(self, now_ns: int) -> bool:
        """Whether these times are surely wrong, and not the clock as it is now.

        If the clock is wrong now, this is the channel's true record. That would reach back to the present, or
        be long and all there is, or the clock would show a year that can't be.
        """
        length_ns = self.end_ns - self.start_ns
        return (
            now_ns >= EARLIEST_CLOCK_NS
            and self.start_ns - now_ns > max(length_ns, HOUR_NS)
            and (self.has_past or length_ns < DAY_NS)
        )


def futures(store: Store, after_ns: int) -> list[Future]:
    """The channels with data after a time. The archive and the record both count: either may have lost it."""
    found = []
    with store.database.reading() as connection:
        ends_ns = level_ends_ns(connection)
        for channel in sorted({*ends_ns, *store.archive.channels()}):
            end_ns = max(ends_ns.get(channel, 0), store.archive.end_ns(channel) or 0)
            if end_ns <= after_ns:
                continue

            def first_ns(since_ns: int, channel: str = channel, end_ns: int = end_ns) -> int:
                block = next(store.archive.read(channel, since_ns, _EVER_NS), None)
                level_ns = first_level_ns(connection, channel, since_ns)
                return min(block.start_ns if block else end_ns, level_ns or end_ns)

            found.append(Future(channel, first_ns(after_ns), end_ns, first_ns(0) < after_ns))
    return found


async def watch_for_futures(
    store: Store,
    ahead_s: float,
    clock_ns: Callable[[], int],
    while_at_rest: Callable[[Callable[[], object]], Awaitable[None]],
    report: Report,
) -> None:
    """Sets aside what a clock that ran ahead has timed, or reports it where that is unsure.

    Runs until cancelled. Samples up to `ahead_s` ahead of the clock are in order.
    """
    looked_ns = 0
    while True:
        if not 0 <= (now_ns := clock_ns()) - looked_ns < _LOOK_EVERY_S * SECOND_NS:
            looked_ns, after_ns = now_ns, now_ns + round(ahead_s * SECOND_NS) + MINUTE_NS
            found = await asyncio.to_thread(futures, store, after_ns)
            if mistimed := [each for each in found if each.is_mistimed(now_ns)]:
                await while_at_rest(partial(_set_aside, store, mistimed, now_ns, report))
            for each in (each for each in found if each not in mistimed):
                sentence = (
                    f"Its record reaches {rough_duration((each.end_ns - now_ns) / 1e9)} past the hub's "
                    "clock, so new samples are not analysed. Correct the clock or, if it is right now, "
                    "stop the hub and remove the wrongly timed period with `groundwatch drop`."
                )
                report("future", each.channel, sentence)
        await asyncio.sleep(1)


def _set_aside(store: Store, mistimed: list[Future], now_ns: int, report: Report) -> None:
    aside = store.new_aside(now_ns)
    for each in mistimed:
        start_ns, end_ns = each.start_ns // HOUR_NS * HOUR_NS, _EVER_NS
        store.set_aside(each.channel, start_ns, end_ns, aside, THE_HUB, "A clock had run ahead.")
        first, last = (f"{to_datetime(time_ns):%Y-%m-%d %H:%M}" for time_ns in (each.start_ns, each.end_ns))
        sentence = (
            f"A clock that ran ahead had timed samples from {first} to {last} UTC. They and their results "
            f"are now in {aside}, and the channel is measured again."
        )
        _log.warning("%s: %s", each.channel, sentence)
        report("set_aside", each.channel, sentence)
