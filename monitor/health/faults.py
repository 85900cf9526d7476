"""Opens a fault when its cause has lasted, and closes it when the cause stays away. Each is mailed once."""

import logging
import sqlite3
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import tzinfo

from groundwatch.alerts.intake import MOST_WAITING_NOTICES, Notice, take_notice
from groundwatch.core.times import DAY_NS, HOUR_S
from groundwatch.monitor.health.notices import FaultChange, fault_notices, fault_post
from groundwatch.monitor.health.status import FAULT_KINDS, Fault, FaultKey
from groundwatch.storage.database import Database
from groundwatch.storage.mail.silences import covering_silence
from groundwatch.storage.results.health import FaultRow, faults_since, save_faults
from groundwatch.storage.webhook_outbox import queue_post

_log = logging.getLogger(__name__)
_WARIER_EACH_TIME = 5
"""The cause of a fault that came back within a day must stay away so many times longer, to end flapping."""
_LONGEST_CLEARING_S = 6 * HOUR_S
_MOST_UNSAVED = 10_000


@dataclass
class _Open:
    fault: Fault
    clear_s: float
    well_since_s: float | None = None


class FaultLedger:
    """Keeps the open faults, and stores and mails each start and end. For one thread at a time.

    Durations go by a monotonic clock, so a step in the date starts no fault.
    """

    def __init__(
        self,
        database: Database,
        now_ns: int,
        *,
        clear_s: float,
        mail_zone: tzinfo | None,
        mail_copy: Callable[[Notice], None],
        building_of: Callable[[Fault], str | None],
        webhook: bool = False,
    ) -> None:
        """Without `mail_zone`, nothing is mailed."""
        self._database, self._clear_s, self._mail_zone = database, clear_s, mail_zone
        self._suspected: dict[FaultKey, tuple[int, float]] = {}
        self._unsaved: deque[FaultChange] = deque(maxlen=_MOST_UNSAVED)
        self._mail_copy, self._building_of = mail_copy, building_of
        self._webhook = webhook
        self._changes: list[FaultChange] = []
        self._unsaved_notices: deque[Notice] = deque(maxlen=MOST_WAITING_NOTICES)
        rows = []
        with suppress(sqlite3.DatabaseError), database.reading() as connection:
            rows = [row for row in faults_since(connection, now_ns - DAY_NS) if row.kind in FAULT_KINDS]
        self._ended = [((row.kind, row.subject), row.ended_ns) for row in rows if row.ended_ns is not None]
        self._open: dict[FaultKey, _Open] = {}
        for row in rows:
            if row.ended_ns is None:
                self._hold(Fault(row.kind, row.subject, row.sentence, row.since_ns))

    @property
    def faults(self) -> tuple[Fault, ...]:
        return tuple(sorted((each.fault for each in self._open.values()), key=lambda fault: fault.since_ns))

    def is_open(self, key: FaultKey) -> bool:
        return key in self._open

    def update(
        self,
        causes: Mapping[FaultKey, str | None],
        watched: Callable[[FaultKey], bool],
        now_ns: int,
        now_s: float,
    ) -> None:
        """Opens and closes faults by the present `causes`.

        An open fault that `causes` doesn't mention stays open, for as long as it is `watched`.
        """
        self._ended = [(key, ended_ns) for key, ended_ns in self._ended if abs(now_ns - ended_ns) < DAY_NS]
        self._suspected = {
            key: self._suspected.get(key, (now_ns, now_s))
            for key, sentence in causes.items()
            if sentence and key not in self._open and watched(key)
        }
        for key, held in list(self._open.items()):
            if not watched(key):
                self._end(key, now_ns, retired=True)
            elif key in causes and (sentence := causes[key]):
                held.fault, held.well_since_s = replace(held.fault, sentence=sentence, clearing=False), None
            elif key in causes:
                if held.well_since_s is None:
                    held.fault, held.well_since_s = replace(held.fault, clearing=True), now_s
                if (well_s := now_s - held.well_since_s) >= held.clear_s:
                    self._end(key, now_ns - round(well_s * 1e9), retired=False)
        for key, (since_ns, since_s) in list(self._suspected.items()):
            if now_s - since_s >= FAULT_KINDS[key[0]].start_after_s:
                del self._suspected[key]
                self._start(Fault(*key, causes[key] or "", since_ns))
        self._announce_changes(now_ns)
        self._save(now_ns)

    def _hold(self, fault: Fault) -> None:
        key = (fault.kind, fault.subject)
        repeats = min(sum(ended == key for ended, _ in self._ended), 20)
        clear_s = min(self._clear_s * _WARIER_EACH_TIME**repeats, max(_LONGEST_CLEARING_S, self._clear_s))
        self._open[key] = _Open(fault, clear_s)

    def _start(self, fault: Fault) -> None:
        _log.warning("Fault: %s. %s", fault.headline, fault.sentence)
        self._hold(fault)
        self._changes.append(FaultChange(fault))

    def _end(self, key: FaultKey, ended_ns: int, *, retired: bool) -> None:
        fault = self._open.pop(key).fault
        _log.info("%s: %s", "No longer watched" if retired else "Fault over", fault.headline)
        self._ended.append((key, ended_ns))
        self._changes.append(FaultChange(fault, ended_ns, retired))

    def tell(self, notice: Notice) -> None:
        """Queues a notice, even one that belongs to no fault, so that it outlasts a failing database."""
        self._unsaved_notices.append(notice)
        self._mail_copy(notice)

    def _announce_changes(self, now_ns: int) -> None:
        changes, self._changes = self._changes, []
        self._unsaved += changes
        if not self._mail_zone:
            return
        groups: dict[str | None, list[FaultChange]] = {}
        for change in changes:
            placed = replace(change, building=self._building_of(change.fault))
            groups.setdefault(self._if_silenced(placed.building, now_ns), []).append(placed)
        for building, group in groups.items():
            for notice in fault_notices(group, len(self._open), now_ns, self._mail_zone):
                self.tell(replace(notice, building=building))

    def _if_silenced(self, building: str | None, now_ns: int) -> str | None:
        """A silenced building's faults get a mail of their own, so that the silence holds no other back."""
        if building:
            with suppress(sqlite3.DatabaseError), self._database.reading() as connection:
                return building if covering_silence(connection, building, now_ns) else None
        return None

    def _save(self, now_ns: int) -> None:
        """Stores the changes and their mails in one transaction. While the database fails, both wait."""
        if not self._unsaved and not self._unsaved_notices:
            return
        rows = [
            FaultRow(
                each.fault.kind, each.fault.subject, each.fault.since_ns, each.fault.sentence, each.ended_ns
            )
            for each in self._unsaved
        ]
        try:
            with self._database.transaction() as connection:
                save_faults(connection, rows)
                for change in self._unsaved if self._webhook else ():
                    building = self._building_of(change.fault)
                    silenced = bool(building and covering_silence(connection, building, now_ns))
                    queue_post(connection, *fault_post(replace(change, building=building), silenced), now_ns)
                for notice in self._unsaved_notices:
                    take_notice(connection, notice)
        except sqlite3.DatabaseError as error:
            _log.debug("Can't store the faults yet: %s", error)
            return
        self._unsaved.clear()
        self._unsaved_notices.clear()
