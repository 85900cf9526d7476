"""The surveyor's log of trains, which says what one sensor can't: direction, cars and condition."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from groundwatch.acquisition.files.logged_times import LoggedClock, LoggedTimes
from groundwatch.analysis.events import Direction, Event
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import counted
from groundwatch.core.tables.reader import Row, Table
from groundwatch.core.text.dates import DateOrder
from groundwatch.core.times import SECOND_NS
from groundwatch.inputs.quantities import SPEED
from groundwatch.inputs.site_tables import read_rows
from groundwatch.offline.channel import ChannelResult

_log = logging.getLogger(__name__)

MATCH_WITHIN_S = 30
_MOST_ROWS = 5000
_IS_NO_FACT = re.compile(r"notes?|remarks?|comments?|no|train|id|(time_?)?zone|tz|am_?pm|half")
"""Columns for people, and those that go with the time."""
_DIRECTIONS: dict[str, Direction] = {
    **dict.fromkeys(("northbound", "north", "nb", "n"), "northbound"),
    **dict.fromkeys(("southbound", "south", "sb", "s"), "southbound"),
}


@dataclass(frozen=True)
class LoggedTrain:
    where: str
    direction: Direction | None
    cars: int | None
    condition: str
    time_s: float | None = None
    """From the first sample."""
    clock: LoggedClock | None = None
    speed_mph: float | None = None

    @property
    def when(self) -> str:
        if self.time_s is not None:
            return f"{self.time_s:g} s"
        return self.clock.marked.text if self.clock else self.where


def direction_of(text: str, where: str) -> Direction | None:
    if (word := text.strip().lower()) and word not in _DIRECTIONS:
        raise InputError(f"{where}: the direction must be northbound or southbound, not {text[:40]!r}")
    return _DIRECTIONS.get(word)


def cars_of(count: float | None, where: str) -> int | None:
    if count is not None and not (float(count).is_integer() and 1 <= count <= 500):
        raise InputError(f"{where}: cars must be a whole number from 1 to 500, not {count:g}")
    return None if count is None else int(count)


def _logged(row: Row, times: LoggedTimes, speed: str | None) -> LoggedTrain:
    time_s, clock = times.time_s(row), times.clock(row)
    direction = direction_of(row.text("direction"), row.where)
    cars = cars_of(row.optional_number("cars"), row.where)
    # Groups go by these words, so "Trued." and "trued" must be one.
    condition = " ".join(row.text("condition").lower().split()).rstrip(".")[:60]
    return LoggedTrain(row.where, direction, cars, condition, time_s, clock, _speed_mph(row, speed))


def _speed_mph(row: Row, column: str | None) -> float | None:
    try:
        speed_mph = SPEED.optional_cell(row, column)
    except InputError as error:
        _log.warning("%s, so this train has no logged speed", error)
        return None
    if speed_mph is not None and not 1 <= speed_mph <= 200:
        _log.warning("%s: a speed of %g mph is not from 1 to 200, and is left out", row.where, speed_mph)
        return None
    return speed_mph


def _speed_column(table: Table) -> str | None:
    try:
        return SPEED.column(table, "speed", "train_speed")
    except InputError:  # it has no unit, and is named among the columns that aren't used
        return None


def read_train_log(path: Path, order: DateOrder | None = None) -> list[LoggedTrain]:
    table = read_rows(path)
    times, speed = LoggedTimes(table, order), _speed_column(table)
    facts = list(filter(table.has, ("direction", "cars", "condition", speed or "cars")))
    if not facts:
        raise InputError(
            f"{table.name} needs a column direction, cars or condition; it has "
            f"{', '.join(table.columns)[:300]}"
        )
    if len(table.rows) > _MOST_ROWS:
        raise InputError(
            f"{table.name} has {len(table.rows)} trains, and a survey takes at most {_MOST_ROWS}"
        )
    log = [_logged(row, times, speed) for row in table.rows]
    used = {table.place(column) for column in (*facts, *times.columns)}
    if unused := [
        column
        for column in table.columns
        if table.place(column) not in used and not _IS_NO_FACT.fullmatch(column)
    ]:
        _log.warning(
            "%s: the columns %s are not used; a log's are time_s or date and time, direction, cars, "
            "speed_mph or speed_km_h, and condition",
            *(table.name, ", ".join(unused)[:300]),
        )
    return log


def _time_ns(train: LoggedTrain, start_ns: int, zone: tzinfo) -> int:
    if not train.clock:
        return start_ns + round((train.time_s or 0) * SECOND_NS)
    if not start_ns:
        raise InputError(
            f"{train.where}: the recording has no clock, so give a column time_s in place of time"
        )
    return train.clock.time_ns(start_ns, zone)


def match_log(
    log: Sequence[LoggedTrain], results: Sequence[ChannelResult], zone: tzinfo
) -> dict[str, LoggedTrain]:
    """The logged train of each event at one position, by event id. A log with no times goes by order."""
    events: list[Event] = [each for result in results for each in result.events if each.kind == "train"]
    if not log or not events:
        return {}
    if log[0].time_s is None and not log[0].clock:
        if len(events) != len(log):
            raise InputError(
                f"the log has {counted(len(log), 'train')}, but {len(events)} were found in "
                f"{results[0].setup.channel}: give the log a column time_s or time. `groundwatch analyze` "
                "lists what was found"
            )
        return {event.id: train for event, train in zip(events, log, strict=True)}
    if results[1:] and not all(each.start_ns for each in results):
        raise InputError(
            "files with no clock share no time: leave the log's times out, and list the trains in order"
        )
    times_ns = [_time_ns(train, min(each.start_ns for each in results), zone) for train in log]
    pairs = sorted(
        (apart_ns, event.id, number)
        for event in events
        for number, time_ns in enumerate(times_ns)
        if (apart_ns := abs(event.centre_ns - time_ns)) <= MATCH_WITHIN_S * SECOND_NS
    )
    matched: dict[str, LoggedTrain] = {}
    taken = set()
    for _, event_id, number in pairs:
        if event_id not in matched and number not in taken:
            matched[event_id] = log[number]
            taken.add(number)
    return matched
