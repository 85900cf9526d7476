"""Analyses a period again from the waveform archive, with today's calibration and the limits of its time."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise

from groundwatch.alerts.intake import take_events, take_withdrawn
from groundwatch.analysis.analyzer import LONGEST_DELAY_NS, LOOK_BACK_NS, Analyzer, long_train_ns
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event
from groundwatch.analysis.findings import Findings, SecondLevels
from groundwatch.core.phrases import listed
from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.settings_record import SettingsRecord
from groundwatch.monitor.tracking.ledger import Reprocessing
from groundwatch.monitor.tracking.replay import in_steps
from groundwatch.monitor.tracking.tracker import Tracker
from groundwatch.monitor.watch_record import store_again, under_limits
from groundwatch.storage.database import Database
from groundwatch.storage.influx.outbox import queue_findings
from groundwatch.storage.levels.seconds import add_levels, levels_end_ns
from groundwatch.storage.results.changes import THE_HUB, Change, log_change
from groundwatch.storage.results.events import channel_events
from groundwatch.storage.results.expired_events import forget_expired
from groundwatch.storage.results.plans import reopen_plans
from groundwatch.storage.waveforms.archive import Archive

_STEP_NS = 10 * MINUTE_NS
_PART_NS = 3 * HOUR_NS


@dataclass
class Reprocessed:
    """What a reprocessing covered and changed, by channel."""

    seconds: dict[str, int] = field(default_factory=dict)
    events: dict[str, set[str]] = field(default_factory=dict)
    """The ids of those that are new or changed."""
    withdrawn: dict[str, int] = field(default_factory=dict)
    periods_ns: dict[str, tuple[int, int]] = field(default_factory=dict)
    """From the first second that had samples to the last."""
    change: int = 0
    """Its number in the change log, once anything has been written."""


def _within(series: SecondLevels, start_ns: int, end_ns: int) -> SecondLevels:
    first, end = (max((time_ns - series.start_ns) // SECOND_NS, 0) for time_ns in (start_ns, end_ns))
    return replace(
        series, start_ns=series.start_ns + first * SECOND_NS, level_vdb=series.level_vdb[first:end]
    )


def _analyse(archive: Archive, setup: ChannelSetup, start_ns: int, end_ns: int) -> Findings:
    found, analyzer, setup = Findings(), None, setup.at(start_ns)

    def keep(findings: Findings) -> None:
        found.levels += (
            part for series in findings.levels if len((part := _within(series, start_ns, end_ns)).level_vdb)
        )
        # A period over a limit may reach in from outside.
        events = (each for each in findings.events if each.over_limit or start_ns <= each.start_ns < end_ns)
        found.events += under_limits(events, setup.limits_at(start_ns))

    long_ns = long_train_ns(setup)
    for block in archive.read(
        setup.channel, start_ns - LOOK_BACK_NS - long_ns, end_ns + LONGEST_DELAY_NS + long_ns
    ):
        if analyzer is None or analyzer.sample_rate_hz != block.sample_rate_hz:
            if analyzer:
                keep(analyzer.finish())
            analyzer = Analyzer(setup, block.sample_rate_hz)
        analyzer.feed(block.start_ns, block.samples)
    if analyzer:
        keep(analyzer.finish())
    return found


def _parts(start_ns: int, end_ns: int, setups: Iterable[ChannelSetup]) -> Iterator[tuple[int, int]]:
    """Splits a period so that no part crosses a change of limits, or midnight, where day files expire."""
    edges_ns = {*range(start_ns // _PART_NS * _PART_NS, end_ns, _PART_NS)}
    edges_ns |= {-(-each.since_ns // SECOND_NS) * SECOND_NS for setup in setups for each in setup.limits}
    return pairwise([start_ns, *sorted(each for each in edges_ns if start_ns < each < end_ns), end_ns])


@dataclass
class Reprocessor:
    """Analyses archived samples again, and replaces the stored levels, events and runs.

    It can run beside the hub: it writes in short transactions, and leaves the hub its last few minutes.
    """

    monitored: Monitored
    database: Database
    archive: Archive
    influx: bool
    mail: bool = False
    """Whether results are mailed, which is for samples that are analysed for the first time."""
    who: str = THE_HUB
    reason: str | None = None
    what: str = "Reprocessed"
    """For the change log, which adds the channels."""
    outcome: Reprocessed = field(default_factory=Reprocessed)

    def run(
        self,
        setups: list[ChannelSetup],
        start_ns: int,
        end_ns: int,
        now_ns: int,
        cause: str,
        advanced: Callable[[int], object],
    ) -> None:
        """Reprocesses these channels for a period. One that has moved is judged where it stood.

        `advanced` is called with the seconds of the period that each step covered.
        """
        names = {each.channel for each in setups}
        start_ns, end_ns = start_ns // SECOND_NS * SECOND_NS, -(-end_ns // SECOND_NS) * SECOND_NS
        subject, what = "".join(names) * (len(names) == 1), f"{self.what} {listed(sorted(names), 8)}"
        entry = Change(
            now_ns, "reprocessing", subject, self.who, what, None, None, self.reason, start_ns, end_ns
        )
        for first_ns, last_ns, then in self.monitored.through(start_ns, end_ns):
            wanted = (
                [each for each in then.setups if each.channel in names] if self.monitored.past else setups
            )
            replace(self, monitored=then)._run(wanted, first_ns, last_ns, entry, cause, advanced)

    def _run(
        self,
        setups: list[ChannelSetup],
        start_ns: int,
        end_ns: int,
        entry: Change,
        cause: str,
        advanced: Callable[[int], object],
    ) -> None:
        reprocessing = Reprocessing(cause, start_ns, end_ns, change=self.outcome.change)
        tracker = Tracker(self.monitored, reprocessing)
        # A day that has expired keeps only scraps, around its exceedances.
        whole = {(file.channel, file.day) for file in self.archive.day_files(kept=False)}
        expired = {(file.channel, file.day) for file in self.archive.day_files(kept=True)} - whole
        with self.database.reading() as connection:
            ends_ns = {
                each.channel: levels_end_ns(connection, each.channel) or 0 for each in self.monitored.setups
            }
        watched: dict[str, list[Event]] = {each.channel: [] for each in setups}
        covered_ns: dict[str, list[tuple[int, int]]] = {each.channel: [] for each in setups}
        for first_ns, last_ns in _parts(start_ns, end_ns, setups):
            events, vanished = list[Event](), list[Event]()
            for setup in setups:
                until_ns = min(last_ns, ends_ns[setup.channel] - LONGEST_DELAY_NS)
                if until_ns > first_ns and (setup.channel, first_ns // DAY_NS) not in expired:
                    found = _analyse(self.archive, setup, first_ns, until_ns)
                    events += [each for each in found.events if not each.watch]
                    watched[setup.channel] += [each for each in found.events if each.watch]
                    covered_ns[setup.channel] += [(each.start_ns, each.end_ns) for each in found.levels]
                    if found.levels:
                        reprocessing.periods_ns.setdefault(setup.channel, []).append((first_ns, until_ns))
                    vanished += self._store_levels(setup, found, entry)
                    reprocessing.change = self.outcome.change
            progress_ns = {name: each - LONGEST_DELAY_NS for name, each in ends_ns.items()}
            changed_ns = [each for periods in covered_ns.values() for each in periods if each[1] > first_ns]
            with self._tracking() as (connection, written):
                written.append(tracker.take(connection, [], {}, {}, vanished))
            with self.database.reading() as connection:
                for period_ns in [(first_ns, last_ns)] if changed_ns else ():
                    tracker.learn_again(connection, period_ns)
            for together, (step_ns, until_ns) in in_steps(events, changed_ns, _STEP_NS):
                # Every passage is measured within the transaction, or the hub would measure and mail it.
                with self._tracking() as (connection, written):
                    for channel in self.outcome.seconds:
                        reopen_plans(connection, channel, max(step_ns, start_ns), min(until_ns, end_ns))
                    written.append(
                        tracker.search_again(connection, together, (step_ns, until_ns), progress_ns)
                    )
            advanced((last_ns - first_ns) // SECOND_NS)
        for channel, events in watched.items():
            with self._tracking() as (connection, written):
                written.append(
                    store_again(connection, channel, events, covered_ns[channel], cause, self.outcome.change)
                )

    def _store_levels(self, setup: ChannelSetup, found: Findings, entry: Change) -> list[Event]:
        """Stores the levels, and gives the stored events that weren't found again.

        Events in times that have no samples stay.
        """
        ids, vanished = {event.id for event in found.events}, []
        with self.database.transaction() as connection:
            add_levels(connection, found.levels, replace=True)
            if self.influx:
                queue_findings(connection, Findings(levels=found.levels), setup.building)
            for series in found.levels:
                forget_expired(connection, setup.channel, series.start_ns, series.end_ns)
                vanished += [
                    each
                    for each in channel_events(connection, setup.channel, series.start_ns, series.end_ns)
                    if each.detection
                    and series.start_ns <= each.start_ns < series.end_ns
                    and each.id not in ids
                ]
                self.outcome.seconds[setup.channel] = self.outcome.seconds.get(setup.channel, 0) + len(
                    series.level_vdb
                )
            if found.levels:
                SettingsRecord(connection, entry.time_ns, self.who).take_calibration(setup)
                self.outcome.change = self.outcome.change or log_change(connection, entry)
                first_ns = self.outcome.periods_ns.get(setup.channel, (found.levels[0].start_ns,))[0]
                self.outcome.periods_ns[setup.channel] = first_ns, found.levels[-1].end_ns
        return vanished

    @contextmanager
    def _tracking(self) -> Iterator[tuple[sqlite3.Connection, list[Findings]]]:
        """A transaction, and a list for its findings. Those are queued in it for InfluxDB and mail."""
        written: list[Findings] = []
        with self.database.transaction() as connection:
            yield connection, written
            for findings in written if self.influx else ():
                queue_findings(connection, findings, None)
            for findings in written if self.mail else ():
                take_withdrawn(connection, findings.withdrawn_events)
                take_events(connection, findings.events)
        for findings in written:
            self._count(findings)

    def _count(self, written: Findings) -> None:
        for event in written.events:
            self.outcome.events.setdefault(event.channel, set()).add(event.id)
        for event in written.withdrawn_events:
            self.outcome.withdrawn[event.channel] = self.outcome.withdrawn.get(event.channel, 0) + 1
