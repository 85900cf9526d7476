"""One channel's miniSEED 3 records in time order. Each has a checksum, so damage costs only what it hit."""

import mmap
import struct
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pymseed import DataEncoding, MiniSEEDError, MS3Record, nslc2sourceid

from acquisition.block import Block
from storage.sds import SdsName

_SIGNATURE = b"MS\x03"
_LENGTHS = struct.Struct("<33xBHI")
"""The 40-byte fixed header, which ends with the lengths of the source id, extra headers and payload."""
_RECORD_SAMPLES = 2000
_LONGEST_RECORD = 2**14
_STEIM2_STEP = 2**29

_Contents = mmap.mmap | bytes


@dataclass(frozen=True)
class Record:
    block: Block
    end_offset: int


def part(block: Block, first: int, stop: int | None = None) -> Block:
    start_ns = block.start_ns + round(first * 1e9 / block.sample_rate_hz)
    return Block(block.channel, start_ns, block.sample_rate_hz, block.samples[first:stop])


def encode(block: Block) -> bytes:
    """Records that give back the same samples, bit for bit."""
    name = SdsName.of(block.channel)
    samples = block.samples
    if samples.dtype == np.int32:
        fits = np.abs(np.diff(samples.astype(np.int64))).max(initial=0) < _STEIM2_STEP
        sample_type, encoding = "i", DataEncoding.STEIM2 if fits else DataEncoding.INT32
    elif samples.dtype == np.float32:
        sample_type, encoding = "f", DataEncoding.FLOAT32
    else:
        sample_type, encoding = "d", DataEncoding.FLOAT64
    template = MS3Record(reclen=_LONGEST_RECORD, encoding=encoding)
    template.formatversion = 3
    template.sourceid = nslc2sourceid(name.network, name.station, name.location, name.channel)
    template.samprate = block.sample_rate_hz
    records: list[bytes] = []
    for first in range(0, len(samples), _RECORD_SAMPLES):
        piece = part(block, first, first + _RECORD_SAMPLES)
        template.starttime = piece.start_ns
        records.extend(template.generate(np.array(piece.samples, dtype=sample_type), sample_type))
    return b"".join(records)


def last_record(path: Path, channel: str) -> Record | None:
    """The last whole record. Whatever follows it is a torn tail."""
    with _contents(path) as contents:
        offset = len(contents)
        while (offset := contents.rfind(_SIGNATURE, 0, offset)) >= 0:
            if record := _record_at(contents, offset, channel):
                return record
    return None


def blocks_from(path: Path, channel: str, start_ns: int, size: int) -> Iterator[Block]:
    """The whole records that end after `start_ns`, in the file's first `size` bytes."""
    with _contents(path, size) as contents:

        def reached(offset: int) -> bool:
            record = _next_record(contents, offset, channel)
            return record is None or record.block.end_ns > start_ns

        offset = bisect_left(range(size), True, key=reached)
        while record := _next_record(contents, offset, channel):
            yield record.block
            offset = record.end_offset


@contextmanager
def _contents(path: Path, size: int = 0) -> Iterator[_Contents]:
    if not path.stat().st_size:
        yield b""
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ) as mapped:
        yield mapped


def _next_record(contents: _Contents, offset: int, channel: str) -> Record | None:
    while (offset := contents.find(_SIGNATURE, offset)) >= 0:
        if record := _record_at(contents, offset, channel):
            return record
        offset += 1
    return None


def _record_at(contents: _Contents, offset: int, channel: str) -> Record | None:
    if offset + _LENGTHS.size > len(contents):
        return None
    length = _LENGTHS.size + sum(_LENGTHS.unpack_from(contents, offset))
    if length > _LONGEST_RECORD:
        return None
    try:
        record = MS3Record.parse(contents[offset : offset + length], unpack_data=True)
    except MiniSEEDError:
        return None
    block = Block(channel, record.starttime, record.samprate, record.np_datasamples.copy())
    return Record(block, offset + length)
