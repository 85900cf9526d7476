"""Removes old `other` events that exceeded nothing, and remembers when each of them was.

So an answer about their time can say that events were removed, and never takes their seconds for ambient.
"""

import sqlite3

from groundwatch.storage.database import clamped
from groundwatch.storage.results.events import EVENTS
from groundwatch.storage.results.overlaps import NEAR_NS, overlapping

Position = tuple[int, int]
"""An event's centre and its rowid."""
BEGINNING: Position = (-(2**63), 0)

_MENTIONS = {
    "acknowledgements": "event_id",
    "notes": "event_id",
    "examples": "event_id",
    "mail_arrivals": "event_id",
    "mail_items": "event_id",
    "mails": "event_id",
    "earlier_results": "event_id",
    "revisions": "event_id",
    "changes": "subject",
}
"""By table, the column that can name an event. One that is named anywhere stays."""
_UNREMARKED = " AND ".join(
    [
        "coalesce(verdict, 'complies') = 'complies' AND watch IS NULL AND run_id IS NULL",
        f"end_ns - start_ns <= {NEAR_NS}",
        *(f"NOT EXISTS (SELECT 1 FROM {name} WHERE {key} = events.id)" for name, key in _MENTIONS.items()),
    ]
)
_OVERLAPPING = (
    "FROM expired_events WHERE channel = :channel AND end_ns > :start AND start_ns < :end"
    " AND centre_ns > :near_start AND centre_ns < :near_end"
)


def expire_other_events(
    connection: sqlite3.Connection, before_ns: int, after: Position, most: int
) -> Position | None:
    """Looks at `most` events from `after` on. Gives where to go on from, or None if there are no more."""
    rows = connection.execute(
        f"SELECT centre_ns, rowid, CASE WHEN {_UNREMARKED} THEN document END"
        " FROM events INDEXED BY other_events WHERE kind = 'other' AND centre_ns < ?"
        " AND (centre_ns, rowid) > (?, ?) ORDER BY 1, 2 LIMIT ?",
        (clamped(before_ns), *after, most),
    ).fetchall()
    for _, rowid, document in rows:
        event = None if document is None else EVENTS.load(document)
        if event is None or event.possible_train or event.clipped or event.glitch:
            continue
        # It may be what explains an exceedance at the same time.
        select, values = overlapping(
            connection, "1", event.start_ns, event.end_ns, channel=event.channel, verdict="exceeds"
        )
        if connection.execute(f"{select} LIMIT 1", values).fetchone():
            continue
        connection.execute("DELETE FROM events WHERE rowid = ?", (rowid,))
        connection.execute(
            "INSERT OR IGNORE INTO expired_events VALUES (?, ?, ?, ?)",
            (event.channel, event.centre_ns, event.start_ns, event.end_ns),
        )
        connection.execute(
            "INSERT INTO expiry VALUES (1, ?) ON CONFLICT (id) DO UPDATE"
            " SET until_ns = max(until_ns, excluded.until_ns)",
            (event.end_ns,),
        )
    return rows[-1][:2] if len(rows) == most else None


def expired_spans(
    connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int
) -> list[tuple[int, int]]:
    """The start and end of each removed event that overlaps the period."""
    bounds = {
        "start": start_ns,
        "end": end_ns,
        "near_start": start_ns - NEAR_NS,
        "near_end": end_ns + NEAR_NS,
    }
    values = {"channel": channel} | {name: clamped(each) for name, each in bounds.items()}
    return connection.execute(f"SELECT start_ns, end_ns {_OVERLAPPING}", values).fetchall()


def count_expired(connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int) -> int:
    """How many removed events were centred in the period."""
    (count,) = connection.execute(
        "SELECT count(*) FROM expired_events WHERE channel = ? AND centre_ns >= ? AND centre_ns < ?",
        (channel, clamped(start_ns), clamped(end_ns)),
    ).fetchone()
    return int(count)


def expired_until_ns(connection: sqlite3.Connection) -> int | None:
    """The end of the latest event that was removed, on any channel."""
    row = connection.execute("SELECT until_ns FROM expiry").fetchone()
    return row[0] if row else None


def forget_expired(connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int) -> None:
    """For a period that is analysed again, which brings its events back."""
    connection.execute(
        "DELETE FROM expired_events WHERE channel = ? AND centre_ns >= ? AND centre_ns < ?",
        (channel, start_ns, end_ns),
    )
