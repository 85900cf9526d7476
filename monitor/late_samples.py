"""Stores and analyses samples that arrive after later ones, as from a PC that a spare stood in for."""

import asyncio
import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from groundwatch.acquisition.block import Block
from groundwatch.analysis.analyzer import LONGEST_DELAY_NS, long_train_ns
from groundwatch.analysis.events import Gap
from groundwatch.core.errors import InputError
from groundwatch.core.times import SECOND_NS, to_iso
from groundwatch.monitor.health.reported import named_error
from groundwatch.monitor.health.status import Report
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.reprocessing import Reprocessor
from groundwatch.monitor.wrong_times import Store
from groundwatch.storage.levels.seconds import add_gaps, levels_end_ns, read_gaps, remove_gaps
from groundwatch.storage.results.late_periods import (
    LatePeriod,
    add_late_period,
    late_periods,
    remove_late_period,
)
from groundwatch.storage.waveforms.block_cuts import usable_parts

_log = logging.getLogger(__name__)
_LOOK_EVERY_S = 3
_CAUSE = "Late samples filled a gap."


class LateSamples:
    """Fills the archive's gaps with late samples, and reprocesses those periods in the background."""

    def __init__(self, monitored: Monitored, store: Store, report: Report) -> None:
        self._monitored, self._database, self._archive = monitored, store.database, store.archive
        self._aside, self._report = store.folder.aside_path / "clashing", report
        self._influx, self._mail = store.influx, store.mail
        self._setups = {setup.channel: setup for setup in monitored.setups}
        self._storing = threading.Lock()
        """A period is noted before its samples are written, and mustn't be analysed in between."""

    def store(self, blocks: Sequence[Block]) -> None:
        """Takes blocks that `Archive.append` found too old. When it returns, all but repeats are on disk."""
        with self._storing:
            clashing = self._archive.fill(blocks, self._note, self._aside)
        for block in clashing:
            sentence = (
                f"Samples came for times that the archive has other samples for, such as "
                f"{to_iso(block.start_ns // SECOND_NS * SECOND_NS)}. Two computers recorded this channel at "
                f"once, or a clock was wrong. They are kept in {self._aside}, and not analysed."
            )
            self._report("set_aside", block.channel, sentence)

    async def keep_analysing(self, levels_changed: Callable[[], None]) -> None:
        """Runs until cancelled. A period waits while it still grows."""
        known: list[LatePeriod] = []
        while True:
            await asyncio.sleep(_LOOK_EVERY_S)
            before, known = known, await asyncio.to_thread(self.due)
            for period in (each for each in known if each in before):
                await asyncio.to_thread(self.analyse, period)
                levels_changed()

    def due(self) -> list[LatePeriod]:
        """The late periods that can be analysed now.

        Reprocessing leaves a channel's last minutes alone, so the live analysis must have got past them.
        """
        with self._storing, self._database.reading() as connection:
            return [
                each
                for each in late_periods(connection)
                if each.channel in self._setups
                and each.end_ns + 2 * LONGEST_DELAY_NS <= (levels_end_ns(connection, each.channel) or 0)
            ]

    def analyse(self, period: LatePeriod) -> None:
        """Reprocesses a period and the minutes on either side, whose events the gap had cut short."""
        _, channel, start_ns, end_ns = period
        setup, monitored = self._setups[channel], self._monitored
        if not setup.place:
            # No train is followed by it, so the others' results can't change.
            monitored = replace(monitored, setups=(setup,), past=())
        reprocessor = Reprocessor(
            monitored, self._database, self._archive, self._influx, self._mail, reason=_CAUSE
        )
        try:
            around_ns = start_ns - LONGEST_DELAY_NS - long_train_ns(setup), end_ns + LONGEST_DELAY_NS
            reprocessor.run([setup], *around_ns, time.time_ns(), _CAUSE, lambda _: None)
        except (OSError, sqlite3.DatabaseError):
            raise
        except Exception as error:
            _log.exception("The late samples of %s can't be analysed", channel)
            sentence = (
                f"The late samples from {to_iso(start_ns)} to {to_iso(end_ns)} are archived, but their "
                f"analysis failed with {named_error(error)}. The log has more."
            )
            self._report("skipped", channel, sentence)
        with self._database.reading() as connection:
            gaps = read_gaps(connection, channel, start_ns, end_ns)
        left = [part for gap in gaps for part in self._left_of(gap)]
        with self._database.transaction() as connection:
            remove_gaps(connection, gaps)
            add_gaps(connection, left)
            remove_late_period(connection, period)

    def _left_of(self, gap: Gap) -> Iterator[Gap]:
        reached_ns, half_sample_ns = gap.start_ns, 0.0
        for block in self._archive.read(gap.channel, gap.start_ns, gap.end_ns):
            half_sample_ns = 0.5e9 / block.sample_rate_hz
            for part in usable_parts(block, self._setups[gap.channel].sensor):
                if part.start_ns - reached_ns > half_sample_ns:
                    yield Gap(gap.channel, reached_ns, part.start_ns)
                reached_ns = part.end_ns
        if gap.end_ns - reached_ns > half_sample_ns:
            yield Gap(gap.channel, reached_ns, gap.end_ns)

    def _note(self, late: Sequence[Block]) -> None:
        if late[0].channel not in self._setups:
            return
        try:
            with self._database.transaction() as connection:
                add_late_period(
                    connection, late[0].channel, late[0].start_ns, late[-1].end_ns, LONGEST_DELAY_NS
                )
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"its late samples can't be stored while the hub's record fails ({error})"
            ) from None
