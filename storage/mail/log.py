"""The record of mails, and of exceedances that were not mailed."""

import sqlite3
from dataclasses import dataclass
from typing import Literal

from groundwatch.storage.database import clamped
from groundwatch.storage.mail.outbox import MailKind

LogState = Literal["held", "queued", "sent", "failed", "silenced", "dropped"]

_COLUMNS = (
    "id, made_ns, state, kind, reason, recipient, subject, message_id, event_id, attempts,"
    " finished_ns, detail,"
    " (SELECT count(*) FROM mail_items WHERE mail_id = mails.id AND state != 'corrected')"
)


@dataclass(frozen=True)
class LogEntry:
    """One line of the mail log: a mail, or the reason why none was sent."""

    id: int
    made_ns: int
    state: LogState
    kind: MailKind
    reason: str
    """Why it was mailed at this time, or why it was not."""
    recipient: str | None
    """None where it concerns everyone."""
    subject: str
    message_id: str | None
    event_id: str | None
    """The event that the subject names."""
    attempts: int
    finished_ns: int | None
    detail: str | None
    """What the server said, or a silence's reason."""
    exceedances: int


def log_unmailed(
    connection: sqlite3.Connection,
    state: LogState,
    reason: str,
    event_id: str,
    subject: str,
    detail: str | None,
    now_ns: int,
) -> None:
    """Once for each event and reason, however often the event is revised."""
    connection.execute(
        "INSERT INTO mails (made_ns, state, kind, reason, subject, event_id, detail)"
        " SELECT :now, :state, 'exceedances', :reason, :subject, :event, :detail"
        " WHERE NOT EXISTS (SELECT 1 FROM mails WHERE event_id = :event AND reason = :reason)",
        {
            "now": now_ns,
            "state": state,
            "reason": reason,
            "subject": subject,
            "event": event_id,
            "detail": detail,
        },
    )


def find_entries(
    connection: sqlite3.Connection,
    *,
    state: LogState | None = None,
    recipient: str | None = None,
    event_id: str | None = None,
    before_id: int | None = None,
    limit: int = 100,
) -> list[LogEntry]:
    """Newest first."""
    conditions = {
        "state = :state": state,
        "recipient = :recipient": recipient,
        "(event_id = :event OR id IN (SELECT mail_id FROM mail_items WHERE event_id = :event))": event_id,
        "id < :before": before_id,
    }
    where = " AND ".join(condition for condition, value in conditions.items() if value is not None)
    rows = connection.execute(
        f"SELECT {_COLUMNS} FROM mails WHERE {where or 1} ORDER BY id DESC LIMIT :limit",
        {
            "state": state,
            "recipient": recipient,
            "event": event_id,
            "before": clamped(before_id or 0),
            "limit": limit,
        },
    )
    return [LogEntry(*row) for row in rows]


def exceedance_mails(connection: sqlite3.Connection, recipient: str, since_ns: int) -> list[LogEntry]:
    """Those made since then and any older one that still waits, oldest first."""
    rows = connection.execute(
        f"SELECT {_COLUMNS} FROM mails WHERE recipient = ? AND kind = 'exceedances' AND state != 'dropped'"
        " AND (made_ns >= ? OR state = 'queued') ORDER BY id",
        (recipient, since_ns),
    )
    return [LogEntry(*row) for row in rows]


def long_refused(connection: sqlite3.Connection, since_ns: int) -> list[str]:
    """Recipients whose every mail has failed since before that time, while others' still get through."""
    rows = connection.execute(
        "SELECT recipient FROM mails AS failed WHERE state = 'failed' AND id > (SELECT coalesce(max(id), 0)"
        "  FROM mails WHERE recipient = failed.recipient AND state = 'sent') GROUP BY recipient"
        " HAVING min(made_ns) < :since AND max(made_ns) > :since AND max(made_ns) <="
        "  (SELECT max(finished_ns) FROM mails WHERE state = 'sent')",
        {"since": since_ns},
    )
    return [recipient for (recipient,) in rows]


def forget_entries(connection: sqlite3.Connection, before_ns: int) -> None:
    connection.execute("DELETE FROM mails WHERE made_ns < ? AND state != 'queued'", (before_ns,))
