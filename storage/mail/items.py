"""Which exceedance each recipient is owed, and which they have been told of."""

import sqlite3
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Literal

from groundwatch.analysis.watch.periods import LASTING_NS

ItemState = Literal["held", "mailed", "to_correct", "corrected"]
"""An exceedance that is withdrawn after it was mailed is `to_correct`, until a mail has said so."""
Phase = Literal["going_on", "ended"]
"""Of a period over a limit. It has `ended` only for a recipient who was told that it was going on."""
Topic = tuple[str, str, bool]
"""The place, the criterion, and whether it is a lasting period. A mail sets the bar for its own topics."""

_COLUMNS = (
    "event_id, recipient, state, place, criterion, band_hz, excess_db, centre_ns, arrived_ns, since_ns, phase"
)
_WAITING = "state IN ('held', 'to_correct')"


@dataclass(frozen=True)
class Item:
    """One exceedance for one recipient, and how far its mail has got."""

    event_id: str
    recipient: str
    state: ItemState
    place: str
    """The building, or the channel where it has none."""
    criterion: str
    band_hz: float | None
    """The worst of the bands that this recipient asked for. PPV has none."""
    excess_db: float
    centre_ns: int
    """For a period over a limit, the latest time at which the level was over it."""
    arrived_ns: int
    since_ns: int | None = None
    """The start of a period over a limit."""
    phase: Phase | None = None

    @property
    def length_ns(self) -> int:
        return 0 if self.since_ns is None else self.centre_ns - self.since_ns

    @property
    def topic(self) -> Topic:
        return self.place, self.criterion, self.length_ns >= LASTING_NS


def put_item(connection: sqlite3.Connection, item: Item) -> None:
    connection.execute(
        f"INSERT OR REPLACE INTO mail_items ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        astuple(item),
    )


def set_item_state(connection: sqlite3.Connection, item: Item, state: ItemState) -> None:
    connection.execute(
        "UPDATE mail_items SET state = ? WHERE event_id = ? AND recipient = ?",
        (state, item.event_id, item.recipient),
    )


def remove_item(connection: sqlite3.Connection, item: Item) -> None:
    connection.execute(
        "DELETE FROM mail_items WHERE event_id = ? AND recipient = ?", (item.event_id, item.recipient)
    )


def has_items(connection: sqlite3.Connection, event_id: str) -> bool:
    return bool(connection.execute("SELECT 1 FROM mail_items WHERE event_id = ?", (event_id,)).fetchone())


def event_items(connection: sqlite3.Connection, event_id: str) -> list[Item]:
    rows = connection.execute(f"SELECT {_COLUMNS} FROM mail_items WHERE event_id = ?", (event_id,))
    return [Item(*row) for row in rows]


def waiting_recipients(connection: sqlite3.Connection) -> list[str]:
    rows = connection.execute(f"SELECT DISTINCT recipient FROM mail_items WHERE {_WAITING} ORDER BY 1")
    return [recipient for (recipient,) in rows]


def waiting_items(connection: sqlite3.Connection, recipient: str, limit: int) -> list[Item]:
    """The latest `limit` in sample time, oldest first."""
    rows = connection.execute(
        f"SELECT {_COLUMNS} FROM mail_items WHERE {_WAITING} AND recipient = ?"
        " ORDER BY centre_ns DESC, event_id LIMIT ?",
        (recipient, limit),
    )
    return [Item(*row) for row in rows][::-1]


def held_events(connection: sqlite3.Connection) -> list[str]:
    rows = connection.execute(f"SELECT DISTINCT event_id FROM mail_items WHERE {_WAITING}")
    return [event_id for (event_id,) in rows]


def mark_mailed(connection: sqlite3.Connection, items: Iterable[Item], mail_id: int) -> None:
    connection.executemany(
        "UPDATE mail_items SET state = ?, mail_id = ? WHERE event_id = ? AND recipient = ?",
        [
            ("mailed" if item.state == "held" else "corrected", mail_id, item.event_id, item.recipient)
            for item in items
        ],
    )


def hold_again(connection: sqlite3.Connection, mail_id: int) -> None:
    """Undoes `mark_mailed`, for a mail that never arrived."""
    connection.execute("DELETE FROM mail_items WHERE mail_id = ? AND state = 'to_correct'", (mail_id,))
    connection.execute(
        "UPDATE mail_items SET state = CASE state WHEN 'corrected' THEN 'to_correct' ELSE 'held' END,"
        " mail_id = NULL WHERE mail_id = ?",
        (mail_id,),
    )


def worst_mailed_db(connection: sqlite3.Connection, mail_id: int, late_ns: int) -> dict[Topic, float]:
    """The greatest excess on each topic of a mail, less any that reached the mailer over `late_ns` late."""
    rows = connection.execute(
        "SELECT place, criterion, coalesce(centre_ns - since_ns, 0) >= ?, max(excess_db) FROM mail_items"
        " WHERE mail_id = ? AND state = 'mailed' AND arrived_ns - centre_ns <= ? GROUP BY 1, 2, 3",
        (LASTING_NS, mail_id, late_ns),
    )
    return {(place, criterion, bool(lasting)): excess_db for place, criterion, lasting, excess_db in rows}


def drop_waiting(connection: sqlite3.Connection, recipient: str) -> None:
    connection.execute(f"DELETE FROM mail_items WHERE {_WAITING} AND recipient = ?", (recipient,))


def forget_items(connection: sqlite3.Connection, before_ns: int) -> None:
    connection.execute("DELETE FROM mail_items WHERE arrived_ns < ?", (before_ns,))
