"""Gives each run in the record its vehicle, and its level against like trains."""

import asyncio
import sqlite3
from collections.abc import Callable, Collection
from dataclasses import dataclass

from groundwatch.analysis.line import Line
from groundwatch.analysis.runs import Run
from groundwatch.analysis.vehicles.matching import LONGEST_DELAY_S, Identification, agreed, identify
from groundwatch.analysis.vehicles.ranking import HighLevel, LikeTrains, high_level
from groundwatch.analysis.vehicles.trips import joined_trips, trips_of
from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import level_ends_ns
from groundwatch.storage.results.agency import first_word_ns, logged_calls, stop_reports
from groundwatch.storage.results.events import find_events
from groundwatch.storage.results.fleet import NamedRun, first_unsettled_ns, high_levels, put_named_runs
from groundwatch.storage.results.runs import find_runs

KEPT_NS = 31 * DAY_NS
"""How long a feed's reports are kept, and so how far back a run that is found late gets a vehicle."""
_EVERY_S = 20
_BEFORE_NS, _AFTER_NS = HOUR_NS, 20 * MINUTE_NS
"""The trains this near a run show how late the agency's times are. It is settled once all are known."""
_TRIPS_BEYOND_NS = LONGEST_DELAY_S * SECOND_NS + 10 * MINUTE_NS
_LIKE_TRAINS_NS = 12 * HOUR_NS
_MOST_RUNS = 1000


def identifications(
    connection: sqlite3.Connection, line: Line, start_ns: int, end_ns: int
) -> tuple[list[Run], dict[str, Identification]]:
    """The runs that start in a period of up to an hour, and by id what is known of their vehicles."""
    start_ns, end_ns, period_ns = start_ns - _BEFORE_NS, end_ns + _AFTER_NS, range(start_ns, end_ns)
    runs, _ = find_runs(connection, start_ns=start_ns, end_ns=end_ns, limit=_MOST_RUNS)
    around_ns = start_ns - _TRIPS_BEYOND_NS, end_ns + _TRIPS_BEYOND_NS
    by_feed = identify(runs, trips_of(stop_reports(connection, *around_ns)), line, "feed")
    by_log = identify(runs, joined_trips(logged_calls(connection, *around_ns)), line, "log")
    runs = [each for each in runs if each.start_ns in period_ns]
    return runs, {run.id: found for run in runs if (found := agreed(by_feed.get(run.id), by_log.get(run.id)))}


@dataclass(frozen=True)
class Namer:
    """Matches stored runs to vehicles, and stores each match with its roughness. Usable from any thread."""

    database: Database
    line: Line
    channels: Collection[str]
    """The channels that are near enough to the track to judge wheels by."""

    def name_period(self, start_ns: int, end_ns: int) -> list[NamedRun]:
        return [
            each
            for first_ns in range(start_ns, end_ns, HOUR_NS)
            for each in self._name(first_ns, min(first_ns + HOUR_NS, end_ns))
        ]

    def name_due(self) -> bool:
        """Names the runs of the first unsettled hour. True if that settled it, so more may be due."""
        with self.database.reading() as connection:
            if (since_ns := first_word_ns(connection)) is None:
                return False
            since_ns = max(since_ns - _TRIPS_BEYOND_NS, self._measured_ns(connection) - KEPT_NS)
            start_ns = first_unsettled_ns(connection, since_ns)
        named = [] if start_ns is None else self._name(start_ns, start_ns + HOUR_NS)
        return bool(named) and all(each.settled for each in named)

    async def keep_naming(self, named: Callable[[], None], clock_speed: float = 1) -> None:
        """Runs until cancelled. `named` is called in a thread after each round."""
        while True:
            while await asyncio.to_thread(self.name_due):
                pass
            await asyncio.to_thread(named)
            await asyncio.sleep(max(_EVERY_S / clock_speed, 1))

    def _measured_ns(self, connection: sqlite3.Connection) -> int:
        return max(level_ends_ns(connection).values(), default=0)

    def _levels(self, connection: sqlite3.Connection, run: Run) -> tuple[HighLevel, ...]:
        events = (
            each for name in self.channels for each in find_events(connection, run_id=run.id, channel=name)[0]
        )
        return tuple(filter(None, map(high_level, events)))

    def _name(self, start_ns: int, end_ns: int) -> list[NamedRun]:
        with self.database.reading() as connection:
            runs, found = identifications(connection, self.line, start_ns, end_ns)
            if not runs:
                return []
            levels = {run.id: self._levels(connection, run) for run in runs}
            earlier = high_levels(connection, start_ns - _LIKE_TRAINS_NS, start_ns)
            settled_ns = self._measured_ns(connection) - _AFTER_NS
        like = LikeTrains([*earlier, *(level for own in levels.values() for level in own)])
        named = [
            NamedRun(
                run.id, run.start_ns, found.get(run.id), like.over_db(own), run.start_ns < settled_ns, own
            )
            for run, own in zip(runs, levels.values(), strict=True)
        ]
        with self.database.transaction() as connection:
            put_named_runs(connection, named)
        return named
