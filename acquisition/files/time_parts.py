"""Times that are spread over several columns, such as seconds and nanoseconds, or a stopwatch and a clock."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from groundwatch.acquisition.files.columns import Columns, Values
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.time_column import TimeColumn, named_times, time_in, unit_in_heading_s
from groundwatch.acquisition.files.units import motion_unit, split_heading
from groundwatch.core.errors import InputError
from groundwatch.core.text.dates import EXCEL_DAYS_IN_1970, UNIX_TIMES_S
from groundwatch.core.times import DAY_S, HOUR_S

_CALENDAR = ("year|yr|yyyy|yy|jahr", "month|mon?|monat", "day|dd|tag")
_HOUR, _MINUTE = "hours?|hr|hh|stunde", "minutes?|min|mm"
_OF_DAY = re.compile(r"midnight|of[ _]day", re.IGNORECASE)
_COARSEST_CLOCK_S = 61
"""A clock beside elapsed times may show only minutes."""


def with_other_parts(columns: Columns, time: TimeColumn, opening: Values, request: Request) -> TimeColumn:
    """The time column, completed by the other columns that give a part of each row's time."""
    if request.hints.time_column:
        return time
    time = _with_fraction(columns, time, opening)
    if time.timing == "elapsed":
        is_of_day = _OF_DAY.search(columns.headings[time.indexes[-1]])
        time = _as_time_of_day(columns, time) if is_of_day else _with_calendar(columns, time)
    if time.timing == "daily":
        return _with_day_number(columns, time, opening)
    if time.timing == "elapsed" and not columns.stated.starts:
        return _on_clock(columns, time, opening, replace(request, warn=lambda _: None))
    return time


def _with_fraction(columns: Columns, time: TimeColumn, opening: Values) -> TimeColumn:
    """Adds a column of milliseconds, microseconds or nanoseconds to times in whole seconds."""
    if time.addends or np.median(np.diff(time.seconds(opening))) != 0:
        return time
    for index, heading in enumerate(columns.headings):
        unit_s = unit_in_heading_s(heading) or 1.0
        if unit_s < 1 and index not in time.indexes and not motion_unit(split_heading(heading)[1]):
            fractions_s = opening[:, index] * unit_s
            if ((fractions_s >= 0) & (fractions_s < 1)).all() and np.median(np.diff(fractions_s)) > 0:
                return replace(time, addends=((index, unit_s),))
    return time


def _headed(columns: Columns, names: str) -> int | None:
    found = (
        index
        for index, heading in enumerate(columns.headings)
        if columns.kinds[index] == "number" and re.fullmatch(names, split_heading(heading)[0], re.IGNORECASE)
    )
    return next(found, None)


def _with_calendar(columns: Columns, time: TimeColumn) -> TimeColumn:
    """Adds columns for the hour and minute, and any for the year, month and day, to one of seconds."""
    hour, minute = _headed(columns, _HOUR), _headed(columns, _MINUTE)
    if hour is None or minute is None or time.indexes[-1] != _headed(columns, r"sec(ond)?s?|ss?|sekunde"):
        return time
    time = replace(time, addends=(*time.addends, (hour, HOUR_S), (minute, 60)))
    calendar = tuple(index for names in _CALENDAR if (index := _headed(columns, names)) is not None)
    if len(calendar) == len(_CALENDAR):
        return replace(time, timing="local", calendar=calendar)
    return _as_time_of_day(columns, time)


def _as_time_of_day(columns: Columns, time: TimeColumn) -> TimeColumn:
    """Seconds since midnight lie on the day that a column of dates gives, or else the header."""
    if "date" in columns.kinds:
        return replace(time, timing="local", addends=(*time.addends, (columns.kinds.index("date"), 1)))
    return replace(time, timing="daily", wraps_daily=True)


def _with_day_number(columns: Columns, time: TimeColumn, opening: Values) -> TimeColumn:
    """Adds a column of dates that lost their format in a spreadsheet, and so are Excel's day numbers."""
    index = _headed(columns, "date|datum")
    if index is None or opening[0, index] % 1:
        return time
    if not UNIX_TIMES_S[0] < (opening[0, index] - EXCEL_DAYS_IN_1970) * DAY_S < UNIX_TIMES_S[1]:
        return time
    offset_s, addends = time.offset_s - EXCEL_DAYS_IN_1970 * DAY_S, (*time.addends, (index, DAY_S))
    return replace(time, timing="local", offset_s=offset_s, addends=addends, wraps_daily=False)


def _on_clock(columns: Columns, time: TimeColumn, opening: Values, request: Request) -> TimeColumn:
    """Elapsed times give the better rate, and a clock in another column gives their start."""
    # A time such as 14:30 is read as minutes and seconds, so one in a day's first hour is in doubt.
    written = [
        index
        for index, kind in enumerate(columns.kinds)
        if kind == "moment" or (kind == "clock" and opening[0, index] >= HOUR_S)
    ]
    named = [index for index in named_times(columns, opening) if index not in time.parts]
    for index in written + named:
        with suppress(InputError):
            clock = time_in(columns, index, opening, request)
            ahead_s = clock.seconds(opening) - time.seconds(opening)
            if clock.timing in ("utc", "local") and np.ptp(ahead_s) < _COARSEST_CLOCK_S:
                # A coarse clock is cut short, so it is right just when it ticks.
                offset_s = time.offset_s + float(ahead_s.max())
                return replace(time, timing=clock.timing, offset_s=offset_s, clock=clock.indexes)
    return time
