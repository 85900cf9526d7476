"""Stores what the level watch finds. These events are no trains, so they don't pass through the tracker.

An analyzer knows only the last few minutes after a restart, and the record knows the rest. So each period
that it gives is joined to the stored one that it continues.
"""

import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

from groundwatch.analysis.channel_setup import DatedLimits
from groundwatch.analysis.events import Event
from groundwatch.analysis.findings import Findings
from groundwatch.analysis.watch.level_watch import REPORT_EVERY_S
from groundwatch.analysis.watch.periods import (
    AVERAGING_S,
    HOLD_OFF_NS,
    LASTING_NS,
    anchored,
    in_state,
    joined,
    limit_of,
    measured_alike,
    part_of,
)
from groundwatch.core.times import SECOND_NS
from groundwatch.storage.results.events import add_events, channel_events, keep_as_earlier, withdraw_event
from groundwatch.storage.results.periods import ongoing_periods, periods_between
from groundwatch.storage.results.revisions import note_revision

OVERDUE_NS = HOLD_OFF_NS + (AVERAGING_S + 3 * REPORT_EVERY_S) * SECOND_NS
"""An analyzer has continued or ended a period once its levels are this far past the stored end."""

_EVER_NS = 2**62

Times = tuple[int, int]


def stage_of(period: Event) -> tuple[object, ...]:
    """The state of a period that others are told of. The period is news again when this changes."""
    return period.watch, period.confirmed_hz, (period.end_ns - period.start_ns) // LASTING_NS


def under_limits(events: Iterable[Event], limits: DatedLimits) -> list[Event]:
    """Cuts periods to the time in which `limits` held, since an analyzer applies one set throughout."""
    parts = (part_of(each, limits.since_ns, limits.until_ns) if each.over_limit else each for each in events)
    return list(filter(None, parts))


def store_found(connection: sqlite3.Connection, events: Iterable[Event]) -> Findings:
    """Stores the events, and gives those that are news for mail and InfluxDB (see `stage_of`)."""
    news = Findings()
    for event in events:
        if event.over_limit:
            _store_period(connection, event, news)
        else:
            news.events += add_events(connection, [event])
    return news


def _store_period(connection: sqlite3.Connection, found: Event, news: Findings) -> None:
    around = periods_between(
        connection, found.channel, found.start_ns - HOLD_OFF_NS, found.end_ns + HOLD_OFF_NS
    )
    same_limit = [each for each in around if limit_of(each).id == limit_of(found).id]
    known = [each for each in same_limit if measured_alike(each, found)]
    # What was stored under another calibration or limit stands, and the new period follows it.
    earlier = [each for each in same_limit if each not in known]
    news.events += _cut_off(connection, [each for each in earlier if each.ongoing])
    if not (part := part_of(found, max((each.end_ns for each in earlier), default=-_EVER_NS), _EVER_NS)):
        return
    known = [each for each in known if all(each.start_ns >= other.end_ns for other in earlier)]
    period = reduce(joined, [*known, part])
    for each in known[1:]:
        withdraw_event(connection, each, "It is part of a longer period over the limit.")
        news.withdrawn_events.append(each)
    if [period] != known:
        add_events(connection, [period], replace=True)
        if not known or stage_of(period) != stage_of(known[0]):
            news.events.append(period)


def _cut_off(connection: sqlite3.Connection, periods: Iterable[Event]) -> list[Event]:
    return add_events(connection, [in_state(each, "cut_off") for each in periods], replace=True)


def close_abandoned(connection: sqlite3.Connection, channel: str, levels_end_ns: int) -> list[Event]:
    """Ends the periods that no analyzer has taken up again, as after a gap or a change of limits."""
    stored = ongoing_periods(connection, channel)
    return _cut_off(connection, [each for each in stored if each.end_ns + OVERDUE_NS < levels_end_ns])


def close_unwatched(connection: sqlite3.Connection, channels: Iterable[str]) -> list[Event]:
    """Ends the periods of every channel but these."""
    watched = set(channels)
    return _cut_off(connection, [each for each in ongoing_periods(connection) if each.channel not in watched])


