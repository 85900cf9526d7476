"""A queue of blocks in a folder of numbered segments."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.spool.segment import SpoolFile, parse
from groundwatch.acquisition.station_report import Remarks
from groundwatch.acquisition.wire import MAX_BATCH_BLOCKS

_MOST_RECORDS = MAX_BATCH_BLOCKS // 8
_BATCH_BYTES = 4 * 2**20


class SegmentQueue:
    """A queue of blocks in segment files. A segment is written once, read whole, and deleted whole."""

    def __init__(self, folder: Path, segment_bytes: int, notices: Remarks) -> None:
        self.folder, self._segment_bytes, self._notices = folder, segment_bytes, notices
        paths = sorted(folder.glob("[0-9]" * 16 + ".spool"))
        self.segments = deque(map(SpoolFile.found, paths))
        self.size_bytes = sum(segment.size_bytes for segment in self.segments)
        self.fault: str | None = None
        """Why the last write failed."""
        self._number = int(paths[-1].stem) if paths else 0
        # Writing never carries on in an earlier run's segment, whose tail may be torn.
        self._open: SpoolFile | None = None
        self._open_records = 0
        self._unwritten: deque[SpoolFile] = deque()
        self._unsynced: set[Path] = set()
        self._undeleted: deque[Path] = deque(maxlen=1000)

    @property
    def memory_bytes(self) -> int:
        return sum(len(segment.unwritten) for segment in self._unwritten)

    def append(self, record: bytes) -> None:
        if self._open and (
            self._open.size_bytes + len(record) > self._segment_bytes or self._open_records == _MOST_RECORDS
        ):
            self.seal()
        if self._open is None:
            self._number += 1
            self._open, self._open_records = SpoolFile.new(self.folder / f"{self._number:016}.spool"), 0
            self.segments.append(self._open)
            self.size_bytes += self._open.size_bytes
        if not self._unwritten or self._unwritten[-1] is not self._open:
            self._unwritten.append(self._open)
        self._open.unwritten += record
        self._open_records += 1
        self.size_bytes += len(record)
        self.write_out()

    def write_out(self) -> None:
        """Writes what waits in memory, oldest first, as far as the disk allows."""
        try:
            while self._unwritten:
                segment = self._unwritten[0]
                segment.write_out()
                self._unsynced.add(segment.path)
                if self._unwritten.popleft() is not self._open:
                    segment.close()
                self.fault = None
        except OSError as error:
            self.fault = f"The spool {self.folder} can't be written: {error.strerror}"
            self._notices.add("spool_failing", None, f"{self.fault}. Samples wait for the hub in memory")

    def seal(self) -> None:
        if self._open:
            self._open.close()
            self._open = None

    def release_file(self) -> None:
        if self._open:
            self._open.close()

    def oldest(self, *, large: bool) -> tuple[list[SpoolFile], list[Block]]:
        """One segment or as many as make a large batch, and their blocks."""
        segments, blocks, size_bytes = [], list[Block](), 0
        for segment in islice(self.segments, None if large else 1):
            if size_bytes >= _BATCH_BYTES or len(blocks) > MAX_BATCH_BLOCKS - _MOST_RECORDS:
                break
            if segment is self._open:
                self.seal()
            segments.append(segment)
            blocks += self.read(segment)
            size_bytes += segment.size_bytes
        return segments, blocks

    def newest(self, count: int) -> Iterator[Block]:
        """The blocks of the last `count` segments."""
        for segment in islice(self.segments, max(len(self.segments) - count, 0), None):
            yield from self.read(segment)

    def read(self, segment: SpoolFile) -> list[Block]:
        try:
            blocks, lost = parse(segment.read())
            trouble = f"has {lost} bytes that are cut off or damaged" if lost else None
        except OSError as error:
            blocks, trouble = parse(bytes(segment.unwritten))[0], f"can't be read ({error.strerror})"
        if trouble:
            self._notices.add("spool_damaged", None, f"{segment.path} {trouble}: those samples are left out")
        return blocks

    def remove(self, segments: Sequence[SpoolFile]) -> None:
        """Deletes segments, passing over those that have gone already."""
        for segment in segments:
            if segment not in self.segments:
                continue
            if segment is self._open:
                self.seal()
            if segment in self._unwritten:
                self._unwritten.remove(segment)
            self.segments.remove(segment)
            self.size_bytes -= segment.size_bytes
            self._unsynced.discard(segment.path)
            self._undeleted.append(segment.path)
        # Windows won't delete a file while it is being synced or scanned, so a failure is tried again.
        for _ in range(len(self._undeleted)):
            path = self._undeleted.popleft()
            try:
                path.unlink(missing_ok=True)
            except OSError:
                self._undeleted.append(path)

    def take_unsynced(self) -> set[Path]:
        paths, self._unsynced = self._unsynced, set()
        return paths

    def adopt(self, other: "SegmentQueue") -> None:
        """Moves the other queue's files to the end of this one, and empties it."""
        with suppress(OSError):
            self.folder.mkdir(exist_ok=True)
            for segment in other.segments:
                self._number += 1
                moved = SpoolFile.found(segment.path.rename(self.folder / f"{self._number:016}.spool"))
                self.segments.append(moved)
                self.size_bytes += moved.size_bytes
        other.remove(list(other.segments))
