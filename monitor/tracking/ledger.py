"""Writes events within one transaction, and keeps each exceedance's confirmation true to its neighbours."""

import sqlite3
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import islice

from groundwatch.analysis.events import Event
from groundwatch.analysis.findings import Findings
from groundwatch.analysis.measurement.confirmation import confirmed
from groundwatch.analysis.runs import Approach, Run
from groundwatch.storage.results.events import (
    add_events,
    get_event,
    keep_as_earlier,
    trains_beside,
    withdraw_event,
)
from groundwatch.storage.results.runs import add_approach, put_runs, remove_runs


@dataclass
class Reprocessing:
    """While this is given, a result that is replaced is kept."""

    cause: str
    seen: set[str] = field(default_factory=set)
    periods_ns: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """By channel, where the levels have been replaced."""

    def covers(self, event: Event) -> bool:
        return any(start <= event.centre_ns < end for start, end in self.periods_ns.get(event.channel, ()))


class Ledger:
    def __init__(
        self,
        connection: sqlite3.Connection,
        rule: tuple[int, int],
        tracked: Collection[str],
        reprocessing: Reprocessing | None = None,
    ) -> None:
        """On `tracked` channels, a train that is in no run yet awaits the other stations."""
        self.connection = connection
        self._rule, self._tracked, self._reprocessing = rule, tracked, reprocessing
        self._events: dict[str, Event] = {}
        self._withdrawn: dict[str, Event] = {}
        self._runs: dict[str, Run] = {}
        self._withdrawn_runs: list[Run] = []

    def findings(self) -> Findings:
        """What was written, each thing as it stands last."""
        return Findings(
            events=list(self._events.values()),
            runs=list(self._runs.values()),
            withdrawn_events=list(self._withdrawn.values()),
            withdrawn_runs=self._withdrawn_runs,
        )

    def put(self, event: Event) -> None:
        old = get_event(self.connection, event.id)
        if (
            old
            and event.origin == "borrowed"
            and not (self._reprocessing and self._reprocessing.covers(event))
        ):
            # It was measured again from the same stored levels, whatever the calibration is now.
            event = replace(event, calibration_id=old.calibration_id)
        event = self._confirmed(event)
        if event != old:
            self._write(event, old)
            if not old or (old.kind, old.exceeded_hz) != (event.kind, event.exceeded_hz):
                self._reconfirm_after(event)

    def withdraw(self, event: Event, cause: str) -> None:
        # What reprocessing wrote on its way was never a result.
        passing = bool(self._reprocessing and event.id in self._reprocessing.seen)
        withdraw_event(self.connection, event, None if passing else cause)
        if self._reprocessing:
            self._reprocessing.seen.add(event.id)
        self._events.pop(event.id, None)
        self._withdrawn[event.id] = event
        self._reconfirm_after(event)

    def put_run(self, run: Run, old: Run | None) -> None:
        put_runs(self.connection, [run])
        self._runs[run.id] = run
        if old and (old.passes[0].channel, old.start_ns) != (run.passes[0].channel, run.start_ns):
            self._withdrawn_runs.append(old)

    def withdraw_run(self, run: Run) -> None:
        remove_runs(self.connection, [run])
        self._runs.pop(run.id, None)
        self._withdrawn_runs.append(run)

    def announce(self, approach: Approach) -> None:
        if not self._reprocessing:
            add_approach(self.connection, approach)

    def _write(self, event: Event, old: Event | None) -> None:
        if self._reprocessing and event.id not in self._reprocessing.seen:
            self._reprocessing.seen.add(event.id)
            if old:
                keep_as_earlier(self.connection, old, self._reprocessing.cause)
        add_events(self.connection, [event], replace=True)
        self._events[event.id] = event
        self._withdrawn.pop(event.id, None)

    def _confirmed(self, event: Event) -> Event:
        earlier = []
        if event.verdict == "exceeds":
            earlier = list(islice(trains_beside(self.connection, event, later=False), self._rule[1] - 1))[
                ::-1
            ]
        awaiting = event.channel in self._tracked and event.run_id is None
        return confirmed(event, earlier, self._rule, awaiting_others=awaiting)

    def _reconfirm_after(self, event: Event) -> None:
        for old in list(islice(trains_beside(self.connection, event, later=True), self._rule[1] - 1)):
            if (later := self._confirmed(old)) != old:
                self._write(later, old)
