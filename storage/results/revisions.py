"""What each change in the log made of the verdicts that stood before it."""

import sqlite3
from dataclasses import dataclass
from typing import NamedTuple

from groundwatch.analysis.events import Event, Standing
from groundwatch.analysis.wording import worst_excess
from groundwatch.storage.results.changes import Change, get_change
from groundwatch.storage.results.events import EVENTS

_UNLOGGED = "Reprocessed on ????-??-?? at ??:??."
"""The cause that an earlier result got before there was a change log."""


class Ruling(NamedTuple):
    """An event's verdict, with its worst band and the excess there."""

    standing: Standing | None = None
    """None where there was no such event."""
    band_hz: float | None = None
    excess_db: float | None = None


@dataclass(frozen=True)
class Revision:
    """One event's verdict before and after a change."""

    event_id: str
    channel: str
    centre_ns: int
    before: Ruling
    after: Ruling
    change: Change | str
    """Or else the cause that the earlier result was kept with."""


def _ruling(event: Event | None) -> Ruling:
    return Ruling(event.standing, *worst_excess(event)) if event else Ruling()


def note_revision(connection: sqlite3.Connection, change: int, old: Event | None, new: Event | None) -> None:
    """One change may write an event several times. What stood before the first of them is kept."""
    if event := new or old:
        connection.execute(
            "INSERT INTO revisions VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
            " ON CONFLICT (event_id, change) DO UPDATE"
            " SET new_standing = excluded.new_standing, new_band_hz = excluded.new_band_hz,"
            " new_excess_db = excluded.new_excess_db",
            (change, event.id, event.channel, event.centre_ns, *_ruling(old), *_ruling(new)),
        )


def _unlogged(connection: sqlite3.Connection, values: tuple[str, int, int]) -> list[Revision]:
    """Each is held against the result that stands now."""
    rows = connection.execute(
        "SELECT earlier_results.document, events.document, cause FROM events"
        " CROSS JOIN earlier_results ON event_id = id"
        " WHERE channel = ? AND centre_ns >= ? AND centre_ns < ? AND cause GLOB ?",
        (*values, _UNLOGGED),
    )
    return [
        Revision(new.id, new.channel, new.centre_ns, _ruling(old), _ruling(new), cause)
        for before, after, cause in rows
        if (old := EVENTS.load(before)) and (new := EVENTS.load(after))
    ]


def revisions_between(
    connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int
) -> list[Revision]:
    """Of the judged events whose verdict or excess changed. Oldest first."""
    values = channel, start_ns, end_ns
    rows = connection.execute(
        "SELECT * FROM revisions WHERE channel = ? AND centre_ns >= ? AND centre_ns < ? ORDER BY change",
        values,
    ).fetchall()
    changes = {number: get_change(connection, number) for number in {row[0] for row in rows}}
    logged = [
        Revision(
            row[1], channel, row[3], Ruling(*row[4:7]), Ruling(*row[7:]), changes[row[0]] or "Not known."
        )
        for row in rows
    ]
    return [
        each
        for each in (*_unlogged(connection, values), *logged)
        if each.before != each.after and {each.before.standing, each.after.standing} - {None, "not_judged"}
    ]
