"""One file of the spool. docs/internals/formats.md gives the layout."""

import os
import struct
import zlib
from collections.abc import Iterable
from contextlib import suppress
from io import FileIO
from pathlib import Path

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.wire import decode_block, encode_block
from groundwatch.core.durable import sync_folder
from groundwatch.core.errors import InputError

_MAGIC = b"GWSPOOL"
_VERSION = 1
_HEADER = _MAGIC + bytes([_VERSION])
_MARK = b"\xf5GWR"
"""Starts each record, so that reading can go on after one whose length is damaged."""
_RECORD = struct.Struct("<4sII")


def record_of(block: Block) -> bytes:
    data = encode_block(block)
    return _RECORD.pack(_MARK, len(data), zlib.crc32(data)) + data


def parse(data: bytes) -> tuple[list[Block], int]:
    """The blocks whose checksum holds, and how many bytes belong to none."""
    blocks, lost = [], max(len(data) - len(_HEADER), 0)
    position = data.find(_MARK)
    while 0 <= position <= len(data) - _RECORD.size:
        _, size, checksum = _RECORD.unpack_from(data, position)
        body = data[position + _RECORD.size : position + _RECORD.size + size]
        step = 1
        if len(body) == size and zlib.crc32(body) == checksum:
            with suppress(InputError):
                blocks.append(decode_block(body))
                step = _RECORD.size + size
                lost -= step
        position = data.find(_MARK, position + step)
    return blocks, max(lost, 0)


class SpoolFile:
    """One segment file. What the disk doesn't take stays in `unwritten`, and is read back from there."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.unwritten = bytearray()
        self._written = 0
        self._file: FileIO | None = None

    @classmethod
    def new(cls, path: Path) -> "SpoolFile":
        segment = cls(path)
        segment.unwritten += _HEADER
        return segment

    @classmethod
    def found(cls, path: Path) -> "SpoolFile":
        segment = cls(path)
        segment._written = path.stat().st_size
        # A file that can't be read is reported when its turn comes.
        with suppress(OSError), path.open("rb") as file:
            header = file.read(len(_HEADER))
            if header[:-1] == _MAGIC and header[-1] > _VERSION:
                raise InputError(
                    f"{path} has spool version {header[-1]} and this release reads {_VERSION}: "
                    "send it with the release that wrote it, or move it away"
                )
        return segment

    @property
    def size_bytes(self) -> int:
        return self._written + len(self.unwritten)

    def write_out(self) -> None:
        """Writes `unwritten`. After an OSError, the next call goes on from the last byte that was taken."""
        try:
            if self._file is None:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._file = FileIO(self.path, "r+" if self._written and self.path.exists() else "w")
                self._file.seek(self._written)
            while self.unwritten:
                count = self._file.write(self.unwritten)
                self._written += count
                del self.unwritten[:count]
        except OSError:
            self.close()
            raise

    def read(self) -> bytes:
        on_disk = self.path.read_bytes()[: self._written] if self._written else b""
        return on_disk + self.unwritten

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()


def sync(paths: Iterable[Path]) -> None:
    folders = set()
    for path in paths:
        # The segment may have been delivered meanwhile, and a failing disk shows at the next write.
        with suppress(OSError), path.open("r+b") as file:
            os.fsync(file.fileno())
            folders.add(path.parent)
    for folder in folders:
        with suppress(OSError):
            sync_folder(folder)
