"""Checks the stored levels against subscribers' own limits, and hands the periods over them to the mailer.

It keeps nothing in memory: each look takes in the two minutes before the last one ended, and what it finds is
joined to the stored period that it continues.
"""

import asyncio
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from groundwatch.alerts.intake import take_events
from groundwatch.alerts.matching import own_limit
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.criteria import Criterion
from groundwatch.analysis.events import Event
from groundwatch.analysis.watch.level_watch import LevelWatch
from groundwatch.analysis.watch.periods import AVERAGING_S, HOLD_OFF_NS, in_state, joined, measured_alike
from groundwatch.core.times import HOUR_NS, SECOND_NS
from groundwatch.monitor.watch_record import stage_of
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import levels_end_ns, read_levels
from groundwatch.storage.mail.subscriptions import Interest, subscriptions
from groundwatch.storage.results.own_periods import (
    own_period_near,
    put_own_period,
    set_watched_until,
    watched_until_ns,
)

MOST_WATCHES = 500
"""The most own limits that a hub watches. Each counts once for every channel that it applies to."""
_EVERY_S = 5
_LOOK_BACK_NS = 2 * HOLD_OFF_NS
_OPEN_NS = HOLD_OFF_NS + AVERAGING_S * SECOND_NS
"""A period that was over its limit this recently may yet go on."""


def watches(interests: Iterable[Interest], setups: Sequence[ChannelSetup]) -> list[ChannelSetup]:
    """The channels that these own limits apply to, each with those limits as its criteria."""
    limits: dict[str, dict[str, Criterion]] = {}
    for interest in interests:
        if criterion := own_limit(interest):
            for setup in setups:
                if setup.building and setup.building in (interest.buildings or [setup.building]):
                    limits.setdefault(setup.channel, {})[criterion.id] = criterion
    return [
        replace(each, criteria=tuple(limits[each.channel].values()))
        for each in setups
        if each.channel in limits
    ]


def _periods(
    connection: sqlite3.Connection, setup: ChannelSetup, start_ns: int, end_ns: int
) -> Iterator[Event]:
    found = read_levels(connection, setup.channel, start_ns - _LOOK_BACK_NS, end_ns)
    for bands_hz in dict.fromkeys(series.bands_hz for series in found):
        watch = LevelWatch(setup, bands_hz)
        for series in (each for each in found if each.bands_hz == bands_hz):
            yield from watch.take(series)
        for period in watch.finish():
            yield in_state(period, "ongoing") if end_ns - period.end_ns < _OPEN_NS else period


def _store(connection: sqlite3.Connection, found: Event) -> None:
    known = own_period_near(connection, found, HOLD_OFF_NS)
    period = joined(known, found) if known and measured_alike(known, found) else found
    if period != known:
        put_own_period(connection, period)
        if not known or (period.id, stage_of(period)) != (known.id, stage_of(known)):
            take_events(connection, [period])


def look_at_levels(database: Database, setups: Sequence[ChannelSetup]) -> None:
    """Takes in what is new since the last look. A channel that wasn't watched then starts from now."""
    with database.reading() as connection:
        confirmed = (each.interest for each in subscriptions(connection) if each.confirmed_ns is not None)
        before_ns, until_ns, found = watched_until_ns(connection), {}, list[Event]()
        for setup in watches(confirmed, setups):
            if end_ns := levels_end_ns(connection, setup.channel):
                start_ns = min(before_ns.get(setup.channel, end_ns), end_ns)
                until_ns[setup.channel] = min(end_ns, start_ns + 6 * HOUR_NS)
                if until_ns[setup.channel] != before_ns.get(setup.channel):
                    found += _periods(connection, setup, start_ns, until_ns[setup.channel])
    if until_ns != before_ns:
        with database.transaction() as connection:
            for period in found:
                _store(connection, period)
            set_watched_until(connection, until_ns)


async def watch_own_limits(database: Database, setups: Sequence[ChannelSetup]) -> None:
    while True:
        # A full disk is a fault of its own, and the next look takes up where the last one ended.
        with suppress(sqlite3.OperationalError):
            await asyncio.to_thread(look_at_levels, database, setups)
        await asyncio.sleep(_EVERY_S)
