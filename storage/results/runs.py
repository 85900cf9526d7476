"""Train runs in the record, and the announcements of trains that approach."""

import sqlite3
from collections.abc import Iterable

from groundwatch.analysis.runs import Approach, Run
from groundwatch.storage.database import clamped
from groundwatch.storage.documents import Documents
from groundwatch.storage.results.events import cursor_position

_RUNS, _APPROACHES = Documents(Run), Documents(Approach)
_KEPT_APPROACHES = 1000


def put_runs(connection: sqlite3.Connection, runs: Iterable[Run]) -> None:
    connection.executemany(
        "INSERT OR REPLACE INTO runs (id, start_ns, direction, rough, document) VALUES (?, ?, ?, ?, ?)",
        ((run.id, run.start_ns, run.direction, run.roughness is not None, _RUNS.dump(run)) for run in runs),
    )


def remove_runs(connection: sqlite3.Connection, runs: Iterable[Run]) -> None:
    connection.executemany("DELETE FROM runs WHERE id = ?", ((run.id,) for run in runs))


def get_run(connection: sqlite3.Connection, run_id: str) -> Run | None:
    row = connection.execute("SELECT document FROM runs WHERE id = ?", (run_id,)).fetchone()
    return _RUNS.load(row[0]) if row else None


def find_runs(
    connection: sqlite3.Connection,
    *,
    start_ns: int | None = None,
    end_ns: int | None = None,
    direction: str | None = None,
    rough: bool | None = None,
    limit: int = 100,
    cursor: str | None = None,
) -> tuple[list[Run], str | None]:
    """A page of the runs first seen in the period, newest first, and any next page's cursor."""
    wanted = {
        "start_ns >= ?": None if start_ns is None else clamped(start_ns),
        "start_ns < ?": None if end_ns is None else clamped(end_ns),
        "direction = ?": direction,
        "rough = ?": rough,
    }
    conditions = [condition for condition, value in wanted.items() if value is not None]
    values: list[object] = [value for value in wanted.values() if value is not None]
    if cursor is not None:
        conditions.append("(start_ns, id) < (?, ?)")
        values.extend(cursor_position(cursor))
    rows = connection.execute(
        f"SELECT document, start_ns, id FROM runs WHERE {' AND '.join(conditions) or 1}"
        " ORDER BY start_ns DESC, id DESC LIMIT ?",
        (*values, limit + 1),
    ).fetchall()
    runs = list(_RUNS.load_all(rows[:limit]))
    return runs, "{1}_{2}".format(*rows[limit - 1]) if len(rows) > limit else None


def add_approach(connection: sqlite3.Connection, approach: Approach) -> None:
    added = connection.execute("INSERT INTO approaches (document) VALUES (?)", (_APPROACHES.dump(approach),))
    connection.execute(
        "DELETE FROM approaches WHERE number <= ?", ((added.lastrowid or 0) - _KEPT_APPROACHES,)
    )


def approaches_after(connection: sqlite3.Connection, number: int) -> list[tuple[int, Approach]]:
    """The announcements that were made after the one with this number, each with its own, oldest first."""
    rows = connection.execute(
        "SELECT number, document FROM approaches WHERE number > ? ORDER BY number", (clamped(number),)
    )
    return [(each, approach) for each, document in rows if (approach := _APPROACHES.load(document))]


def last_approach_number(connection: sqlite3.Connection) -> int:
    return int(connection.execute("SELECT coalesce(max(number), 0) FROM approaches").fetchone()[0])
