"""What is kept for how long, and what goes first when the disk fills."""

import asyncio
import logging
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from groundwatch.core.phrases import counted, listed
from groundwatch.core.times import DAY_NS, SECOND_NS
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import expire_seconds
from groundwatch.storage.results.clock import expired_before_ns
from groundwatch.storage.results.expired_events import BEGINNING, Position, expire_other_events
from groundwatch.storage.results.overlaps import overlapping
from groundwatch.storage.waveforms.archive import Archive
from groundwatch.storage.waveforms.sds import DayFile

log = logging.getLogger(__name__)

_SWEEP_EVERY_S = 30
_EXPIRE_EVERY_NS = 600 * SECOND_NS
_SETTLED_NS = 600 * SECOND_NS
"""A station's backlog may arrive already old. This leaves time to find the exceedances in it."""
_MINUTES_PER_TRANSACTION = 2000
_EVENTS_PER_TRANSACTION = 200
_PAUSE_S = 0.05
"""Between two such transactions, so that a year's backlog of them doesn't hold up the analysis."""
_LONGEST_KEPT_NS = 600 * SECOND_NS
"""A period over a limit may last for weeks. Of a longer one, the start, worst moment and end are kept."""
_LAST_RESORT_SHARE = 0.25
"""Of the free space asked for. Under it even exceedances and the newest day go, so monitoring can go on."""


@dataclass(frozen=True)
class Retention:
    """How long each kind of data is kept: the configuration's [retention] section."""

    waveform_days: float = 7
    exceedance_days: float | None = None
    """How long the waveforms around exceedances are kept. None is for as long as there is room."""
    exceedance_margin_s: float = 30
    second_level_days: float = 30
    min_free_gb: float = 1
    other_event_days: float | None = None
    """How long `other` events that exceeded nothing are kept. None is for good."""


def exceedance_periods(
    connection: sqlite3.Connection, file: DayFile, margin_s: float
) -> list[tuple[int, int]]:
    """The periods around exceedances, which outlive the rest of a day file. They may overlap."""
    margin_ns, start_ns = round(margin_s * SECOND_NS), file.day * DAY_NS
    select, values = overlapping(
        connection,
        "start_ns, centre_ns, end_ns, watch",
        start_ns - margin_ns,
        file.end_ns + margin_ns,
        channel=file.channel,
        verdict="exceeds",
    )
    kept = []
    for start, centre, end, watch in connection.execute(select, values):
        too_long = watch and end - start > _LONGEST_KEPT_NS
        kept += [(each, each) for each in (start, centre, end)] if too_long else [(start, end)]
    return [(start - margin_ns, end + margin_ns) for start, end in kept]


