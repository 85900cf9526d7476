"""Keeps the mail tables bounded, and the audience in step with the configuration."""

import sqlite3
from functools import partial

from groundwatch.alerts.intake import Notice, take_notice
from groundwatch.alerts.routing import audience
from groundwatch.alerts.settings import MailSettings
from groundwatch.alerts.subscriptions import CONFIRM_WITHIN_NS, end_subscription
from groundwatch.core.times import DAY_NS
from groundwatch.storage.mail.intake import forget_notices
from groundwatch.storage.mail.items import drop_waiting, forget_items, waiting_recipients
from groundwatch.storage.mail.log import forget_entries, long_refused
from groundwatch.storage.mail.outbox import mark_failed, tried_in_vain
from groundwatch.storage.mail.subscriptions import forget_requests, subscriptions
from groundwatch.storage.results.clock import expired_before_ns
from groundwatch.storage.results.own_periods import forget_own_periods

GIVE_UP_DAYS = 5
"""RFC 5321, section 4.5.4.1, asks for four or five days of trying."""
LOG_DAYS = 30
_NOTICE_KEY_DAYS = 400
_REFUSED_DAYS = 7


def tidy(connection: sqlite3.Connection, settings: MailSettings, now_ns: int) -> None:
    ago = partial(expired_before_ns, connection, now_ns)
    for mail_id in tried_in_vain(connection, ago(GIVE_UP_DAYS * DAY_NS)):
        mark_failed(connection, mail_id, f"Given up after {GIVE_UP_DAYS} days.", now_ns)
    for address in long_refused(connection, ago(_REFUSED_DAYS * DAY_NS)):
        _end_refused(connection, address, settings, now_ns)
    for recipient in set(waiting_recipients(connection)) - set(audience(connection, settings)):
        drop_waiting(connection, recipient)
    forget_requests(connection, ago(CONFIRM_WITHIN_NS))
    forget_items(connection, ago(LOG_DAYS * DAY_NS))
    forget_own_periods(connection, ago(LOG_DAYS * DAY_NS))
    forget_entries(connection, ago(LOG_DAYS * DAY_NS))
    forget_notices(connection, ago(_NOTICE_KEY_DAYS * DAY_NS))


def _end_refused(connection: sqlite3.Connection, address: str, settings: MailSettings, now_ns: int) -> None:
    """Unsubscribes an address that the server keeps refusing, since people leave without unsubscribing."""
    own = [each for each in subscriptions(connection, address=address) if each.confirmed_ns is not None]
    if not own or address in settings.operators:
        return
    for subscription in own:
        end_subscription(connection, subscription.id, settings, now_ns)
    text = f"The mail server has refused every mail to {address} for {_REFUSED_DAYS} days."
    take_notice(connection, Notice(f"refused {own[0].id}", f"{address} is unsubscribed", text, now_ns))
