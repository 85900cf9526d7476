"""Repairs two quirks of older recorders' miniSEED 2, which libmseed 3 doesn't accept."""

import struct
from datetime import date, timedelta

import numpy as np

_HEADER_BYTES = 64
"""Also the shortest record, of which every other is a multiple."""
_TIME_AT, _TICKS_AT = 20, 28
_TICKS_PER_S = 10_000


def with_ticks_carried(data: bytes) -> bytes:
    """The records with valid start times.

    Some recorders round a start's fraction up to 10000 ten-thousandths, and don't carry the second.
    """
    heads = np.frombuffer(data, np.uint8, len(data) // _HEADER_BYTES * _HEADER_BYTES).reshape(
        -1, _HEADER_BYTES
    )
    places = np.flatnonzero((heads[:, 7] == 32) | (heads[:, 7] == 0))
    places = places[np.isin(heads[places, 6], list(b"DRQM"))]
    # The year's high byte shows the byte order, and so which byte of the ticks is the high one.
    is_big = np.isin(heads[places, _TIME_AT], (7, 8)) & (heads[places, 22] < 2)
    high = np.where(is_big, heads[places, _TICKS_AT], heads[places, _TICKS_AT + 1])
    mended = None
    for place, big in zip(
        places[high >= _TICKS_PER_S >> 8].tolist(), is_big[high >= _TICKS_PER_S >> 8], strict=True
    ):
        start, layout = place * _HEADER_BYTES, f"{'>' if big else '<'}HHBBBxH"
        year, day, hour, minute, second, ticks = struct.unpack_from(layout, data, start + _TIME_AT)
        is_header = (
            not data[start : start + 6].strip(b"0123456789 \0") and 1900 < year < 2100 and 0 < day < 367
        )
        if is_header and ticks >= _TICKS_PER_S:
            days, second = divmod(hour * 3600 + minute * 60 + second + ticks // _TICKS_PER_S, 86_400)
            carried = (date(year, 1, 1) + timedelta(day - 1 + days)).timetuple()
            time = (second // 3600, second // 60 % 60, second % 60, ticks % _TICKS_PER_S)
            mended = mended or bytearray(data)
            struct.pack_into(layout, mended, start + _TIME_AT, carried.tm_year, carried.tm_yday, *time)
    return bytes(mended) if mended else data


def with_end_marked(records: bytes) -> bytes:
    """The records with a spare header after them, if they have no blockette 1000.

    Such a record states no length, so only a further header shows where it ends.
    """
    if (
        records[:2] == b"MS"
        or b"\x03\xe8" in records[48:50] + records[56:58]
        or records[48:50] == b"\xe8\x03"
    ):
        return records
    return records + records[:_HEADER_BYTES]
