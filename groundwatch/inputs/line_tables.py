"""Readers of the line's stops and speed limits. A table with only a header row says that there are none."""

import logging
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from groundwatch.analysis.line import Platform, SpeedLimit
from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import read_table
from groundwatch.core.units import KM_H_PER_MPH, METRES_PER_FOOT
from groundwatch.inputs.quantities import DISTANCE, SPEED
from groundwatch.inputs.site_tables import first_column

_log = logging.getLogger(__name__)

SLOWEST_LIMIT_MPH, FASTEST_LIMIT_MPH = 5, 250
_CLOSEST_STOPS_FT = 100
"""Less than the length of any platform."""
_SUMMARY = re.compile(r"(total|average|mean|median|count|min(imum)?|max(imum)?):?", re.IGNORECASE)


def checked_stops(stops: Sequence[tuple[str, Platform]]) -> tuple[Platform, ...]:
    """Checks the stops, and sorts them by chainage. Each comes with where it was written, for a refusal."""
    ordered = sorted(stops, key=lambda each: each[1].chainage_ft)
    for (_, before), (where, stop) in pairwise(ordered):
        if stop.chainage_ft - before.chainage_ft < _CLOSEST_STOPS_FT:
            raise InputError(
                f"{where}: {stop.name} is within {_CLOSEST_STOPS_FT} ft of {before.name}"
                f" ({_CLOSEST_STOPS_FT * METRES_PER_FOOT:.0f} m); give each stop once, for both directions"
            )
    return tuple(stop for _, stop in ordered)


def checked_limits(limits: Sequence[tuple[str, SpeedLimit]]) -> tuple[SpeedLimit, ...]:
    """Checks the speed limits, of which no two may overlap, and sorts them by chainage."""
    for where, limit in limits:
        if limit.end_ft <= limit.start_ft:
            raise InputError(f"{where}: the end must be a higher chainage than the start")
        if not SLOWEST_LIMIT_MPH <= limit.speed_mph <= FASTEST_LIMIT_MPH:
            raise InputError(
                f"{where}: the speed must be from {SLOWEST_LIMIT_MPH} to {FASTEST_LIMIT_MPH} mph,"
                f" not {limit.speed_mph:.4g} mph ({limit.speed_mph * KM_H_PER_MPH:.4g} km/h)"
            )
    ordered = sorted(limits, key=lambda each: each[1].start_ft)
    for (earlier, before), (where, limit) in pairwise(ordered):
        if limit.start_ft < before.end_ft:
            raise InputError(f"{where}: overlaps the stretch at {earlier}; give each stretch one limit")
    return tuple(limit for _, limit in ordered)


def read_stops(path: Path) -> tuple[Platform, ...]:
    table = read_table(path)
    name = first_column(table, "name", "stop", "station")
    chainage = DISTANCE.required_column(table, "chainage")
    stops = []
    for row in table.rows:
        if not row.text(name):
            raise InputError(f"{row.where}: {name} is empty")
        if _SUMMARY.fullmatch(row.text(name)):
            _log.warning("%s: sums up the other rows, and is left out", row.where)
        else:
            stops.append((row.where, Platform(row.text(name), DISTANCE.cell(row, chainage))))
    return checked_stops(stops)


def read_speed_limits(path: Path) -> tuple[SpeedLimit, ...]:
    table = read_table(path)
    start, end = (
        DISTANCE.required_column(table, "start", "from"),
        DISTANCE.required_column(table, "end", "to"),
    )
    speed = SPEED.required_column(table, "speed", "speed_limit", "limit", "max_speed")
    return checked_limits(
        [
            (
                row.where,
                SpeedLimit(DISTANCE.cell(row, start), DISTANCE.cell(row, end), SPEED.cell(row, speed)),
            )
            for row in table.rows
        ]
    )
