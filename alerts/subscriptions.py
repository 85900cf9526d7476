"""Subscribing, confirming and leaving. Each call is part of the caller's transaction."""

import secrets
import sqlite3
from dataclasses import dataclass

from groundwatch.alerts.message import Letter, sealed
from groundwatch.alerts.phrases import interest_rows
from groundwatch.alerts.settings import Locality, MailSettings
from groundwatch.core.phrases import exact_duration
from groundwatch.core.times import DAY_NS, DAY_S, HOUR_NS, SECOND_NS
from groundwatch.storage.mail.intake import add_arrivals
from groundwatch.storage.mail.items import drop_waiting, held_events
from groundwatch.storage.mail.outbox import cancel_mails, queue_mail
from groundwatch.storage.mail.subscriptions import (
    Interest,
    Subscription,
    add_subscription,
    note_request,
    remove_subscription,
    requests_between,
    subscriptions,
)

CONFIRM_WITHIN_NS = 2 * DAY_NS
MOST_SUBSCRIPTIONS = 1000
MOST_PER_ADDRESS = 10
_REQUESTS_PER_MAILBOX_A_DAY = 5
_REQUESTS_PER_CLIENT_AN_HOUR = 20
_REQUESTS_AN_HOUR = 100


class DomainNotAllowedError(ValueError):
    """The address isn't in an allowed domain. The text names those that are."""


@dataclass
class LimitError(Exception):
    """A request to subscribe is over one of the limits on their number."""

    cause: str
    retry_after_s: int


def _allows(settings: MailSettings, address: str) -> bool:
    domain = address.rpartition("@")[2].lower()
    return any(domain == allowed or domain.endswith(f".{allowed}") for allowed in settings.allowed_domains)


def request_subscription(
    connection: sqlite3.Connection,
    address: str,
    interest: Interest,
    client: str,
    settings: MailSettings,
    locality: Locality,
    now_ns: int,
) -> None:
    """Mails a link to confirm. Only that mail tells whether the address is subscribed already."""
    address = address.lower()
    if not _allows(settings, address):
        domains = " or ".join(settings.allowed_domains)
        raise DomainNotAllowedError(
            f"only addresses at {domains} can subscribe" if domains else "this hub takes no subscriptions"
        )
    _check_rates(connection, address, client, now_ns)
    everyone = subscriptions(connection)
    if len(everyone) >= MOST_SUBSCRIPTIONS:
        raise LimitError(f"the hub has its {MOST_SUBSCRIPTIONS} subscriptions: ask an operator", DAY_S)
    note_request(connection, address, client, now_ns)

    own = [each for each in everyone if each.address == address]
    confirmed = [each for each in own if each.confirmed_ns is not None]
    leave_token = own[0].unsubscribe_token if own else secrets.token_urlsafe(24)
    already = any(each.interest == interest for each in confirmed)
    confirm_url = None
    if not already and len(confirmed) < MOST_PER_ADDRESS:
        # Someone who asks twice may open either mail.
        token = secrets.token_urlsafe(24)
        add_subscription(connection, address, interest, now_ns, token, leave_token)
        confirm_url = f"{settings.base_url}/mail/confirm/{token}"
    values = {
        "address": address,
        "rows": interest_rows(interest, locality),
        "confirm_url": confirm_url,
        "valid_span": exact_duration(CONFIRM_WITHIN_NS / SECOND_NS),
        "already": already,
        "most": MOST_PER_ADDRESS,
    }
    subject = f"{'Confirm your' if confirm_url else 'Your'} subscription to ground vibration alerts"
    leave_url = None if confirm_url else _leave_url(settings, leave_token)
    letter = Letter(subject, "confirmation", values, unsubscribe_url=leave_url)
    mail = sealed(letter, settings, address, now_ns)
    queue_mail(connection, mail, "confirmation", "subscription", now_ns)


def _mailbox(address: str) -> str:
    """name+anything@domain reaches name@domain."""
    name, _, domain = address.partition("@")
    return f"{name.partition('+')[0]}@{domain}"


def _check_rates(connection: sqlite3.Connection, address: str, client: str, now_ns: int) -> None:
    day = requests_between(connection, now_ns - DAY_NS, now_ns)
    hour = [(time_ns, asker) for time_ns, _, asker in day if time_ns > now_ns - HOUR_NS]
    for_mailbox = [time_ns for time_ns, other, _ in day if _mailbox(other) == _mailbox(address)]
    from_client = [time_ns for time_ns, asker in hour if asker == client]
    for times_ns, most, period_ns, scope in (
        (for_mailbox, _REQUESTS_PER_MAILBOX_A_DAY, DAY_NS, "for this address today"),
        (from_client, _REQUESTS_PER_CLIENT_AN_HOUR, HOUR_NS, "from this computer in an hour"),
        ([time_ns for time_ns, _ in hour], _REQUESTS_AN_HOUR, HOUR_NS, "in an hour"),
    ):
        if len(times_ns) >= most:
            wait_s = -(-(times_ns[-most] + period_ns - now_ns) // SECOND_NS)
            raise LimitError(f"there have been {most} requests to subscribe {scope}: try later", wait_s)


def to_confirm(connection: sqlite3.Connection, token: str, now_ns: int) -> Subscription | None:
    """The subscription that a link stands for, unless the link has expired unused."""
    for found in subscriptions(connection, confirm_token=token):
        if found.confirmed_ns is not None or now_ns - found.asked_ns < CONFIRM_WITHIN_NS:
            return found
    return None


def unsubscribe_url(connection: sqlite3.Connection, settings: MailSettings, address: str) -> str | None:
    """The link that unsubscribes an address. None for an operator, whose mail the configuration decides."""
    own = subscriptions(connection, address=address)
    return (
        _leave_url(settings, own[0].unsubscribe_token) if own and address not in settings.operators else None
    )


def _leave_url(settings: MailSettings, token: str) -> str:
    return f"{settings.base_url}/mail/unsubscribe/{token}"


def end_subscription(
    connection: sqlite3.Connection, subscription_id: int, settings: MailSettings, now_ns: int
) -> bool:
    """Nothing that it had matched is mailed afterwards. False if there is no such subscription."""
    address = remove_subscription(connection, subscription_id)
    if address is None or address in settings.operators:
        return address is not None
    if any(each.confirmed_ns is not None for each in subscriptions(connection, address=address)):
        add_arrivals(connection, held_events(connection))
    else:
        drop_waiting(connection, address)
        cancel_mails(connection, address, "The subscription has ended.", now_ns)
    return True
