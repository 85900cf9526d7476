"""The first stage: from events that arrived to the exceedances that each recipient is owed."""

import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import replace

from groundwatch.alerts.matching import EVERYTHING, Excess, place_of, worst_match
from groundwatch.alerts.phrases import headline
from groundwatch.alerts.settings import Locality, MailSettings
from groundwatch.storage.mail.intake import arrivals, remove_arrival
from groundwatch.storage.mail.items import Item, event_items, put_item, remove_item, set_item_state
from groundwatch.storage.mail.log import log_unmailed
from groundwatch.storage.mail.silences import covering_silence
from groundwatch.storage.mail.subscriptions import Interest, subscriptions
from groundwatch.storage.results.events import get_event

_EVENTS_PER_TRANSACTION = 100
"""The analysis waits for its turn to write while a transaction lasts."""

Audience = Mapping[str, Sequence[Interest]]


def audience(connection: sqlite3.Connection, settings: MailSettings) -> Audience:
    """Everyone who is to get exceedances, by address."""
    interests = {address: [EVERYTHING] for address in settings.operators}
    for subscription in subscriptions(connection):
        if subscription.confirmed_ns is not None:
            interests.setdefault(subscription.address, []).append(subscription.interest)
    return interests


def route_arrivals(
    connection: sqlite3.Connection, settings: MailSettings, locality: Locality, now_ns: int
) -> None:
    recipients = audience(connection, settings)
    for event_id in arrivals(connection, _EVENTS_PER_TRANSACTION):
        _route(connection, event_id, recipients, locality, now_ns)
        remove_arrival(connection, event_id)


def _route(
    connection: sqlite3.Connection, event_id: str, recipients: Audience, locality: Locality, now_ns: int
) -> None:
    event = get_event(connection, event_id)
    earlier = {item.recipient: item for item in event_items(connection, event_id)}
    worst = worst_match(event, [EVERYTHING], locality) if event else None
    if not event or not worst:
        for item in earlier.values():
            _take_back(connection, item, locality, now_ns)
        return

    place = place_of(event)
    silence = covering_silence(connection, event.building, event.centre_ns)
    if silence:
        subject = headline(locality.name(place), worst.band_hz, worst.excess_db)
        log_unmailed(connection, "silenced", "silence", event_id, subject, silence.reason, now_ns)
    for recipient, interests in recipients.items():
        before = earlier.get(recipient)
        match = worst_match(event, interests, locality)
        if before and before.state in ("mailed", "to_correct"):
            if match:
                set_item_state(connection, before, "mailed")
        elif match and not silence:
            item = _item(event_id, recipient, place, match, event.centre_ns, now_ns)
            put_item(connection, replace(item, arrived_ns=before.arrived_ns) if before else item)
        elif before and before.state == "held":
            remove_item(connection, before)


def _item(event_id: str, recipient: str, place: str, match: Excess, centre_ns: int, now_ns: int) -> Item:
    return Item(
        event_id, recipient, "held", place, match.criterion, match.band_hz, match.excess_db, centre_ns, now_ns
    )


def _take_back(connection: sqlite3.Connection, item: Item, locality: Locality, now_ns: int) -> None:
    """The event is withdrawn, or no longer a confirmed exceedance."""
    if item.state == "mailed":
        set_item_state(connection, item, "to_correct")
    elif item.state == "held":
        remove_item(connection, item)
        subject = headline(locality.name(item.place), item.band_hz, item.excess_db)
        log_unmailed(connection, "dropped", "withdrawn", item.event_id, subject, None, now_ns)