def _bridged(times: Iterable[Times]) -> list[Times]:
    """Joins times that are only a short gap apart, since a period goes on across such a gap."""
    spans: list[Times] = []
    for start_ns, end_ns in sorted(times):
        if spans and start_ns - spans[-1][1] <= HOLD_OFF_NS:
            start_ns = spans.pop()[0]
        spans.append((start_ns, end_ns))
    return spans


def _parts(periods: Sequence[Event], times: Iterable[Times]) -> list[Event]:
    return [part for each in times for period in periods if (part := part_of(period, *each))]


def _whole(parts: Iterable[Event]) -> list[Event]:
    periods: list[Event] = []
    for part in sorted(parts, key=lambda each: (limit_of(each).id, each.start_ns)):
        if (
            periods
            and part.start_ns - periods[-1].end_ns <= HOLD_OFF_NS
            and measured_alike(periods[-1], part)
        ):
            part = joined(periods.pop(), part)
        periods.append(part)
    return periods


def _outline(period: Event) -> Event:
    """A period without its worst window, for comparing. In a steady level any window can be the worst."""
    return replace(period, centre_ns=0, window_start_ns=0, window_end_ns=0)


def _under_known_ids(periods: Sequence[Event], stored: Sequence[Event]) -> list[Event]:
    """Gives new periods the ids of stored ones that they overlap, since mails and notes refer to ids.

    Ongoing periods are paired first.
    """
    free = sorted(stored, key=lambda each: not each.ongoing)
    taken, named = {each.anchor_ns for each in stored}, []
    for period in sorted(periods, key=lambda each: (not each.ongoing, each.start_ns)):
        overlapping = (
            each for each in free if each.start_ns < period.end_ns and each.end_ns > period.start_ns
        )
        anchor_ns = period.anchor_ns
        if known := next((each for each in overlapping if limit_of(each).id == limit_of(period).id), None):
            free.remove(known)
            anchor_ns = known.anchor_ns
        while not known and anchor_ns in taken:
            anchor_ns += 1
        taken.add(anchor_ns)
        period = anchored(period, anchor_ns)
        named.append(known if known and _outline(known) == _outline(period) else period)
    return named


def store_again(
    connection: sqlite3.Connection,
    channel: str,
    found: Sequence[Event],
    covered: Iterable[Times],
    cause: str,
    change: int,
) -> Findings:
    """Puts what reprocessing `found` in place of what is stored for the times that it `covered`.

    A stored period keeps the parts that lie outside those times. Gives what changed. `change` is the
    number in the change log.
    """
    if not (inside := _bridged(covered)):
        return Findings()
    edges = [-_EVER_NS, *(time_ns for each in inside for time_ns in each), _EVER_NS]
    stored = periods_between(connection, channel, inside[0][0] - HOLD_OFF_NS, inside[-1][1] + HOLD_OFF_NS)
    parts = _parts(stored, zip(edges[::2], edges[1::2], strict=True))
    parts += _parts([each for each in found if each.over_limit], inside)
    events = _under_known_ids(_whole(parts), stored)

    def rises(among: Iterable[Event]) -> list[Event]:
        chosen = (each for each in among if each.watch and not each.over_limit)
        return [each for each in chosen if any(start <= each.start_ns < end for start, end in inside)]

    old = {each.id: each for each in stored}
    old |= {
        each.id: each
        for each in rises(channel_events(connection, channel, edges[1], edges[-2], kind="other"))
    }
    new = {each.id: each for each in (*events, *rises(found))}
    changed = Findings(
        events=[each for each in new.values() if each != old.get(each.id)],
        withdrawn_events=[each for each in old.values() if each.id not in new],
    )
    for event in changed.withdrawn_events:
        withdraw_event(connection, event, cause)
    for event in (old[each.id] for each in changed.events if each.id in old):
        keep_as_earlier(connection, event, cause)
    add_events(connection, changed.events, replace=True)
    for event in (*changed.events, *changed.withdrawn_events):
        note_revision(connection, change, old.get(event.id), new.get(event.id))
    return changed
