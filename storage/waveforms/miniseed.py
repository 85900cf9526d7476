"""miniSEED 2 records of one length. libmseed packs and unpacks them; their headers are read here in bulk.

Version 2 has no checksum, so the sequence number, for which an archive has no other use, holds one.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pymseed import DataEncoding, MS3Record, MS3TraceList, nslc2sourceid

from groundwatch.acquisition.block import Block
from groundwatch.core.times import SECOND_NS

RECORD_BYTES = 512

_NUMBER_BYTES = 6
_STEIM2_STEP = 2**29
_SAME_RUN_NS = 490
"""With the 500 ns that a record's time is rounded by, this keeps every sample within 1 µs."""
# The fixed header and the first blockette, number 1000, as in the SEED manual: type and offset.
_FIELDS = {
    "year": (">u2", 20),
    "day": (">u2", 22),
    "hour": ("u1", 24),
    "minute": ("u1", 25),
    "second": ("u1", 26),
    "ticks": (">u2", 28),
    "count": (">u2", 30),
    "factor": (">i2", 32),
    "multiplier": (">i2", 34),
    "next": (">u2", 50),
    "encoding": ("u1", 52),
}
_RATE_BLOCKETTE, _MICROSECONDS_BLOCKETTE = 100, 1001


def encode(block: Block, seed_id: str) -> bytes:
    """Packs a block as records that give back the same samples, bit for bit."""
    samples = block.samples
    if samples.dtype == np.int32:
        fits = np.abs(np.diff(samples.astype(np.int64))).max(initial=0) < _STEIM2_STEP
        sample_type, encoding = "i", DataEncoding.STEIM2 if fits else DataEncoding.INT32
    elif samples.dtype == np.float32:
        sample_type, encoding = "f", DataEncoding.FLOAT32
    else:
        sample_type, encoding = "d", DataEncoding.FLOAT64
    template = MS3Record(reclen=RECORD_BYTES, encoding=encoding)
    template.formatversion = 2
    template.sourceid = nslc2sourceid(*seed_id.split("."))
    template.samprate = block.sample_rate_hz
    template.starttime = block.start_ns
    bodies = [record[_NUMBER_BYTES:] for record in template.generate(samples, sample_type)]
    return b"".join([_checksum(body) + body for body in bodies])


def _checksum(body: bytes) -> bytes:
    return b"%06d" % (zlib.crc32(body) % 10**_NUMBER_BYTES)


@dataclass(frozen=True, eq=False)
class Records:
    """Intact records of one channel, in time order. Each array has a row for each record."""

    raw: NDArray[np.uint8]
    position: NDArray[np.int64]
    """Its number among the records that were read, damaged ones included."""
    start_ns: NDArray[np.int64]
    rate_hz: NDArray[np.float64]

    @classmethod
    def found_in(cls, contents: bytes) -> Self:
        count = len(contents) // RECORD_BYTES
        intact = [
            contents[at : at + _NUMBER_BYTES] == _checksum(contents[at + _NUMBER_BYTES : at + RECORD_BYTES])
            for at in range(0, count * RECORD_BYTES, RECORD_BYTES)
        ]
        position = np.flatnonzero(intact)
        raw = np.frombuffer(contents, np.uint8, count * RECORD_BYTES).reshape(count, RECORD_BYTES)[position]
        return cls(raw, position, *_times_and_rates(raw))

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "Records":
        return Records(self.raw[rows], self.position[rows], self.start_ns[rows], self.rate_hz[rows])

    @property
    def end_ns(self) -> NDArray[np.int64]:
        return self.start_ns + np.rint(_field(self.raw, "count") * 1e9 / self.rate_hz).astype(np.int64)

    def blocks(self, channel: str) -> Iterator[Block]:
        """Unpacks the records into as few blocks as keep every sample's time."""
        changes = (np.diff(self.rate_hz) != 0) | (np.diff(_field(self.raw, "encoding")) != 0)
        for first, stop in pairwise([0, *(np.flatnonzero(changes) + 1), len(self)]):
            if first < stop:
                yield from self[first:stop]._blocks_of_one_kind(channel)

    def _blocks_of_one_kind(self, channel: str) -> Iterator[Block]:
        # libmseed smooths over steps of up to half a sample, so only the samples are taken from it.
        with MS3TraceList.from_buffer(self.raw.tobytes(), unpack_data=True) as traces:
            samples = np.concatenate([segment.np_datasamples for trace in traces for segment in trace])
        rate_hz = float(self.rate_hz[0])
        starts_ns, counts = self.start_ns.tolist(), _field(self.raw, "count").tolist()
        run_ns, first, stop = starts_ns[0], 0, 0
        for start_ns, count in zip(starts_ns, counts, strict=True):
            if abs(start_ns - run_ns - (stop - first) * 1e9 / rate_hz) > _SAME_RUN_NS:
                yield Block(channel, run_ns, rate_hz, samples[first:stop])
                run_ns, first = start_ns, stop
            stop += count
        yield Block(channel, run_ns, rate_hz, samples[first:stop])


def _field(raw: NDArray[np.uint8], name: str) -> NDArray[np.int64]:
    kind, offset = _FIELDS[name]
    return raw[:, offset : offset + np.dtype(kind).itemsize].view(kind)[:, 0].astype(np.int64)


def _times_and_rates(raw: NDArray[np.uint8]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    year, day, hour, minute, second, ticks, factor, multiplier, offset = (
        _field(raw, name)
        for name in ("year", "day", "hour", "minute", "second", "ticks", "factor", "multiplier", "next")
    )
    days = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + day - 1
    start_ns = (((days * 24 + hour) * 60 + minute) * 60 + second) * SECOND_NS + ticks * 100_000
    # A negative factor or multiplier divides.
    rate_hz = (
        np.maximum(factor, 1)
        * np.maximum(multiplier, 1)
        / np.maximum(-factor, 1)
        / np.maximum(-multiplier, 1)
    )
    while len(rows := np.flatnonzero(offset)):
        blockette = raw[rows[:, None], offset[rows, None] + np.arange(8)]
        kind, offset[rows] = blockette.view(">u2")[:, :2].T
        exact, finer = kind == _RATE_BLOCKETTE, kind == _MICROSECONDS_BLOCKETTE
        # By way of its shortest decimal, a 32-bit 99.9973 becomes the 64-bit 99.9973 that it was.
        rate_hz[rows[exact]] = (
            blockette.view(">f4")[exact, 1].astype(np.float32).astype(str).astype(np.float64)
        )
        start_ns[rows[finer]] += blockette.view(np.int8)[finer, 5].astype(np.int64) * 1000
    return start_ns, rate_hz
