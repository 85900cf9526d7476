"""From archived samples to stored findings: one analyzer a channel, and one transaction a batch."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter

from groundwatch.acquisition.block import Block
from groundwatch.analysis.analyzer import LONGEST_DELAY_NS, LOOK_BACK_NS, Analyzer, long_train_ns
from groundwatch.analysis.events import Event, Glitch
from groundwatch.analysis.findings import Findings
from groundwatch.analysis.watch.periods import in_state
from groundwatch.core.errors import AnalysisError
from groundwatch.core.times import MINUTE_NS, SECOND_NS
from groundwatch.monitor.health.status import Report
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.recorder import Recorder
from groundwatch.monitor.setbacks import Setbacks
from groundwatch.monitor.watch_record import OVERDUE_NS
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import levels_end_ns
from groundwatch.storage.waveforms.archive import Archive

_log = logging.getLogger(__name__)
_SILENT_S = 120
_COLLECT_NS = SECOND_NS - 10**6
"""Levels come by the second, so a channel with less news than this can wait."""
_STEP_NS = MINUTE_NS
"""A backlog is stored this much at a time, since earlier trains teach what judges the later ones."""
_CHANNELS_AT_ONCE, _EVENTS_AT_ONCE = 200, 25
"""The most that one transaction stores on a hub with more channels than that."""
_STORING_S, _LONGEST_UNSTORED_NS = 0.2, 20 * SECOND_NS
"""After storing for so long, such a hub turns to new samples. The other channels wait, until they have this
much news. So in a rush it stores in larger pieces, which costs it less."""


@dataclass
class _AnalysedChannel:
    analyzer: Analyzer
    stored_ns: int
    """The end of the levels that were in the record when the analyzer began."""
    delay_ns: int
    fed_ns: int = 0
    collected_ns: int = 0

    def unstored(self, found: Findings) -> Findings:
        """Leaves out what comes from looking back. The last events come again, under their ids."""
        if found.levels and found.levels[0].start_ns < self.stored_ns:
            skips = (max((self.stored_ns - series.start_ns) // SECOND_NS, 0) for series in found.levels)
            found.levels = [
                replace(
                    series, start_ns=series.start_ns + skip * SECOND_NS, level_vdb=series.level_vdb[skip:]
                )
                for series, skip in zip(found.levels, skips, strict=True)
                if skip < len(series.level_vdb)
            ]
        found.gaps = [gap for gap in found.gaps if gap.end_ns >= self.stored_ns]
        found.glitches = [each for each in found.glitches if each.time_ns >= self.stored_ns]
        found.events = [each for each in found.events if self._is_recent(each)]
        found.ongoing = [each for each in found.ongoing if self._is_recent(each)]
        return found

    def _is_recent(self, event: Event) -> bool:
        if event.over_limit:
            return event.end_ns >= self.stored_ns - OVERDUE_NS
        return event.start_ns >= self.stored_ns - self.delay_ns


def _short(blocks: Iterable[Block]) -> Iterator[Block]:
    """The archive may give minutes in one block, which would put one channel far ahead of the others."""
    for block in blocks:
        length = max(round(10 * block.sample_rate_hz), 1)
        yield from (block.part(first, first + length) for first in range(0, len(block.samples), length))


class Pipeline:
    """Feeds each channel's samples to its analyzer, and hands what they find to the recorder.

    For one thread at a time. Its state can always be made again from the archive and the database.
    """

    def __init__(
        self,
        monitored: Monitored,
        database: Database,
        archive: Archive,
        *,
        influx: bool,
        mail: bool,
        hear_glitches: Callable[[Sequence[Glitch]], None] = lambda _: None,
        report: Report | None = None,
        hear_progress: Callable[[Mapping[str, int]], None] = lambda _: None,
    ) -> None:
        """With `report`, a failure of one channel or of tracking is told there, and the rest goes on.

        `hear_progress` gets every channel's `analysed_until_ns` after each step.
        """
        self._setups = {setup.channel: setup for setup in monitored.setups}
        self._setbacks = Setbacks(report)
        self._recorder = Recorder(monitored, database, self._setbacks, influx=influx, mail=mail)
        self._database, self._archive = database, archive
        self._hear_glitches, self._hear_progress = hear_glitches, hear_progress
        self._channels: dict[str, _AnalysedChannel] = {}
        self._heard_s: dict[str, float] = {}
        self._analysed_ns: dict[str, int] = {}
        self._stored_ns: dict[str, int] = {}
        self._complaints: set[str] = set()

    def catch_up(self, now_s: float) -> None:
        """Analyses what was archived and not yet stored when the hub last stopped."""
        self._recorder.close_unwatched()
        self._resume({name: end_ns for name in self._setups if (end_ns := self._archive.end_ns(name))}, now_s)

    def take(self, blocks: Sequence[Block], now_s: float) -> None:
        """`blocks` are already in the archive. `now_s` is any steady clock."""
        returning: dict[str, int] = {}
        for block in blocks:
            if block.channel not in self._setups:
                self._complain(f"{block.channel} has no [[channels]] table")
            elif block.channel not in self._heard_s:
                returning.setdefault(block.channel, block.start_ns)
        self._resume(returning, now_s)
        known = sorted((each for each in blocks if each.channel in self._setups), key=attrgetter("start_ns"))
        for _, step in groupby(known, lambda block: (block.start_ns - known[0].start_ns) // _STEP_NS):
            for block in step:
                self._heard_s[block.channel] = now_s
                self._feed(block)
            self._store_news(self._channels)
        self._finish_silent([name for name, heard_s in self._heard_s.items() if now_s - heard_s > _SILENT_S])

    def analysed_until_ns(self, channel: str) -> int | None:
        """The end of the last sample that was analysed. Any thread may ask."""
        return self._analysed_ns.get(channel)

    def forget(self) -> None:
        """For when something else has changed the levels in the record. Any thread may call it."""
        self._recorder.forget()

    def close(self) -> None:
        """There is nothing to end. A `PipelineProcess` has its process."""

    def _resume(self, until_ns: dict[str, int], now_s: float) -> None:
        """Feeds channels from the archive, side by side, since trains are followed from one to the next."""
        if not until_ns:
            return
        self._heard_s |= dict.fromkeys(until_ns, now_s)
        with self._database.reading() as connection:
            from_ns = {
                name: (levels_end_ns(connection, name) or 0)
                - LOOK_BACK_NS
                - long_train_ns(self._setups[name])
                for name in until_ns
            }
        readers = {name: self._archived(name, from_ns[name], until_ns[name]) for name in until_ns}
        upcoming = {name: block for name, reader in readers.items() if (block := next(reader, None))}
        while upcoming:
            step_end_ns = min(block.start_ns for block in upcoming.values()) + _STEP_NS
            for name in list(upcoming):
                while name in upcoming and upcoming[name].start_ns < step_end_ns:
                    self._feed(upcoming.pop(name))
                    if block := next(readers[name], None):
                        upcoming[name] = block
            self._store_news(until_ns)

    def _archived(self, name: str, start_ns: int, end_ns: int) -> Iterator[Block]:
        with self._contained(name, max(start_ns, 0), end_ns):
            yield from _short(self._archive.read(name, start_ns, end_ns))

    @contextmanager
    def _contained(self, name: str, start_ns: int, end_ns: int) -> Iterator[None]:
        """A failure costs the channel its analyzer, and a new one begins with the next samples."""
        try:
            yield
        except Exception as error:
            self._drop(name, start_ns, end_ns, error)

    def _drop(self, name: str, start_ns: int, end_ns: int, error: Exception) -> None:
        self._setbacks.unless_contained(error)
        failed = self._channels.pop(name, None)
        # Looking back after a restart meets the same failure, of which the operators know.
        if end_ns > self._stored_ns.get(name, 0):
            since_ns = failed.collected_ns if failed and failed.collected_ns else start_ns
            self._setbacks.skipped(name, since_ns, end_ns, error)

    def _feed(self, block: Block) -> None:
        name = block.channel
        if name in self._channels and self._channels[name].analyzer.sample_rate_hz != block.sample_rate_hz:
            with self._contained(name, block.start_ns, block.end_ns):
                ended = self._channels.pop(name)
                self._store({name: ended.unstored(ended.analyzer.finish())})
        try:
            if channel := self._channels.get(name) or self._begin(name, block.sample_rate_hz):
                self._analysed_ns[name] = end_ns = block.end_ns
                self._setbacks.note_samples(block)
                channel.analyzer.feed(block.start_ns, block.samples)
                channel.fed_ns = end_ns
        except Exception as error:
            self._drop(name, block.start_ns, block.end_ns, error)

    def _begin(self, name: str, sample_rate_hz: float) -> _AnalysedChannel | None:
        try:
            analyzer = Analyzer(self._setups[name], sample_rate_hz)
        except AnalysisError as error:
            self._complain(str(error))
            return None
        with self._database.reading() as connection:
            self._stored_ns[name] = levels_end_ns(connection, name) or 0
        channel = self._channels[name] = _AnalysedChannel(
            analyzer, self._stored_ns[name], LONGEST_DELAY_NS + long_train_ns(self._setups[name])
        )
        return channel

    def _store_news(self, names: Iterable[str]) -> None:
        self._hear_progress(self._analysed_ns)
        news_ns = {
            name: channel.fed_ns - channel.collected_ns
            for name in names
            if (channel := self._channels.get(name)) and channel.fed_ns - channel.collected_ns >= _COLLECT_NS
        }
        if len(self._channels) <= _CHANNELS_AT_ONCE:
            self._store(dict(self._collect(news_ns)))
            return
        # Early warnings come from the channels that listen for trains, so those never wait.
        due = sorted(news_ns, key=lambda name: (name not in self._recorder.listening, -news_ns[name]))
        overdue = {name for name in due if news_ns[name] >= _LONGEST_UNSTORED_NS}
        pressing, in_haste = overdue | (self._recorder.listening & news_ns.keys()), not overdue
        found: dict[str, Findings] = {}
        events, began_s = 0, time.monotonic()
        for name, findings in self._collect(due):
            found[name], events = findings, events + len(findings.events)
            pressing.discard(name)
            if len(found) >= _CHANNELS_AT_ONCE or events >= _EVENTS_AT_ONCE:
                self._store(found, in_haste=in_haste)
                found, events = {}, 0
                if not pressing and time.monotonic() - began_s > _STORING_S:
                    break
        self._store(found, in_haste=in_haste)

    def _collect(self, names: Iterable[str]) -> Iterator[tuple[str, Findings]]:
        for name in names:
            channel = self._channels[name]
            try:
                findings = channel.analyzer.collect()
                self._setbacks.note_levels(name, findings.levels)
                findings, channel.collected_ns = channel.unstored(findings), channel.fed_ns
            except Exception as error:
                self._drop(name, channel.fed_ns, channel.fed_ns, error)
            else:
                yield name, findings

    def _finish_silent(self, names: Sequence[str]) -> None:
        """Their last events can't wait for ever. The rest is left open, in case their data is only late."""
        found = {}
        for name in names:
            del self._heard_s[name]
            if channel := self._channels.pop(name, None):
                with self._contained(name, channel.collected_ns or channel.fed_ns, channel.fed_ns):
                    found[name] = channel.unstored(channel.analyzer.collect())
                    last = channel.unstored(channel.analyzer.finish()).events
                    # A period over a limit hasn't ended just because its data has.
                    found[name].events += [
                        in_state(each, "ongoing") if each.cut_off else each for each in last
                    ]
        self._store(found)

    def _store(self, found: dict[str, Findings], *, in_haste: bool = False) -> None:
        if found:
            self._recorder.store(found, in_haste=in_haste)
        if glitches := [glitch for findings in found.values() for glitch in findings.glitches]:
            self._hear_glitches(glitches)

    def _complain(self, cause: str) -> None:
        if cause not in self._complaints:
            self._complaints.add(cause)
            _log.warning("%s, so its samples are archived and not analysed", cause)
