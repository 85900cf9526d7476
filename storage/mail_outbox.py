"""Exceedances waiting for a mail, and mails waiting for the server."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from analysis.events import Event
from storage.events import get_event


class QueuedMail(NamedTuple):
    id: int
    recipient: str
    message: bytes


def queue_exceedances(connection: sqlite3.Connection, events: Iterable[Event]) -> None:
    ids = [(event.id,) for event in events if event.verdict == "exceeds"]
    connection.executemany("INSERT OR IGNORE INTO unmailed VALUES (?)", ids)


def unmailed(connection: sqlite3.Connection, limit: int) -> list[Event]:
    rows = connection.execute("SELECT event_id FROM unmailed ORDER BY rowid LIMIT ?", (limit,)).fetchall()
    return [event for (event_id,) in rows if (event := get_event(connection, event_id))]


def queue_mail(
    connection: sqlite3.Connection, events: Iterable[Event], recipients: Iterable[str], message: bytes
) -> None:
    connection.executemany("DELETE FROM unmailed WHERE event_id = ?", [(event.id,) for event in events])
    connection.executemany(
        "INSERT INTO mail_outbox (recipient, message) VALUES (?, ?)", [(each, message) for each in recipients]
    )


def next_mails(connection: sqlite3.Connection) -> list[QueuedMail]:
    """Each recipient's oldest mail."""
    rows = connection.execute("SELECT min(id), recipient, message FROM mail_outbox GROUP BY recipient")
    return [QueuedMail(*row) for row in rows]


def mark_sent(connection: sqlite3.Connection, mail: QueuedMail) -> None:
    connection.execute("DELETE FROM mail_outbox WHERE id = ?", (mail.id,))
