"""Messages that wait for the webhook. Each is queued in the transaction that stores its cause."""

import json
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass

MOST_WAITING = 1000
"""Beyond this the oldest are given up."""


@dataclass(frozen=True)
class WaitingPost:
    """A message that the webhook has yet to take."""

    number: int
    key: str
    made_ns: int
    attempts: int
    next_try_ns: int
    body: str


def queue_post(
    connection: sqlite3.Connection,
    key: str,
    fields: Mapping[str, object],
    now_ns: int,
    *,
    urgent: bool = False,
) -> None:
    """One whose key was seen before is ignored."""
    body = json.dumps({"format": 1, "id": key, **fields})
    connection.execute(
        "INSERT OR IGNORE INTO webhook_outbox (key, made_ns, urgent, body) VALUES (?, ?, ?, ?)",
        (key, now_ns, urgent, body),
    )
    connection.execute(
        "UPDATE webhook_outbox SET body = NULL, trouble = 'Too many were waiting' WHERE number IN"
        " (SELECT number FROM webhook_outbox WHERE body NOT NULL ORDER BY number DESC LIMIT -1 OFFSET ?)",
        (MOST_WAITING,),
    )


def next_posts(connection: sqlite3.Connection) -> list[WaitingPost]:
    """Every urgent one, the newest first. Then the oldest of the others, which keep their order."""
    select = (
        "SELECT number, key, made_ns, attempts, next_try_ns, body FROM webhook_outbox WHERE body NOT NULL"
    )
    return [
        WaitingPost(*row)
        for which in ("urgent ORDER BY number DESC", "NOT urgent ORDER BY number LIMIT 1")
        for row in connection.execute(f"{select} AND {which}")
    ]


def retry_post(connection: sqlite3.Connection, number: int, trouble: str, next_try_ns: int) -> None:
    connection.execute(
        "UPDATE webhook_outbox SET attempts = attempts + 1, trouble = ?, next_try_ns = ? WHERE number = ?",
        (trouble, next_try_ns, number),
    )


def close_post(
    connection: sqlite3.Connection, number: int, trouble: str | None, forget_before_ns: int
) -> None:
    """With no `trouble`, it was delivered."""
    connection.execute(
        "UPDATE webhook_outbox SET body = NULL, trouble = ? WHERE number = ?", (trouble, number)
    )
    connection.execute("DELETE FROM webhook_outbox WHERE body IS NULL AND made_ns < ?", (forget_before_ns,))
