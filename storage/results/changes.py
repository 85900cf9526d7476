"""The change log: who changed what. Nothing in it is ever altered or removed."""

import sqlite3
from dataclasses import astuple, dataclass
from typing import Literal

from groundwatch.storage.database import clamped

ChangeKind = Literal[
    "limits",
    "calibration",
    "channel",
    "reprocessing",
    "drop",
    "baseline",
    "silence",
    "acknowledgement",
    "note",
    "example",
    "train_log",
]

THE_HUB = "the hub"
"""Who made a change that no person asked for."""

_COLUMNS = "time_ns, kind, subject, who, what, old, new, reason, start_ns, end_ns"


@dataclass(frozen=True)
class Change:
    """One entry of the change log."""

    time_ns: int
    kind: ChangeKind
    subject: str
    """The id of a channel, a building or an event. Empty where there are several."""
    who: str
    what: str
    before: str | None = None
    after: str | None = None
    reason: str | None = None
    start_ns: int | None = None
    """Of the sample time that it bears on."""
    end_ns: int | None = None
    number: int = 0


def log_change(connection: sqlite3.Connection, change: Change) -> int:
    """Adds an entry to the change log, and gives its number."""
    values = astuple(change)[:-1]
    added = connection.execute(f"INSERT INTO changes ({_COLUMNS}) VALUES ({', '.join('?' * 10)})", values)
    return added.lastrowid or 0


def find_changes(
    connection: sqlite3.Connection,
    *,
    kind: str | None = None,
    subject: str | None = None,
    below: int | None = None,
    limit: int = 100,
) -> list[Change]:
    """Newest first, from the one under the number `below`."""
    wanted = {
        "kind = ?": kind,
        "subject = ?": subject,
        "number < ?": None if below is None else clamped(below),
    }
    wanted = {condition: value for condition, value in wanted.items() if value is not None}
    rows = connection.execute(
        f"SELECT {_COLUMNS}, number FROM changes WHERE {' AND '.join(wanted) or 1}"
        " ORDER BY number DESC LIMIT ?",
        (*wanted.values(), limit),
    )
    return [Change(*row) for row in rows]


def changes_bearing_on(connection: sqlite3.Connection, start_ns: int, end_ns: int) -> list[Change]:
    """Those that revised or dropped results of a period, or set limits from a time in it. Oldest first.

    None bears on what was measured after it.
    """
    rows = connection.execute(
        f"SELECT {_COLUMNS}, number FROM changes WHERE kind IN ('limits', 'reprocessing', 'drop')"
        " AND start_ns < ? AND min(coalesce(end_ns, start_ns + 1), time_ns) > ? ORDER BY number",
        (end_ns, start_ns),
    )
    return [Change(*row) for row in rows]


def get_change(connection: sqlite3.Connection, number: int) -> Change | None:
    row = connection.execute(f"SELECT {_COLUMNS}, number FROM changes WHERE number = ?", (number,)).fetchone()
    return Change(*row) if row else None
