"""Checks a MAT file of version 5 to 7 before SciPy loads it: its elements' types, and how much they hold."""

import struct
import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO

_MATRIX, _COMPRESSED = 14, 15
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
_PLAIN_CLASSES, _SPARSE, _COMPLEX = range(4, 16), 5, 0x800
"""In an array's flags. The plain classes are text and numbers, as against cells, structs and objects."""
_STEP_BYTES = 2**20


class _Unpacked:
    """The bytes of a compressed element, with no more than a step of them in memory."""

    def __init__(self, file: BinaryIO, length: int) -> None:
        self._file, self._left, self._stream = file, length, zlib.decompressobj()

    def read(self, count: int) -> bytes:
        found = b""
        while len(found) < count and not self._stream.eof:
            packed = self._stream.unconsumed_tail
            if not packed:
                packed = self._file.read(min(self._left, 65536))
                self._left -= len(packed)
            if not (more := self._stream.decompress(packed, count - len(found))) and not packed:
                break
            found += more
        return found

    def skip(self, count: int) -> None:
        while count > 0 and (passed := len(self.read(min(count, _STEP_BYTES)))):
            count -= passed


def value_counts(file: BinaryIO, order: str) -> Iterator[int]:
    """How many values each element holds, however deep in structs and cells. Raises ValueError."""
    for kind, length in _elements(file.read, lambda count: file.seek(count, 1), order):
        if kind == _COMPRESSED:
            # Unpacking it to its end also checks its checksum, which SciPy does only after it has parsed it.
            start, inner = file.tell(), _Unpacked(file, length)
            for inner_kind, size in _elements(inner.read, inner.skip, order):
                yield size // _ITEM_BYTES.get(inner_kind, 1)
            file.seek(start)
        else:
            yield length // _ITEM_BYTES[kind]


def _elements(
    read: Callable[[int], bytes], skip: Callable[[int], object], order: str
) -> Iterator[tuple[int, int]]:
    """Each element's type and length in bytes.

    SciPy takes types and flags on trust, and damaged ones crash the interpreter.
    """
    due = 0
    while len(tag := read(8)) == 8:
        kind, length = struct.unpack(f"{order}2I", tag)
        if kind & 0xFFFF not in _ITEM_BYTES and kind not in (_MATRIX, _COMPRESSED):
            raise ValueError("an element of unknown type")
        if due > 0 and kind in (_MATRIX, _COMPRESSED):
            raise ValueError("an array lacks its values")
        due -= 1
        # A matrix holds further elements, a small element lies within its tag, and others are padded.
        if kind == _MATRIX and length:
            due = _parts_due(struct.unpack(f"{order}4I", read(16).ljust(16, b"\0"))[2])
        elif kind != _MATRIX and not kind >> 16:
            yield kind, length
            skip(length if kind == _COMPRESSED else length + -length % 8)


def _parts_due(flags: int) -> int:
    """How many plain elements follow an array's flags: its shape, its name, and those of its values."""
    array_class, is_complex = flags & 0xFF, bool(flags & _COMPLEX)
    if array_class not in _PLAIN_CLASSES:
        return 0
    return 2 + (3 if array_class == _SPARSE else 1) + is_complex
