"""Rice coding, in compiled code: integers near zero in about as few bits as their scatter allows.

Each integer is made non-negative (0, −1, 1, … become 0, 1, 2, …). Its lowest `width` bits are written as they
are, and the rest as that many 0s and a 1. A series begins with five bits, its `way`: four for the
width, and the flag `_IN_STEPS`. Bytes fill from their lowest bit, and `at` counts bits.
"""

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.compiled import inner

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]

_WAY_BITS = 5
_WIDTHS = 16
_IN_STEPS = 16
"""The flag for coding each integer as the step from the one before."""
_FIRST_STEP_WIDTH = 10
"""The first step is from zero, and so is larger than the others."""


@inner
def put_bits(coded: Bytes, at: int, value: int, count: int) -> int:
    """`coded` must be zero from `at` on. Gives the position after the bits."""
    for bit in range(count):
        coded[(at + bit) >> 3] |= (value >> bit & 1) << ((at + bit) & 7)
    return at + count


@inner
def get_bits(coded: Bytes, at: int, count: int) -> int:
    """Beyond the end, every bit is 1."""
    value = 0
    for bit in range(count):
        place = at + bit
        value |= (coded[place >> 3] >> (place & 7) & 1 if place >> 3 < len(coded) else 1) << bit
    return value


@inner
def _term(series: Integers, number: int, way: int) -> tuple[int, int]:
    """What is written for one integer, and its width."""
    value, width = series[number], way % _WIDTHS
    if way & _IN_STEPS and number:
        value -= series[number - 1]
    elif way & _IN_STEPS:
        width = _FIRST_STEP_WIDTH
    return (value << 1) ^ (value >> 63), width


@inner
def shortest_way(series: Integers, count: int) -> tuple[int, int]:
    """The way that suits the first `count` integers best, and how many bits they then take in all."""
    best, fewest = 0, 2**62
    for flags in (0, _IN_STEPS):
        wider = 2**62
        for way in range(flags + _WIDTHS - 1, flags - 1, -1):
            bits = _WAY_BITS
            for number in range(count):
                value, width = _term(series, number, way)
                bits += width + (value >> width) + 1
            if bits > wider:
                break
            wider = bits
            if bits < fewest:
                best, fewest = way, bits
    return best, fewest


@inner
def put_series(coded: Bytes, at: int, series: Integers, count: int, way: int) -> int:
    at = put_bits(coded, at, way, _WAY_BITS)
    for number in range(count):
        value, width = _term(series, number, way)
        at = put_bits(coded, put_bits(coded, at, value, width) + (value >> width), 1, 1)
    return at


@inner
def get_series(coded: Bytes, at: int, series: Integers, count: int) -> int:
    """Fills the start of `series`. Gives the position after it."""
    way = get_bits(coded, at, _WAY_BITS)
    at += _WAY_BITS
    for number in range(count):
        width = _term(series, number, way)[1]
        value = get_bits(coded, at, width)
        at += width + 1
        while not get_bits(coded, at - 1, 1):
            value += 1 << width
            at += 1
        series[number] = (value >> 1) ^ -(value & 1)
        if way & _IN_STEPS and number:
            series[number] += series[number - 1]
    return at
