"""The bytes that pass between station and hub. docs/station.md gives the layout."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.block import Block
from acquisition.errors import InputError

VERSION = 1
MAX_MESSAGE_BYTES = 2 * 2**20
MAX_BLOCK_SAMPLES = 2**16

_MAGIC = b"GWLK"
_HEADER = struct.Struct("<4sBBQ")
_BLOCK = struct.Struct("<qdcI")
_BATCH, _ACKNOWLEDGEMENT, _REFUSAL = 1, 2, 3
_SAMPLE_TYPES: dict[bytes, np.dtype[Any]] = {
    b"i": np.dtype("<i4"),
    b"f": np.dtype("<f4"),
    b"d": np.dtype("<f8"),
}
_SAMPLE_CODES = {sample_type: code for code, sample_type in _SAMPLE_TYPES.items()}
_LONGEST_NAME_BYTES = 255
_LONGEST_REASON = 1000
_LOWEST_RATE_HZ, _HIGHEST_RATE_HZ = 0.001, 1e6


@dataclass(frozen=True)
class Batch:
    number: int
    station: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Acknowledgement:
    """The hub has the batch of this number on disk."""

    number: int


@dataclass(frozen=True)
class Refusal:
    """The hub didn't take the batch of this number; 0 stands for a message that it couldn't read."""

    number: int
    reason: str


Message = Batch | Acknowledgement | Refusal


def checked_name(name: str) -> str:
    if not name.isprintable() or not 0 < len(name.encode()) <= _LONGEST_NAME_BYTES:
        raise InputError(f"a name must be 1 to {_LONGEST_NAME_BYTES} bytes of printable text")
    return name


def split(block: Block, length: int = MAX_BLOCK_SAMPLES) -> Iterator[Block]:
    """The block in pieces of at most `length` samples."""
    for first in range(0, len(block.samples), length):
        start_ns = block.start_ns + round(first * 1e9 / block.sample_rate_hz)
        yield Block(block.channel, start_ns, block.sample_rate_hz, block.samples[first : first + length])


def encode(message: Message) -> bytes:
    match message:
        case Batch():
            kind = _BATCH
            body = b"".join([_encode_name(message.station), *map(encode_block, message.blocks)])
        case Acknowledgement():
            kind, body = _ACKNOWLEDGEMENT, b""
        case Refusal():
            kind, body = _REFUSAL, message.reason[:_LONGEST_REASON].encode(errors="replace")
    _check_size(_HEADER.size + len(body))
    return _HEADER.pack(_MAGIC, VERSION, kind, message.number) + body


def decode(data: bytes) -> Message:
    _check_size(len(data))
    if not data.startswith(_MAGIC):
        raise InputError("not a groundwatch message")
    reader = _Reader(data)
    _, version, kind, number = _HEADER.unpack(reader.take(_HEADER.size, "header"))
    if version != VERSION:
        raise InputError(f"wire version {version} where {VERSION} is expected: run one release at both ends")
    if kind == _BATCH:
        station, blocks = reader.name("station name"), []
        while reader.left:
            blocks.append(reader.block())
        return Batch(number, station, blocks)
    if kind == _ACKNOWLEDGEMENT:
        return Acknowledgement(number)
    if kind == _REFUSAL:
        reason = data[_HEADER.size :].decode(errors="replace")[:_LONGEST_REASON]
        return Refusal(number, "".join(sign if sign.isprintable() else " " for sign in reason))
    raise InputError(f"unknown message kind {kind}")


def encode_block(block: Block) -> bytes:
    _check_block(block)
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


def _check_size(size: int) -> None:
    if size > MAX_MESSAGE_BYTES:
        raise InputError(f"a message of {size} bytes is over the limit of {MAX_MESSAGE_BYTES}")


def _check_block(block: Block) -> None:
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

    def name(self, what: str) -> str:
        text = self.take(self.take(1, what)[0], what)
        try:
            return checked_name(text.decode())
        except ValueError:
            raise InputError(f"the {what} is empty or not printable UTF-8 text") from None

    def block(self) -> Block:
        channel = self.name("channel id")
        start_ns, sample_rate_hz, code, count = _BLOCK.unpack(self.take(_BLOCK.size, "block header"))
        if (sample_type := _SAMPLE_TYPES.get(code)) is None:
            raise InputError(f"{channel}: unknown sample type {code!r}")
        samples = np.frombuffer(self.take(count * sample_type.itemsize, "samples"), sample_type)
        block = Block(channel, start_ns, sample_rate_hz, samples.copy())
        _check_block(block)
        return block
