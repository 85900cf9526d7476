"""The hub's own clock: its jumps, and how long the hub was away."""

import asyncio
import logging
import sqlite3
import threading
from contextlib import suppress
from datetime import tzinfo

from groundwatch.alerts.intake import Notice
from groundwatch.alerts.settings import Locality
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import duration, rough_duration
from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, to_datetime
from groundwatch.monitor.health.status import HUB, Clocks, Report
from groundwatch.storage.database import Database
from groundwatch.storage.results.clock import (
    ClockReading,
    Jump,
    clock_jumps,
    is_held,
    last_sighting,
    save_clock,
)

_log = logging.getLogger(__name__)
_JUMP_NS = HOUR_NS
_LONGEST_ABSENCE_NS = DAY_NS
"""A hub that was off for longer can't be told from one that starts with its clock ahead."""
_SAVE_EVERY_S = 10
_KEPT_JUMPS = 100
_ONE_MAIL_NS = 10 * MINUTE_NS
"""A hub that dies again and again sends no more than a mail in this time."""


class ClockWatch:
    """Detects jumps of the wall clock against a monotonic one, and records that the hub is running."""

    def __init__(self, database: Database, clocks: Clocks, report: Report, newest_ns: int | None) -> None:
        """`newest_ns`, the archive's end, stands in if the record doesn't say when the hub last ran."""
        self._database, self._clocks, self._report = database, clocks, report
        self._wall_ns, self._steady_s = clocks.wall_ns(), clocks.steady_s()
        self._started_ns = self._wall_ns
        self._before, self._jumps = ClockReading(min(newest_ns or self._wall_ns, self._wall_ns), False), []
        with suppress(sqlite3.DatabaseError), database.reading() as connection:
            self._before, self._jumps = last_sighting(connection) or self._before, clock_jumps(connection)
        self._saved_s: float | None = None
        self._lock, self._stopped = threading.Lock(), False
        if not -_JUMP_NS < self._wall_ns - self._before.time_ns < _LONGEST_ABSENCE_NS:
            self._add(Jump(self._before.time_ns, self._wall_ns))
        self.look()

    def restart_notice(self, zone: tzinfo) -> Notice | None:
        """The mail that says that the hub is back, if its last stop was not a clean one."""
        if not self._before.running:
            return None
        locality, away_s = Locality({}, zone), (self._started_ns - self._before.time_ns) / 1e9
        length = f"after about {duration(away_s)}" if away_s >= 0 else "with its clock set back"
        text = (
            "The hub was killed, failed or lost its power. "
            f"It was last seen running {locality.moment(self._before.time_ns)}, and is back {length}.\n\n"
            "Stations that kept running send what they have spooled, so alerts for that time come late. "
            "The hub's log, or the computer's, has the cause."
        )
        key = f"restart {self._started_ns // _ONE_MAIL_NS}"
        return Notice(key, f"The hub is back {length}", text, self._started_ns, link="/health")

    def look(self) -> None:
        wall_ns, steady_s = self._clocks.wall_ns(), self._clocks.steady_s()
        expected_ns = self._wall_ns + round((steady_s - self._steady_s) * 1e9)
        with self._lock:
            if abs(wall_ns - expected_ns) >= _JUMP_NS:
                self._add(Jump(expected_ns, wall_ns))
            self._wall_ns, self._steady_s = wall_ns, steady_s
            if not self._stopped and (self._saved_s is None or steady_s - self._saved_s >= _SAVE_EVERY_S):
                self._save(running=True)
        if is_held(self._jumps, wall_ns):
            self._report("clock", HUB, _jump_sentence(self._jumps[-1]))

    async def run(self) -> None:
        while True:
            await asyncio.sleep(1)
            await asyncio.to_thread(self.look)

    def __enter__(self) -> "ClockWatch":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        """Records the stop. It is a clean one if it was asked for, or if the hub refused to start."""
        with self._lock:
            self._stopped = True
            self._save(running=isinstance(error, Exception) and not isinstance(error, InputError))

    def _add(self, jump: Jump) -> None:
        self._saved_s = None
        if self._jumps and abs(self._jumps[-1].size_ns + jump.size_ns) < abs(self._jumps[-1].size_ns) / 2:
            _log.info("The clock is back from its jump")
            self._jumps = self._jumps[:-1]
        else:
            self._jumps = [*self._jumps, jump][-_KEPT_JUMPS:]

    def _save(self, *, running: bool) -> None:
        with suppress(sqlite3.DatabaseError):
            with self._database.transaction() as connection:
                save_clock(connection, ClockReading(self._wall_ns, running), self._jumps)
            self._saved_s = self._steady_s


def _jump_sentence(jump: Jump) -> str:
    before, after = (f"{to_datetime(each):%Y-%m-%d %H:%M}" for each in jump)
    size = rough_duration(abs(jump.size_ns) / 1e9)
    what = f"jumped {size} ahead, or the hub was off that long" if jump.size_ns > 0 else f"went back {size}"
    return (
        f"The clock {what}: from {before} to {after} UTC. If it is wrong, correct it. "
        "Nothing expires for a day, and time that was skipped makes nothing older."
    )
