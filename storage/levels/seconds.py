"""One-second band levels, kept to 0.01 dB, and the gaps in the samples behind them."""

import io
import json
import sqlite3
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from groundwatch.analysis.events import Gap
from groundwatch.analysis.findings import SecondLevels
from groundwatch.core.times import SECOND_NS
from groundwatch.storage.database import clamped
from groundwatch.storage.levels.series import MINUTE_S, Series, add_open_seconds
from groundwatch.storage.levels.sums import pack, unpack


def add_levels(
    connection: sqlite3.Connection, levels: Iterable[SecondLevels], *, replace: bool = False
) -> None:
    """Stores one-second levels. One already stored for the same channel and bands stays as it is.

    With `replace` it gives way, whatever its bands, and its minute and hour are rolled up again.
    """
    measured = [seconds for seconds in levels if seconds.level_vdb.size]
    for seconds in measured if replace else _add_next_seconds(connection, measured):
        first = int(seconds.start_ns // SECOND_NS)
        _series_for(connection, seconds, first).add(first, pack(seconds.level_vdb), replace=replace)
        if replace:
            successor = _series_for(connection, seconds, first)
            for series in series_of(connection, seconds.channel):
                if series.id != successor.id:
                    series.give_way(first, first + len(seconds.level_vdb), successor)


def _add_next_seconds(connection: sqlite3.Connection, levels: Sequence[SecondLevels]) -> list[SecondLevels]:
    """Stores in bulk the levels that only extend their unfinished minute, and gives the others.

    Most of a live hub's levels are of that kind.
    """
    counts = Counter(seconds.channel for seconds in levels)
    known = {
        (channel, _bands(bands)): Series(connection, number, _bands(bands), end_second)
        for channel, number, bands, end_second in connection.execute(
            "SELECT channel, id, bands_hz, end_second FROM level_series"
            " WHERE channel IN (SELECT value FROM json_each(?))",
            (json.dumps([channel for channel, count in counts.items() if count == 1]),),
        )
    }
    following, others = [], []
    for seconds in levels:
        series, first = (
            known.get((seconds.channel, tuple(seconds.bands_hz))),
            int(seconds.start_ns // SECOND_NS),
        )
        if series and series.stays_open(first, first + len(seconds.level_vdb)):
            following.append((series, first, seconds.level_vdb))
        else:
            others.append(seconds)
    if following:
        packed = io.BytesIO(pack(np.concatenate([each for _, _, each in following], axis=None)).tobytes())
        add_open_seconds(
            connection, [(series, first, packed.read(2 * each.size)) for series, first, each in following]
        )
    return others


def series_of(connection: sqlite3.Connection, channel: str) -> list[Series]:
    rows = connection.execute(
        "SELECT id, bands_hz, end_second FROM level_series WHERE channel = ?", (channel,)
    )
    return [Series(connection, number, _bands(bands), end_second) for number, bands, end_second in rows]


@lru_cache
def _bands(text: str) -> tuple[float, ...]:
    return tuple(json.loads(text))


def _series_for(connection: sqlite3.Connection, seconds: SecondLevels, first: int) -> Series:
    bands_hz = tuple(seconds.bands_hz)
    for series in series_of(connection, seconds.channel):
        if series.bands_hz == bands_hz:
            return series
    connection.execute(
        "INSERT INTO level_series (channel, bands_hz, end_second) VALUES (?, ?, ?)",
        (seconds.channel, json.dumps([float(band) for band in bands_hz]), first),
    )
    (number,) = connection.execute("SELECT last_insert_rowid()").fetchone()
    return Series(connection, number, bands_hz, first)


def whole_seconds(start_ns: int, end_ns: int) -> tuple[int, int]:
    """The first second that overlaps a period, and the one after the last."""
    return clamped(start_ns) // SECOND_NS, -(-clamped(end_ns) // SECOND_NS)


def read_levels(
    connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int
) -> list[SecondLevels]:
    """The seconds that overlap the period, oldest first. A gap or other bands begin a new series."""
    found = []
    for series in series_of(connection, channel):
        second, packed = series.seconds(*whole_seconds(start_ns, end_ns))
        breaks = np.flatnonzero(np.diff(second) != 1) + 1
        for times, rows in zip(np.split(second, breaks), np.split(packed, breaks), strict=True):
            if len(times):
                found.append(SecondLevels(channel, int(times[0]) * SECOND_NS, series.bands_hz, unpack(rows)))
    return sorted(found, key=lambda seconds: seconds.start_ns)


def levels_end_ns(connection: sqlite3.Connection, channel: str) -> int | None:
    """The end of the channel's last second, even if that has expired."""
    (end,) = connection.execute(
        "SELECT max(end_second) FROM level_series WHERE channel = ?", (channel,)
    ).fetchone()
    return None if end is None else end * SECOND_NS


def level_ends_ns(connection: sqlite3.Connection) -> dict[str, int]:
    """`levels_end_ns` for every channel that has ever had levels."""
    rows = connection.execute("SELECT channel, max(end_second) FROM level_series GROUP BY channel")
    return {channel: end * SECOND_NS for channel, end in rows}


def first_level_ns(connection: sqlite3.Connection, channel: str, since_ns: int) -> int | None:
    """The start of the first whole minute from this time on that has levels."""
    (first,) = connection.execute(
        "SELECT min((SELECT min(second) FROM rolled_levels WHERE series = id AND step_s = 60"
        " AND second >= ?)) FROM level_series WHERE channel = ?",
        (since_ns // SECOND_NS, channel),
    ).fetchone()
    return None if first is None else first * SECOND_NS


def expire_seconds(connection: sqlite3.Connection, before_ns: int, most_minutes: int) -> int:
    """Drops whole minutes of one-second levels, leaving their roll-ups. Gives how many went."""
    return connection.execute(
        "DELETE FROM second_levels WHERE rowid IN (SELECT rowid FROM second_levels"
        " WHERE series IN (SELECT id FROM level_series) AND minute < ? LIMIT ?)",
        (clamped(before_ns) // SECOND_NS // MINUTE_S, most_minutes),
    ).rowcount


def add_gaps(connection: sqlite3.Connection, gaps: Iterable[Gap]) -> None:
    connection.executemany(
        "INSERT INTO gaps (channel, start_ns, end_ns) VALUES (?, ?, ?)"
        " ON CONFLICT (channel, start_ns) DO UPDATE SET end_ns = max(end_ns, excluded.end_ns)",
        ((gap.channel, int(gap.start_ns), int(gap.end_ns)) for gap in gaps),
    )


def read_gaps(connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int) -> list[Gap]:
    """The gaps that overlap the period, whole and oldest first."""
    rows = connection.execute(
        "SELECT start_ns, end_ns FROM gaps WHERE channel = ? AND end_ns > ? AND start_ns < ?"
        " ORDER BY start_ns",
        (channel, clamped(start_ns), clamped(end_ns)),
    )
    return [Gap(channel, *row) for row in rows]


def remove_gaps(connection: sqlite3.Connection, gaps: Iterable[Gap]) -> None:
    connection.executemany(
        "DELETE FROM gaps WHERE channel = ? AND start_ns = ?", ((gap.channel, gap.start_ns) for gap in gaps)
    )
