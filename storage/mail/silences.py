"""Periods in which a building, or the whole site, causes no mail."""

import sqlite3
from dataclasses import dataclass

from groundwatch.storage.database import clamped

_COLUMNS = "id, building, start_ns, end_ns, reason, author"


@dataclass(frozen=True)
class Silence:
    """A period of sample time whose exceedances are not mailed."""

    id: int
    building: str | None
    """None for every building."""
    start_ns: int
    end_ns: int
    reason: str
    author: str


def add_silence(
    connection: sqlite3.Connection, building: str | None, start_ns: int, end_ns: int, reason: str, author: str
) -> Silence:
    connection.execute(
        "INSERT INTO mail_silences VALUES (NULL, ?, ?, ?, ?, ?)", (building, start_ns, end_ns, reason, author)
    )
    row = connection.execute(f"SELECT {_COLUMNS} FROM mail_silences WHERE id = last_insert_rowid()")
    return Silence(*row.fetchone())


def end_silence(connection: sqlite3.Connection, silence_id: int, now_ns: int) -> Silence | None:
    """What it has covered so far stays covered. One that has not begun shrinks to nothing."""
    values = {"now": now_ns, "id": clamped(silence_id)}
    connection.execute(
        "UPDATE mail_silences SET start_ns = min(start_ns, :now), end_ns = min(end_ns, :now) WHERE id = :id",
        values,
    )
    row = connection.execute(f"SELECT {_COLUMNS} FROM mail_silences WHERE id = :id", values).fetchone()
    return Silence(*row) if row else None


def silences(connection: sqlite3.Connection, ending_after_ns: int, limit: int) -> list[Silence]:
    """Those that end last come first."""
    rows = connection.execute(
        f"SELECT {_COLUMNS} FROM mail_silences WHERE end_ns > ? ORDER BY end_ns DESC, id DESC LIMIT ?",
        (ending_after_ns, limit),
    )
    return [Silence(*row) for row in rows]


def covering_silence(connection: sqlite3.Connection, building: str | None, time_ns: int) -> Silence | None:
    row = connection.execute(
        f"SELECT {_COLUMNS} FROM mail_silences"
        " WHERE (building IS NULL OR building = ?) AND start_ns <= ? AND ? < end_ns ORDER BY end_ns DESC",
        (building, time_ns, time_ns),
    ).fetchone()
    return Silence(*row) if row else None
