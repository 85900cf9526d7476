"""The waveform archive: every raw sample, once, in miniSEED day files and a journal of the newest."""

import heapq
import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from operator import attrgetter
from pathlib import Path

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.core.errors import InputError
from groundwatch.core.times import DAY_NS
from groundwatch.storage.waveforms.block_cuts import between, by_day, joined, just_before_ns
from groundwatch.storage.waveforms.day_file import (
    Tail,
    append_records,
    file_end_ns,
    records_within,
    write_merged,
    write_tails,
)
from groundwatch.storage.waveforms.journal import JOURNAL_FOLDER, LATE_FOLDER, Journal
from groundwatch.storage.waveforms.late import close_together, sort_out
from groundwatch.storage.waveforms.miniseed import Records, encode
from groundwatch.storage.waveforms.sds import ARCHIVE_VERSION, DayFile, Sds

log = logging.getLogger(__name__)

_FOLD_BYTES = 40 * 2**20
"""The journal's size at which it is folded into the day files, since it is also held in memory.

At three times this, appends wait for the fold.
"""
_FILES_AT_ONCE = 50
_EARLIEST_NS, _LATEST_NS = -25_202 * DAY_NS, 47_847 * DAY_NS
"""The years 1901 to 2100. Readers of miniSEED 2 tell its byte order by a plausible year."""
_EVER = [(_EARLIEST_NS, _LATEST_NS)]
_START = attrgetter("start_ns")
_RATES_HZ = (0.001, 200_000)
_SAMPLE_TYPES = (np.dtype(np.int32), np.dtype(np.float32), np.dtype(np.float64))
_SLACK_NS = 2000
"""Covers the rounding of records' times."""


