"""Takes the spectra out of an event's JSON and codes them, and puts them back byte for byte.

Levels are rounded when they are measured, and an event's spectra are much alike. So each is coded in units of
its last decimal, as its difference from an earlier one. In the text it leaves one mark for each band, which
says whether that has a value. A list with anything else in it, such as a fourth decimal, stays as it is.
"""

import numpy as np

from groundwatch.analysis.compiled import compiled, inner
from groundwatch.storage.packing.decimals import LONGEST_NUMBER, NULL, read_list, write_number
from groundwatch.storage.packing.rice import (
    Bytes,
    Integers,
    get_bits,
    get_series,
    put_bits,
    put_series,
    shortest_way,
)

_SPECTRA = {
    "measured_vdb": ("measured_vdb", None, None),
    "ambient_vdb": ("measured_vdb", None, None),
    "ambient_before_vdb": ("ambient_vdb", None, None),
    "ambient_after_vdb": ("ambient_vdb", None, None),
    "ambient_max_1s_vdb": ("ambient_vdb", None, None),
    "train_vdb": ("measured_vdb", None, None),
    "lower_vdb": ("train_vdb", "measured_vdb", None),
    "upper_vdb": ("upper_vdb", "measured_vdb", None),
    "exposure_vdb": ("measured_vdb", None, None),
    "max_1s_vdb": ("measured_vdb", None, None),
    "predicted_vdb": (None, None, None),
    "limit_vdb": (None, None, None),
    "excess_db": ("train_vdb", "upper_vdb", "limit_vdb"),
    "ambient_share": (None, None, None),
    "cap_vdb": ("ambient_vdb", None, None),
    "mean_vdb": ("cap_vdb", None, None),
}
"""By key, what a spectrum is coded against: the first, or the second where that has no value, less the third.
Each is the latest in the text with that key."""

_ROWS = [*_SPECTRA, None]
_AGAINST = np.array([[_ROWS.index(name) for name in names] for names in _SPECTRA.values()])
_OPENINGS = np.array([list(f'"{name}":['.encode()[::-1].ljust(24, b"\0")) for name in _SPECTRA], np.uint8)
"""The text before each spectrum, backwards."""
_VALUES, _DIFFERENCES = len(_ROWS), len(_ROWS) + 1
"""Two further rows of the table of the latest spectra, for the one at hand."""
_MOST_BANDS = 64
_HAS_VALUE, _HAS_NONE = 1, 2
"""The marks. JSON never holds these bytes."""
_UNITS = (1, 10, 100, 1000)
_UNIT_BITS = 2
_OPEN, _COMMA = b"[,"


def take_out(text: bytes) -> tuple[bytes, bytes]:
    """The text with marks in place of its spectra, and those coded."""
    rest, coded = np.empty(len(text), np.uint8), np.zeros(len(text), np.uint8)
    length, bits = _take_out(np.frombuffer(text, np.uint8), rest, coded, _new_table())
    return rest[:length].tobytes(), coded[: (bits + 7) // 8].tobytes()


def put_back(rest: bytes, coded: bytes) -> bytes:
    """Undoes `take_out`."""
    text = np.empty((LONGEST_NUMBER + 1) * len(rest), np.uint8)
    length = _put_back(np.frombuffer(rest, np.uint8), np.frombuffer(coded, np.uint8), text, _new_table())
    return text[:length].tobytes()


def _new_table() -> Integers:
    return np.full((_DIFFERENCES + 1, _MOST_BANDS), NULL, np.int64)


@inner
def _spectrum_at(text: Bytes, at: int) -> int:
    """The row of the spectrum whose first value would be at `at`, or −1."""
    for row in range(len(_OPENINGS)):
        back = 0
        while back < at and _OPENINGS[row, back] and _OPENINGS[row, back] == text[at - 1 - back]:
            back += 1
        if not _OPENINGS[row, back]:
            return row
    return -1


@inner
def _guess(table: Integers, row: int, band: int) -> int:
    guess, less = table[_AGAINST[row, 0], band], table[_AGAINST[row, 2], band]
    if guess == NULL:
        guess = table[_AGAINST[row, 1], band]
    if guess == NULL:
        return 0
    return int(guess if less == NULL else guess - less - (guess < less))


@inner
def _coarsest_unit(values: Integers, count: int) -> int:
    """The place in `_UNITS` of the largest one that divides every value."""
    place = len(_UNITS) - 1
    for band in range(count):
        while values[band] != NULL and (values[band] + (values[band] < 0)) % _UNITS[place]:
            place -= 1
    return place


@compiled
def _take_out(text: Bytes, rest: Bytes, coded: Bytes, table: Integers) -> tuple[int, int]:
    values, differences = table[_VALUES], table[_DIFFERENCES]
    at = length = bits = 0
    while at < len(text):
        rest[length] = text[at]
        at, length = at + 1, length + 1
        row = _spectrum_at(text, at) if text[at - 1] == _OPEN else -1
        if row < 0:
            continue
        bands, end = read_list(text, at, values)
        place, count = _coarsest_unit(values, bands), 0
        for band in range(bands):
            if values[band] != NULL:
                differences[count] = values[band] // _UNITS[place] - _guess(table, row, band) // _UNITS[place]
                count += 1
        way, needed = shortest_way(differences, count)
        # Never more than the text took, which is also what keeps it within `coded`.
        if not bands or _UNIT_BITS + needed > 8 * (end - at):
            continue
        if count:
            bits = put_series(coded, put_bits(coded, bits, place, _UNIT_BITS), differences, count, way)
        for band in range(bands):
            table[row, band] = values[band]
            rest[length + band] = _HAS_NONE if values[band] == NULL else _HAS_VALUE
        at, length = end, length + bands
    return length, bits


@compiled
def _put_back(rest: Bytes, coded: Bytes, text: Bytes, table: Integers) -> int:
    differences = table[_DIFFERENCES]
    at = length = bits = 0
    while at < len(rest):
        text[length] = rest[at]
        at, length = at + 1, length + 1
        row = _spectrum_at(rest, at) if rest[at - 1] == _OPEN else -1
        if row < 0:
            continue
        bands = count = 0
        while bands < _MOST_BANDS and at + bands < len(rest) and _HAS_VALUE <= rest[at + bands] <= _HAS_NONE:
            count += rest[at + bands] == _HAS_VALUE
            bands += 1
        unit = _UNITS[get_bits(coded, bits, _UNIT_BITS)]
        if count:
            bits = get_series(coded, bits + _UNIT_BITS, differences, count)
        count = 0
        for band in range(bands):
            value = NULL
            if rest[at + band] == _HAS_VALUE:
                units = differences[count] + _guess(table, row, band) // unit
                value, count = (units + (units < 0)) * unit - (units < 0), count + 1
            if band:
                text[length], length = _COMMA, length + 1
            table[row, band], length = value, write_number(text, length, value)
        at += bands
    return length
