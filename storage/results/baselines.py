"""Frozen baselines in the record, and drift from the one in force."""

import sqlite3
from collections.abc import Iterable
from itertools import groupby, islice, pairwise, takewhile

from groundwatch.analysis.events import Event
from groundwatch.analysis.measurement.stacking import is_clean_passage
from groundwatch.analysis.trends.baseline import Baseline, freeze, group_passages
from groundwatch.analysis.trends.drift import RECENT_PASSAGES, Drift, find_drift, with_new_calibration
from groundwatch.storage.documents import Documents
from groundwatch.storage.results.calibrations import calibration_history
from groundwatch.storage.results.changes import Change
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


def freezing(baseline: Baseline, who: str, now_ns: int) -> Change:
    """The change log's entry for freezing a baseline."""
    return Change(
        now_ns, "baseline", "", who, "Froze a baseline", start_ns=baseline.start_ns, end_ns=baseline.end_ns
    )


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
    passages = _first_passages(there)[::-1]
    drift = find_drift(baseline, channel, passages)
    if drift.cause == "all_trains" and _began_with_calibration(connection, baseline, passages[-1]):
        return with_new_calibration(drift)
    return drift


def _first_passages(events: Iterable[Event]) -> list[Event]:
    return list(islice(filter(is_clean_passage, events), RECENT_PASSAGES))


def _began_with_calibration(connection: sqlite3.Connection, baseline: Baseline, last: Event) -> bool:
    """Whether the trains showed no drift up to the calibration of the `last` one, and did right after it."""
    channel = last.channel
    renewals = [
        (old, new)
        for old, new in pairwise(calibration_history(connection, channel))
        if new.renews(old)
        and new.calibration_id == last.calibration_id
        and new.since_ns > baseline.start_ns
        # Reprocessing gives new figures to earlier trains, but no new sensor.
        and (new.calibration_id != old.calibration_id or new.since_ns < last.centre_ns)
    ]
    if not renewals:
        return False
    old, new = renewals[-1]
    earlier = channel_events(
        connection, channel, baseline.end_ns, new.since_ns, kind="train", newest_first=True
    )
    before = [each for each in _first_passages(earlier) if each.calibration_id == old.calibration_id][::-1]
    since_ns = before[-1].end_ns if before else baseline.end_ns
    later = channel_events(connection, channel, since_ns, kind="train")
    after = _first_passages(each for each in later if each.calibration_id == new.calibration_id)
    drifted = [find_drift(baseline, channel, each).cause == "all_trains" for each in (before, after)]
    return drifted == [False, True]
