"""Finds the events that overlap a period, however long they are, by index.

Indexes order events by their centres, which for most lie near the period. The few long ones that reach into
it from further away are looked up first. Their own index sorts them by the number of digits in their length,
so that each is looked for only as far away as it can be.
"""

import sqlite3

from groundwatch.core.times import SECOND_NS
from groundwatch.storage.database import clamped

NEAR_NS = 200 * SECOND_NS
"""The index `long_events` holds every event that is longer."""
_LENGTHS = ", ".join(f"({digits}, {10**digits})" for digits in range(len(str(NEAR_NS)), 19))
_LONG = (
    f"SELECT events.rowid FROM (VALUES {_LENGTHS}) CROSS JOIN events INDEXED BY long_events"
    f" WHERE end_ns - start_ns > {NEAR_NS} AND length(end_ns - start_ns) = column1"
    " AND channel = coalesce(:channel, channel) AND end_ns > :start AND start_ns < :end"
)
_FAR = (
    f"{_LONG} AND centre_ns BETWEEN :start - column2 AND :near_start UNION"
    f" {_LONG} AND centre_ns BETWEEN :near_end AND :end + column2"
)


def _narrowest_index(equal: dict[str, str | bool | None]) -> str | None:
    """Where SQLite, which has no statistics, would go through every building's events of a verdict."""
    if equal.get("run_id") is not None:
        return "events_by_run"
    if equal.get("channel") is not None:
        return "event_spans"
    if equal.get("building") is not None and equal.get("verdict") is not None:
        return "events_by_building"
    return None


def overlapping(
    connection: sqlite3.Connection,
    columns: str,
    start_ns: int | None,
    end_ns: int | None,
    *,
    where: str = "1",
    values: tuple[object, ...] = (),
    acknowledged: bool | None = None,
    **equal: str | bool | None,
) -> tuple[str, list[object]]:
    """A SELECT of `columns` and its values. It may be compound, so order it only by those columns.

    `where` with its `values` is a further condition, and `equal` gives columns' values. None is any.
    """
    wanted: dict[str, object] = {f"{name} = ?": value for name, value in equal.items() if value is not None}
    if acknowledged is not None:
        wanted["(id IN (SELECT event_id FROM acknowledgements)) = ?"] = acknowledged
    near: dict[str, object] = {}
    bounds = {
        "start": clamped(-(2**63) if start_ns is None else start_ns),
        "end": clamped(2**63 if end_ns is None else end_ns),
    }
    bounds |= {
        "near_start": clamped(bounds["start"] - NEAR_NS),
        "near_end": clamped(bounds["end"] + NEAR_NS),
    }
    if start_ns is not None:
        near |= {"end_ns > ?": bounds["start"], "centre_ns > ?": bounds["near_start"]}
    if end_ns is not None:
        near |= {"start_ns < ?": bounds["end"], "centre_ns < ?": bounds["near_end"]}
    conditions, given = " AND ".join([where, *wanted]), [*values, *wanted.values()]
    index = _narrowest_index(equal)
    source = f"events INDEXED BY {index}" if index else "events"
    select = f"SELECT {columns} FROM {source} WHERE {' AND '.join([conditions, *near])}"
    far = connection.execute(_FAR, bounds | {"channel": equal.get("channel")}).fetchall() if near else []
    if not far:
        return select, [*given, *near.values()]
    rows = ", ".join(str(row) for (row,) in far)
    return (
        f"{select} UNION ALL SELECT {columns} FROM events NOT INDEXED"
        f" WHERE rowid IN ({rows}) AND {conditions}",
        [*given, *near.values(), *given],
    )
