"""Avoids mailing one disturbance twice: as a period over a limit, and as the events within that period."""

import sqlite3
from collections.abc import Sequence

from groundwatch.alerts.matching import Excess
from groundwatch.analysis.events import Event
from groundwatch.analysis.watch.periods import is_lasting
from groundwatch.storage.mail.items import Item, event_items
from groundwatch.storage.results.events import channel_events
from groundwatch.storage.results.periods import periods_between


def overlapping_items(connection: sqlite3.Connection, event: Event) -> list[Item]:
    """The held or mailed exceedances that are the same disturbance as this event.

    A lasting period has none: it is always mailed, since nothing else says that the level stays high.
    """
    if not event.over_limit:
        others = periods_between(connection, event.channel, event.start_ns, event.end_ns)
    elif is_lasting(event):
        others = []
    else:
        others = list(channel_events(connection, event.channel, event.start_ns, event.end_ns))
    return [
        item
        for other in others
        if other.over_limit != event.over_limit
        for item in event_items(connection, other.id)
        if item.state in ("held", "mailed")
    ]


def is_told(items: Sequence[Item], recipient: str, event: Event, match: Excess, worse_db: float) -> bool:
    """Whether a recipient already hears of this disturbance through one of `items`.

    An event that is `worse_db` worse than the period around it is mailed all the same.
    """
    return any(
        event.over_limit
        or (each.criterion == match.criterion and match.excess_db < each.excess_db + worse_db)
        for each in items
        if each.recipient == recipient
    )
