"""Periods over subscribers' own limits. They are kept apart from the events, which are the site's."""

import sqlite3
from collections.abc import Mapping

from groundwatch.analysis.events import Event
from groundwatch.storage.results.events import EVENTS, get_event


def put_own_period(connection: sqlite3.Connection, period: Event) -> None:
    place = period.id, period.channel, period.judgements[0].criterion
    connection.execute(
        "INSERT OR REPLACE INTO own_periods VALUES (?, ?, ?, ?, ?, ?)",
        (*place, period.start_ns, period.end_ns, EVENTS.dump(period)),
    )


def own_period_near(connection: sqlite3.Connection, found: Event, apart_ns: int) -> Event | None:
    """The latest of the same channel and limit that comes this close to a period."""
    rows = connection.execute(
        "SELECT document FROM own_periods WHERE channel = ? AND criterion = ? AND end_ns >= ?"
        " AND start_ns <= ? ORDER BY end_ns DESC LIMIT 1",
        (found.channel, found.judgements[0].criterion, found.start_ns - apart_ns, found.end_ns + apart_ns),
    )
    return next(EVENTS.load_all(rows), None)


def event_or_own_period(connection: sqlite3.Connection, event_id: str) -> Event | None:
    """The event with this id, or else the period over a subscriber's own limit. Mails link to both."""
    if event := get_event(connection, event_id):
        return event
    rows = connection.execute("SELECT document FROM own_periods WHERE id = ?", (event_id,))
    return next(EVENTS.load_all(rows), None)


def watched_until_ns(connection: sqlite3.Connection) -> dict[str, int]:
    return dict(connection.execute("SELECT channel, until_ns FROM own_watches").fetchall())


def set_watched_until(connection: sqlite3.Connection, until_ns: Mapping[str, int]) -> None:
    """In place of all that were there."""
    connection.execute("DELETE FROM own_watches")
    connection.executemany("INSERT INTO own_watches VALUES (?, ?)", until_ns.items())


def forget_own_periods(connection: sqlite3.Connection, before_ns: int) -> None:
    connection.execute("DELETE FROM own_periods WHERE end_ns < ?", (before_ns,))
