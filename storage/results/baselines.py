"""Frozen baselines in the record, and drift from the one in force."""

import sqlite3
from collections.abc import Iterable
from itertools import groupby, islice, takewhile

from groundwatch.analysis.events import Event
from groundwatch.analysis.measurement.stacking import is_clean_passage
from groundwatch.analysis.trends.baseline import Baseline, freeze, group_passages
from groundwatch.analysis.trends.drift import RECENT_PASSAGES, Drift, find_drift
from groundwatch.storage.documents import Documents
from groundwatch.storage.results.events import channel_events

_BASELINES = Documents(Baseline)


def make_baseline(
    connection: sqlite3.Connection, channels: Iterable[str], start_ns: int, end_ns: int
) -> Baseline:
    """Only reads, which can take seconds: store the result in a transaction of its own."""
    groups = [
        group
        for channel in channels
        for group in group_passages(
            _at_last_place(channel_events(connection, channel, start_ns, end_ns, kind="train"))
        )
    ]
    return freeze(groups, start_ns, end_ns)


def _at_last_place(events: Iterable[Event]) -> list[Event]:
    stays = [list(stay) for _, stay in groupby(events, lambda event: event.building)]
    return stays[-1] if stays else []


def add_baseline(connection: sqlite3.Connection, baseline: Baseline) -> None:
    """Puts a baseline in force. Earlier ones stay in the record."""
    connection.execute("INSERT INTO baselines (document) VALUES (?)", (_BASELINES.dump(baseline),))


def current_baseline(connection: sqlite3.Connection) -> Baseline | None:
    row = connection.execute("SELECT document FROM baselines ORDER BY number DESC LIMIT 1").fetchone()
    return _BASELINES.load(row[0]) if row else None


def channel_drift(
    connection: sqlite3.Connection, baseline: Baseline, channel: str, until_ns: int | None = None
) -> Drift:
    events = channel_events(connection, channel, baseline.end_ns, until_ns, kind="train", newest_first=True)
    # A channel that has moved has no baseline in its new building.
    buildings = {group.building for group in baseline.groups if group.channel == channel}
    there = takewhile(lambda event: not buildings or event.building in buildings, events)
    return find_drift(baseline, channel, list(islice(filter(is_clean_passage, there), RECENT_PASSAGES))[::-1])
