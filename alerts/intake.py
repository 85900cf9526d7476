"""How events and notices reach the mailer. Each call is part of the caller's transaction."""

import logging
import sqlite3
from collections.abc import Iterable
from dataclasses import replace

from groundwatch.analysis.events import Event
from groundwatch.storage.mail.intake import Notice, add_arrivals, add_notice, close_notices, surplus_notices
from groundwatch.storage.mail.items import has_items

__all__ = ["Notice", "take_events", "take_notice", "take_withdrawn"]

_log = logging.getLogger(__name__)
MOST_WAITING_NOTICES = 1000
LARGEST_ATTACHMENT_BYTES = 7 * 10**6
"""Encoded, this stays under the 10 MB that many mail servers allow."""


def take_events(connection: sqlite3.Connection, events: Iterable[Event]) -> None:
    """Takes events that were just stored, for the first time or revised."""
    add_arrivals(
        connection,
        [event.id for event in events if event.standing == "exceeds" or has_items(connection, event.id)],
    )


def take_withdrawn(connection: sqlite3.Connection, events: Iterable[Event]) -> None:
    add_arrivals(connection, [event.id for event in events if has_items(connection, event.id)])


def take_notice(connection: sqlite3.Connection, notice: Notice) -> None:
    if notice.attachment and len(notice.attachment[2]) > LARGEST_ATTACHMENT_BYTES:
        name, _, content = notice.attachment
        text = f"{notice.text}\n\n{name} is too large to attach ({len(content) / 1e6:.0f} MB)."
        notice = replace(notice, text=text, attachment=None)
    add_notice(connection, notice)
    for oldest in surplus_notices(connection, MOST_WAITING_NOTICES):
        _log.warning("Too many notices wait to be mailed, so this one is dropped: %r", oldest.subject)
        close_notices(connection, [oldest.key], notice.time_ns)
