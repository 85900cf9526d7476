"""The bytes that pass between station and hub. docs/internals/formats.md gives the layout."""

import json
import math
import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeVar

import numpy as np
from pydantic import TypeAdapter, ValidationError

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.station_report import StationReport
from groundwatch.core.errors import InputError

VERSION = 1
MAX_MESSAGE_BYTES = 8 * 2**20
MAX_BATCH_BLOCKS = 2**15
MAX_BATCH_CHANNELS = 4096
MAX_BLOCK_SAMPLES = 2**16

_MAGIC = b"GWLK"
_HEADER = struct.Struct("<4sBBQ")
_BLOCK = struct.Struct("<qdcI")
_TIME = struct.Struct("<q")
_DECLINED = struct.Struct("<IH")
_BATCH, _ACKNOWLEDGEMENT, _REFUSAL, _REPORT, _PROBE = 1, 2, 3, 4, 5
_REPORTS = TypeAdapter(StationReport)
_LONGEST_REPORT_BYTES = 4 * 2**20
_SAMPLE_TYPES: dict[bytes, np.dtype[Any]] = {
    b"i": np.dtype("<i4"),
    b"f": np.dtype("<f4"),
    b"d": np.dtype("<f8"),
}
_SAMPLE_CODES = {sample_type: code for code, sample_type in _SAMPLE_TYPES.items()}
_LONGEST_NAME_BYTES = 255
_LONGEST_SENTENCE = 400
_LOWEST_RATE_HZ, _HIGHEST_RATE_HZ = 0.001, 1e6
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Batch:
    """Blocks that a station offers. The hub's reply carries the same `number`."""

    number: int
    station: str
    blocks: Sequence[Block]
    newest_ns: int = 0
    """For a channel that was held back: the end of its newest samples, which tells if its clock is right."""


@dataclass(frozen=True)
class Probe:
    """Asks whether the hub would take these channels."""

    number: int
    channels: tuple[str, ...]


@dataclass(frozen=True)
class Declined:
    """The hub took only the first `taken` of this channel's blocks in a batch."""

    channel: str
    taken: int
    reason: str


@dataclass(frozen=True)
class Receipt:
    """The hub has the batch of this number on disk, but for what it declined."""

    number: int
    hub_ns: int
    declined: tuple[Declined, ...] = ()


@dataclass(frozen=True)
class Rejection:
    """The hub didn't take the batch of this number; 0 stands for a message that it couldn't read."""

    number: int
    reason: str


Message = Batch | Probe | StationReport | Receipt | Rejection


def checked_name(name: str) -> str:
    if not name.isprintable() or not 0 < len(name.encode()) <= _LONGEST_NAME_BYTES:
        raise InputError(f"a name must be 1 to {_LONGEST_NAME_BYTES} bytes of printable text")
    return name


def split(block: Block, length: int = MAX_BLOCK_SAMPLES) -> Iterator[Block]:
    """The block in pieces of at most `length` samples."""
    for first in range(0, len(block.samples), length):
        yield block.part(first, first + length)


def encode(message: Message) -> bytes:
    match message:
        case Batch():
            kind, parts = _BATCH, [_encode_name(message.station), _TIME.pack(message.newest_ns)]
            parts += map(encode_block, message.blocks)
        case Probe():
            kind, parts = _PROBE, [*map(_encode_name, message.channels)]
        case StationReport():
            kind, parts = _REPORT, [json.dumps(asdict(message)).encode()]
        case Receipt():
            kind, parts = _ACKNOWLEDGEMENT, [_TIME.pack(message.hub_ns)]
            for each in message.declined:
                reason = _sentence(each.reason).encode()
                parts += [_encode_name(each.channel), _DECLINED.pack(each.taken, len(reason)), reason]
        case Rejection():
            kind, parts = _REFUSAL, [_sentence(message.reason).encode()]
    number = 0 if isinstance(message, StationReport) else message.number
    data = b"".join([_HEADER.pack(_MAGIC, VERSION, kind, number), *parts])
    _check_size(len(data), MAX_MESSAGE_BYTES)
    return data


def decode(data: bytes) -> Message:
    _check_size(len(data), MAX_MESSAGE_BYTES)
    if not data.startswith(_MAGIC):
        raise InputError("not a groundwatch message")
    reader = _Reader(data)
    _, version, kind, number = reader.fields(_HEADER, "header")
    if version != VERSION:
        raise InputError(f"wire version {version} where {VERSION} is expected: run one release at both ends")
    if kind == _BATCH:
        station, (newest_ns,) = reader.name("station name"), reader.fields(_TIME, "header")
        blocks = reader.all(reader.block, MAX_BATCH_BLOCKS, "blocks")
        if len({block.channel for block in blocks}) > MAX_BATCH_CHANNELS:
            raise InputError(f"a message holds at most {MAX_BATCH_CHANNELS} channels")
        return Batch(number, station, blocks, newest_ns)
    if kind == _PROBE:
        return Probe(number, reader.all(lambda: reader.name("channel id"), MAX_BATCH_CHANNELS, "channels"))
    if kind == _REPORT:
        return _decode_report(data[_HEADER.size :])
    if kind == _ACKNOWLEDGEMENT:
        (hub_ns,) = reader.fields(_TIME, "header")
        return Receipt(number, hub_ns, reader.all(reader.declined, MAX_BATCH_CHANNELS, "channels"))
    if kind == _REFUSAL:
        return Rejection(number, _sentence(data[_HEADER.size :].decode(errors="replace")))
    raise InputError(f"unknown message kind {kind}")


