"""Moves a period's results out of the record, into one of their own."""

import sqlite3
from contextlib import closing
from pathlib import Path

from groundwatch.analysis.events import Gap
from groundwatch.analysis.findings import Findings
from groundwatch.core.times import SECOND_NS
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import add_gaps, level_ends_ns, levels_end_ns, read_gaps, series_of
from groundwatch.storage.results.events import EVENTS
from groundwatch.storage.results.runs import find_runs, remove_runs

_ITS_SERIES = "series IN (SELECT id FROM level_series WHERE channel = :channel)"
_SECONDS = f"{_ITS_SERIES} AND second >= :start_s AND second < :end_s"
_CENTRED = "channel = :channel AND centre_ns >= :start_ns AND centre_ns < :end_ns"
_ROWS = {
    "open_levels": _SECONDS,
    "second_levels": f"{_ITS_SERIES} AND minute >= :start_s / 60 AND minute < :end_s / 60",
    "rolled_levels": _SECONDS,
    "events": _CENTRED,
    "expired_events": _CENTRED,
    "passage_plans": _CENTRED,
    "gaps": "channel = :channel AND end_ns >= :start_ns AND start_ns <= :end_ns",
    "noise_floors": "channel = :channel AND hour >= :start_s / 3600 AND hour * 3600 < :end_s",
}
_ONLY_COPIED = {
    "level_series": "channel = :channel",
    "calibrations": "channel = :channel",
    "runs": f"id IN (SELECT run_id FROM events WHERE {_CENTRED})",
}
_ALL = 10**9


def move_results(
    connection: sqlite3.Connection, channel: str, start_ns: int, end_ns: int, target: Path
) -> Findings:
    """Moves a channel's results of some whole minutes into the record at `target`, and gives what went.

    That record has them before this transaction ends.
    """
    values = {"channel": channel, "start_ns": start_ns, "end_ns": end_ns}
    values |= {"start_s": start_ns // SECOND_NS, "end_s": end_ns // SECOND_NS}
    with closing(Database(target)) as aside, aside.transaction() as copy:
        for table, where in (_ONLY_COPIED | _ROWS).items():
            rows = connection.execute(f"SELECT * FROM {table} WHERE {where}", values)
            marks = ", ".join("?" * len(rows.description))
            copy.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", rows)
    events = list(
        EVENTS.load_all(connection.execute(f"SELECT document FROM events WHERE {_CENTRED}", values))
    )
    gaps = [Gap(channel, start_ns, end_ns), *read_gaps(connection, channel, start_ns - 1, end_ns + 1)]
    for table, where in _ROWS.items():
        connection.execute(f"DELETE FROM {table} WHERE {where}", values)
    for series in series_of(connection, channel):
        series.mend_after_loss(start_ns // SECOND_NS, end_ns // SECOND_NS)
    whole = Gap(channel, min(each.start_ns for each in gaps), max(each.end_ns for each in gaps))
    if (levels_end_ns(connection, channel) or 0) > end_ns:
        add_gaps(connection, [whole])
    empty = [
        run
        for run in find_runs(connection, start_ns=start_ns, end_ns=end_ns, limit=_ALL)[0]
        if not connection.execute("SELECT 1 FROM events WHERE run_id = ?", (run.id,)).fetchone()
    ]
    remove_runs(connection, empty)
    connection.executemany("DELETE FROM passage_plans WHERE run_id = ?", [(run.id,) for run in empty])
    # What the train search drew from times that no channel has reached.
    reached_ns = max(level_ends_ns(connection).values(), default=0)
    connection.execute("DELETE FROM search_lessons WHERE time_ns > ?", (reached_ns,))
    connection.execute("UPDATE search_start SET time_ns = min(time_ns, ?)", (reached_ns,))
    return Findings(withdrawn_events=events, withdrawn_runs=empty)
