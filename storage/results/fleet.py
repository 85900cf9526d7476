"""Each run's vehicle and its level against like trains, and the slow orders that were advised."""

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import astuple, dataclass

from groundwatch.analysis.events import Direction
from groundwatch.analysis.vehicles.matching import SURE, Identification
from groundwatch.analysis.vehicles.ranking import HighLevel, VehicleRun
from groundwatch.core.times import SECOND_NS
from groundwatch.storage.documents import Documents

_SAME_TRAIN_NS = 20 * SECOND_NS
"""A run's id and first timing can still move after it is announced."""


@dataclass(frozen=True)
class RunLevels:
    """A run's levels above 30 Hz, wrapped so that they can be stored as a document."""

    levels: tuple[HighLevel, ...]


@dataclass(frozen=True)
class NamedRun:
    """A run with its likeliest vehicle, if it has one, and its levels above 30 Hz."""

    run_id: str
    start_ns: int
    identification: Identification | None
    over_db: float | None
    settled: bool
    levels: tuple[HighLevel, ...]


_LEVELS = Documents(RunLevels)


def put_named_runs(connection: sqlite3.Connection, runs: Iterable[NamedRun]) -> None:
    connection.executemany(
        "INSERT OR REPLACE INTO run_vehicles VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (
            (
                *(each.run_id, each.start_ns),
                *(astuple(each.identification) if each.identification else (None, None, None)),
                *(each.over_db, each.settled, _LEVELS.dump(RunLevels(each.levels))),
            )
            for each in runs
        ),
    )


def vehicles_of(connection: sqlite3.Connection, run_ids: Iterable[str]) -> dict[str, Identification]:
    rows = connection.execute(
        "SELECT run_id, likeliest, chance, source FROM run_vehicles"
        " WHERE run_id IN (SELECT value FROM json_each(?)) AND likeliest NOT NULL",
        (json.dumps(list(run_ids)),),
    )
    return {run_id: Identification(*rest) for run_id, *rest in rows}


def high_levels(connection: sqlite3.Connection, start_ns: int, end_ns: int) -> list[HighLevel]:
    rows = connection.execute(
        "SELECT run_vehicles.document FROM run_vehicles CROSS JOIN runs ON id = run_id"
        " WHERE run_vehicles.start_ns >= ? AND run_vehicles.start_ns < ?",
        (start_ns, end_ns),
    )
    return [level for each in _LEVELS.load_all(rows) for level in each.levels]


def first_unsettled_ns(connection: sqlite3.Connection, since_ns: int) -> int | None:
    first: int | None = connection.execute(
        "SELECT min(start_ns) FROM runs WHERE start_ns >= ?"
        " AND NOT EXISTS (SELECT 1 FROM run_vehicles WHERE run_id = id AND settled)",
        (since_ns,),
    ).fetchone()[0]
    return first


def vehicle_runs(
    connection: sqlite3.Connection, start_ns: int, end_ns: int, vehicle: str | None = None
) -> dict[str, list[VehicleRun]]:
    """The runs whose vehicle is sure, oldest first."""
    rows = connection.execute(
        "SELECT likeliest, run_id, runs.start_ns, direction, chance, over_db"
        " FROM run_vehicles CROSS JOIN runs ON id = run_id"
        " WHERE run_vehicles.start_ns >= ? AND run_vehicles.start_ns < ? AND chance >= ?"
        " AND likeliest = coalesce(?, likeliest) ORDER BY run_vehicles.start_ns",
        (start_ns, end_ns, SURE, vehicle),
    )
    found: dict[str, list[VehicleRun]] = {}
    for name, *rest in rows:
        found.setdefault(name, []).append(VehicleRun(*rest))
    return found


def has_slow_order(connection: sqlite3.Connection, start_ns: int, direction: Direction) -> bool:
    same = "SELECT 1 FROM slow_orders WHERE start_ns BETWEEN ? AND ? AND direction = ?"
    values = start_ns - _SAME_TRAIN_NS, start_ns + _SAME_TRAIN_NS, direction
    return bool(connection.execute(same, values).fetchone())


def was_mailed(connection: sqlite3.Connection, vehicle: str, since_ns: int) -> bool:
    """Whether a mail has named this vehicle as rough."""
    named = "SELECT 1 FROM slow_orders WHERE start_ns > ? AND vehicle = ? AND mailed"
    return bool(connection.execute(named, (since_ns, vehicle)).fetchone())


def put_slow_order(
    connection: sqlite3.Connection,
    start_ns: int,
    direction: Direction,
    vehicle: str | None,
    *,
    mailed: bool,
    number: int | None = None,
) -> None:
    values = number, start_ns, direction, vehicle, mailed
    connection.execute("INSERT OR REPLACE INTO slow_orders VALUES (?, ?, ?, ?, ?)", values)


def newly_named(connection: sqlite3.Connection, since_ns: int) -> list[tuple[int, str]]:
    """The slow orders that had no vehicle and now can: each one's number, and its run's id."""
    return connection.execute(
        "SELECT number, min(run_id) FROM slow_orders"
        " CROSS JOIN runs ON runs.direction = slow_orders.direction"
        " AND runs.start_ns BETWEEN slow_orders.start_ns - ?1 AND slow_orders.start_ns + ?1"
        " CROSS JOIN run_vehicles ON run_id = runs.id"
        " WHERE slow_orders.start_ns > ?2 AND vehicle IS NULL AND chance >= ?3 GROUP BY number",
        (_SAME_TRAIN_NS, since_ns, SURE),
    ).fetchall()
