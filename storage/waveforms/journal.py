"""The newest samples of all channels, made durable with one sync a batch until the day files hold them."""

import logging
import os
import secrets
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.core.durable import make_folder, sync_folder

log = logging.getLogger(__name__)

JOURNAL_FOLDER = "journal"
LATE_FOLDER = "late"
"""A second journal, of samples that fill gaps."""

_MARK = b"GWJ1"
_BATCH = struct.Struct("<4sII")
"""The mark, then the length and CRC-32 of the blocks that follow."""
_BLOCK = struct.Struct("<qdcII")
"""Start, rate, NumPy's letter for the sample type, and the lengths of the channel id and the samples."""
_BLOCK_OVERHEAD_BYTES = 400
"""What Python needs to hold a block, beside its samples."""


@dataclass
class JournalFile:
    """One file, and its blocks by channel."""

    path: Path
    length: int = 0
    """Up to the end of its last intact batch."""
    memory_bytes: int = 0
    blocks: dict[str, list[Block]] = field(default_factory=dict)

    def take(self, payload: bytes) -> None:
        for block in _decode(payload):
            self.blocks.setdefault(block.channel, []).append(block)
            self.memory_bytes += _memory_bytes(block)

    def release(self, channels: Sequence[str]) -> None:
        """Frees these channels' blocks, once the day files hold them."""
        self.memory_bytes -= sum(_memory_bytes(block) for each in channels for block in self.blocks.pop(each))


def _memory_bytes(block: Block) -> int:
    return block.samples.nbytes + _BLOCK_OVERHEAD_BYTES


class Journal:
    """A write-ahead log of blocks in numbered files, with a copy in memory. For one thread at a time."""

    def __init__(self, folder: Path, *, in_order: bool = True) -> None:
        """`in_order` says that each channel's blocks only move forward in time."""
        self._folder, self._in_order = folder, in_order
        self._segments: list[JournalFile] = []
        self._open: JournalFile | None = None

    @property
    def memory_bytes(self) -> int:
        return sum(segment.memory_bytes for segment in self._segments)

    @property
    def open_bytes(self) -> int:
        """The part of `memory_bytes` that came since the last `seal`."""
        return self._open.memory_bytes if self._open else 0

    def blocks(self, channel: str) -> list[Block]:
        return [block for segment in self._segments for block in segment.blocks.get(channel, ())]

    def load(self) -> None:
        """Catches up with what another process, or an earlier run, has written and removed."""
        known = {segment.path: segment for segment in self._segments}
        self._segments = []
        for path in segment_paths(self._folder):
            segment = known.get(path) or JournalFile(path)
            try:
                with path.open("rb") as file:
                    file.seek(start := segment.length)
                    contents = file.read()
            except FileNotFoundError:
                # The day files hold it by now, and so they hold all earlier ones.
                self._segments.clear()
                continue
            for payload, end in _batches(contents):
                segment.take(payload)
                segment.length = start + end
            self._segments.append(segment)

    def unload(self) -> None:
        self._segments = []

    def recover(self) -> None:
        """Takes over as the writer."""
        make_folder(self._folder)
        self._segments = []
        self.load()
        ends_ns: dict[str, int] = {}
        for segment in self._segments:
            with segment.path.open("r+b") as file:
                if torn := file.seek(0, os.SEEK_END) - segment.length:
                    log.warning("%s ends in %d bytes of a batch that was never finished", segment.path, torn)
                # The last writer may have died before its sync, and these samples now count as stored.
                os.fsync(file.fileno())
            # A batch that failed may have reached the disk all the same, and then again when it was resent.
            for channel, blocks in segment.blocks.items() if self._in_order else ():
                segment.blocks[channel] = []
                for block in blocks:
                    if len((fresh := block.after(ends_ns.get(channel, block.start_ns))).samples):
                        segment.blocks[channel].append(fresh)
                        ends_ns[channel] = fresh.end_ns
        sync_folder(self._folder)

    def append(self, blocks: Sequence[Block]) -> None:
        """Writes and syncs one batch. If it raises, the journal is as it was."""
        payload = b"".join(map(_encode, blocks))
        segment = self._open or JournalFile(self._next_path())
        try:
            with segment.path.open("ab") as file:
                file.write(_BATCH.pack(_MARK, len(payload), zlib.crc32(payload)) + payload)
                file.flush()
                os.fsync(file.fileno())
            if not self._open:
                sync_folder(self._folder)
        except OSError:
            # After a failed sync nobody knows what the file holds, so nothing more goes into it.
            self._open = None
            with suppress(OSError):
                if segment.length:
                    os.truncate(segment.path, segment.length)
                else:
                    segment.path.unlink()
            raise
        if not self._open:
            self._open = segment
            self._segments.append(segment)
        segment.take(payload)
        segment.length += _BATCH.size + len(payload)

    def seal(self) -> list[JournalFile]:
        """Closes the open file to further writes, and gives all the files, oldest first."""
        self._open = None
        return list(self._segments)

    def remove_oldest(self) -> None:
        self._segments[0].path.unlink(missing_ok=True)
        sync_folder(self._folder)
        del self._segments[0]

    def _next_path(self) -> Path:
        number = int(self._segments[-1].path.name[:10]) + 1 if self._segments else 0
        # Numbers start again when the journal is empty, and a reader must not take a new file for an old one.
        return self._folder / f"{number:010d}-{secrets.token_hex(6)}.blocks"


def segment_paths(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"{'[0-9]' * 10}-*.blocks"))


def _encode(block: Block) -> bytes:
    name, kind = block.channel.encode(errors="surrogatepass"), block.samples.dtype
    samples = block.samples.astype(kind.newbyteorder("<"), copy=False).tobytes()
    letter = b"i" if kind.kind == "i" else kind.char.encode()
    return _BLOCK.pack(block.start_ns, block.sample_rate_hz, letter, len(name), len(samples)) + name + samples


def _decode(payload: bytes) -> Iterator[Block]:
    offset = 0
    while offset < len(payload):
        start_ns, rate_hz, letter, name_bytes, sample_bytes = _BLOCK.unpack_from(payload, offset)
        name_at = offset + _BLOCK.size
        samples_at = name_at + name_bytes
        offset = samples_at + sample_bytes
        samples = np.frombuffer(payload[samples_at:offset], f"<{letter.decode()}")
        yield Block(payload[name_at:samples_at].decode(errors="surrogatepass"), start_ns, rate_hz, samples)


def _batches(contents: bytes) -> Iterator[tuple[bytes, int]]:
    """The intact batches, each with where it ends. Damage costs only the batch that it hit."""
    offset = 0
    while 0 <= (offset := contents.find(_MARK, offset)) <= len(contents) - _BATCH.size:
        _, length, checksum = _BATCH.unpack_from(contents, offset)
        end = offset + _BATCH.size + length
        if end <= len(contents) and zlib.crc32(payload := contents[end - length : end]) == checksum:
            yield payload, end
            offset = end
        else:
            offset += 1
