"""The passages that an FDL is measured from: in recordings, or in a hub's record."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path

from groundwatch.acquisition.files import RecordedChannel
from groundwatch.acquisition.files.logged_times import LoggedTimes
from groundwatch.analysis.analyzer import Analyzer
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Direction, Event
from groundwatch.analysis.line import Vehicle
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import Row, Table
from groundwatch.core.times import HOUR_NS
from groundwatch.inputs.quantities import DISTANCE, SPEED
from groundwatch.inputs.site_tables import read_rows
from groundwatch.offline.train_log import cars_of, direction_of
from groundwatch.predict.site_tests.pass_by import MeasuringPoint, Passage, passage_time_s
from groundwatch.site_tests.layout import Take, tell
from groundwatch.site_tests.tables import optional_size_ft
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.results.events import find_events

_SHORTEST_WINDOW_S = 9.0
"""The UW report's. It also holds all of the slowest band filter's ringing."""
_LONGEST_WINDOW_S = 60.0


@dataclass(frozen=True)
class Train:
    """What the user knows of a passage."""

    speed_mph: float
    length_ft: float
    direction: Direction | None
    time_s: float | None = None
    """Of closest approach, from the first sample."""
    file: str = ""

    def passage(self, event: Event, point: MeasuringPoint) -> Passage:
        return Passage(event, point, self.speed_mph, self.length_ft, self.direction)


def read_log(path: Path, vehicle: Vehicle, takes: Sequence[Take]) -> list[Train]:
    table = read_rows(path)
    speed, length = SPEED.required_column(table, "speed"), DISTANCE.column(table, "length", "train_length")
    times = LoggedTimes(table, "dmy")
    trains: list[Train] = []
    for row in _in_turn(table, times):
        speed_mph, cars = SPEED.cell(row, speed), cars_of(row.optional_number("cars"), row.where)
        time_s = times.time_s(row)
        if not 1 <= speed_mph <= 400:
            raise InputError(f"{row.where}: a speed of {speed_mph:g} mph is not from 1 to 400")
        length_ft = optional_size_ft(row, length) or vehicle.length_ft(cars)
        train = Train(
            speed_mph,
            length_ft,
            direction_of(row.text("direction"), row.where),
            time_s,
            _take_name(row, takes),
        )
        if time_s is not None and any((each.time_s, each.file) == (time_s, train.file) for each in trains):
            raise InputError(f"{row.where}: the passage at {time_s:g} s is given twice")
        trains.append(train)
    return trains


def _in_turn(table: Table, times: LoggedTimes) -> list[Row]:
    """Times by the clock put the rows in order. Times of day are taken to lie within 12 h of the first."""
    try:
        clocks = [clock for row in table.rows if (clock := times.clock(row))]
        if not clocks:
            return list(table.rows)
        start_ns = clocks[0].time_ns(0, UTC) - 11 * HOUR_NS
        turns_ns = {clock.where: clock.time_ns(start_ns, UTC) for clock in clocks}
    except InputError as error:
        tell(f"{error}; the rows are taken in the order written")
        return list(table.rows)
    return sorted(table.rows, key=lambda row: turns_ns[row.where])


def _take_name(row: Row, takes: Sequence[Take]) -> str:
    name = row.text("file")
    if not name and len(takes) == 1:
        return takes[0].name
    named = [take for take in takes if any(name in (path.name, str(path)) for path in take.paths)]
    if len(named) != 1:
        known = ", ".join(take.name for take in takes)
        raise InputError(
            f"{row.where}: the column file must name one of the recordings ({known}), not {name!r}"
        )
    return named[0].name


def _train_events(
    channel: RecordedChannel, sensor: Sensor, trains: Sequence[Train], times_ns: Sequence[int] | None
) -> list[Event]:
    longest_s = max(passage_time_s(train.length_ft, train.speed_mph) for train in trains)
    window_s = min(max(longest_s, _SHORTEST_WINDOW_S), _LONGEST_WINDOW_S)
    setup = ChannelSetup(channel.id, sensor, window_s=window_s)
    analyzer = Analyzer(setup, channel.sample_rate_hz, passages_ns=times_ns)
    events = []
    for block in channel.blocks():
        analyzer.feed(block.start_ns, block.samples)
        events += analyzer.collect().events
    events += analyzer.finish().events
    return sorted((event for event in events if event.kind == "train"), key=lambda event: event.centre_ns)


def detected_passages(
    channel: RecordedChannel, sensor: Sensor, point: MeasuringPoint, train: Train
) -> list[Passage]:
    """Every passage that is detected, taken to be this train."""
    return [train.passage(event, point) for event in _train_events(channel, sensor, [train], None)]


def logged_passages(
    take: Take, channel: RecordedChannel, sensor: Sensor, point: MeasuringPoint, log: Sequence[Train]
) -> list[Passage]:
    """At the log's times. A log without times is matched in order with the passages that are detected."""
    trains = sorted((train for train in log if train.file == take.name), key=lambda train: train.time_s or 0)
    if not trains:
        raise InputError(f"the log has no passage in {take.name}")
    start_ns = min(each.start_ns for each in take.channels)
    times_ns = [start_ns + round(train.time_s * 1e9) for train in trains if train.time_s is not None]
    events = _train_events(channel, sensor, trains, times_ns or None)
    if len(events) != len(trains):
        times = ", ".join(f"{(event.centre_ns - start_ns) / 1e9:.0f} s" for event in events[:20]) or "none"
        raise InputError(
            f"{take.name}, channel {channel.id}: the log has {len(trains)} passages, and {len(events)} were"
            f" found ({times}). Give each its time of closest approach in a column time_s"
        )
    return [train.passage(event, point) for train, event in zip(trains, events, strict=True)]


def recorded_events(
    folder: Path, building: str, channel: str | None, start_ns: int | None, end_ns: int | None
) -> Iterator[Event]:
    """A building's train events in a hub's data folder, which the hub may be using."""
    path = DataFolder(folder).database_path
    if not path.is_file():
        raise InputError(f"{folder} is not a hub's data folder: it has no {path.name}")
    with closing(Database(path)) as database, database.reading() as connection:
        cursor = None
        while True:
            events, cursor = find_events(
                connection,
                building=building,
                channel=channel,
                kind="train",
                start_ns=start_ns,
                end_ns=end_ns,
                limit=1000,
                cursor=cursor,
            )
            yield from events
            if cursor is None:
                return
