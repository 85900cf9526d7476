"""Whether a WAV file holds more samples than its header states, as it does when the recorder lost power."""

import re
from dataclasses import dataclass
from typing import BinaryIO, Literal

_LARGEST = 0xFFFFFFFF
"""libsndfile takes it as up to the end."""
_RF64_SIZE_AT = 28
_FEWEST_BYTES = 64
_STEP_BYTES = 2**20
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_TRAILERS = (b"LIST", b"ID3", b"id3 ", b"TAG", b"APETAGEX", b"RIFF")


@dataclass(frozen=True)
class TrueSize:
    """A correction to the header's field for the size of the samples."""

    place: int
    """The field's position in the file."""
    field: bytes
    """What it should hold."""


def true_size(file: BinaryIO) -> TrueSize | None:
    """The correction that a header needs. None where it is right, or the file is cut off."""
    head, end = file.read(12), file.seek(0, 2)
    if head[:4] not in (b"RIFF", b"RIFX", b"RF64"):
        return None
    order: Literal["big", "little"] = "big" if head[:4] == b"RIFX" else "little"
    position = 12
    while len(chunk := _bytes_at(file, position, 8)) == 8 and chunk[:4] != b"data":
        size = int.from_bytes(chunk[4:], order)
        position += 8 + size + size % 2
        if not chunk[:4].strip(b"\0"):
            return None
    place, width = (_RF64_SIZE_AT, 8) if head[:4] == b"RF64" else (position + 4, 4)
    stated_end = position + 8 + int.from_bytes(_bytes_at(file, place, width), order)
    is_empty = stated_end == position + 8
    if end - stated_end < (1 if is_empty else _FEWEST_BYTES) or _chunk_follows(file, stated_end, end, order):
        return None
    if (held_end := _before_zeros(file, stated_end, end)) == stated_end:
        return None
    size = held_end - position - 8
    return TrueSize(place, (size if width == 8 else min(size, _LARGEST)).to_bytes(width, order))


def _bytes_at(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)


def _chunk_follows(file: BinaryIO, position: int, end: int, order: Literal["big", "little"]) -> bool:
    """Whether another RIFF chunk starts here, with or without the byte that pads an odd size."""
    for start in {position, position + position % 2}:
        chunk = _bytes_at(file, start, 8)
        following = start + 8 + int.from_bytes(chunk[4:], order)
        # Samples may spell a name by chance, but hardly one whose size leads to the end or to another name.
        leads_on = abs(end - following) < 8 or (
            following < end and re.search(rb"^\0?[\w ]{4}", _bytes_at(file, following, 5))
        )
        if chunk.startswith(_TRAILERS) or (_CHUNK_NAME.match(chunk) and leads_on):
            return True
    return False


def _before_zeros(file: BinaryIO, start: int, end: int) -> int:
    """Where the samples end, before any zeros that the recorder reserved and never filled.

    A few zeros at the end are samples.
    """
    position = end
    while position > start:
        count = min(_STEP_BYTES, position - start)
        filled = len(_bytes_at(file, position - count, count).rstrip(b"\0"))
        position += filled - count
        if filled:
            return end if end - position < 4096 else position
    return start
