"""Stores what the analyzers found, with all that follows from it. A part that fails holds up no other."""

import sqlite3
import time
from collections.abc import Mapping
from dataclasses import replace

from groundwatch.alerts.intake import take_events, take_withdrawn
from groundwatch.analysis.channel_setup import ALWAYS_NS
from groundwatch.analysis.findings import Findings
from groundwatch.core.times import MINUTE_NS
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.setbacks import Setbacks
from groundwatch.monitor.tracking.places import listening
from groundwatch.monitor.tracking.tracker import Tracker
from groundwatch.monitor.watch_record import close_abandoned, close_unwatched, store_found, under_limits
from groundwatch.storage.database import Database
from groundwatch.storage.influx.outbox import queue_findings, queue_levels
from groundwatch.storage.levels.seconds import add_gaps, add_levels

_PASSAGES_PER_S = 30
"""Of signal. One train can make hundreds due at once, which would hold up the samples that follow."""
_PASSAGES_IN_HASTE = 15
_PAUSE_S = 10
"""After a failure, trains aren't followed for this long, since each new tracker has much to work out."""

Found = Mapping[str, Findings]


class Recorder:
    """Writes levels and events to the record, follows trains, and queues points and mail.

    For one thread at a time, but for `forget`.
    """

    def __init__(
        self, monitored: Monitored, database: Database, setbacks: Setbacks, *, influx: bool, mail: bool
    ) -> None:
        self._monitored, self._database, self._setbacks = monitored, database, setbacks
        self._influx, self._mail = influx, mail
        self._setups = {setup.channel: setup for setup in monitored.setups}
        self._tracker: Tracker | None = None
        self.listening = frozenset(listening(monitored))
        apart = tuple(replace(each, place=None, sentinel=False) for each in monitored.setups)
        self._each_by_itself = Tracker(replace(monitored, setups=apart))
        self._paused_until_s = 0.0
        self._tidy_ns: dict[str, int] = {}
        self._progress_ns: dict[str, int] = {}
        """Of every channel, since a slower station can reveal a train at one that has nothing new."""

    def forget(self) -> None:
        """For when something else has changed the levels in the record."""
        self._tracker = None

    def close_unwatched(self) -> None:
        try:
            with self._database.transaction() as connection:
                self._pass_on(connection, Findings(events=close_unwatched(connection, self._setups)))
        except sqlite3.DatabaseError as error:
            self._setbacks.unless_contained(error)

    def store(self, found: Found, *, in_haste: bool = False) -> None:
        """In one transaction. If that fails, in parts: after damage, SQLite commits none of it.

        `in_haste` leaves all but a few of the passages that are due to the next calls.
        """
        try:
            with self._database.transaction() as connection:
                self._store_own(connection, found)
                self._track(connection, self._line_tracker(), found, in_haste)
        except Exception as error:
            self.forget()
            self._setbacks.unless_contained(error)
            self._store_in_parts(found)

    def _store_in_parts(self, found: Found) -> None:
        stored = {}
        for name, findings in found.items():
            try:
                with self._database.transaction() as connection:
                    self._store_own(connection, {name: findings})
                stored[name] = findings
            except Exception as error:
                self._setbacks.skipped(name, *_period_ns({name: findings}), error)
        if on_line := {name: each for name, each in stored.items() if self._setups[name].place}:
            try:
                with self._database.transaction() as connection:
                    self._track(connection, self._line_tracker(), on_line)
                stored = {name: each for name, each in stored.items() if name not in on_line}
            except Exception as error:
                self._tracker, self._paused_until_s = None, time.monotonic() + _PAUSE_S
                self._setbacks.untracked(*_period_ns(on_line), error)
        for name, findings in stored.items():
            try:
                with self._database.transaction() as connection:
                    self._track(connection, self._each_by_itself, {name: findings})
            except Exception as error:
                self._setbacks.skipped(name, *_period_ns({name: findings}), error)

    def _line_tracker(self) -> Tracker:
        if time.monotonic() < self._paused_until_s:
            return self._each_by_itself
        self._tracker = tracker = self._tracker or Tracker(self._monitored)
        return tracker

    def _store_own(self, connection: sqlite3.Connection, found: Found) -> None:
        """What each channel found by itself, but for the events that the tracker judges."""
        add_levels(connection, [series for each in found.values() for series in each.levels])
        add_gaps(connection, [gap for each in found.values() for gap in each.gaps])
        if self._influx:
            queue_levels(connection, ((each, self._setups[name].building) for name, each in found.items()))
        for name, findings in found.items():
            self._store_watched(connection, name, findings)

    def _store_watched(self, connection: sqlite3.Connection, name: str, found: Findings) -> None:
        if watched := [each for each in found.events if each.watch] + found.ongoing:
            present = self._setups[name].limits_at(ALWAYS_NS[1] - 1)
            self._pass_on(connection, store_found(connection, under_limits(watched, present)))
        if found.levels and (end_ns := found.levels[-1].start_ns) >= self._tidy_ns.get(name, 0):
            self._tidy_ns[name] = end_ns + MINUTE_NS
            self._pass_on(connection, Findings(events=close_abandoned(connection, name, end_ns)))

    def _track(
        self, connection: sqlite3.Connection, tracker: Tracker, found: Found, in_haste: bool = False
    ) -> None:
        seconds = max((len(series.level_vdb) for each in found.values() for series in each.levels), default=1)
        self._progress_ns |= {
            name: each.reported_until_ns for name, each in found.items() if each.reported_until_ns
        }
        written = tracker.take(
            connection,
            [event for findings in found.values() for event in findings.events if not event.watch],
            {
                name: [(series.start_ns, series.end_ns) for series in each.levels]
                for name, each in found.items()
            },
            self._progress_ns,
            most_passages=_PASSAGES_IN_HASTE if in_haste else _PASSAGES_PER_S * seconds,
        )
        self._pass_on(connection, written)

    def _pass_on(self, connection: sqlite3.Connection, written: Findings) -> None:
        if self._influx:
            queue_findings(connection, written, None)
        if self._mail:
            take_withdrawn(connection, written.withdrawn_events)
            take_events(connection, written.events)


def _period_ns(found: Found) -> tuple[int, int]:
    times_ns = [each.reported_until_ns for each in found.values() if each.reported_until_ns]
    for each in found.values():
        times_ns += [time_ns for series in each.levels for time_ns in (series.start_ns, series.end_ns)]
        times_ns += [event.start_ns for event in each.events]
    return min(times_ns, default=0), max(times_ns, default=0)
