"""Points that wait for InfluxDB. They are queued in the transaction that stores their findings.

The outbox is bounded. What overflows is noted as a period of its channel, the backlog, and is made again
from the record once InfluxDB has caught up.
"""

import logging
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from groundwatch.analysis.findings import Findings
from groundwatch.core.times import SECOND_NS
from groundwatch.storage.influx.lines import level_lines
from groundwatch.storage.influx.points import event_lines, gap_line, run_line
from groundwatch.storage.levels.seconds import read_gaps, read_levels
from groundwatch.storage.results.events import channel_events

log = logging.getLogger(__name__)

MOST_POINTS = 200_000
"""The bound on points that can be made again. As many more may be runs and withdrawals, which can't."""
MOST_REFUSED = 10_000
_TRIMS_PER_FILL = 100
_REFILL_NS = 1800 * SECOND_NS

_Row = tuple[str | None, str | None, int, str]
"""A point's channel, building, time and line."""


@dataclass(frozen=True)
class PointBatch:
    first_id: int
    last_id: int
    lines: list[str]


@dataclass(frozen=True)
class DeliveryStatus:
    failure: str | None
    """Why writes are failing and what to do about it, or None if the last one succeeded."""
    refused: int
    """Points that InfluxDB would not take. They get another try when the hub next starts."""
    last_refusal: str | None


def queue_findings(
    connection: sqlite3.Connection, findings: Findings, building: str | None, most_points: int = MOST_POINTS
) -> None:
    """Queues findings as points. `building` is that of the levels' and gaps' channel: events name theirs."""
    _queue(connection, [*_channel_rows(findings, building), *_event_rows(findings)], most_points)


def queue_levels(connection: sqlite3.Connection, channels: Iterable[tuple[Findings, str | None]]) -> None:
    """Queues only the levels and gaps, for many channels at once, each with its building."""
    _queue(connection, [row for each in channels for row in _channel_rows(*each)], MOST_POINTS)


