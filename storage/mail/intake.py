"""Events and notices that wait for the mailer."""

import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass, replace

from groundwatch.storage.documents import Documents


@dataclass(frozen=True)
class Notice:
    """Something that the operators are told once."""

    key: str
    """What makes it this notice. One with a key that was seen before is ignored."""
    subject: str
    text: str
    time_ns: int
    building: str | None = None
    """A silence for this building holds it back. Without a building, no silence does."""
    link: str | None = None
    """A path on the hub, such as /health, or a whole URL."""
    attachment: tuple[str, str, bytes] | None = None
    """File name, MIME type and content."""


_NOTICES = Documents(Notice)


def add_arrivals(connection: sqlite3.Connection, event_ids: Iterable[str]) -> None:
    connection.executemany("INSERT OR IGNORE INTO mail_arrivals VALUES (?)", [(each,) for each in event_ids])


def arrivals(connection: sqlite3.Connection, limit: int) -> list[str]:
    rows = connection.execute("SELECT event_id FROM mail_arrivals ORDER BY rowid LIMIT ?", (limit,))
    return [event_id for (event_id,) in rows]


def remove_arrival(connection: sqlite3.Connection, event_id: str) -> None:
    connection.execute("DELETE FROM mail_arrivals WHERE event_id = ?", (event_id,))


def add_notice(connection: sqlite3.Connection, notice: Notice) -> None:
    content = None
    if notice.attachment:
        name, mime_type, content = notice.attachment
        notice = replace(notice, attachment=(name, mime_type, b""))
    connection.execute(
        "INSERT OR IGNORE INTO mail_notices (key, document, attachment) VALUES (?, ?, ?)",
        (notice.key, _NOTICES.dump(notice), content),
    )


def waiting_notices(connection: sqlite3.Connection) -> list[Notice]:
    """Oldest first, and with their attachments empty: `with_attachment` fills one."""
    rows = connection.execute("SELECT document FROM mail_notices WHERE mailed_ns IS NULL ORDER BY rowid")
    return list(_NOTICES.load_all(rows))


def with_attachment(connection: sqlite3.Connection, notice: Notice) -> Notice:
    if not notice.attachment:
        return notice
    row = connection.execute("SELECT attachment FROM mail_notices WHERE key = ?", (notice.key,)).fetchone()
    return replace(notice, attachment=(*notice.attachment[:2], row[0]))


def close_notices(connection: sqlite3.Connection, keys: Iterable[str], now_ns: int) -> None:
    connection.executemany(
        "UPDATE mail_notices SET mailed_ns = ?, document = NULL, attachment = NULL WHERE key = ?",
        [(now_ns, key) for key in keys],
    )


def close_unqueued(connection: sqlite3.Connection, keys: Iterable[str], now_ns: int) -> None:
    """Marks notices as mailed that went out by another way, whether or not they are stored yet."""
    connection.executemany(
        "INSERT OR REPLACE INTO mail_notices (key, mailed_ns) VALUES (?, ?)", [(key, now_ns) for key in keys]
    )


def has_notice(connection: sqlite3.Connection, key: str) -> bool:
    return bool(connection.execute("SELECT 1 FROM mail_notices WHERE key = ?", (key,)).fetchone())


def is_closed(connection: sqlite3.Connection, key: str) -> bool:
    closed = "SELECT 1 FROM mail_notices WHERE key = ? AND mailed_ns NOT NULL"
    return bool(connection.execute(closed, (key,)).fetchone())


def surplus_notices(connection: sqlite3.Connection, keep: int) -> list[Notice]:
    """The waiting notices that are older than the newest `keep`."""
    rows = connection.execute(
        "SELECT document FROM mail_notices WHERE mailed_ns IS NULL ORDER BY rowid DESC LIMIT -1 OFFSET ?",
        (keep,),
    )
    return list(_NOTICES.load_all(rows))


def forget_notices(connection: sqlite3.Connection, before_ns: int) -> None:
    connection.execute("DELETE FROM mail_notices WHERE mailed_ns < ?", (before_ns,))
