"""Reads and writes JSON lists of short decimal numbers, in compiled code, with no float in between.

A number is held in thousandths. A negative one is one lower, so that −0.0 differs from 0.0.
"""

from groundwatch.analysis.compiled import inner
from groundwatch.storage.packing.rice import Bytes, Integers

NULL = -(2**40)
LONGEST_NUMBER = len("-999.999")

_MINUS, _POINT, _ZERO, _COMMA, _CLOSE = b"-.0,]"
_N, _U, _L = b"nul"


@inner
def _digit(text: Bytes, at: int) -> int:
    """Or −1 if there is none."""
    digit = text[at] - _ZERO
    return digit if 0 <= digit <= 9 else -1


@inner
def _read_number(text: Bytes, at: int) -> tuple[int, int]:
    """Its value and its end. The end is 0 unless `write_number` would give the very same text."""
    if text[at] == _N and text[at + 1] == _U and text[at + 2] == _L and text[at + 3] == _L:
        return NULL, at + 4
    negative = text[at] == _MINUS
    first = at = at + negative
    size = 0
    while at < first + 3 and _digit(text, at) >= 0:
        size, at = 10 * size + _digit(text, at), at + 1
    if at == first or text[at] != _POINT or (text[first] == _ZERO and at > first + 1):
        return 0, 0
    size, unit, at = 1000 * size, 100, at + 1
    while unit and _digit(text, at) >= 0:
        size, unit, at = size + unit * _digit(text, at), unit // 10, at + 1
    if unit == 100 or (unit < 10 and text[at - 1] == _ZERO):
        return 0, 0
    return -size - 1 if negative else size, at


@inner
def read_list(text: Bytes, at: int, values: Integers) -> tuple[int, int]:
    """From after the opening bracket: how many values, and where the closing one is. 0 for any other list."""
    for count in range(len(values)):
        if at + LONGEST_NUMBER >= len(text):
            break
        values[count], at = _read_number(text, at)
        if at and text[at] == _CLOSE:
            return count + 1, at
        if not at or text[at] != _COMMA:
            break
        at += 1
    return 0, 0


@inner
def write_number(text: Bytes, at: int, value: int) -> int:
    """Gives its end."""
    if value == NULL:
        text[at], text[at + 1], text[at + 2], text[at + 3] = _N, _U, _L, _L
        return at + 4
    if value < 0:
        text[at], at, value = _MINUS, at + 1, -value - 1
    unit = 100_000
    while unit >= 100 or (unit and value % (10 * unit)):
        if unit == 100:
            text[at], at = _POINT, at + 1
        if unit <= 1000 or value >= unit:
            text[at], at = _ZERO + value // unit % 10, at + 1
        unit //= 10
    return at
