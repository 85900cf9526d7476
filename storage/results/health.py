"""The monitor's own faults, what the stations have noticed, and each channel's usual noise floor."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from groundwatch.acquisition.station_report import Remark
from groundwatch.analysis.levels import Spectrum
from groundwatch.storage.database import clamped

_KEPT_NOTICES = 20_000
_KEPT_FLOORS = 8 * 24
"""A week and a day, so that each weekday is there. Hours in a fault aren't stored, so they push none out."""


class FaultRow(NamedTuple):
    """A fault of the monitor itself, as it is stored. It is open until it has an end."""

    kind: str
    subject: str
    since_ns: int
    sentence: str
    ended_ns: int | None = None


def save_faults(connection: sqlite3.Connection, faults: Iterable[FaultRow]) -> None:
    connection.executemany("INSERT OR REPLACE INTO faults VALUES (?, ?, ?, ?, ?)", faults)


def faults_since(connection: sqlite3.Connection, time_ns: int) -> list[FaultRow]:
    """Those that are open, or that ended after this time. Oldest first."""
    rows = connection.execute(
        "SELECT kind, subject, since_ns, sentence, ended_ns FROM faults"
        " WHERE ended_ns IS NULL OR ended_ns > ? ORDER BY since_ns",
        (time_ns,),
    )
    return [FaultRow(*row) for row in rows]


def add_station_notices(connection: sqlite3.Connection, notices: Iterable[tuple[str, Remark]]) -> None:
    """Each with its station's name. One that is stored already is left out."""
    connection.executemany(
        "INSERT OR IGNORE INTO station_notices (station, time_ns, kind, channel, sentence) VALUES (?, ?, ?, "
        "?, ?)",
        (
            (station, clamped(each.time_ns), each.kind, each.channel, each.sentence)
            for station, each in notices
        ),
    )
    connection.execute(
        "DELETE FROM station_notices WHERE number <= (SELECT max(number) FROM station_notices) - ?",
        (_KEPT_NOTICES,),
    )


def station_notices_since(connection: sqlite3.Connection, time_ns: int) -> list[tuple[str, Remark]]:
    rows = connection.execute(
        "SELECT station, time_ns, kind, channel, sentence FROM station_notices WHERE time_ns > ? ORDER BY "
        "number",
        (time_ns,),
    )
    return [(station, Remark(*fields)) for station, *fields in rows]


def save_floor(
    connection: sqlite3.Connection, channel: str, calibration_id: str, hour: int, floor: Spectrum
) -> None:
    pairs = np.array(list(floor.items()), dtype="<f8").tobytes()
    connection.execute(
        "INSERT OR REPLACE INTO noise_floors VALUES (?, ?, ?, ?)", (channel, hour, calibration_id, pairs)
    )
    connection.execute(
        "DELETE FROM noise_floors WHERE channel = ?1 AND hour <="
        " (SELECT hour FROM noise_floors WHERE channel = ?1 ORDER BY hour DESC LIMIT 1 OFFSET ?2)",
        (channel, _KEPT_FLOORS),
    )


def usual_floors(
    connection: sqlite3.Connection, channel: str, calibration_id: str, first_hour: int
) -> dict[int, Spectrum]:
    rows = connection.execute(
        "SELECT hour, floor FROM noise_floors WHERE channel = ? AND hour >= ? AND calibration_id = ?",
        (channel, first_hour, calibration_id),
    )
    return {hour: dict(np.frombuffer(pairs, "<f8").reshape(-1, 2).tolist()) for hour, pairs in rows}