class Archive:
    """All channels' raw samples. `append` moves a channel forward in time, and `fill` closes its gaps.

    New samples go into the journal, and are folded into the day files in the background. Any thread may call.
    One process writes: the one that holds the data folder's lock. Any number of others may read meanwhile,
    since nothing is written until the first `append` or `fold`.
    """

    def __init__(
        self, folder: Path, fold_bytes: int = _FOLD_BYTES, write: Callable[[list[Tail]], None] = write_tails
    ) -> None:
        """`write` does what `write_tails` does, perhaps in another process."""
        self.folder, self._write_tails = Path(folder), write
        self._fold_bytes = fold_bytes
        self._sds = Sds(self.folder)
        self._journal = Journal(self.folder / JOURNAL_FOLDER)
        self._late = Journal(self.folder / LATE_FOLDER, in_order=False)
        self._ends_ns: dict[str, int] = {}
        self._writing = self._closed = False
        # Whoever needs both locks takes the day files' first.
        self._files_lock, self._journal_lock = threading.Lock(), threading.Lock()
        self._background = ThreadPoolExecutor(1, "fold")
        self._folding: Future[None] | None = None

    def append(self, blocks: Iterable[Block]) -> list[Block]:
        """Stores the blocks' new parts, and gives them once on disk. If it raises, nothing was added."""
        checked = [_checked(block) for block in blocks]
        if self._journal.memory_bytes >= 3 * self._fold_bytes:
            self.fold()
        with self._journal_lock:
            self._refuse_if_closed()
            self._start_writing()
            new, ends_ns = [], {block.channel: self._end_ns(block.channel) for block in checked}
            for block in checked:
                end_ns = ends_ns[block.channel]
                if len((fresh := block if end_ns is None else block.after(end_ns)).samples):
                    new.append(fresh)
                    ends_ns[block.channel] = fresh.end_ns
            if new:
                self._sds.assign({block.channel: block.sample_rate_hz for block in new})
                self._journal.append(new)
                self._ends_ns.update({block.channel: block.end_ns for block in new})
            if self._journal.open_bytes >= self._fold_bytes and (not self._folding or self._folding.done()):
                self._folding = self._background.submit(self._try_to_fold)
            return new

    def fill(self, blocks: Iterable[Block], note: Callable[[list[Block]], None], aside: Path) -> list[Block]:
        """Fills gaps from blocks that were too old for `append`, and drops repeats. For one thread.

        `note` gets each run of one channel's late samples before it is written. Gives the samples that clash
        with stored ones, which are kept in `aside`. If it raises, some may have been kept.
        """
        if self._late.memory_bytes >= self._fold_bytes:
            self.fold()
        clashing = []
        for run in close_together(map(_checked, blocks)):
            channel, margin_ns = run[0].channel, round(2e9 / run[0].sample_rate_hz)
            found = sort_out(
                run, list(self.read(channel, run[0].start_ns - margin_ns, run[-1].end_ns + margin_ns))
            )
            if found.late:
                note(found.late)
                with self._journal_lock:
                    self._refuse_if_closed()
                    self._sds.mark_version(ARCHIVE_VERSION)
                    self._late.append(found.late)
            for day, pieces in _by_days(found.clashing).items():
                file = self._sds.day_file(channel, day, kept=False)
                append_records(
                    aside / file.path.name, b"".join(encode(each, file.seed_id) for each in pieces)
                )
            clashing += found.clashing
        return clashing

    def read(self, channel: str, start_ns: int, end_ns: int) -> Iterator[Block]:
        """The samples timed from `start_ns` up to `end_ns`, streamed, less gaps and damaged records."""
        start_ns, end_ns = (max(_EARLIEST_NS, min(int(each), _LATEST_NS)) for each in (start_ns, end_ns))
        # The journal comes first: what leaves it meanwhile is in the day files by then.
        with self._journal_lock:
            if not self._writing:
                self._late.load()
            late, newest = sorted(self._late.blocks(channel), key=_START), self._newest(channel)
        filed_until_ns = min(end_ns, just_before_ns(newest[0])) if newest else end_ns
        late, newest = (
            [block for block in each if block.start_ns < end_ns and block.end_ns > start_ns]
            for each in (late, newest)
        )
        reached_ns = _EARLIEST_NS
        filed = self._filed(channel, start_ns, filed_until_ns)
        for block in heapq.merge(chain(filed, joined(newest)), joined(late), key=_START):
            if len((piece := between(block.after(reached_ns), start_ns, end_ns)).samples):
                reached_ns = piece.end_ns
                yield piece

    def end_ns(self, channel: str) -> int | None:
        """When the sample after the channel's last is due."""
        with self._journal_lock:
            return self._end_ns(channel)

    def unload(self) -> None:
        """Frees a reader's copy of the journals. The next read loads them again."""
        with self._journal_lock:
            if not self._writing:
                self._journal.unload()
                self._late.unload()

    def channels(self) -> list[str]:
        return self._sds.channels()

    def newest_ns(self) -> int | None:
        """The latest end of any channel."""
        return max((end for channel in self._sds.channels() if (end := self.end_ns(channel))), default=None)

    def fold(self) -> None:
        """Moves the journal's samples into the day files, where other programs can read them."""
        with self._files_lock:
            with self._journal_lock:
                if self._closed:
                    return
                self._start_writing()
            self._fold()

    def day_files(self, *, kept: bool) -> list[DayFile]:
        """The files of whole days, or with `kept` those that `thin` left. Oldest first."""
        files = [
            self._sds.day_file(channel, day, kept=kept)
            for channel in self._sds.channels()
            for day in self._sds.days(channel, kept=kept)
        ]
        return sorted(files, key=lambda file: file.day)

    def thin(self, file: DayFile, periods: Sequence[tuple[int, int]]) -> None:
        """Deletes a whole day's file, once its records in these periods are safe in the day's kept file."""
        kept = self._sds.day_file(file.channel, file.day, kept=True).path
        with self._files_lock:
            found = records_within(file.path, periods)
            if first := next(found, None):
                write_merged(kept, records_within(kept, _EVER), chain([first], found))
            file.path.unlink(missing_ok=True)

    def move_out(self, channel: str, start_ns: int, end_ns: int, target: Path) -> int:
        """Moves the records that overlap a period into files in `target`. Gives how many files had any.

        No samples may be added meanwhile.
        """
        self.fold()
        count = 0
        with self._files_lock:
            for file in (each for kept in (False, True) for each in self.day_files(kept=kept)):
                moved, period = target / file.path.name, [(start_ns + _SLACK_NS, end_ns - _SLACK_NS)]
                if file.channel != channel or not next(records_within(file.path, period), None):
                    continue
                write_merged(moved, records_within(moved, _EVER), records_within(file.path, period))
                everything = records_within(file.path, _EVER)
                (first_ns, last_ns), count = period[0], count + 1
                write_merged(
                    file.path,
                    (each[(each.end_ns <= first_ns) | (each.start_ns >= last_ns)] for each in everything),
                )
            with self._journal_lock:
                self._ends_ns.pop(channel, None)
        return count

    def remove(self, file: DayFile) -> None:
        with self._files_lock:
            file.path.unlink(missing_ok=True)

    def close(self) -> None:
        """Waits for an append in progress, refuses later ones, and empties the journal if it can."""
        with self._journal_lock:
            self._closed = True
        self._background.shutdown()
        if self._writing:
            self._try_to_fold()
            with suppress(OSError, InputError):
                if not self._late.seal():
                    self._sds.mark_version(1)

    def _refuse_if_closed(self) -> None:
        if self._closed:
            raise ValueError("the archive is closed")

    def _start_writing(self) -> None:
        if not self._writing:
            self._late.recover()
            self._journal.recover()
            self._writing = True

    def _newest(self, channel: str) -> list[Block]:
        if not self._writing:
            self._journal.load()
        return self._journal.blocks(channel)

    def _end_ns(self, channel: str) -> int | None:
        if channel in self._ends_ns:
            return self._ends_ns[channel]
        ends_ns = [block.end_ns for block in self._newest(channel)[-1:]]
        for kept in (False, True):
            days = reversed(self._sds.days(channel, kept=kept))
            filed = (file_end_ns(self._sds.day_file(channel, day, kept=kept).path) for day in days)
            if (last_ns := next((each for each in filed if each is not None), None)) is not None:
                ends_ns.append(last_ns)
        end_ns = max(ends_ns, default=None)
        if self._writing and end_ns is not None:
            self._ends_ns[channel] = end_ns
        return end_ns

    def _filed(self, channel: str, start_ns: int, end_ns: int) -> Iterator[Block]:
        period = (start_ns - _SLACK_NS, end_ns + _SLACK_NS)
        first, last = (time_ns // DAY_NS for time_ns in period)
        if not self._sds.seed_id(channel):
            return
        days: Iterable[int] = range(first, last + 1)
        if last - first > 1:
            # Whole days are listed first, because a file that is thinned meanwhile moves the other way.
            days = sorted({*self._sds.days(channel, kept=False), *self._sds.days(channel, kept=True)})
        for day in (day for day in days if first <= day <= last):
            whole, kept = (self._sds.day_file(channel, day, kept=each).path for each in (False, True))
            # A day that was thinned before all its samples had arrived has both files.
            streams = (
                (block for records in records_within(path, [period]) for block in records.blocks(channel))
                for path in (whole, kept)
            )
            for block in heapq.merge(*streams, key=_START):
                yield between(block, start_ns, end_ns)

    def _try_to_fold(self) -> None:
        try:
            with self._files_lock:
                self._fold()
        except OSError as error:
            log.error(
                "Can't write the day files in %s: %s. The samples stay in the journal", self.folder, error
            )

    def _fold(self) -> None:
        with self._journal_lock:
            segments, late = self._journal.seal(), self._late.seal()
        while segments:
            segment = segments.pop(0)
            while channels := list(islice(segment.blocks, _FILES_AT_ONCE)):
                self._write_tails(
                    [tail for each in channels for tail in self._tails(each, segment.blocks[each])]
                )
                # A fold of many channels takes as long as the next journal takes to fill.
                with self._journal_lock:
                    segment.release(channels)
            with self._journal_lock:
                self._journal.remove_oldest()
        # Only now, since writing a file's tail would cut off late samples that lie within it.
        for segment in late:
            for channel, blocks in segment.blocks.items():
                for day, pieces in _by_days(sorted(blocks, key=_START)).items():
                    self._insert(self._sds.day_file(channel, day, kept=False), pieces)
            with self._journal_lock:
                self._late.remove_oldest()

    def _tails(self, channel: str, blocks: Sequence[Block]) -> Iterator[Tail]:
        for day, pieces in _by_days(blocks).items():
            file = self._sds.day_file(channel, day, kept=False)
            yield file.path, pieces, file.seed_id

    def _insert(self, file: DayFile, blocks: list[Block]) -> None:
        """Merges late blocks into a day file. It can be repeated after any failure or crash."""
        missing = []
        for run in close_together(blocks):
            near = records_within(file.path, [(run[0].start_ns, run[-1].end_ns)])
            missing += sort_out(run, [block for each in near for block in each.blocks(file.channel)]).late
        if missing:
            new = Records.found_in(b"".join(encode(block, file.seed_id) for block in missing))
            write_merged(file.path, records_within(file.path, _EVER), [new])


def _by_days(blocks: Iterable[Block]) -> dict[int, list[Block]]:
    days = defaultdict(list)
    for day, piece in chain.from_iterable(map(by_day, joined(blocks))):
        days[day].append(piece)
    return days


def _checked(block: Block) -> Block:
    """Refuses a block that miniSEED can't hold: once in the journal, it would block every fold."""
    if not _RATES_HZ[0] <= block.sample_rate_hz <= _RATES_HZ[1]:
        raise InputError(
            f"{block.channel!r}: the sample rate must be from {_RATES_HZ[0]} to {_RATES_HZ[1]} Hz, "
            f"not {block.sample_rate_hz:g}"
        )
    if not _EARLIEST_NS < int(block.start_ns) < _LATEST_NS or block.end_ns >= _LATEST_NS:
        raise InputError(f"{block.channel!r}: a block lies outside the years 1901 to 2100; check the clock")
    if block.samples.dtype not in _SAMPLE_TYPES:
        return replace(block, samples=block.samples.astype(np.float64))
    return block
