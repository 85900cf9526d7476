"""One-second band levels, kept to 0.01 dB, and the gaps in the samples behind them."""

import json
import sqlite3
from collections.abc import Iterable
from itertools import groupby

import numpy as np

from analysis.events import Gap
from analysis.findings import SecondLevels
from storage.database import clamped

_SECOND_NS = 10**9
_UNMEASURED = -32768


def add_levels(connection: sqlite3.Connection, levels: Iterable[SecondLevels]) -> None:
    """A second that is already stored for the same channel and bands stays as it is."""
    for run in levels:
        series = _series(connection, run)
        centi_vdb = np.round(run.level_vdb * 100)
        packed = np.where(np.abs(centi_vdb) < -_UNMEASURED, centi_vdb, _UNMEASURED).astype("<i2")
        first = int(run.start_ns // _SECOND_NS)
        connection.executemany(
            "INSERT INTO levels (series, second, centi_vdb) VALUES (?, ?, ?) ON CONFLICT DO NOTHING",
            ((series, second, row.tobytes()) for second, row in enumerate(packed, first)),
        )


def _series(connection: sqlite3.Connection, run: SecondLevels) -> int:
    key = (run.channel, json.dumps([float(band) for band in run.bands_hz]))
    connection.execute("INSERT OR IGNORE INTO level_series (channel, bands_hz) VALUES (?, ?)", key)
    found = connection.execute("SELECT id FROM level_series WHERE channel = ? AND bands_hz = ?", key)
    return int(found.fetchone()[0])


def read_levels(
    connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int
) -> list[SecondLevels]:
    """The seconds that overlap the period, oldest first. A missing second or other bands begin a new run."""
    seconds = (clamped(start_ns) // _SECOND_NS, -(-clamped(end_ns) // _SECOND_NS))
    runs = []
    for series, bands in connection.execute(
        "SELECT id, bands_hz FROM level_series WHERE channel = ?", (channel,)
    ):
        rows = connection.execute(
            "SELECT second, centi_vdb FROM levels WHERE series = ? AND second >= ? AND second < ?"
            " ORDER BY second",
            (series, *seconds),
        )
        for _, consecutive in groupby(enumerate(rows), key=lambda numbered: numbered[1][0] - numbered[0]):
            times, blobs = zip(*(row for _, row in consecutive), strict=True)
            packed = np.frombuffer(b"".join(blobs), dtype="<i2").reshape(len(blobs), -1)
            level_vdb = np.where(packed == _UNMEASURED, np.nan, packed / 100)
            runs.append(SecondLevels(channel, times[0] * _SECOND_NS, tuple(json.loads(bands)), level_vdb))
    return sorted(runs, key=lambda run: run.start_ns)


def levels_end_ns(connection: sqlite3.Connection, channel: str) -> int | None:
    """The end of the channel's last stored second."""
    (last,) = connection.execute(
        "SELECT max((SELECT max(second) FROM levels WHERE series = id)) FROM level_series WHERE channel = ?",
        (channel,),
    ).fetchone()
    return None if last is None else (last + 1) * _SECOND_NS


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
