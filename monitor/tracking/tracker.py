"""Stores the channels' events, searches their levels for trains, and has every run measured everywhere."""

import math
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from groundwatch.analysis.association.found_trains import FoundTrain
from groundwatch.analysis.association.passing import arrival
from groundwatch.analysis.events import Detection, Event
from groundwatch.analysis.findings import Findings
from groundwatch.analysis.frames import FRAME_NS
from groundwatch.analysis.level_steps import merged
from groundwatch.analysis.measurement.placing import LONGEST_WAIT_NS
from groundwatch.analysis.runs import Run
from groundwatch.core.times import MINUTE_NS, SECOND_NS
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.tracking.due_passages import measure
from groundwatch.monitor.tracking.ledger import Ledger, Reprocessing
from groundwatch.monitor.tracking.places import ChannelPlaces
from groundwatch.monitor.tracking.planning import plan_runs, unplan
from groundwatch.monitor.tracking.search import TrainSearch
from groundwatch.predict.approach import announce
from groundwatch.storage.levels.seconds import levels_end_ns
from groundwatch.storage.results.events import channel_events, get_event
from groundwatch.storage.results.lessons import search_start_ns
from groundwatch.storage.results.plans import reopen_plans, take_due_plans
from groundwatch.storage.results.runs import find_runs

SEARCH_EVERY_NS = 10 * SECOND_NS
_ALL = 10**6
_REMEMBERED_RUNS = 200
_EVER_NS = 2**62
_SAME_TIMING_NS = 6 * SECOND_NS
_NEWS_NS = 2 * MINUTE_NS
"""A run whose last timing is older than this isn't announced."""


def _is_same_detection(stored: Event, event: Event) -> bool:
    """A restart finds the last events again. One that a silence cut short comes whole when data resumes."""
    old, new = stored.detection, event.detection
    return bool(old and new and old.end_ns == new.end_ns and abs(old.centre_ns - new.centre_ns) < FRAME_NS)


def _detection_at(connection: sqlite3.Connection, channel: str, time_ns: int) -> Detection | None:
    return next(
        (
            each.detection
            for each in channel_events(connection, channel, time_ns, time_ns + 1)
            if each.detection
        ),
        None,
    )


def _shares_a_timing(one: Run, other: Run) -> bool:
    return one.direction == other.direction and any(
        each.channel == twin.channel and abs(each.time_ns - twin.time_ns) < _SAME_TIMING_NS
        for each in one.passes
        for twin in other.passes
    )


def _with_events_of(run: Run, old: Run | None) -> Run:
    """Its timings lead to the events that have been measured for it so far."""
    ids = {each.channel: each.event_id for each in old.passes} if old else {}
    return replace(
        run, passes=tuple(replace(each, event_id=ids.get(each.channel, each.event_id)) for each in run.passes)
    )


def _is_news(train: FoundTrain, old: Run | None) -> bool:
    if not old or train.run.roughness != old.roughness:
        return True
    return train.journey.is_firm and train.run.passes[-1].channel != old.passes[-1].channel


