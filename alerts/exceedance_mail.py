"""Takes each recipient's waiting exceedances through pacing and composing into the outbox."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass

from groundwatch.alerts.compose import exceedance_letter
from groundwatch.alerts.message import sealed
from groundwatch.alerts.pacing import Decision, decide, past_mails
from groundwatch.alerts.settings import Locality, MailSettings
from groundwatch.alerts.subscriptions import unsubscribe_url
from groundwatch.storage.database import Database
from groundwatch.storage.mail.items import Item, mark_mailed, waiting_items, waiting_recipients
from groundwatch.storage.mail.outbox import queue_mail
from groundwatch.storage.results.own_periods import event_or_own_period

_MOST_PER_MAIL = 20_000
"""Listed in about 3 MB."""


@dataclass(frozen=True)
class Waiting:
    """One recipient's unsent exceedances, with the decision to send or to hold them."""

    recipient: str
    items: list[Item]
    decision: Decision


def waiting(connection: sqlite3.Connection, settings: MailSettings, now_ns: int) -> Iterator[Waiting]:
    for recipient in waiting_recipients(connection):
        items = waiting_items(connection, recipient, _MOST_PER_MAIL)
        past = past_mails(connection, recipient, settings.pace, now_ns)
        yield Waiting(recipient, items, decide(items, past, settings.pace, now_ns))


def queue_exceedance_mails(
    database: Database, settings: MailSettings, locality: Locality, now_ns: int
) -> int | None:
    """Queues the mails that are due, and gives the time at which the next one will be."""
    holds_ns = []
    # Composing takes a while, so it is done outside the transaction.
    with database.reading() as view:
        for each in waiting(view, settings, now_ns):
            decision, recipient = each.decision, each.recipient
            if not decision.send:
                holds_ns.append(decision.until_ns)
                continue
            event = event_or_own_period(view, decision.lead.event_id)
            leave_url = unsubscribe_url(view, settings, recipient)
            letter = exceedance_letter(decision, each.items, event, settings, locality, leave_url)
            mail = sealed(letter, settings, recipient, now_ns)
            with database.transaction() as connection:
                # The recipient may have unsubscribed meanwhile.
                if waiting_items(connection, recipient, _MOST_PER_MAIL) == each.items:
                    lead_id = decision.lead.event_id
                    mail_id = queue_mail(connection, mail, "exceedances", decision.reason, now_ns, lead_id)
                    mark_mailed(connection, each.items, mail_id)
    return min(filter(None, holds_ns), default=None)
