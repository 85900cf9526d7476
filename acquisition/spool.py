"""A station's blocks on disk, from the moment they are measured until the hub has them."""

import asyncio
import logging
import os
import struct
import time
import zlib
from collections import deque
from io import BufferedWriter
from pathlib import Path

from filelock import FileLock, Timeout

from acquisition.block import Block
from acquisition.errors import InputError
from acquisition.wire import decode_block, encode_block, split

_log = logging.getLogger(__name__)

_MAGIC = b"GWSPOOL"
_VERSION = 1
_HEADER = _MAGIC + bytes([_VERSION])
_RECORD = struct.Struct("<II")
_SEGMENT_BYTES = 2**20
"""A segment travels as one message, so it stays under the wire's limit."""
_SYNC_EVERY_S = 1.0
_WARN_EVERY_S = 60.0


class Spool:
    """A queue of segment files. Each is written once, sent whole, and deleted when it is acknowledged."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._limit_bytes = folder, limit_bytes
        self._lock = FileLock(folder / "lock", thread_local=False)
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            raise InputError(f"{folder} is in use by another station: give each its own spool_dir") from None
        try:
            paths = sorted(folder.glob("[0-9]" * 16 + ".spool"))
            for path in paths:
                _check_version(path)
            self._sizes = {path: path.stat().st_size for path in paths}
        except BaseException:
            self._lock.release()
            raise
        self._segments = deque(paths)
        self.size_bytes = sum(self._sizes.values())
        self._number = int(paths[-1].stem) if paths else 0
        # Writing never carries on in an earlier run's segment, whose tail may be torn.
        self._open: BufferedWriter | None = None
        self._synced_s = time.monotonic()
        self._warned_s = -_WARN_EVERY_S
        self._added, self._freed = asyncio.Event(), asyncio.Event()

    async def put(self, block: Block) -> None:
        """Writes the block out. While the spool is full this waits: nothing spooled is given up for room."""
        for piece in split(block):
            data = encode_block(piece)
            record = _RECORD.pack(len(data), zlib.crc32(data)) + data
            while self._segments and self.size_bytes + len(_HEADER) + len(record) > self._limit_bytes:
                if time.monotonic() - self._warned_s >= _WARN_EVERY_S:
                    self._warned_s = time.monotonic()
                    _log.warning("The spool %s is full: sources wait until the hub takes data", self._folder)
                self._freed.clear()
                await self._freed.wait()
            self._write(record)
            self._added.set()

    async def oldest(self) -> list[Block]:
        """Waits for data and gives the oldest segment's blocks, the same ones until `acknowledge`."""
        while True:
            while not self._segments:
                self._added.clear()
                await self._added.wait()
            if len(self._segments) == 1:
                self._seal()
            if blocks := _read(self._segments[0]):
                return blocks
            self.acknowledge()

    def acknowledge(self) -> None:
        """Deletes what `oldest` gave."""
        path = self._segments.popleft()
        path.unlink(missing_ok=True)
        self.size_bytes -= self._sizes.pop(path)
        self._freed.set()

    def close(self) -> None:
        try:
            self._seal()
        finally:
            self._lock.release()

    def _write(self, record: bytes) -> None:
        if self._open and self._open.tell() + len(record) > _SEGMENT_BYTES:
            self._seal()
        if self._open is None:
            self._number += 1
            path = self._folder / f"{self._number:016}.spool"
            self._open = path.open("xb")
            self._segments.append(path)
            self._sizes[path] = 0
            record = _HEADER + record
        self._open.write(record)
        self._open.flush()
        self._sizes[self._segments[-1]] += len(record)
        self.size_bytes += len(record)
        if time.monotonic() - self._synced_s >= _SYNC_EVERY_S:
            os.fsync(self._open.fileno())
            self._synced_s = time.monotonic()

    def _seal(self) -> None:
        file, self._open = self._open, None
        if file:
            with file:
                os.fsync(file.fileno())


def _check_version(path: Path) -> None:
    with path.open("rb") as file:
        header = file.read(len(_HEADER))
    if header[:-1] == _MAGIC and header[-1] != _VERSION:
        raise InputError(
            f"{path} has spool version {header[-1]} and this release reads {_VERSION}: "
            "send it with the release that wrote it, or move it away"
        )


def _read(path: Path) -> list[Block]:
    """The records whose checksum holds."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        _log.warning("%s was removed before it was sent: its samples will be a gap", path)
        return []
    blocks, position, lost = [], len(_HEADER), max(len(data) - len(_HEADER), 0)
    while position + _RECORD.size <= len(data):
        size, checksum = _RECORD.unpack_from(data, position)
        position += _RECORD.size + size
        record = data[position - size : position]
        if size and len(record) == size and zlib.crc32(record) == checksum:
            blocks.append(decode_block(record))
            lost -= _RECORD.size + size
    if lost:
        _log.warning("%s: %d bytes are cut off or damaged: their samples will be a gap", path, lost)
    return blocks
