"""Takes the channels' events, joins them into runs, and has every run measured at every channel."""

import math
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from statistics import median

from groundwatch.analysis.analyzer import LONGEST_DELAY_NS
from groundwatch.analysis.association.finder import find_runs
from groundwatch.analysis.association.passages import unaccompanied
from groundwatch.analysis.association.plans import PassagePlan
from groundwatch.analysis.association.sightings import Sighting, sighting_of
from groundwatch.analysis.detection.classification import classified
from groundwatch.analysis.events import Event
from groundwatch.analysis.findings import Findings
from groundwatch.analysis.frames import FRAME_NS
from groundwatch.analysis.runs import Run
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.tracking.due_passages import measure
from groundwatch.monitor.tracking.ledger import Ledger, Reprocessing
from groundwatch.monitor.tracking.places import ChannelPlaces
from groundwatch.monitor.tracking.planning import NEIGHBOURS_NS, plan_runs, unplan
from groundwatch.monitor.tracking.usual_trains import UsualTrains
from groundwatch.monitor.tracking.witnesses import silent_witnesses
from groundwatch.predict.approach import announce
from groundwatch.storage.levels.seconds import levels_end_ns
from groundwatch.storage.results import runs as stored_runs
from groundwatch.storage.results.events import event_ids, get_event
from groundwatch.storage.results.plans import planned_channels, reopen_plans, take_due_plans

_ALL = 10**6


def _is_same_detection(stored: Event, event: Event) -> bool:
    """A restart finds the last events again. One that a silence cut short comes whole when data resumes."""
    old, new = stored.detection, event.detection
    return bool(old and new and old.end_ns == new.end_ns and abs(old.centre_ns - new.centre_ns) < FRAME_NS)