class Sweeper:
    """Applies a `Retention`. `warn` is told whenever something goes before its time."""

    def __init__(
        self,
        database: Database,
        archive: Archive,
        retention: Retention,
        warn: Callable[[str], None],
        free_bytes: Callable[[], int] | None = None,
    ) -> None:
        self._database, self._archive, self._retention, self._warn = database, archive, retention, warn
        self._free_bytes = free_bytes or (lambda: shutil.disk_usage(archive.folder).free)
        self._stopping = threading.Event()
        self._shed: dict[str, list[DayFile]] = {}
        """All that has gone early since the hub started, by what went of each file."""
        self._events_seen_ns = BEGINNING[0]
        """The `other` events before this time were looked at, and those that are left were to be kept."""

    def stop(self) -> None:
        """Makes work in another thread end after its present step."""
        self._stopping.set()

    def expire(self, now_ns: int) -> None:
        """Drops what is past its time. Ages count from the earlier of `now_ns` and the newest sample, so
        that no station's clock can empty the archive by running ahead, and leave out the hub's own jumps."""
        retention = self._retention
        newest_ns = self._archive.newest_ns()
        if newest_ns is None:
            return

        def ago(days: float) -> int:
            with self._database.reading() as connection:
                return expired_before_ns(connection, min(now_ns, newest_ns), round(days * DAY_NS))

        before_ns = ago(retention.waveform_days)
        expired = [
            file
            for file in self._archive.day_files(kept=False)
            if file.end_ns <= before_ns and file.path.stat().st_mtime_ns < now_ns - _SETTLED_NS
        ]
        self._drop(expired, self._thin)
        if retention.exceedance_days is not None:
            kept, before_ns = self._archive.day_files(kept=True), ago(retention.exceedance_days)
            self._drop([file for file in kept if file.end_ns <= before_ns], self._archive.remove)
        dropped, before_ns = _MINUTES_PER_TRANSACTION, ago(retention.second_level_days)
        while dropped == _MINUTES_PER_TRANSACTION and not self._stopping.is_set():
            with self._database.transaction() as connection:
                dropped = expire_seconds(connection, before_ns, dropped)
        if retention.other_event_days is not None:
            self._expire_events(ago(retention.other_event_days))

    def _expire_events(self, before_ns: int) -> None:
        """Once a day it starts from the oldest again, for those that a backlog or reprocessing has added."""
        same_day = before_ns // DAY_NS == self._events_seen_ns // DAY_NS
        after: Position | None = (self._events_seen_ns, 0) if same_day else BEGINNING
        while after:
            with self._database.transaction() as connection:
                after = expire_other_events(connection, before_ns, after, _EVENTS_PER_TRANSACTION)
            if after and self._stopping.wait(_PAUSE_S):
                return
        self._events_seen_ns = before_ns

    def make_room(self) -> None:
        """Sheds waveforms, oldest first, while the disk has less free space than asked for."""
        wanted = self._retention.min_free_gb * 1e9
        if (free := self._free_bytes()) >= wanted:
            return
        files, remove, last_resort = (
            self._archive.day_files,
            self._archive.remove,
            wanted * _LAST_RESORT_SHARE,
        )
        whole = files(kept=False)
        older = [file for file in whole if file.day < whole[-1].day]
        # Each list of files is made when its turn comes, since the steps before it change the archive.
        thinned = self._drop(older, self._thin, wanted)
        exceedances = self._drop(files(kept=True), remove, last_resort)
        thinned += self._drop(files(kept=False), self._thin, last_resort)
        losses = {
            "the waveforms, except around exceedances,": thinned,
            "the exceedances' waveforms": exceedances,
            "all waveforms": self._drop(files(kept=False), remove, last_resort),
        }
        for what, gone in losses.items():
            self._shed.setdefault(what, []).extend(gone)
        told = "; ".join(f"{what} of {_days(gone)}" for what, gone in self._shed.items() if gone)
        self._warn(
            f"The disk of {self._archive.folder} is nearly full: {free / 1e9:.2f} GB free, "
            f"where min_free_gb is {self._retention.min_free_gb:g}. "
            f"Deleted early: {told or 'nothing so far'}. Make room, or shorten the times in [retention]"
        )

    def _drop(
        self, files: Sequence[DayFile], drop: Callable[[DayFile], None], until_free_bytes: float | None = None
    ) -> list[DayFile]:
        """Gives those that went. One that fails, say with no room for its exceedances, holds up no other."""
        gone, failures = [], []
        for file in files:
            if self._stopping.is_set() or (
                until_free_bytes is not None and self._free_bytes() >= until_free_bytes
            ):
                break
            try:
                drop(file)
                gone.append(file)
            except OSError as error:
                failures.append(f"{file.path}: {error.strerror}")
            except sqlite3.DatabaseError as error:
                failures.append(f"{file.path}: the record can't say where its exceedances are ({error})")
        if failures:
            self._warn(f"Can't clear away {len(failures)} waveform file(s), such as {failures[0]}")
        return gone

    def _thin(self, file: DayFile) -> None:
        with self._database.reading() as connection:
            periods = exceedance_periods(connection, file, self._retention.exceedance_margin_s)
        self._archive.thin(file, periods)


def _days(files: Sequence[DayFile]) -> str:
    dates = [str(file.date) for file in files]
    period, channels = sorted({min(dates), max(dates)}), sorted({file.channel for file in files})
    return f"{' to '.join(period)} ({counted(len(files), 'day file')}) from {listed(channels)}"


async def run_retention(
    database: Database,
    archive: Archive,
    retention: Retention,
    warn: Callable[[str], None],
    clock_ns: Callable[[], int] = time.time_ns,
) -> None:
    """Sweeps until cancelled. `warn` is called in the event loop, on every sweep while a trouble lasts."""
    loop = asyncio.get_running_loop()

    def tell(message: str) -> None:
        log.warning("%s", message)
        loop.call_soon_threadsafe(warn, message)

    async def attempt(step: Callable[..., None], what: str, *arguments: int) -> None:
        try:
            await asyncio.to_thread(step, *arguments)
        except (OSError, sqlite3.DatabaseError) as error:
            tell(f"Can't {what} in {archive.folder.parent}: {error}")

    sweeper, expired_ns = Sweeper(database, archive, retention, tell), None
    try:
        while True:
            if expired_ns is None or abs(clock_ns() - expired_ns) >= _EXPIRE_EVERY_NS:
                expired_ns = clock_ns()
                await attempt(sweeper.expire, "delete expired data", expired_ns)
            # Appends do this too, but only while they keep coming.
            await attempt(archive.fold, "move new samples into the day files")
            await attempt(sweeper.make_room, "make room")
            await asyncio.sleep(_SWEEP_EVERY_S)
    finally:
        sweeper.stop()