def _queue(connection: sqlite3.Connection, rows: Sequence[_Row], most_points: int) -> None:
    if not rows:
        return
    connection.executemany(
        "INSERT INTO influx_outbox (channel, building, time_ns, line) VALUES (?, ?, ?, ?)", rows
    )
    (last_id,) = connection.execute("SELECT last_insert_rowid()").fetchone()
    if last_id % max(most_points // _TRIMS_PER_FILL, 1) < len(rows):
        _trim(connection, last_id, most_points)


def _channel_rows(findings: Findings, building: str | None) -> Iterator[_Row]:
    for levels in findings.levels:
        for time_ns, line in level_lines(levels, building):
            yield levels.channel, building, time_ns, line
    for gap in findings.gaps:
        yield gap.channel, building, int(gap.start_ns), gap_line(gap, building)


def _event_rows(findings: Findings) -> Iterator[_Row]:
    # Withdrawals go first, since a point that is withdrawn and found again must end up standing.
    for event in findings.withdrawn_events:
        for line in event_lines(event, withdrawn=True):
            yield None, None, int(event.centre_ns), line
    for run in findings.withdrawn_runs:
        yield None, None, int(run.start_ns), run_line(run, withdrawn=True)
    for event in findings.events:
        for line in event_lines(event):
            yield event.channel, event.building, int(event.centre_ns), line
    for run in findings.runs:
        yield None, None, int(run.start_ns), run_line(run)


def _trim(connection: sqlite3.Connection, last_id: int, most_points: int) -> None:
    overflow, cut = "FROM influx_outbox WHERE (channel IS NULL) = 0 AND id <= ?", (last_id - most_points,)
    connection.execute(
        f"INSERT INTO influx_backlog SELECT channel, max(building), min(time_ns), max(time_ns) + 1 {overflow}"
        " GROUP BY channel ON CONFLICT (channel) DO UPDATE"
        " SET start_ns = min(start_ns, excluded.start_ns), end_ns = max(end_ns, excluded.end_ns)",
        cut,
    )
    connection.execute(f"DELETE {overflow}", cut)
    others = "FROM influx_outbox WHERE (channel IS NULL) = 1"
    if lost := connection.execute(
        f"DELETE {others} AND id <= (SELECT id {others} ORDER BY id DESC LIMIT 1 OFFSET ?)", (most_points,)
    ).rowcount:
        log.error("The InfluxDB outbox is full: %d point(s) of runs and withdrawals won't be sent", lost)


def refill(connection: sqlite3.Connection) -> None:
    """Queues the backlog's oldest stretch again, as the record now has it."""
    row = connection.execute("SELECT * FROM influx_backlog ORDER BY start_ns LIMIT 1").fetchone()
    if not row:
        return
    channel, building, start_ns, end_ns = row
    period = (channel, start_ns, min(start_ns + _REFILL_NS, end_ns))
    connection.execute("UPDATE influx_backlog SET start_ns = ? WHERE channel = ?", (period[2], channel))
    connection.execute("DELETE FROM influx_backlog WHERE start_ns >= end_ns")
    findings = Findings(
        levels=read_levels(connection, *period),
        gaps=read_gaps(connection, *period),
        events=list(channel_events(connection, *period)),
    )
    queue_findings(connection, findings, building)


def has_backlog(connection: sqlite3.Connection) -> bool:
    return connection.execute("SELECT 1 FROM influx_backlog").fetchone() is not None


def depth(connection: sqlite3.Connection) -> int:
    """How many points wait. Each second of backlog counts as one."""
    (points,) = connection.execute(
        "SELECT (SELECT count(*) FROM influx_outbox)"
        " + (SELECT total((end_ns - start_ns) / ? + 1) FROM influx_backlog)",
        (SECOND_NS,),
    ).fetchone()
    return int(points)


def oldest(connection: sqlite3.Connection, limit: int) -> PointBatch | None:
    # As one row, for the reason given in levels/series.py. SQLite keeps a limited subquery's order.
    first_id, last_id, lines = connection.execute(
        "SELECT min(id), max(id), group_concat(line, char(10))"
        " FROM (SELECT id, line FROM influx_outbox ORDER BY id LIMIT ?)",
        (limit,),
    ).fetchone()
    return None if lines is None else PointBatch(first_id, last_id, lines.split("\n"))


def settle(connection: sqlite3.Connection, batch: PointBatch, refusals: Sequence[tuple[str, str]]) -> None:
    """Takes a batch out of the outbox. `refusals` holds each line that was refused, with the reason."""
    connection.execute("DELETE FROM influx_outbox WHERE id BETWEEN ? AND ?", (batch.first_id, batch.last_id))
    connection.execute("DELETE FROM influx_failure")
    connection.executemany("INSERT INTO influx_refused (line, refusal) VALUES (?, ?)", refusals)
    connection.execute(
        "DELETE FROM influx_refused WHERE id <= (SELECT max(id) FROM influx_refused) - ?", (MOST_REFUSED,)
    )


def requeue_refused(connection: sqlite3.Connection) -> None:
    """Queues the refused points again, in front, so that they can't overwrite a later revision."""
    (shift,) = connection.execute(
        "SELECT (SELECT max(id) FROM influx_refused) + 1 - coalesce((SELECT min(id) FROM influx_outbox), 1)"
    ).fetchone()
    connection.execute(
        "INSERT INTO influx_outbox (id, time_ns, line) SELECT id - ?, 0, line FROM influx_refused", (shift,)
    )
    connection.execute("DELETE FROM influx_refused")


def note_failure(connection: sqlite3.Connection, cause: str, now_ns: int) -> None:
    if not connection.execute("UPDATE influx_failure SET cause = ?", (cause,)).rowcount:
        connection.execute("INSERT INTO influx_failure VALUES (?, ?)", (now_ns, cause))


def delivery_status(connection: sqlite3.Connection) -> DeliveryStatus:
    return DeliveryStatus(
        *connection.execute(
            "SELECT (SELECT cause FROM influx_failure),"
            " (SELECT coalesce(max(id) - min(id) + 1, 0) FROM influx_refused),"
            " (SELECT refusal FROM influx_refused ORDER BY id DESC LIMIT 1)"
        ).fetchone()
    )
