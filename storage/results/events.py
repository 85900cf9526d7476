"""Events in the record, and the results that later ones have replaced."""

import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.events import Event
from groundwatch.analysis.wording import worst_excess
from groundwatch.core.errors import InputError
from groundwatch.storage.database import clamped
from groundwatch.storage.documents import Documents
from groundwatch.storage.results.overlaps import overlapping

EVENTS = Documents(Event, packed=True)
_EXCESS = "coalesce(worst_excess_db, -1000.0)"
"""As the index `events_by_excess` has it."""


@dataclass(frozen=True)
class EarlierResult:
    """An event as it was before it was withdrawn or reprocessed."""

    event: Event
    cause: str
    """Why it no longer stands."""


def add_events(
    connection: sqlite3.Connection, events: Iterable[Event], *, replace: bool = False
) -> list[Event]:
    """Stores events, and gives those that it wrote. Without `replace`, the first under an id stands."""
    written = []
    for event in events:
        identity = (event.id, event.channel, event.building, event.run_id)
        outcome = (event.kind, event.verdict, event.confirmed, *worst_excess(event))
        times_ns = (int(event.start_ns), int(event.end_ns), int(event.centre_ns))
        added = connection.execute(
            f"INSERT OR {'REPLACE' if replace else 'IGNORE'} INTO events"
            " (id, channel, building, run_id, kind,"
            " verdict, confirmed, worst_band_hz, worst_excess_db, start_ns, end_ns, centre_ns, watch,"
            " ongoing, document) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *identity,
                *outcome,
                *times_ns,
                event.watch and event.watch.what,
                event.ongoing,
                EVENTS.dump(event),
            ),
        )
        if added.rowcount:
            written.append(event)
    return written


def keep_as_earlier(connection: sqlite3.Connection, event: Event, cause: str) -> None:
    connection.execute(
        "INSERT INTO earlier_results (event_id, cause, document) VALUES (?, ?, ?)",
        (event.id, cause, EVENTS.dump(event)),
    )


def withdraw_event(connection: sqlite3.Connection, event: Event, cause: str | None) -> None:
    """Deletes an event. With a cause, it is kept as an earlier result."""
    if cause is not None:
        keep_as_earlier(connection, event, cause)
    connection.execute("DELETE FROM events WHERE id = ?", (event.id,))


def earlier_results(connection: sqlite3.Connection, event_id: str) -> list[EarlierResult]:
    """Newest first. A link to an event that was withdrawn finds it here."""
    rows = connection.execute(
        "SELECT document, cause FROM earlier_results WHERE event_id = ? ORDER BY rowid DESC", (event_id,)
    )
    return [EarlierResult(event, cause) for document, cause in rows if (event := EVENTS.load(document))]


def get_event(connection: sqlite3.Connection, event_id: str) -> Event | None:
    row = connection.execute("SELECT document FROM events WHERE id = ?", (event_id,)).fetchone()
    return EVENTS.load(row[0]) if row else None


def find_events(
    connection: sqlite3.Connection,
    *,
    building: str | None = None,
    channel: str | None = None,
    run_id: str | None = None,
    kind: str | None = None,
    verdict: str | None = None,
    confirmed: bool | None = None,
    watch: str | None = None,
    ongoing: bool | None = None,
    acknowledged: bool | None = None,
    start_ns: int | None = None,
    end_ns: int | None = None,
    by_excess: bool = False,
    limit: int = 100,
    cursor: str | None = None,
) -> tuple[list[Event], str | None]:
    """A page of the events that overlap the period, and any next page's cursor.

    The newest come first, or else those furthest over a limit.
    """
    if limit < 1:
        raise InputError(f"limit must be 1 or more, not {limit}")
    key, position = "centre_ns", None if cursor is None else cursor_position(cursor)
    values: Sequence[object] = position or ()
    if by_excess:
        key, values = (
            _EXCESS,
            (np.int64(position[0]).view(np.float64).item(), position[1]) if position else (),
        )
    select, values = overlapping(
        connection,
        f"document, {key}, id",
        start_ns,
        end_ns,
        where=f"({key}, id) < (?, ?)" if position else "1",
        values=tuple(values),
        acknowledged=acknowledged,
        building=building,
        channel=channel,
        run_id=run_id,
        kind=kind,
        verdict=verdict,
        confirmed=confirmed,
        watch=watch,
        ongoing=ongoing,
    )
    rows = connection.execute(f"{select} ORDER BY 2 DESC, 3 DESC LIMIT ?", (*values, limit + 1)).fetchall()
    events = list(EVENTS.load_all(rows[:limit]))
    if len(rows) <= limit:
        return events, None
    _, last, last_id = rows[limit - 1]
    # A cursor holds a whole number, so an excess goes as its bits.
    return events, f"{np.float64(last).view(np.int64) if by_excess else last}_{last_id}"


def worst_event(connection: sqlite3.Connection, run_id: str) -> Event | None:
    """Of a run's passages that a limit judges: the worst verdict, and of those the greatest excess."""
    rows = connection.execute(
        "SELECT document FROM events WHERE rowid = (SELECT rowid FROM events INDEXED BY events_by_run"
        " WHERE run_id = ? AND verdict NOT NULL"
        " ORDER BY confirmed DESC, verdict != 'exceeds', verdict = 'complies', worst_excess_db DESC LIMIT 1)",
        (run_id,),
    )
    return next(EVENTS.load_all(rows), None)


def cursor_position(cursor: str) -> tuple[int, str]:
    parts = re.fullmatch(r"(-?[0-9]{1,19})_(\w+)", cursor, re.ASCII)
    if not parts:
        raise InputError("cursor is not valid: pass the next_cursor of the page before, unchanged")
    return clamped(int(parts[1])), parts[2]


def channel_events(
    connection: sqlite3.Connection,
    channel: str,
    start_ns: int | None = None,
    end_ns: int | None = None,
    *,
    kind: str | None = None,
    newest_first: bool = False,
) -> Iterator[Event]:
    """The events that overlap the period, each read only when it is asked for."""
    select, values = overlapping(
        connection, "document, centre_ns, id", start_ns, end_ns, channel=channel, kind=kind
    )
    order = "DESC" if newest_first else "ASC"
    rows = connection.execute(f"{select} ORDER BY centre_ns {order}, id {order}", values)
    return EVENTS.load_all(rows)


def trains_beside(
    connection: sqlite3.Connection, channel: str, centre_ns: int, *, later: bool
) -> Iterator[Event]:
    """A channel's trains after a time, or those before it with the latest first."""
    side, order = (">", "ASC") if later else ("<", "DESC")
    rows = connection.execute(
        f"SELECT document FROM events INDEXED BY event_spans WHERE channel = ? AND kind = 'train'"
        f" AND centre_ns {side} ? ORDER BY centre_ns {order}, id {order}",
        (channel, centre_ns),
    )
    return EVENTS.load_all(rows)
