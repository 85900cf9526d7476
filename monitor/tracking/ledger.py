"""Writes events and runs within one transaction, and keeps each verdict true to the trains before it."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

from groundwatch.analysis.association.taught_search import taught_match
from groundwatch.analysis.channel_setup import ALWAYS_NS, ChannelSetup
from groundwatch.analysis.events import Event
from groundwatch.analysis.findings import Findings
from groundwatch.analysis.measurement.decision import decided, reconsidered, trains_needed
from groundwatch.analysis.measurement.own_judgement import REMEMBERED_NS, Experience
from groundwatch.analysis.measurement.placing import Placing
from groundwatch.analysis.runs import Approach, Run
from groundwatch.monitor.tracking.places import ChannelPlaces
from groundwatch.storage.levels.seconds import read_levels
from groundwatch.storage.results.events import (
    add_events,
    channel_events,
    get_event,
    keep_as_earlier,
    trains_beside,
    withdraw_event,
)
from groundwatch.storage.results.examples import examples_for
from groundwatch.storage.results.revisions import note_revision
from groundwatch.storage.results.runs import add_approach, put_runs, remove_runs


@dataclass
class Reprocessing:
    """A period that is analysed again. Results that it replaces are kept, and nothing outside it changes."""

    cause: str
    start_ns: int
    end_ns: int
    seen: set[str] = field(default_factory=set)
    periods_ns: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """By channel, where the levels have been replaced."""
    change: int = 0
    """Its number in the change log."""

    def covers(self, event: Event) -> bool:
        return any(start <= event.centre_ns < end for start, end in self.periods_ns.get(event.channel, ()))


class Ledger:
    """Judges and stores events and runs in one transaction, and notes what it wrote for InfluxDB and mail."""

    def __init__(
        self,
        connection: sqlite3.Connection,
        places: ChannelPlaces,
        scope_ns: tuple[int, int],
        reprocessing: Reprocessing | None = None,
    ) -> None:
        """Stored events that start outside `scope_ns` stay as they are."""
        self.connection, self.places, self._scope_ns, self._reprocessing = (
            connection,
            places,
            scope_ns,
            reprocessing,
        )
        self._rule = places.line.confirm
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

    def in_scope(self, *times_ns: int) -> bool:
        return all(self._scope_ns[0] <= each < self._scope_ns[1] for each in times_ns)

    def decide(self, setup: ChannelSetup, evidence: Event | None, placing: Placing | None) -> Event | None:
        """From what a channel detected, a run's passage there, or both. Nothing is written."""
        earlier, setup = (
            [],
            setup.at(placing.plan.centre_ns if placing else evidence.centre_ns if evidence else 0),
        )
        if placing:
            own = {each.id for each in placing.detected if each.run_id == placing.plan.run_id}
            trains = trains_beside(self.connection, setup.channel, placing.plan.centre_ns, later=False)
            others = (each for each in trains if each.run_id != placing.plan.run_id and each.id not in own)
            earlier = list(
                islice(
                    (each for each in others if not evidence or each.id != evidence.id),
                    trains_needed(self._rule),
                )
            )[::-1]
        if setup.channel in self.places.tracked or not evidence:
            return decided(evidence, placing, setup, earlier, self._rule, None)
        examples = examples_for(self.connection, evidence)
        match = taught_match(evidence, examples, partial(read_levels, self.connection, setup.channel))
        experience = Experience(self._recent(evidence), examples, match)
        if experience.examples or evidence.kind == "train" or evidence.possible_train:
            earlier = self._earlier(evidence)
        return decided(evidence, placing, setup, earlier, self._rule, experience)

    def _recent(self, event: Event) -> Iterator[Event]:
        yield from channel_events(
            self.connection, event.channel, event.centre_ns - REMEMBERED_NS, event.centre_ns
        )

    def put(self, event: Event) -> None:
        old = get_event(self.connection, event.id)
        if not self.in_scope((old or event).start_ns) and (old or not event.detection):
            return
        if (
            old
            and event.origin == "borrowed"
            and not (self._reprocessing and self._reprocessing.covers(event))
        ):
            # It was measured again from the same stored levels, whatever the calibration is now.
            event = replace(event, calibration_id=old.calibration_id)
        # InfluxDB knows an event by its anchor.
        event = replace(event, anchor_ns=old.anchor_ns) if old else event
        if event != old:
            self._write(event, old)
            if "train" in (event.kind, old and old.kind):
                self._reconsider_after(event)

    def withdraw(self, event: Event, cause: str) -> None:
        if not self.in_scope(event.start_ns):
            return
        # What reprocessing wrote on its way was never a result.
        passing = bool(self._reprocessing and event.id in self._reprocessing.seen)
        cause = self._reprocessing.cause if self._reprocessing else cause
        withdraw_event(self.connection, event, None if passing else cause)
        if self._reprocessing:
            self._reprocessing.seen.add(event.id)
        self._note_revision(event, None)
        self._events.pop(event.id, None)
        self._withdrawn[event.id] = event
        self._reconsider_after(event)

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
        self._note_revision(old, event)
        add_events(self.connection, [event], replace=True)
        self._events[event.id] = event
        self._withdrawn.pop(event.id, None)

    def _note_revision(self, old: Event | None, new: Event | None) -> None:
        if self._reprocessing and self._reprocessing.change:
            note_revision(self.connection, self._reprocessing.change, old, new)

    def _earlier(self, event: Event) -> list[Event]:
        trains = trains_beside(self.connection, event.channel, event.centre_ns, later=False)
        return list(islice((each for each in trains if each.id != event.id), trains_needed(self._rule)))[::-1]

    def _reconsider_after(self, event: Event) -> None:
        # A change of one verdict can change what the next train's repeats, so this reaches twice as far.
        needed = trains_needed(self._rule)
        later = list(
            islice(
                trains_beside(self.connection, event.channel, event.centre_ns, later=True),
                needed + self._rule[1],
            )
        )
        setup = self.places.setups.get(event.channel)
        trains = [*self._earlier(later[0])] if later else []
        for old in later:
            new = old
            if setup and self.in_scope(old.start_ns):
                new = reconsidered(old, setup.at(old.centre_ns), trains[-needed:], self._rule)
            if new != old:
                self._write(new, old)
            trains.append(new)


def decide_again(
    connection: sqlite3.Connection, places: ChannelPlaces, event: Event, cause: str, change: int
) -> Findings:
    """For an event of a channel by itself, whose examples have changed. What it replaces is kept."""
    ledger = Ledger(connection, places, ALWAYS_NS, Reprocessing(cause, *ALWAYS_NS, change=change))
    ledger.put(ledger.decide(places.setups[event.channel], event, None) or event)
    return ledger.findings()
