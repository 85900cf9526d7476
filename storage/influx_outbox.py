"""Points that wait for InfluxDB. They are queued in the transaction that stores their findings."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from analysis.findings import Findings
from storage.influx_points import findings_lines


class Queued(NamedTuple):
    id: int
    line: str


def queue_findings(connection: sqlite3.Connection, findings: Findings, building: str | None) -> None:
    lines = findings_lines(findings, building)
    connection.executemany("INSERT INTO influx_outbox (line) VALUES (?)", ((line,) for line in lines))


def waiting(connection: sqlite3.Connection, limit: int) -> list[Queued]:
    rows = connection.execute(
        "SELECT id, line FROM influx_outbox WHERE refusal IS NULL ORDER BY id LIMIT ?", (limit,)
    )
    return [Queued(*row) for row in rows]


def remove(connection: sqlite3.Connection, points: Iterable[Queued]) -> None:
    connection.executemany("DELETE FROM influx_outbox WHERE id = ?", ((point.id,) for point in points))


def set_aside(connection: sqlite3.Connection, point: Queued, refusal: str) -> None:
    connection.execute("UPDATE influx_outbox SET refusal = ? WHERE id = ?", (refusal, point.id))


def requeue_refused(connection: sqlite3.Connection) -> None:
    connection.execute("UPDATE influx_outbox SET refusal = NULL WHERE refusal IS NOT NULL")
