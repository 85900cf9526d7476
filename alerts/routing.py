"""The first stage: from events that arrived to the exceedances that each recipient is owed."""

import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import replace

from groundwatch.alerts.matching import EVERYTHING, Excess, greatest_excess, place_of, time_of, worst_match
from groundwatch.alerts.overlap import is_told, overlapping_items
from groundwatch.alerts.phrases import headline
from groundwatch.alerts.settings import Locality, MailSettings, Pace
from groundwatch.analysis.events import Event
from groundwatch.analysis.watch.periods import is_lasting
from groundwatch.storage.mail.intake import arrivals, remove_arrival
from groundwatch.storage.mail.items import Item, event_items, put_item, remove_item, set_item_state
from groundwatch.storage.mail.log import log_unmailed
from groundwatch.storage.mail.silences import covering_silence
from groundwatch.storage.mail.subscriptions import Interest, subscriptions
from groundwatch.storage.results.own_periods import event_or_own_period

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
        _route(connection, event_id, recipients, settings.pace, locality, now_ns)
        remove_arrival(connection, event_id)


def _route(
    connection: sqlite3.Connection,
    event_id: str,
    recipients: Audience,
    pace: Pace,
    locality: Locality,
    now_ns: int,
) -> None:
    event = event_or_own_period(connection, event_id)
    earlier = {item.recipient: item for item in event_items(connection, event_id)}
    worst = greatest_excess(event) if event else None
    if not event or not worst:
        for item in earlier.values():
            _take_back(connection, item, locality, now_ns)
        return

    if event.ongoing and not is_lasting(event):
        # It may yet turn out to be a passing train, whose own mail says more.
        return

    subject = headline(locality.name(place_of(event)), worst.band_hz, worst.excess_db)
    silence = covering_silence(connection, event.building, time_of(event))
    if silence:
        log_unmailed(connection, "silenced", "silence", event_id, subject, silence.reason, now_ns)
    overlapping = overlapping_items(connection, event)
    for recipient, interests in recipients.items():
        before = earlier.get(recipient)
        match = worst_match(event, interests, locality)
        if before and before.state == "mailed" and before.phase == "going_on" and not event.ongoing:
            # Whoever heard of its start hears of its end, at any hour.
            at_any_hour = [replace(each, hours=None) for each in interests]
            ended = _item(event, recipient, worst_match(event, at_any_hour, locality) or worst, now_ns)
            put_item(connection, replace(ended, phase="ended"))
        elif before and before.phase == "ended":
            continue
        elif before and before.state in ("mailed", "to_correct"):
            if match:
                set_item_state(connection, before, "mailed")
        elif match and not before and is_told(overlapping, recipient, event, match, pace.worse_db):
            log_unmailed(connection, "dropped", "same_disturbance", event_id, subject, None, now_ns)
        elif match and not silence:
            put_item(connection, _item(event, recipient, match, before.arrived_ns if before else now_ns))
        elif before and before.state == "held":
            remove_item(connection, before)


def _item(event: Event, recipient: str, match: Excess, arrived_ns: int) -> Item:
    return Item(
        event.id,
        recipient,
        "held",
        place_of(event),
        match.criterion,
        match.band_hz,
        match.excess_db,
        time_of(event),
        arrived_ns,
        since_ns=event.start_ns if event.over_limit else None,
        phase="going_on" if event.ongoing else None,
    )


def _take_back(connection: sqlite3.Connection, item: Item, locality: Locality, now_ns: int) -> None:
    """Drops a held exceedance, or queues a correction for a mailed one.

    Its event was withdrawn, or is no longer a confirmed exceedance.
    """
    if item.state == "mailed":
        set_item_state(connection, item, "to_correct")
    elif item.state == "held":
        remove_item(connection, item)
        subject = headline(locality.name(item.place), item.band_hz, item.excess_db)
        log_unmailed(connection, "dropped", "withdrawn", item.event_id, subject, None, now_ns)
