"""Finished mails that wait for the server, and what became of them."""

import sqlite3
from dataclasses import dataclass, field
from typing import Literal

from groundwatch.core.times import DAY_NS
from groundwatch.storage.mail.items import hold_again

MailKind = Literal["exceedances", "notice", "confirmation"]


@dataclass(frozen=True)
class Mail:
    """One message for one recipient. Its bytes never change, so a repeat has the same Message-ID."""

    recipient: str
    subject: str
    message_id: str
    message: bytes = field(repr=False)


@dataclass(frozen=True)
class QueuedMail:
    """A mail that waits in the outbox, without its message."""

    id: int
    recipient: str
    attempts: int
    next_try_ns: int


@dataclass(frozen=True)
class OutboxState:
    """The state of the outbox, for the health checks."""

    depth: int
    """Mails that the server has not taken yet."""
    oldest_ns: int | None
    trouble: str | None
    """Why a waiting mail's last attempt failed. None while no waiting mail has been tried in vain."""
    refused: int
    """Recipients whose latest mail failed for good, within a day of the newest."""


def queue_mail(
    connection: sqlite3.Connection,
    mail: Mail,
    kind: MailKind,
    reason: str,
    now_ns: int,
    event_id: str | None = None,
) -> int:
    row = connection.execute(
        "INSERT INTO mails (made_ns, state, kind, reason, recipient, subject, message_id, event_id, message)"
        " VALUES (?, 'queued', ?, ?, ?, ?, ?, ?, ?)",
        (now_ns, kind, reason, mail.recipient, mail.subject, mail.message_id, event_id, mail.message),
    )
    return row.lastrowid or 0


def next_mails(connection: sqlite3.Connection) -> list[QueuedMail]:
    """Each recipient's oldest mail of each kind: notices keep their order, and hold up no exceedance."""
    rows = connection.execute(
        "SELECT min(id), recipient, attempts, next_try_ns FROM mails WHERE state = 'queued'"
        " GROUP BY recipient, kind ORDER BY 1"
    )
    return [QueuedMail(*row) for row in rows]


def queued_message(connection: sqlite3.Connection, mail_id: int) -> bytes | None:
    row = connection.execute("SELECT message FROM mails WHERE id = ?", (mail_id,)).fetchone()
    return row[0] if row else None


def tried_in_vain(connection: sqlite3.Connection, made_before_ns: int) -> list[int]:
    """The ids of the old waiting mails whose recipient has had a failed attempt.

    A mail that waits only because the hub was off is not among them.
    """
    rows = connection.execute(
        "SELECT id FROM mails WHERE state = 'queued' AND made_ns < ?"
        " AND recipient IN (SELECT recipient FROM mails WHERE state = 'queued' AND attempts > 0)",
        (made_before_ns,),
    )
    return [mail_id for (mail_id,) in rows]


def fewest_queued(connection: sqlite3.Connection, recipients: tuple[str, ...]) -> int:
    """How many mails wait for the recipient who is least behind."""
    query = "SELECT recipient, count(*) FROM mails WHERE state = 'queued' GROUP BY 1"
    counts: dict[str, int] = dict(connection.execute(query))
    return min(counts.get(recipient, 0) for recipient in recipients)


def mark_sent(connection: sqlite3.Connection, mail_id: int, now_ns: int) -> None:
    connection.execute(
        "UPDATE mails SET state = 'sent', attempts = attempts + 1, finished_ns = ?, detail = NULL,"
        " message = NULL WHERE id = ?",
        (now_ns, mail_id),
    )


def mark_tried(connection: sqlite3.Connection, mail_id: int, detail: str, next_try_ns: int) -> None:
    connection.execute(
        "UPDATE mails SET attempts = attempts + 1, next_try_ns = ?, detail = ?"
        " WHERE id = ? AND state = 'queued'",
        (next_try_ns, detail, mail_id),
    )


def mark_failed(connection: sqlite3.Connection, mail_id: int, why: str, now_ns: int) -> None:
    """Gives a mail up. Its exceedances wait for the recipient's next digest."""
    connection.execute(
        "UPDATE mails SET state = 'failed', finished_ns = ?, detail = coalesce(detail || ' ', '') || ?,"
        " message = NULL WHERE id = ?",
        (now_ns, why, mail_id),
    )
    hold_again(connection, mail_id)


def cancel_mails(connection: sqlite3.Connection, recipient: str, why: str, now_ns: int) -> None:
    connection.execute(
        "UPDATE mails SET state = 'dropped', finished_ns = ?, detail = ?, message = NULL"
        " WHERE state = 'queued' AND recipient = ?",
        (now_ns, why, recipient),
    )


def outbox_state(connection: sqlite3.Connection) -> OutboxState:
    depth, oldest_ns = connection.execute(
        "SELECT count(*), min(made_ns) FROM mails WHERE state = 'queued'"
    ).fetchone()
    # A stranger's mistyped address is no fault of the hub's, so confirmations don't count.
    trouble = connection.execute(
        "SELECT detail FROM mails WHERE state = 'queued' AND detail IS NOT NULL AND kind != 'confirmation'"
        " ORDER BY id LIMIT 1"
    ).fetchone()
    (refused,) = connection.execute(
        "SELECT count(*) FROM (SELECT recipient, max(made_ns) AS last_ns FROM mails"
        "  WHERE state = 'failed' AND kind != 'confirmation' GROUP BY 1) AS failed"
        " WHERE last_ns > (SELECT made_ns FROM mails ORDER BY id DESC LIMIT 1) - ? AND NOT EXISTS (SELECT 1"
        "  FROM mails WHERE recipient = failed.recipient AND made_ns >= last_ns AND state = 'sent')",
        (DAY_NS,),
    ).fetchone()
    return OutboxState(depth, oldest_ns, trouble[0] if trouble else None, refused)


def is_stuck(connection: sqlite3.Connection) -> bool:
    """Whether a mail has been tried in vain, and no other has gone out since it was made."""
    (stuck,) = connection.execute(
        "SELECT (SELECT max(made_ns) FROM mails WHERE state = 'queued' AND detail NOT NULL"
        "  AND kind != 'confirmation')"
        " > coalesce((SELECT finished_ns FROM mails WHERE state = 'sent' ORDER BY id DESC LIMIT 1), 0)"
    ).fetchone()
    return bool(stuck)