class Tracker:
    """Turns the channels' events and levels into runs along the line, and into judged passages.

    For one thread at a time. What it holds in memory only saves work.
    """

    def __init__(self, monitored: Monitored, reprocessing: Reprocessing | None = None) -> None:
        self._site, self._places, self._reprocessing = monitored.site, ChannelPlaces(monitored), reprocessing
        self._search = TrainSearch(self._places, reprocessing.start_ns if reprocessing else None)
        self._planned: dict[str, object] = {}
        """By run, what its plans were made from."""
        self._measured_ns: dict[str, int] = {}
        """By channel, up to when no passage was due at the last look. It goes when plans may have changed."""

    def take(
        self,
        connection: sqlite3.Connection,
        events: Iterable[Event],
        levels_ns: Mapping[str, Sequence[tuple[int, int]]],
        progress_ns: Mapping[str, int],
        vanished: Iterable[Event] = (),
        most_passages: float = math.inf,
    ) -> Findings:
        """Stores new detections and all that follows from them and from new levels, and gives what it wrote.

        `levels_ns` has by channel the periods whose levels are new in the record, and `progress_ns` up to
        when its events are known. `vanished` are stored events that reprocessing didn't find again. After
        about `most_passages`, the other channels' passages stay due until the next call.
        """
        ledger = self._ledger(connection)
        for event in vanished:
            ledger.withdraw(event, "It was not found again.")
        self._take_events(ledger, events)
        for channel in levels_ns:
            self._measured_ns.pop(channel, None)
        due_ns = []
        for channel in self._places.posts.keys() & levels_ns.keys():
            for start_ns, end_ns in levels_ns[channel]:
                self._search.levels_changed(channel, start_ns, end_ns)
                due_ns += [(start_ns, end_ns)] * (start_ns // SEARCH_EVERY_NS != end_ns // SEARCH_EVERY_NS)
        for start_ns, end_ns in merged(np.array(due_ns, dtype=np.int64).reshape(-1, 2)).tolist():
            self._search.learn_between(connection, start_ns, end_ns)
            self._find_runs(ledger, start_ns, end_ns)
        waited_ns = {name: periods[-1][1] - LONGEST_WAIT_NS for name, periods in levels_ns.items() if periods}
        until_ns = {name: max(each, waited_ns.get(name, each)) for name, each in progress_ns.items()}
        self._measure_due(ledger, until_ns, most_passages)
        return ledger.findings()

    def replay(
        self,
        connection: sqlite3.Connection,
        events: Iterable[Event],
        period_ns: tuple[int, int],
        progress_ns: Mapping[str, int],
    ) -> Findings:
        """Takes the next period of levels that were all stored beforehand, as a live hub would have."""
        self._search.horizon_ns = period_ns[1]
        return self.take(connection, events, dict.fromkeys(self._places.posts, (period_ns,)), progress_ns)

    def learn_again(self, connection: sqlite3.Connection, period_ns: tuple[int, int]) -> None:
        """From stored levels that have been replaced. It writes nothing."""
        if self._places.posts:
            end_ns = period_ns[1] + 2 * self._places.longest_run_s * SECOND_NS
            for channel in self._places.posts:
                self._search.levels_changed(channel, *period_ns)
            self._search.learn_between(connection, period_ns[0], end_ns, again=True)

    def search_again(
        self,
        connection: sqlite3.Connection,
        events: Iterable[Event],
        period_ns: tuple[int, int],
        progress_ns: Mapping[str, int],
    ) -> Findings:
        """Takes the next part of a period that has been learned from again."""
        ledger = self._ledger(connection)
        self._take_events(ledger, events)
        if self._places.posts:
            self._find_runs(ledger, *period_ns)
        self._measure_due(ledger, progress_ns, math.inf)
        return ledger.findings()

    def finish(self, connection: sqlite3.Connection) -> None:
        """At the end of a recording, no passage waits for more data."""
        self._measure_due(self._ledger(connection), dict.fromkeys(self._places.tracked, _EVER_NS), math.inf)

    def _ledger(self, connection: sqlite3.Connection) -> Ledger:
        if reprocessing := self._reprocessing:
            return Ledger(
                connection, self._places, (reprocessing.start_ns, reprocessing.end_ns), reprocessing
            )
        return Ledger(connection, self._places, (search_start_ns(connection) or -_EVER_NS, _EVER_NS))

    def _measure_due(self, ledger: Ledger, until_ns: Mapping[str, int], most: float) -> None:
        for channel in sorted(self._places.tracked.intersection(until_ns)):
            if most <= 0:
                return
            if self._measured_ns.get(channel) == until_ns[channel]:
                continue
            self._measured_ns[channel] = until_ns[channel]
            for plan in take_due_plans(ledger.connection, channel, until_ns[channel]):
                most -= 1
                measure(ledger, self._site, self._places.setups[channel], plan, until_ns[channel])

    def _take_events(self, ledger: Ledger, events: Iterable[Event]) -> None:
        for event in sorted(events, key=lambda each: (each.centre_ns, each.channel)):
            self._take_event(ledger, event)

    def _take_event(self, ledger: Ledger, event: Event) -> None:
        self._measured_ns.pop(event.channel, None)
        stored = get_event(ledger.connection, event.id)
        if stored and not self._reprocessing and _is_same_detection(stored, event):
            return
        if event.channel in self._places.tracked and (stored or self._reprocessing):
            reopen_plans(ledger.connection, event.channel, event.start_ns, event.end_ns)
        ledger.put(ledger.decide(self._places.setups[event.channel], event, None) or event)

    def _find_runs(self, ledger: Ledger, start_ns: int, end_ns: int) -> None:
        """Works out again the runs that new levels in a period can be part of."""
        connection, longest_ns = ledger.connection, self._places.longest_run_s * SECOND_NS
        from_ns, until_ns = start_ns - longest_ns, end_ns + MINUTE_NS
        # A late station's levels lie before those of the others, which its trains have gone on to.
        last_ns = max(levels_end_ns(connection, each) or 0 for each in self._places.posts)
        searched_ns = min(until_ns + longest_ns, last_ns, self._search.horizon_ns)
        trains = list(
            self._search.trains(connection, from_ns, searched_ns, partial(_detection_at, connection))
        )
        around, _ = find_runs(connection, start_ns=from_ns - longest_ns, end_ns=until_ns, limit=_ALL)
        fixed = [
            each
            for each in around
            if each.start_ns < from_ns or not ledger.in_scope(each.start_ns, each.end_ns)
        ]
        stored = {each.id: each for each in around if each not in fixed}

        changed, moved_ns, planned = [], [], {}
        for number, train in enumerate(trains):
            if not from_ns <= train.run.start_ns < until_ns:
                stored = {key: each for key, each in stored.items() if not _shares_a_timing(train.run, each)}
                continue
            if self._reprocessing and (
                same := [key for key, each in stored.items() if _shares_a_timing(train.run, each)]
            ):
                trains[number] = train = replace(train, run=replace(train.run, id=same[0]))
            old = stored.pop(train.run.id, None)
            if twin := next((each for each in fixed if _shares_a_timing(train.run, each)), None):
                trains[number] = train = replace(train, run=replace(train.run, id=twin.id))
            elif not (ledger.in_scope(train.run.start_ns) or ledger.in_scope(train.run.end_ns)):
                continue
            elif (run := _with_events_of(train.run, old)) != old:
                ledger.put_run(run, old)
                if _is_news(train, old) and run.end_ns > searched_ns - _NEWS_NS:
                    self._announce(ledger, train)
            planned[train.run.id] = train.basis
            if self._planned.get(train.run.id) != train.basis:
                changed.append(train)
                moved_ns += [(each.start_ns, each.end_ns) for each in (train.run, old) if each]
        self._planned = dict([*self._planned.items(), *planned.items()][-_REMEMBERED_RUNS:])
        for gone in stored.values():
            ledger.withdraw_run(gone)
            unplan(ledger, gone.id)
            self._planned.pop(gone.id, None)
            moved_ns.append((gone.start_ns, gone.end_ns))
        if moved_ns:
            self._measured_ns.clear()
            plan_runs(ledger, trains, changed, moved_ns, from_ns)

    def _announce(self, ledger: Ledger, train: FoundTrain) -> None:
        journey, last = train.journey, train.run.passes[-1]
        speed_mph = journey.cruise_mph[0]
        learned_vdb = {
            building: journey.knowledge.usual(post).passage_vdb(speed_mph)
            for channel, post in self._places.posts.items()
            if (building := self._places.setups[channel].building)
        }
        rough_db = max(train.louder_db[1], self._places.line.rough_db) if train.run.roughness else 0.0
        ahead = partial(arrival, journey, last.chainage_ft)
        if approach := announce(train.run, self._site, ahead, speed_mph, learned_vdb, rough_db):
            ledger.announce(approach)
