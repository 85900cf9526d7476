"""The waveform archive: every raw sample, once, in miniSEED day files."""

import logging
import math
import os
import shutil
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from acquisition.block import Block
from acquisition.errors import InputError
from storage.day_file import blocks_from, encode, last_record, part
from storage.sds import DAY_NS, SdsName

log = logging.getLogger(__name__)

_TIME_RANGE_NS = 9 * 10**18
"""Either side of 1970: miniSEED's library counts nanoseconds in 64 bits."""


class Archive:
    """Usable from any thread. Each channel only moves forward in time, and one process writes."""

    def __init__(self, folder: Path) -> None:
        self._folder = Path(folder)
        self._turn = threading.Lock()
        self._ends_ns: dict[str, int | None] = {}
        self._closed = False
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"can't create the archive {folder}: {error.strerror}") from None

    def append(self, blocks: Iterable[Block]) -> list[Block]:
        """Gives the parts that were new, which are on disk by then. If it raises, nothing was added."""
        with self._turn:
            if self._closed:
                raise ValueError("the archive is closed")
            new = []
            ends_ns: dict[str, int | None] = {}
            additions: defaultdict[Path, bytearray] = defaultdict(bytearray)
            for block in blocks:
                _check(block)
                if block.channel not in ends_ns:
                    ends_ns[block.channel] = self._resume(block.channel)
                fresh = _after(block, ends_ns[block.channel])
                if len(fresh.samples):
                    new.append(fresh)
                    ends_ns[block.channel] = fresh.end_ns
                    for day, piece in _by_day(fresh):
                        additions[SdsName.of(block.channel).day_file(self._folder, day)] += encode(piece)
            try:
                self._write(additions)
            except OSError:
                self._ends_ns.clear()
                raise
            self._ends_ns.update(ends_ns)
            return new

    def read(self, channel: str, start_ns: int, end_ns: int) -> Iterator[Block]:
        """The samples timed from `start_ns` up to `end_ns`, streamed, less gaps and damaged records."""
        name = SdsName.of(channel)
        for day in name.days(self._folder):
            if not start_ns // DAY_NS <= day <= end_ns // DAY_NS:
                continue
            path = name.day_file(self._folder, day)
            with self._turn:
                last = last_record(path, channel)
            if last is None:
                continue
            for block in blocks_from(path, channel, start_ns, last.end_offset):
                if block.start_ns >= end_ns:
                    return
                piece = part(block, _count_before(block, start_ns), _count_before(block, end_ns))
                if len(piece.samples):
                    yield piece

    def end_ns(self, channel: str) -> int | None:
        """When the sample after the channel's last is due."""
        name = SdsName.of(channel)
        with self._turn:
            for day in reversed(name.days(self._folder)):
                if last := last_record(name.day_file(self._folder, day), channel):
                    return last.block.end_ns
        return None

    def close(self) -> None:
        """Waits for an append in progress, and refuses later ones."""
        with self._turn:
            self._closed = True

    def _resume(self, channel: str) -> int | None:
        """The channel's end. On first use, this clears away what a crash left half written."""
        if channel not in self._ends_ns:
            name = SdsName.of(channel)
            last = None
            for day in reversed(name.days(self._folder)):
                path = name.day_file(self._folder, day)
                last = last_record(path, channel)
                _cut_tail(path, last.end_offset if last else 0)
                if last:
                    break
            self._ends_ns[channel] = last.block.end_ns if last else None
        return self._ends_ns[channel]

    def _write(self, additions: Mapping[Path, bytearray]) -> None:
        sizes = {}
        try:
            for path, records in additions.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("ab") as file:
                    sizes[path] = file.tell()
                    file.write(records)
                    file.flush()
                    os.fsync(file.fileno())
                if not sizes[path]:
                    for folder in path.relative_to(self._folder).parents:
                        _sync_folder(self._folder / folder)
        except OSError:
            # Otherwise these blocks would count as repeats when they are resent, and never be analysed.
            for path, size in sizes.items():
                with suppress(OSError):
                    os.truncate(path, size)
            raise


def _check(block: Block) -> None:
    if not 0 < block.sample_rate_hz < math.inf:
        raise InputError(f"{block.channel!r}: the sample rate must be above 0, not {block.sample_rate_hz:g}")
    if abs(block.start_ns) + len(block.samples) * 1e9 / block.sample_rate_hz > _TIME_RANGE_NS:
        raise InputError(f"{block.channel!r}: a block lies outside the years 1685 to 2254; check the clock")


def _count_before(block: Block, time_ns: int) -> int:
    # Sample times are rounded to whole nanoseconds, so one that is 1 ns early is on time.
    count = math.ceil((time_ns - 1 - block.start_ns) * block.sample_rate_hz / 1e9)
    return max(0, min(count, len(block.samples)))


def _after(block: Block, end_ns: int | None) -> Block:
    """Drops repeats. A sample up to half a period early is the clock's jitter, not a repeat."""
    if end_ns is None:
        return block
    return part(block, _count_before(block, end_ns - round(0.5e9 / block.sample_rate_hz)))


def _by_day(block: Block) -> Iterator[tuple[int, Block]]:
    while len(block.samples):
        day = block.start_ns // DAY_NS
        count = max(1, _count_before(block, (day + 1) * DAY_NS))
        yield day, part(block, 0, count)
        block = part(block, count)


def _cut_tail(path: Path, size: int) -> None:
    with path.open("r+b") as file:
        if torn := path.stat().st_size - size:
            aside = path.with_name(f"{path.name}.torn")
            log.warning("%s ends in %d bytes that are no whole record: moved to %s", path, torn, aside.name)
            file.seek(size)
            with aside.open("ab") as kept:
                shutil.copyfileobj(file, kept)
            file.truncate(size)
        # The process that wrote the last records may have died before it synced them.
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
