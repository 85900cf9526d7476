"""Events in the record. A field added to `Event` with a default needs no new schema."""

import re
import sqlite3
from collections.abc import Iterable

from pydantic import ConfigDict, TypeAdapter

from acquisition.errors import InputError
from analysis.events import Event
from storage.database import clamped

# Inside a tuple, because pydantic takes no configuration for a bare dataclass. By default it would
# write NaN as null, and that event could never be read again.
_DOCUMENT = TypeAdapter(tuple[Event], config=ConfigDict(ser_json_inf_nan="constants"))


def _to_document(event: Event) -> str:
    return _DOCUMENT.dump_json((event,)).decode()[1:-1]


def _from_document(document: str) -> Event:
    return _DOCUMENT.validate_json(f"[{document}]")[0]


def add_events(connection: sqlite3.Connection, events: Iterable[Event]) -> list[Event]:
    """Stores events, and gives those that were new. The first one stored under an id stands."""
    new = []
    for event in events:
        identity = (event.id, event.channel, event.building, event.kind, event.verdict)
        added = connection.execute(
            "INSERT INTO events (id, channel, building, kind, verdict, start_ns, end_ns, centre_ns, document)"
            " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO NOTHING",
            (*identity, int(event.start_ns), int(event.end_ns), int(event.centre_ns), _to_document(event)),
        )
        if added.rowcount:
            new.append(event)
    return new


def get_event(connection: sqlite3.Connection, event_id: str) -> Event | None:
    row = connection.execute("SELECT document FROM events WHERE id = ?", (event_id,)).fetchone()
    return _from_document(row[0]) if row else None


def find_events(
    connection: sqlite3.Connection,
    *,
    building: str | None = None,
    kind: str | None = None,
    verdict: str | None = None,
    start_ns: int | None = None,
    end_ns: int | None = None,
    limit: int = 100,
    cursor: str | None = None,
) -> tuple[list[Event], str | None]:
    """A page of the events that overlap the period, newest first, and any next page's cursor."""
    if limit < 1:
        raise InputError(f"limit must be 1 or more, not {limit}")
    wanted = {
        "building = ?": building,
        "kind = ?": kind,
        "verdict = ?": verdict,
        "end_ns > ?": None if start_ns is None else clamped(start_ns),
        "start_ns < ?": None if end_ns is None else clamped(end_ns),
    }
    conditions = [condition for condition, value in wanted.items() if value is not None]
    values = [value for value in wanted.values() if value is not None]
    if cursor is not None:
        conditions.append("(centre_ns, id) < (?, ?)")
        values.extend(_position(cursor))
    rows = connection.execute(
        f"SELECT document FROM events WHERE {' AND '.join(conditions) or 1}"
        " ORDER BY centre_ns DESC, id DESC LIMIT ?",
        (*values, limit + 1),
    ).fetchall()
    events = [_from_document(document) for (document,) in rows[:limit]]
    return events, f"{events[-1].centre_ns}_{events[-1].id}" if len(rows) > limit else None


def _position(cursor: str) -> tuple[int, str]:
    parts = re.fullmatch(r"(-?[0-9]{1,19})_(.+)", cursor)
    if not parts:
        raise InputError("cursor is not valid: pass the next_cursor of the page before, unchanged")
    return clamped(int(parts[1])), parts[2]


def last_event_end_ns(connection: sqlite3.Connection, channel: str) -> int | None:
    end_ns: int | None
    (end_ns,) = connection.execute("SELECT max(end_ns) FROM events WHERE channel = ?", (channel,)).fetchone()
    return end_ns
