"""What the agency has said of its vehicles: by its feed, and in uploaded train logs."""

import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import astuple, replace
from typing import Any

from groundwatch.analysis.vehicles.trips import LONGEST_SILENCE_NS, Call, StopReport, Trip


def _report(row: Sequence[Any]) -> StopReport:
    report = StopReport(*row)
    return replace(report, stopped=bool(report.stopped))


def add_stop_reports(connection: sqlite3.Connection, reports: Iterable[StopReport]) -> None:
    """Stores what the agency's feed said. A report that repeats the one before only lengthens that.

    Of a vehicle that has left the line, only the first report is kept.
    """
    for new in reports:
        row = connection.execute(
            "SELECT * FROM stop_reports WHERE vehicle = ? ORDER BY first_ns DESC LIMIT 1", (new.vehicle,)
        ).fetchone()
        old = _report(row) if row else None
        if old and new.first_ns <= old.last_ns:
            continue
        recent = old if old and new.first_ns - old.last_ns <= LONGEST_SILENCE_NS else None
        if new.stop_ft is None and (not recent or recent.stop_ft is None):
            continue
        if recent and replace(recent, first_ns=new.first_ns, last_ns=new.last_ns) == new:
            new = replace(recent, last_ns=new.last_ns)
        connection.execute("INSERT OR REPLACE INTO stop_reports VALUES (?, ?, ?, ?, ?, ?, ?)", astuple(new))


def stop_reports(connection: sqlite3.Connection, start_ns: int, end_ns: int) -> list[StopReport]:
    rows = connection.execute("SELECT * FROM stop_reports WHERE first_ns BETWEEN ? AND ?", (start_ns, end_ns))
    return list(map(_report, rows))


def last_report_ns(connection: sqlite3.Connection) -> int | None:
    last: int | None = connection.execute("SELECT max(first_ns) FROM stop_reports").fetchone()[0]
    return last


def forget_stop_reports(connection: sqlite3.Connection, before_ns: int) -> None:
    connection.execute("DELETE FROM stop_reports WHERE first_ns < ?", (before_ns,))


def replace_logged_trips(connection: sqlite3.Connection, trips: Sequence[Trip]) -> int:
    """Stores a train log in place of the rows for its times and directions. Gives how many went."""
    replaced = 0
    for direction in {each.direction for each in trips}:
        times_ns = [call.earliest_ns for each in trips if each.direction == direction for call in each.calls]
        replaced += connection.execute(
            "DELETE FROM logged_calls WHERE direction = ? AND earliest_ns BETWEEN ? AND ?",
            (direction, min(times_ns), max(times_ns)),
        ).rowcount
    connection.executemany(
        "INSERT INTO logged_calls VALUES (?, ?, ?, ?, ?, ?)",
        ((each.vehicle, each.direction, *astuple(call)) for each in trips for call in each.calls),
    )
    return replaced


def logged_calls(connection: sqlite3.Connection, start_ns: int, end_ns: int) -> list[Trip]:
    """The train logs' rows in a period, each as a trip of one call."""
    rows = connection.execute(
        "SELECT * FROM logged_calls WHERE earliest_ns BETWEEN ? AND ?", (start_ns, end_ns)
    )
    return [Trip(vehicle, direction, (Call(*call),)) for vehicle, direction, *call in rows]


def first_word_ns(connection: sqlite3.Connection) -> int | None:
    """The earliest time that the agency has said anything of."""
    first: int | None = connection.execute(
        "SELECT min(time_ns) FROM (SELECT min(first_ns) AS time_ns FROM stop_reports"
        " UNION ALL SELECT min(earliest_ns) FROM logged_calls)"
    ).fetchone()[0]
    return first
