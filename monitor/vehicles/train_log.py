"""The agency's log of which vehicle ran when, as an operator uploads it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo

from groundwatch.acquisition.files.logged_times import LoggedTimes
from groundwatch.analysis.display import Display
from groundwatch.analysis.events import Direction
from groundwatch.analysis.vehicles.trips import Call, Moment, Trip
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import counted, listed
from groundwatch.core.tables.reader import Row, read_table
from groundwatch.core.times import DAY_NS, MINUTE_NS, SECOND_NS, checked_period, site_time_ns
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.vehicles.naming import Namer
from groundwatch.storage.results.agency import replace_logged_trips
from groundwatch.storage.results.changes import Change, log_change

MOST_ROWS = 20_000
LONGEST_NS = 32 * DAY_NS
_AROUND_NS, _TRAVEL_NS = 20 * MINUTE_NS, 5 * MINUTE_NS
_VEHICLE_COLUMNS = ("vehicle", "vehicle_id", "train", "unit", "car")
_PLACE_COLUMNS = ("stop", "stop_id", "stop_name", "station", "building", "place")


@dataclass(frozen=True)
class TakenLog:
    rows: int
    replaced_rows: int
    """Rows of earlier logs, for the same time and direction, that this one replaced."""
    runs: int
    """The runs found in its period so far."""
    named_runs: int


def vehicle_name(text: str) -> str:
    """A vehicle's name as one short, printable line, whatever the agency wrote."""
    return " ".join("".join(each if each.isprintable() else " " for each in text[:200]).split())[:40]


def log_places(monitored: Monitored, stops_ft: Mapping[str, float]) -> dict[str, tuple[float, Moment]]:
    """By each name that a log may use: the chainage, and what a time there is the time of."""
    places: dict[str, tuple[float, Moment]] = {}
    for building in monitored.site.buildings.values():
        if building.chainage_ft is not None:
            places |= dict.fromkeys((building.id, building.name.lower()), (building.chainage_ft, "passing"))
    named_ft = {**{each.name: each.chainage_ft for each in monitored.line.stops}, **stops_ft}
    return places | {name.lower(): (chainage_ft, "departure") for name, chainage_ft in named_ft.items()}


def _direction(row: Row, display: Display) -> Direction:
    word = row.text("direction").strip().lower()
    both: tuple[Direction, Direction] = ("northbound", "southbound")
    for direction, own in zip(both, display.directions, strict=True):
        if word == own.lower():
            return direction
    for direction in both:
        if word in (direction, direction[:5], direction[0], f"{direction[0]}b"):
            return direction
    raise InputError(
        f"{row.where}: the direction must be {' or '.join(display.directions)}, not {word[:40]!r}"
    )


def read_vehicle_log(
    contents: bytes, name: str, places: Mapping[str, tuple[float, Moment]], zone: tzinfo, display: Display
) -> list[Trip]:
    """Reads a log as one trip for each row. A time with no seconds means that whole minute."""
    table = read_table(contents, name)
    vehicle, place = (next(filter(table.has, each), each[0]) for each in (_VEHICLE_COLUMNS, _PLACE_COLUMNS))
    times = LoggedTimes(table, order_advice="write them as 2026-05-28")
    table.require(*times.columns or ["time"], vehicle, "direction", place)
    if not 0 < len(table.rows) <= MOST_ROWS:
        raise InputError(f"{name} has {counted(len(table.rows), 'row')}, and a log takes 1 to {MOST_ROWS:,}")
    trips = []
    for row in table.rows:
        if not (own := vehicle_name(re.sub(r"^(\d+)\.0$", r"\1", row.text(vehicle)))):
            raise InputError(f"{row.where}: column {vehicle!r} has no value")
        if not (at := places.get(row.text(place).strip().lower())):
            raise InputError(
                f"{row.where}: {row.text(place)[:40]!r} is neither a stop nor a building; there are "
                f"{listed(list(places)[::-1], 12)}"
            )
        if not (clock := times.clock(row)):
            raise InputError(f"{name} counts seconds, and a log needs dates and times of day")
        try:
            time_ns = site_time_ns(clock.marked.moment(clock.order, zone), zone)
            checked_period(time_ns, time_ns + 1, LONGEST_NS)
        except InputError as error:
            raise InputError(f"{row.where}: {error}") from None
        length_ns = SECOND_NS if re.search(r"\d:\d\d:\d\d|^[^:]*$", clock.marked.text) else MINUTE_NS
        trips.append(Trip(own, _direction(row, display), (Call(*at, time_ns, time_ns + length_ns),)))
    return trips


def take_log(namer: Namer, trips: list[Trip], name: str, who: str, now_ns: int) -> TakenLog:
    times_ns = [each.calls[0].earliest_ns for each in trips]
    start_ns, end_ns = checked_period(min(times_ns), max(times_ns) + 1, LONGEST_NS)
    with namer.database.transaction() as connection:
        replaced = replace_logged_trips(connection, trips)
        before, after = (
            counted(replaced, "row") if replaced else None,
            f"{name}: {counted(len(trips), 'row')}",
        )
        log_change(
            connection,
            Change(
                now_ns, "train_log", "", who, "Uploaded a train log", before, after, None, start_ns, end_ns
            ),
        )
    named = namer.name_period(start_ns - _AROUND_NS, end_ns + _AROUND_NS)
    within = [each for each in named if start_ns - _TRAVEL_NS <= each.start_ns < end_ns + _TRAVEL_NS]
    sure = sum(bool(each.identification and each.identification.vehicle) for each in within)
    return TakenLog(len(trips), replaced, len(within), sure)
