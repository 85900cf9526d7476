"""Who has asked for which exceedances."""

import sqlite3
from dataclasses import dataclass, field

from groundwatch.storage.database import clamped
from groundwatch.storage.documents import Documents


@dataclass(frozen=True)
class Interest:
    """Which exceedances matter to someone. The default is all of them."""

    buildings: tuple[str, ...] = ()
    low_hz: float | None = None
    high_hz: float | None = None
    """The lowest and highest band, by nominal centre."""
    criterion: str | None = None
    hours: tuple[int, int] | None = None
    """The local hours from and until which a passage counts. They may run past midnight."""
    min_excess_db: float | None = None
    """Only what is over its limit by more than this."""
    limit: str | None = None
    """A criterion's id. It holds for all vibration, in place of those that the hub judges by."""


@dataclass(frozen=True)
class Subscription:
    """One address's request for mail. It counts once the address has confirmed it."""

    id: int
    address: str
    asked_ns: int
    confirmed_ns: int | None
    confirm_token: str = field(repr=False)
    unsubscribe_token: str = field(repr=False)
    """The same for all of an address's subscriptions, since they share their mails."""
    interest: Interest


_INTERESTS = Documents(Interest)


def add_subscription(
    connection: sqlite3.Connection,
    address: str,
    interest: Interest,
    now_ns: int,
    confirm_token: str,
    unsubscribe_token: str,
) -> None:
    connection.execute(
        "INSERT INTO mail_subscriptions VALUES (NULL, ?, ?, NULL, ?, ?, ?)",
        (address, now_ns, confirm_token, unsubscribe_token, _INTERESTS.dump(interest)),
    )


def subscriptions(
    connection: sqlite3.Connection,
    *,
    address: str | None = None,
    confirm_token: str | None = None,
    unsubscribe_token: str | None = None,
) -> list[Subscription]:
    """All that match, confirmed or not, oldest first."""
    columns = {"address": address, "confirm_token": confirm_token, "unsubscribe_token": unsubscribe_token}
    wanted = {f"{name} = ?": value for name, value in columns.items() if value is not None}
    rows = connection.execute(
        f"SELECT * FROM mail_subscriptions WHERE {' AND '.join(wanted) or 1} ORDER BY id",
        list(wanted.values()),
    )
    return [
        Subscription(number, owner, asked_ns, confirmed_ns, confirm, unsubscribe, interest)
        for number, owner, asked_ns, confirmed_ns, confirm, unsubscribe, document in rows
        if (interest := _INTERESTS.load(document))
    ]


def mark_confirmed(connection: sqlite3.Connection, subscription_id: int, now_ns: int) -> None:
    connection.execute(
        "UPDATE mail_subscriptions SET confirmed_ns = coalesce(confirmed_ns, ?) WHERE id = ?",
        (now_ns, subscription_id),
    )


def remove_subscription(connection: sqlite3.Connection, subscription_id: int) -> str | None:
    """Gives its address, if there was such a subscription."""
    key = (clamped(subscription_id),)
    row = connection.execute("SELECT address FROM mail_subscriptions WHERE id = ?", key).fetchone()
    connection.execute("DELETE FROM mail_subscriptions WHERE id = ?", key)
    return row[0] if row else None


def note_request(connection: sqlite3.Connection, address: str, client: str, now_ns: int) -> None:
    connection.execute("INSERT INTO mail_requests VALUES (?, ?, ?)", (now_ns, address, client))


def requests_between(
    connection: sqlite3.Connection, start_ns: int, end_ns: int
) -> list[tuple[int, str, str]]:
    """Time, address and client of each request to subscribe, oldest first."""
    query = "SELECT * FROM mail_requests WHERE asked_ns > ? AND asked_ns <= ? ORDER BY asked_ns"
    return connection.execute(query, (start_ns, end_ns)).fetchall()


def forget_requests(connection: sqlite3.Connection, before_ns: int) -> None:
    """Also forgets the subscriptions that were asked for by then and never confirmed."""
    connection.execute("DELETE FROM mail_requests WHERE asked_ns < ?", (before_ns,))
    connection.execute(
        "DELETE FROM mail_subscriptions WHERE confirmed_ns IS NULL AND asked_ns < ?", (before_ns,)
    )
