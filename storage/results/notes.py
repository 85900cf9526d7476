"""What operators have said about events: acknowledgements, notes, and whether they were trains."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from groundwatch.core.errors import InputError

MOST_NOTES = 100
"""For one event."""

_OF_EVENTS = "event_id IN (SELECT value FROM json_each(?))"


@dataclass(frozen=True)
class Acknowledgement:
    """Who marked an event as seen, and when."""

    time_ns: int
    author: str


@dataclass(frozen=True)
class Note:
    """An operator's comment on an event."""

    number: int
    time_ns: int
    author: str
    text: str


@dataclass(frozen=True)
class Label:
    """An operator's word on whether an event was a train."""

    is_train: bool
    time_ns: int
    author: str


@dataclass(frozen=True)
class EventRemarks:
    """All that operators have said about one event."""

    acknowledgement: Acknowledgement | None
    notes: tuple[Note, ...]
    """Oldest first."""
    example: Label | None = None


def acknowledge(connection: sqlite3.Connection, event_id: str, time_ns: int, author: str) -> bool:
    """The first acknowledgement stands. Gives whether this was it."""
    values = (event_id, time_ns, author)
    return connection.execute("INSERT OR IGNORE INTO acknowledgements VALUES (?, ?, ?)", values).rowcount > 0


def unacknowledge(connection: sqlite3.Connection, event_id: str) -> None:
    connection.execute("DELETE FROM acknowledgements WHERE event_id = ?", (event_id,))


def add_note(connection: sqlite3.Connection, event_id: str, time_ns: int, author: str, text: str) -> None:
    (count,) = connection.execute("SELECT count(*) FROM notes WHERE event_id = ?", (event_id,)).fetchone()
    if count >= MOST_NOTES:
        raise InputError(f"an event holds at most {MOST_NOTES} notes: delete one first")
    connection.execute(
        "INSERT INTO notes (event_id, time_ns, author, text) VALUES (?, ?, ?, ?)",
        (event_id, time_ns, author, text),
    )


def replace_note(connection: sqlite3.Connection, note: Note) -> None:
    connection.execute(
        "UPDATE notes SET time_ns = ?, author = ?, text = ? WHERE number = ?",
        (note.time_ns, note.author, note.text, note.number),
    )


def remove_note(connection: sqlite3.Connection, number: int) -> None:
    connection.execute("DELETE FROM notes WHERE number = ?", (number,))


def remarks_on(connection: sqlite3.Connection, event_ids: Iterable[str]) -> dict[str, EventRemarks]:
    """An entry for each of the events."""
    ids = list(event_ids)
    wanted = (json.dumps(ids),)
    rows = connection.execute(
        f"SELECT event_id, time_ns, author FROM acknowledgements WHERE {_OF_EVENTS}", wanted
    )
    acknowledgements = {event_id: Acknowledgement(*fields) for event_id, *fields in rows}
    notes = defaultdict(list)
    for event_id, *fields in connection.execute(
        f"SELECT event_id, number, time_ns, author, text FROM notes WHERE {_OF_EVENTS} ORDER BY number",
        wanted,
    ):
        notes[event_id].append(Note(*fields))
    rows = connection.execute(
        f"SELECT event_id, is_train, time_ns, author FROM examples WHERE {_OF_EVENTS}", wanted
    )
    labels = {event_id: Label(bool(is_train), *fields) for event_id, is_train, *fields in rows}
    return {
        each: EventRemarks(acknowledgements.get(each), tuple(notes[each]), labels.get(each)) for each in ids
    }