class Tracker:
    """For one thread at a time. What it holds in memory only saves work."""

    def __init__(self, monitored: Monitored, reprocessing: Reprocessing | None = None) -> None:
        self._site, self._line = monitored.site, monitored.line
        self._layout = ChannelPlaces(monitored.setups, monitored.line)
        self._reprocessing = reprocessing
        self._usual = UsualTrains()
        self._sightings: dict[str, Sighting | None] = {}
        self._progress_ns: dict[str, int] = {}
        chainages_ft = [
            each.chainage_ft for each in self._site.buildings.values() if each.chainage_ft is not None
        ]
        self._campus_ft = median(chainages_ft) if chainages_ft else None

    def take(
        self,
        connection: sqlite3.Connection,
        events: Iterable[Event],
        progress_ns: Mapping[str, int],
        vanished: Iterable[Event] = (),
        most_passages: float = math.inf,
    ) -> Findings:
        """Stores new detections and all that follows from them, and gives what it wrote.

        `progress_ns` tells up to when channels' events are known; their levels are in the record already.
        `vanished` are stored events that reprocessing didn't find again. After about `most_passages`, the
        other channels' passages stay due until their next progress.
        """
        ledger = Ledger(connection, self._line.confirm, self._layout.tracked, self._reprocessing)
        self._progress_ns.update(progress_ns)
        changed_ns = []
        for event in vanished:
            ledger.withdraw(event, self._reprocessing.cause if self._reprocessing else "")
            changed_ns.append(event.centre_ns)
        for event in sorted(events, key=lambda each: (each.centre_ns, each.channel)):
            if self._take_event(ledger, event):
                changed_ns.append(event.centre_ns)
        self._find_runs_about(ledger, changed_ns)
        self._measure_due(ledger, progress_ns, most_passages)
        return ledger.findings()

    def finish(self, connection: sqlite3.Connection, ends_ns: Mapping[str, int]) -> None:
        """At the end of a recording, no passage waits for more data."""
        self._progress_ns.update(ends_ns)
        ledger = Ledger(connection, self._line.confirm, self._layout.tracked)
        self._measure_due(ledger, dict.fromkeys(ends_ns, 2**62), math.inf)

    def _measure_due(self, ledger: Ledger, until_ns: Mapping[str, int], most: float) -> None:
        for channel in sorted(self._layout.tracked.intersection(until_ns)):
            if most <= 0:
                return
            for plan in take_due_plans(ledger.connection, channel, until_ns[channel]):
                most -= 1
                if not self._refute(ledger, channel, plan):
                    measure(ledger, self._layout, self._site, self._layout.setups[channel], plan)

    def _take_event(self, ledger: Ledger, event: Event) -> bool:
        """Tells whether the runs may have changed."""
        connection, setup = ledger.connection, self._layout.setups[event.channel]
        stored = get_event(connection, event.id)
        if stored and not self._reprocessing and _is_same_detection(stored, event):
            return False
        if event.channel in self._layout.tracked:
            if usual := self._usual.at(connection, setup, event.centre_ns):
                event = classified(event, setup, usual)
            event = unaccompanied(event, setup, others_watch=self._layout.others_watch(setup))
            if stored or self._reprocessing:
                reopen_plans(connection, event.channel, event.start_ns, event.end_ns)
        ledger.put(event)
        self._sightings.pop(event.id, None)
        return event.channel in self._layout.timing and bool(stored or sighting_of(event, setup, self._line))

    def _refute(self, ledger: Ledger, channel: str, plan: PassagePlan) -> bool:
        """A train that one place saw, and the stations that always see it too did not, was none."""
        run = None if plan.speed_mph else stored_runs.get_run(ledger.connection, plan.run_id)
        if not run or not (
            silent := silent_witnesses(ledger.connection, self._layout, run, self._reported_ns)
        ):
            return False
        for each in run.passes:
            if (event := get_event(ledger.connection, each.event_id)) and event.detection:
                reason = f"{event.detection.reason} But no train passed {' or '.join(silent)}."
                doubted = replace(
                    event, detection=replace(event.detection, likeness="rail", reason=reason, denied=True)
                )
                ledger.put(unaccompanied(doubted, self._layout.setups[each.channel], others_watch=True))
                self._sightings.pop(event.id, None)
        self._find_runs_about(ledger, [run.start_ns])
        return True

    def _reported_ns(self, connection: sqlite3.Connection, channel: str) -> int:
        return self._progress_ns.get(channel) or (levels_end_ns(connection, channel) or 0) - LONGEST_DELAY_NS

    def _find_runs_about(self, ledger: Ledger, times_ns: Sequence[int]) -> None:
        crossing_ns, periods = self._layout.crossing_ns, list[list[int]]()
        for time_ns in sorted(times_ns) if self._layout.timing else ():
            if not periods or time_ns - periods[-1][0] > 4 * crossing_ns:
                periods.append([time_ns, time_ns])
            periods[-1][1] = time_ns
        for first_ns, last_ns in periods:
            self._find_runs(ledger, first_ns - crossing_ns, last_ns + crossing_ns)

    def _sightings_between(
        self, connection: sqlite3.Connection, start_ns: int, end_ns: int
    ) -> list[Sighting]:
        known, self._sightings = self._sightings, {}
        for channel in self._layout.timing:
            for event_id in event_ids(connection, channel, start_ns, end_ns):
                if event_id in known:
                    self._sightings[event_id] = known[event_id]
                elif event := get_event(connection, event_id):
                    self._sightings[event_id] = sighting_of(event, self._layout.setups[channel], self._line)
        return [each for each in self._sightings.values() if each]

    def _find_runs(self, ledger: Ledger, start_ns: int, end_ns: int) -> None:
        """Works out again the runs that were first seen in a period."""
        connection, crossing_ns = ledger.connection, self._layout.crossing_ns
        sightings = self._sightings_between(connection, start_ns - crossing_ns, end_ns + crossing_ns)
        found = find_runs(sightings, self._line, self._campus_ft)
        runs = {run.id: run for run in found if start_ns <= run.start_ns < end_ns}
        reach_ns = crossing_ns + NEIGHBOURS_NS
        around, _ = stored_runs.find_runs(
            connection, start_ns=start_ns - reach_ns, end_ns=end_ns + reach_ns, limit=_ALL
        )
        stored = {run.id: run for run in around}
        gone = [run for run in around if start_ns <= run.start_ns < end_ns and run.id not in runs]
        changed = [run for run in runs.values() if run != stored.get(run.id) or self._reprocessing]
        for run in gone:
            ledger.withdraw_run(stored.pop(run.id))
            unplan(ledger, self._layout, run.id, planned_channels(connection, run.id))
        for run in changed:
            old = stored.get(run.id)
            if run != old:
                ledger.put_run(run, old)
            if not old or (old.end_ns, old.direction) != (run.end_ns, run.direction):
                self._announce(ledger, run)
        if gone or changed:
            plan_runs(ledger, self._layout, list((stored | runs).values()), changed, gone)

    def _announce(self, ledger: Ledger, run: Run) -> None:
        if run.direction is None or self._reprocessing:
            return
        connection = ledger.connection
        recent, _ = stored_runs.find_runs(connection, end_ns=run.start_ns, direction=run.direction, limit=10)
        speeds_mph = [each.speed_mph for each in recent if each.speed_mph] or [self._line.usual_speed_mph]
        learned_vdb = {
            setup.building: usual.level_vdb
            for setups in self._layout.places.values()
            for setup in islice((each for each in setups if each.vertical), 1)
            if setup.building and (usual := self._usual.at(connection, setup, run.end_ns))
        }
        first = get_event(connection, run.passes[0].event_id) if run.roughness else None
        rough_db = (first and first.detection and first.detection.over_fleet_db) or 0.0
        if approach := announce(run, self._site, median(speeds_mph), learned_vdb, max(rough_db, 0.0)):
            ledger.announce(approach)
