"""One channel's records of one day. They lie in time order, so a period is found by bisection."""

import errno
import heapq
import io
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, groupby
from pathlib import Path
from typing import BinaryIO

from groundwatch.acquisition.block import Block
from groundwatch.core.durable import make_folder, replacing, start_writing_out, sync_folder
from groundwatch.core.log_limit import Complaints
from groundwatch.core.worker_process import Tell
from groundwatch.storage.waveforms.block_cuts import just_after_ns, just_before_ns
from groundwatch.storage.waveforms.miniseed import RECORD_BYTES, Records, encode

_CHUNK_RECORDS = 512
_PROBE_RECORDS = 4
_complaints = Complaints()

Tail = tuple[Path, Sequence[Block], str]
"""A day file, the blocks that are to be its end, and its SEED id."""


def records_within(path: Path, periods: Iterable[tuple[int, int]]) -> Iterator[Records]:
    """The intact records that overlap any of the periods, each once. A file that has gone has none."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        return
    with file:
        unread = 0
        for start_ns, end_ns in sorted(periods):
            position = _position_before(file, start_ns, unread)
            while position < _length(file):
                records = _read(file, position, _CHUNK_RECORDS)
                if wanted := records[(records.end_ns > start_ns) & (records.start_ns < end_ns)]:
                    unread = position + int(wanted.position[-1]) + 1
                    yield wanted
                if records and records.start_ns[-1] >= end_ns:
                    break
                position += _CHUNK_RECORDS


def file_end_ns(path: Path) -> int | None:
    """When the sample after the last intact record is due."""
    try:
        with path.open("rb") as file:
            return next((int(records.end_ns[-1]) for _, records in _backwards(file)), None)
    except FileNotFoundError:
        return None


def write_tails(tails: Iterable[Tail]) -> None:
    """Makes each tail's blocks the end of its file, on disk. It can be repeated after any failure or crash.

    All are written before any is synced, so that the file system can commit them together.
    """
    with ExitStack() as opened:
        files, folders = [], set()
        for path, blocks, seed_id in tails:
            make_folder(path.parent)
            files.append(file := opened.enter_context(path.open("a+b")))
            if (kept := _records_before(file, blocks)) is None:
                continue
            if file.seek(0, io.SEEK_END) != kept * RECORD_BYTES:
                file.truncate(kept * RECORD_BYTES)
            file.write(b"".join(encode(block, seed_id) for block in blocks))
            start_writing_out(file, kept * RECORD_BYTES)
            if not kept:
                folders.add(path.parent)
        for file in files:
            os.fsync(file.fileno())
    for folder in folders:
        sync_folder(folder)


def _records_before(file: BinaryIO, blocks: Sequence[Block]) -> int | None:
    """How many records stay in front of these blocks. None if the file goes on beyond them."""
    for position, records in _backwards(file):
        if records.start_ns[-1] > just_after_ns(blocks[-1]):
            # Later samples only ever follow a finished write, so this journal is a stale copy.
            return None
        if earlier := records[records.start_ns < just_before_ns(blocks[0])]:
            return position + int(earlier.position[-1]) + 1
    return 0


def tail_writer(_: Tell) -> Callable[[Iterable[Tail]], None]:
    """The job of a `WorkerProcess` that writes day files. The samples are safe, so it can wait for a core."""
    if hasattr(os, "nice"):
        os.nice(10)
    return write_tails


def _length(file: BinaryIO) -> int:
    return file.seek(0, io.SEEK_END) // RECORD_BYTES


def _read(file: BinaryIO, position: int, count: int) -> Records:
    return Records.found_in(_contents(file, position, count))


def _contents(file: BinaryIO, position: int, count: int) -> bytes:
    """The bytes of some records. A sector that the disk can't read comes as zeros, and so as a gap."""
    try:
        file.seek(position * RECORD_BYTES)
        return file.read(count * RECORD_BYTES)
    except OSError as error:
        if error.errno != errno.EIO:
            raise
        if count == 1:
            _complaints.log(f"{file.name} has a part that the disk can't read: have the disk checked")
            return bytes(RECORD_BYTES)
    return _contents(file, position, count // 2) + _contents(file, position + count // 2, count - count // 2)


def _position_before(file: BinaryIO, time_ns: int, low: int) -> int:
    """A position at or shortly before the first record, from `low` on, that ends after this time."""
    high = _length(file)
    while high - low > _CHUNK_RECORDS // 4:
        middle = (low + high) // 2
        probe = _read(file, middle, _PROBE_RECORDS)
        # Amid damage, starting too early is the safe mistake.
        if probe and probe.end_ns[0] <= time_ns:
            low = middle
        else:
            high = middle
    return low


def _backwards(file: BinaryIO) -> Iterator[tuple[int, Records]]:
    """Ever longer stretches from the end, each with its position. Those with no intact record are passed."""
    stop, count = _length(file), _PROBE_RECORDS
    while stop:
        position = max(stop - count, 0)
        if records := _read(file, position, stop - position):
            yield position, records
        stop, count = position, min(4 * count, _CHUNK_RECORDS)


def write_merged(path: Path, *streams: Iterable[Records]) -> None:
    """Replaces the file, whole or not at all, by these records in time order. The file may be among them."""
    merged = heapq.merge(*map(_singly, streams))
    if not (first := next(merged, None)):
        path.unlink(missing_ok=True)
        return
    with replacing(path) as file:
        file.writelines(raw for (_, raw), _ in groupby(chain([first], merged)))


def _singly(stream: Iterable[Records]) -> Iterator[tuple[int, bytes]]:
    for records in stream:
        yield from zip(records.start_ns.tolist(), map(bytes, records.raw), strict=True)


def append_records(path: Path, contents: bytes) -> None:
    """Appends to a file whose records need no order. They are on disk when it returns."""
    make_folder(path.parent)
    with path.open("a+b") as file:
        file.truncate(_length(file) * RECORD_BYTES)
        file.write(contents)
        file.flush()
        os.fsync(file.fileno())
    sync_folder(path.parent)
