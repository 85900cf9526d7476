"""What reports ask of the record: every event's outcome and the counts of runs, with no document read."""

import sqlite3
from pathlib import Path
from typing import NamedTuple

from groundwatch.analysis.events import Direction, Kind, Standing, Verdict, standing_of
from groundwatch.core.times import SECOND_NS


class EventSummary(NamedTuple):
    """An event's time and verdict, which can be read without unpacking it."""

    id: str
    centre_ns: int
    kind: Kind
    verdict: Verdict | None
    confirmed: bool
    band_hz: float | None
    excess_db: float | None
    watch: str | None = None

    @property
    def standing(self) -> Standing:
        return standing_of(self.verdict, self.confirmed)


class RunStart(NamedTuple):
    """When a run was first seen, which way it went, and whether the train was rough."""

    start_ns: int
    direction: Direction | None
    rough: bool


def outcomes(connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int) -> list[EventSummary]:
    """A summary of each of a channel's events that is centred in the period, oldest first."""
    rows = connection.execute(
        "SELECT id, centre_ns, kind, verdict, confirmed, worst_band_hz, worst_excess_db, watch FROM events"
        " WHERE channel = ? AND centre_ns >= ? AND centre_ns < ? ORDER BY centre_ns",
        (channel, start_ns, end_ns),
    )
    return list(map(EventSummary._make, rows))


def run_starts(connection: sqlite3.Connection, start_ns: int, end_ns: int) -> list[RunStart]:
    rows = connection.execute(
        "SELECT start_ns, direction, rough FROM runs WHERE start_ns >= ? AND start_ns < ?", (start_ns, end_ns)
    )
    return list(map(RunStart._make, rows))


def noted_event_ids(connection: sqlite3.Connection) -> set[str]:
    """The ids of the events on which an operator has written a note."""
    return {event_id for (event_id,) in connection.execute("SELECT DISTINCT event_id FROM notes")}


def record_start_ns(connection: sqlite3.Connection) -> int | None:
    """The first minute in which any channel has levels."""
    (second,) = connection.execute(
        "SELECT min((SELECT min(second) FROM rolled_levels WHERE series = level_series.id AND step_s = 60))"
        " FROM level_series"
    ).fetchone()
    return None if second is None else second * SECOND_NS


def notice_keys(connection: sqlite3.Connection, prefix: str) -> set[str]:
    """The keys with this prefix, of notices that wait or have been mailed."""
    rows = connection.execute("SELECT key FROM mail_notices WHERE key GLOB ? || '*'", (prefix,))
    return {key for (key,) in rows}


def database_path(connection: sqlite3.Connection) -> Path:
    return Path(connection.execute("PRAGMA database_list").fetchone()[2])
