"""From archived samples to stored findings: one analyzer a channel, and one transaction a batch."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from acquisition.block import Block
from analysis.analyzer import LOOK_BACK_NS, Analyzer
from analysis.errors import AnalysisError
from analysis.findings import Findings
from groundwatch.setups import Monitored
from storage.archive import Archive
from storage.database import Database
from storage.events import add_events, last_event_end_ns
from storage.influx_outbox import queue_findings
from storage.levels import add_gaps, add_levels, levels_end_ns
from storage.mail_outbox import queue_exceedances

_log = logging.getLogger(__name__)
_SECOND_NS = 10**9
_LONGEST_PENDING_NS = 300 * _SECOND_NS
"""An event that starts this long before the last stored level was reported before that level was."""
_SILENT_S = 120
_BLOCKS_PER_TRANSACTION = 500


@dataclass
class _Channel:
    analyzer: Analyzer
    levels_from_ns: int
    events_from_ns: int

    def unstored(self, found: Findings) -> Findings:
        levels = []
        for run in found.levels:
            skip = max((self.levels_from_ns - run.start_ns) // _SECOND_NS, 0)
            if skip < len(run.level_vdb):
                levels.append(
                    replace(run, start_ns=run.start_ns + skip * _SECOND_NS, level_vdb=run.level_vdb[skip:])
                )
        return Findings(
            levels=levels,
            gaps=[gap for gap in found.gaps if gap.end_ns >= self.levels_from_ns],
            events=[event for event in found.events if event.start_ns >= self.events_from_ns],
        )


class Pipeline:
    """For one thread at a time. Its state can always be made again from the archive and the database."""

    def __init__(
        self,
        monitored: Monitored,
        database: Database,
        archive: Archive,
        *,
        influx: bool,
        mail: bool,
    ) -> None:
        self._setups = {setup.channel: setup for setup in monitored.setups}
        self._database, self._archive = database, archive
        self._influx, self._mail = influx, mail
        self._channels: dict[str, _Channel] = {}
        self._heard_s: dict[str, float] = {}
        self._analysed_ns: dict[str, int] = {}
        self._complaints: set[str] = set()

    def catch_up(self, now_s: float) -> None:
        """Analyses what was archived and not yet stored when the hub last stopped."""
        for name in self._setups:
            if end_ns := self._archive.end_ns(name):
                self._resume(name, end_ns, now_s)

    def take(self, blocks: Sequence[Block], now_s: float) -> None:
        """`blocks` are already in the archive. `now_s` is any steady clock."""
        for block in blocks:
            if block.channel not in self._setups:
                self._complain(f"{block.channel} has no [[channels]] table")
                continue
            if block.channel not in self._heard_s:
                self._resume(block.channel, block.start_ns, now_s)
            self._heard_s[block.channel] = now_s
            self._feed(block)
        self._store({block.channel for block in blocks}, final=False)
        silent = [name for name, heard_s in self._heard_s.items() if now_s - heard_s > _SILENT_S]
        self._store(silent, final=True)
        for name in silent:
            del self._heard_s[name]

    def analysed_until_ns(self, channel: str) -> int | None:
        """The end of the last sample that was analysed. Any thread may ask."""
        return self._analysed_ns.get(channel)

    def _resume(self, name: str, until_ns: int, now_s: float) -> None:
        self._heard_s[name] = now_s
        with self._database.reading() as connection:
            stored_ns = levels_end_ns(connection, name) or 0
        for count, block in enumerate(self._archive.read(name, stored_ns - LOOK_BACK_NS, until_ns), 1):
            self._feed(block)
            if count % _BLOCKS_PER_TRANSACTION == 0:
                self._store([name], final=False)
        self._store([name], final=False)

    def _feed(self, block: Block) -> None:
        name = block.channel
        if name in self._channels and self._channels[name].analyzer.sample_rate_hz != block.sample_rate_hz:
            self._store([name], final=True)
        if name not in self._channels:
            try:
                analyzer = Analyzer(self._setups[name], block.sample_rate_hz)
            except AnalysisError as error:
                self._complain(str(error))
                return
            with self._database.reading() as connection:
                levels_ns, events_ns = (
                    levels_end_ns(connection, name) or 0,
                    last_event_end_ns(connection, name) or 0,
                )
            self._channels[name] = _Channel(
                analyzer, levels_ns, max(events_ns, levels_ns - _LONGEST_PENDING_NS)
            )
        self._channels[name].analyzer.feed(block.start_ns, block.samples)
        self._analysed_ns[name] = block.end_ns

    def _store(self, names: Iterable[str], *, final: bool) -> None:
        found = {}
        for name in self._channels.keys() & names:
            channel = self._channels.pop(name) if final else self._channels[name]
            found[name] = channel.unstored(channel.analyzer.finish() if final else channel.analyzer.collect())
        if not found:
            return
        with self._database.transaction() as connection:
            for name, findings in found.items():
                add_levels(connection, findings.levels)
                add_gaps(connection, findings.gaps)
                new = add_events(connection, findings.events)
                if self._influx:
                    queue_findings(connection, findings, self._setups[name].building)
                if self._mail:
                    queue_exceedances(connection, new)

    def _complain(self, cause: str) -> None:
        if cause not in self._complaints:
            self._complaints.add(cause)
            _log.warning("%s, so its samples are archived and not analysed", cause)
