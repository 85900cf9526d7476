"""The periods that late samples have filled, until they are analysed."""

import sqlite3
from typing import NamedTuple


class LatePeriod(NamedTuple):
    """A gap that late samples have filled in the archive, and that waits to be analysed."""

    number: int
    channel: str
    start_ns: int
    end_ns: int


def add_late_period(
    connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int, near_ns: int
) -> None:
    """Stores a period to be analysed, merged with those within `near_ns` of it.

    The merged one gets a new number, so that finishing one of its parts does not remove it.
    """
    near = "FROM late_periods WHERE channel = ? AND end_ns >= ? AND start_ns <= ?"
    values = (channel, start_ns - near_ns, end_ns + near_ns)
    for first_ns, last_ns in connection.execute(f"SELECT start_ns, end_ns {near}", values).fetchall():
        start_ns, end_ns = min(start_ns, first_ns), max(end_ns, last_ns)
    connection.execute(f"DELETE {near}", values)
    connection.execute("INSERT INTO late_periods VALUES (NULL, ?, ?, ?)", (channel, start_ns, end_ns))


def late_periods(connection: sqlite3.Connection) -> list[LatePeriod]:
    return [LatePeriod(*row) for row in connection.execute("SELECT * FROM late_periods ORDER BY start_ns")]


def remove_late_period(connection: sqlite3.Connection, period: LatePeriod) -> None:
    connection.execute("DELETE FROM late_periods WHERE number = ?", (period.number,))