def _sentence(text: str) -> str:
    """Text from the other end, made fit for one line of a log."""
    return "".join(sign if sign.isprintable() else " " for sign in text[:_LONGEST_SENTENCE])


def _decode_report(data: bytes) -> StationReport:
    _check_size(len(data), _LONGEST_REPORT_BYTES)
    try:
        report = _REPORTS.validate_json(data, strict=True)
    except ValidationError as error:
        raise InputError(f"an unreadable station report: {error.errors()[0]['msg']}") from None
    counts = [report.sent_ns, report.spool_bytes, report.spool_limit_bytes]
    counts += [notice.time_ns for notice in report.notices]
    if not all(0 <= count < 2**63 for count in counts) or not all(
        map(math.isfinite, report.clock_offset_s.values())
    ):
        raise InputError("a station report with a number out of range")
    names = [report.station, *report.clock_offset_s, *report.held]
    for notice in report.notices:
        names += [notice.kind] if notice.channel is None else [notice.kind, notice.channel]
    for name in names:
        checked_name(name)
    return replace(
        report,
        notices=tuple(replace(notice, sentence=_sentence(notice.sentence)) for notice in report.notices),
        held={channel: _sentence(reason) for channel, reason in report.held.items()},
        spool_fault=report.spool_fault and _sentence(report.spool_fault),
    )


def encode_block(block: Block) -> bytes:
    check_block(block)
    samples = block.samples.astype(block.samples.dtype.newbyteorder("<"), copy=False)
    if samples.ndim != 1 or samples.dtype not in _SAMPLE_CODES:
        raise InputError(f"{block.channel}: samples must be one row of int32, float32 or float64")
    fields = _BLOCK.pack(block.start_ns, block.sample_rate_hz, _SAMPLE_CODES[samples.dtype], len(samples))
    return _encode_name(block.channel) + fields + samples.tobytes()


def decode_block(data: bytes) -> Block:
    return _Reader(data).block()


def _encode_name(name: str) -> bytes:
    text = checked_name(name).encode()
    return bytes([len(text)]) + text


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"a message of {size} bytes is over the limit of {limit}")


def check_block(block: Block) -> None:
    if not _LOWEST_RATE_HZ <= block.sample_rate_hz <= _HIGHEST_RATE_HZ:
        raise InputError(
            f"{block.channel}: a sample rate of {block.sample_rate_hz:g} Hz is outside "
            f"{_LOWEST_RATE_HZ:g} to {_HIGHEST_RATE_HZ:.0f} Hz"
        )
    if not 0 < len(block.samples) <= MAX_BLOCK_SAMPLES:
        raise InputError(
            f"{block.channel}: a block holds 1 to {MAX_BLOCK_SAMPLES} samples, not {len(block.samples)}"
        )
    if block.start_ns < 0 or block.end_ns >= 2**63:
        raise InputError(f"{block.channel}: the samples' time is outside the years 1970 to 2262")


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.left = len(data)

    def take(self, size: int, what: str) -> bytes:
        if size > self.left:
            raise InputError(f"the message is cut off in the {what}")
        first = len(self._data) - self.left
        self.left -= size
        return self._data[first : first + size]

    def fields(self, layout: struct.Struct, what: str) -> tuple[Any, ...]:
        return layout.unpack(self.take(layout.size, what))

    def all(self, read: Callable[[], _Item], most: int, what: str) -> tuple[_Item, ...]:
        """Items up to the end of the message."""
        items: list[_Item] = []
        while self.left:
            if len(items) == most:
                raise InputError(f"a message holds at most {most} {what}")
            items.append(read())
        return tuple(items)

    def declined(self) -> Declined:
        channel, (taken, size) = self.name("channel id"), self.fields(_DECLINED, "reason")
        return Declined(channel, taken, _sentence(self.take(size, "reason").decode(errors="replace")))

    def name(self, what: str) -> str:
        text = self.take(self.take(1, what)[0], what)
        try:
            return checked_name(text.decode())
        except ValueError:
            raise InputError(f"the {what} is empty or not printable UTF-8 text") from None

    def block(self) -> Block:
        channel = self.name("channel id")
        start_ns, sample_rate_hz, code, count = self.fields(_BLOCK, "block header")
        if (sample_type := _SAMPLE_TYPES.get(code)) is None:
            raise InputError(f"{channel}: unknown sample type {code!r}")
        samples = np.frombuffer(self.take(count * sample_type.itemsize, "samples"), sample_type)
        block = Block(channel, start_ns, sample_rate_hz, samples.copy())
        check_block(block)
        return block
