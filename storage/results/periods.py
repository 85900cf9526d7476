"""Periods over a limit, in the record."""

import sqlite3

from groundwatch.analysis.events import Event
from groundwatch.storage.database import clamped
from groundwatch.storage.results.events import EVENTS


def ongoing_periods(connection: sqlite3.Connection, channel: str | None = None) -> list[Event]:
    """Of one channel, or of all."""
    select = "SELECT document FROM events INDEXED BY ongoing_periods WHERE ongoing"
    rows = connection.execute(
        f"{select} AND channel = ?" if channel else select, [channel] if channel else []
    )
    return list(EVENTS.load_all(rows))


def periods_between(connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int) -> list[Event]:
    """Those that overlap or touch a time, in the order of their starts."""
    rows = connection.execute(
        "SELECT document FROM events INDEXED BY periods_over_limits"
        " WHERE watch = 'over_limit' AND channel = ? AND end_ns >= ? AND start_ns <= ? ORDER BY start_ns, id",
        (channel, clamped(start_ns), clamped(end_ns)),
    )
    return list(EVENTS.load_all(rows))
