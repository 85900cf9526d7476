"""The surveyor's log of trains, which says what one sensor can't: direction, cars and condition."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from groundwatch.analysis.events import Direction, Event
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import counted
from groundwatch.core.tables.reader import Row, Table
from groundwatch.core.times import SECOND_NS, parse_time
from groundwatch.inputs.site_tables import read_rows
from groundwatch.offline.channel import ChannelResult

MATCH_WITHIN_S = 30
_MOST_ROWS = 5000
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
    clock: str = ""
    """A date and time, or a time on the day that the recording starts."""

    @property
    def when(self) -> str:
        return (self.clock or self.where) if self.time_s is None else f"{self.time_s:g} s"


def direction_of(text: str, where: str) -> Direction | None:
    if (word := text.strip().lower()) and word not in _DIRECTIONS:
        raise InputError(f"{where}: the direction must be northbound or southbound, not {text[:40]!r}")
    return _DIRECTIONS.get(word)


def cars_of(count: float | None, where: str) -> int | None:
    if count is not None and not (float(count).is_integer() and 1 <= count <= 500):
        raise InputError(f"{where}: cars must be a whole number from 1 to 500, not {count:g}")
    return None if count is None else int(count)


def _logged(row: Row, table: Table) -> LoggedTrain:
    time_s = row.number("time_s") if table.has("time_s") else None
    if time_s is not None and not 0 <= time_s < 1e9:
        raise InputError(f"{row.where}: time_s counts from the first sample, and can't be {time_s:g}")
    clock = ""
    if time_s is None and table.has("time"):
        if not row.text("time"):
            raise InputError(f"{row.where}: column 'time' has no value; give the time of closest approach")
        clock = f"{row.text('date')} {row.text('time')}".strip()
    direction = direction_of(row.text("direction"), row.where)
    cars = cars_of(row.optional_number("cars"), row.where)
    # Groups go by these words, so "Trued." and "trued" must be one.
    condition = " ".join(row.text("condition").lower().split()).rstrip(".")[:60]
    return LoggedTrain(row.where, direction, cars, condition, time_s, clock)


def read_train_log(path: Path) -> list[LoggedTrain]:
    table = read_rows(path)
    if not any(map(table.has, ("direction", "cars", "condition"))):
        raise InputError(
            f"{table.name} needs a column direction, cars or condition; it has "
            f"{', '.join(table.columns)[:300]}"
        )
    if len(table.rows) > _MOST_ROWS:
        raise InputError(
            f"{table.name} has {len(table.rows)} trains, and a survey takes at most {_MOST_ROWS}"
        )
    return [_logged(row, table) for row in table.rows]


def _time_ns(train: LoggedTrain, start_ns: int, zone: tzinfo) -> int:
    if train.time_s is not None:
        return start_ns + round(train.time_s * SECOND_NS)
    if not start_ns:
        raise InputError(
            f"{train.where}: the recording has no clock, so give a column time_s in place of time"
        )
    try:
        return parse_time(train.clock, zone, start_ns)
    except InputError as error:
        raise InputError(f"{train.where}: {error}") from None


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
