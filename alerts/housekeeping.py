"""Keeps the mail tables bounded, and the audience in step with the configuration."""

import sqlite3

from alerts.routing import audience
from alerts.settings import DAY_NS, MailSettings
from alerts.subscriptions import CONFIRM_WITHIN_NS
from storage.mail_intake import forget_notices
from storage.mail_items import drop_waiting, forget_items, waiting_recipients
from storage.mail_log import forget_entries
from storage.mail_outbox import mark_failed, tried_in_vain
from storage.mail_subscriptions import forget_requests

GIVE_UP_DAYS = 5
"""RFC 5321, section 4.5.4.1, asks for four or five days of trying."""
LOG_DAYS = 30
_NOTICE_KEY_DAYS = 400


def tidy(connection: sqlite3.Connection, settings: MailSettings, now_ns: int) -> None:
    for mail_id in tried_in_vain(connection, now_ns - GIVE_UP_DAYS * DAY_NS):
        mark_failed(connection, mail_id, f"Given up after {GIVE_UP_DAYS} days.", now_ns)
    for recipient in set(waiting_recipients(connection)) - set(audience(connection, settings)):
        drop_waiting(connection, recipient)
    forget_requests(connection, now_ns - CONFIRM_WITHIN_NS)
    forget_items(connection, now_ns - LOG_DAYS * DAY_NS)
    forget_entries(connection, now_ns - LOG_DAYS * DAY_NS)
    forget_notices(connection, now_ns - _NOTICE_KEY_DAYS * DAY_NS)
