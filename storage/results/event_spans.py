"""The times and counts of a channel's events, read from an index alone, and random samples of its trains."""

import json
import sqlite3
from typing import Any

import numpy as np

from groundwatch.analysis.events import Event, Kind
from groundwatch.analysis.level_steps import Spans
from groundwatch.storage.database import clamped
from groundwatch.storage.results.events import EVENTS
from groundwatch.storage.results.expired_events import expired_spans
from groundwatch.storage.results.overlaps import overlapping

_CENTRED_IN = "FROM events INDEXED BY event_spans WHERE channel = ? AND centre_ns >= ? AND centre_ns < ?"


def event_spans(
    connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int, kind: Kind | None = None
) -> Spans:
    """The start and end of each event that overlaps the period, also of those that retention has removed.

    Those of the level watch are left out: a level that stays up is the ambient of whatever passes meanwhile.
    """
    select, values = overlapping(
        connection,
        "start_ns, end_ns",
        start_ns,
        end_ns,
        where="watch IS NULL AND kind = coalesce(?, kind)",
        values=(kind,),
        channel=channel,
    )
    starts, ends = connection.execute(
        f"SELECT json_group_array(start_ns), json_group_array(end_ns) FROM ({select})", values
    ).fetchone()
    spans = np.array([json.loads(starts), json.loads(ends)], dtype=np.int64).T
    if kind != "train" and (expired := expired_spans(connection, channel, start_ns, end_ns)):
        spans = np.vstack([spans, expired])
        return spans[spans[:, 0].argsort(kind="stable")]
    return spans


def count_events(connection: sqlite3.Connection, *, most: int, **filters: Any) -> int:
    """How many events `find_events` has for these filters. Counting stops at `most`."""
    select, values = overlapping(connection, "1", **filters)
    matching = f"{select} LIMIT ?"
    return int(connection.execute(f"SELECT count(*) FROM ({matching})", (*values, most)).fetchone()[0])


def event_ids(connection: sqlite3.Connection, *, most: int, **filters: Any) -> list[str]:
    """The ids of up to `most` events that match the filters of `find_events`, in no order."""
    select, values = overlapping(connection, "id", **filters)
    return [event_id for (event_id,) in connection.execute(f"{select} LIMIT ?", (*values, most))]


def count_trains(connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int) -> tuple[int, int]:
    """How many trains are centred in the period, and how many of them are confirmed exceedances."""
    trains, confirmed = connection.execute(
        f"SELECT count(*), total(confirmed) {_CENTRED_IN} AND kind = 'train'",
        (channel, clamped(start_ns), clamped(end_ns)),
    ).fetchone()
    return trains, int(confirmed)


def sample_trains(
    connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int, most: int
) -> list[Event]:
    """The trains that are centred in the period, oldest first. Of more than `most`, a repeatable sample."""
    (found,) = connection.execute(
        f"SELECT json_group_array(rowid) {_CENTRED_IN} AND kind = 'train'",
        (channel, clamped(start_ns), clamped(end_ns)),
    ).fetchone()
    numbers = json.loads(found)
    if len(numbers) > most:
        # Every nth train could be the same direction or the same vehicle each time.
        numbers = np.random.default_rng(0).choice(numbers, most, replace=False).tolist()
    rows = connection.execute(
        "SELECT document FROM events WHERE rowid IN (SELECT value FROM json_each(?)) ORDER BY centre_ns",
        (json.dumps(numbers),),
    )
    return list(EVENTS.load_all(rows))
