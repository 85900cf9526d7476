"""When each train of a log passed: in seconds from the first sample, or by the clock."""

import re
from dataclasses import dataclass
from datetime import timedelta, tzinfo
from itertools import zip_longest

from groundwatch.acquisition.files.units import SECONDS, plain_spelling
from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import Row, Table
from groundwatch.core.tables.time_marks import MarkedTime
from groundwatch.core.text.dates import (
    CLOCK,
    EXCEL_DAYS_IN_1970,
    DateOrder,
    counted_moment,
    date_order,
    is_moment,
    stated_order,
    years_either_way,
)
from groundwatch.core.times import DAY_NS, site_time_ns, to_datetime

_ELAPSED = re.compile(r"(time|t|elapsed|elapsed_time)_(s|secs?|seconds|ms|min|minutes|mm?_ss)|seconds")
_TIME = re.compile(r"(\w+_)?(time|time_?stamp|date_?time|when|zeit|uhrzeit)(_\w+)?")
_DATE = re.compile(r"(date|day|datum)(_\w+)?")
_LENGTH_OF_TIME = re.compile(r"duration|headway|elapsed|delay|interval|length|gap|dwell|travel")
_EARLY = timedelta(hours=1)
"""A log may begin this long before the recording. An earlier time of day is the next day's."""


@dataclass(frozen=True)
class LoggedClock:
    """A clock time from a train log. It may be a time of day alone, which the recording's start dates."""

    where: str
    marked: MarkedTime
    order: DateOrder

    def time_ns(self, start_ns: int, zone: tzinfo) -> int:
        """`start_ns` is the recording's, and `zone` the site's."""
        try:
            return site_time_ns(self.marked.moment(self.order, zone, to_datetime(start_ns) - _EARLY), zone)
        except InputError as error:
            raise InputError(f"{self.where}: {error}") from None


class LoggedTimes:
    """Reads the time of each row of a train log.

    `columns` are those that give it, and a log may have none.
    """

    def __init__(
        self, table: Table, order: DateOrder | None = None, order_advice: str = "give --date-order"
    ) -> None:
        self._table = table
        elapsed = [column for column in table.columns if _ELAPSED.fullmatch(column)]
        self._elapsed = "time_s" if table.has("time_s") else next(iter(elapsed), None)
        self.columns = [self._elapsed] if self._elapsed else _clock_columns(table)
        texts = [] if self._elapsed else list(map(self._text, table.rows))
        shown = "ymd" if order == "ymd" and years_either_way(texts) else date_order(texts) or order
        shown = stated_order(table.headings, texts) or shown
        if shown is None:
            raise InputError(f"{table.name}: its dates could be day first or month first; {order_advice}")
        self._order: DateOrder = shown

    def time_s(self, row: Row) -> float | None:
        if not self._elapsed:
            return None
        if self._elapsed.endswith("_ss"):
            if not (parts := re.fullmatch(r"(\d{1,6}):([0-5]\d(?:\.\d+)?)", row.text(self._elapsed))):
                raise InputError(f"{row.where}: {row.text(self._elapsed)[:40]!r} is no time such as 12:05")
            return 60 * int(parts[1]) + float(parts[2])
        time_s = row.number(self._elapsed) * SECONDS[plain_spelling(self._elapsed.rpartition("_")[2])]
        if not 0 <= time_s < 1e9:
            raise InputError(
                f"{row.where}: {self._elapsed} counts from the first sample, and can't be {time_s:g}"
            )
        return time_s

    def clock(self, row: Row) -> LoggedClock | None:
        if self._elapsed or not self.columns:
            return None
        if not row.text(column := self.columns[-1]):
            raise InputError(
                f"{row.where}: column {column!r} has no value; give the time of closest approach"
            )
        table = self._table
        cells = list(zip_longest(table.headings, row.cells, fillvalue=""))
        own = list(map(table.place, self.columns))
        marked = MarkedTime.in_row(self._text(row), cells, own, table.remarks.values())
        return LoggedClock(row.where, marked, self._order)

    def _text(self, row: Row) -> str:
        *day, time = [row.text(column) for column in self.columns] or [""]
        # A workbook holds a date alone as its midnight, and a date or time that lost its format as a number.
        date = "".join(day).removesuffix("T00:00:00").removesuffix(" 00:00:00")
        date = re.sub(r"^(20\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", date)
        if re.fullmatch(r"[45]\d{4}", date):
            date = f"{to_datetime((int(date) - EXCEL_DAYS_IN_1970) * DAY_NS):%Y-%m-%d}"
        if date and re.fullmatch(r"0[.,]\d{4,}", time):
            time = f"{to_datetime(round(float(time.replace(',', '.')) * 86_400) * 10**9):%H:%M:%S}"
        return time if is_moment(time) else f"{date} {time}".strip()


def _clock_columns(table: Table) -> list[str]:
    """A column of times, known by its heading or else by its cells, with any column of dates before it."""

    def holds_times(column: str) -> bool:
        cell = next(filter(None, (row.text(column) for row in table.rows)), "")
        is_count = bool(
            _TIME.fullmatch(column) and (counted_moment(cell) or re.fullmatch(r"0[.,]\d{4,}", cell))
        )
        return is_moment(cell) or bool(re.fullmatch(CLOCK, cell)) or is_count

    dates = [column for column in table.columns if _DATE.fullmatch(column) and not _TIME.fullmatch(column)]
    dates = [
        column for column in dates if any(re.search(r"\d{5}|\d\D+\d", row.text(column)) for row in table.rows)
    ]
    found = [
        column
        for column in table.columns
        if holds_times(column)
        and not _LENGTH_OF_TIME.search(column)
        and not all(row.text(column).endswith("00:00:00") for row in table.rows)
    ]
    times = ["time"] if table.has("time") else sorted(found, key=lambda column: not _TIME.fullmatch(column))
    return [*[column for column in dates if column != times[0]][:1], times[0]] if times else []
