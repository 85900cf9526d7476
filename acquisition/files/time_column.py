"""Which column holds the time, and in what unit."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from groundwatch.acquisition.files.columns import Columns, Values
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.stretch import Timing
from groundwatch.acquisition.files.time_fit import Times, typical_step
from groundwatch.acquisition.files.units import SECONDS, motion_unit, plain_spelling, split_heading
from groundwatch.core.errors import InputError
from groundwatch.core.text.dates import (
    CLOCK,
    DAYS_IN_1970,
    LABVIEW_S_IN_1970,
    UNIX_TIMES_S,
    half_in_heading,
    is_labview_time,
    parse_moment,
)
from groundwatch.core.text.zones import zone_in_heading
from groundwatch.core.times import DAY_S, HOUR_S, to_ns

_TIME_NAME = re.compile(
    r"(.*[ _/.-])?(t|time(stamp)?|elapsed|epoch|unix|sec(ond)?s?|ms|millis\w*|micros\w*"
    r"|zeit|temps|tiempo|时间)"
    r"([ _/.,-].*)?",
    re.IGNORECASE,
)
_COUNTER_NAME = re.compile(
    r"|#|n|i|id|nr\.?|no\.?|idx|index|unnamed: 0|count(er)?|seq(uence)?"
    r"|(sample|scan|row|record|point|line|frame)s?([ _]?(#|no\.?|nr\.?|num(ber)?|index|count(er)?))?",
    re.IGNORECASE,
)
_NUMBERED_TIME = re.compile(r"(t|time|zeit)\d+", re.IGNORECASE)
"""T1 may be a temperature too."""
_EPOCH = re.compile(rf"since (?!1970-01-01|1904-01-01)(\d{{4}}-\d\d-\d\d)(?:[ t]({CLOCK}))?")


@dataclass(frozen=True)
class TimeColumn:
    """How to get each row's time, in seconds, from its cells."""

    indexes: tuple[int, ...]
    """One column, or a date's and a time of day's, which add up."""
    timing: Timing
    unit_s: float = 1.0
    offset_s: float = 0.0
    wraps_daily: bool = False
    addends: tuple[tuple[int, float], ...] = ()
    """Further columns to add, such as one of milliseconds, each with its unit in seconds."""
    calendar: tuple[int, ...] = ()
    """The columns of the year, the month and the day."""
    clock: tuple[int, ...] = ()
    """The columns that gave `offset_s` to elapsed times."""
    half: int | None = None
    """The column that says AM or PM."""

    @property
    def parts(self) -> set[int]:
        """Every column of numbers that goes into the time."""
        return {*self.indexes, *self.calendar, *self.clock, *(index for index, _ in self.addends)}

    def seconds(self, values: Values, after_s: float | None = None) -> Times:
        times_s = values[:, self.indexes].sum(axis=1) * self.unit_s + self.offset_s
        for index, unit_s in self.addends:
            times_s += values[:, index] * unit_s
        if self.calendar:
            times_s += _days_since_1970(*values[:, self.calendar].T) * DAY_S
        if self.half is not None:
            of_day_s = times_s % DAY_S
            times_s += np.where(
                of_day_s < 13 * HOUR_S, of_day_s % (DAY_S / 2) + values[:, self.half] - of_day_s, 0
            )
        if self.wraps_daily:
            before_s = times_s[0] if after_s is None else after_s
            return np.unwrap(np.append(before_s, times_s), period=DAY_S)[1:]
        return np.asarray(times_s)


def _days_since_1970(year: Values, month: Values, day: Values) -> Values:
    months = (np.where(year < 100, year + 2000, year) - 1970) * 12 + month - 1
    firsts = months.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(np.float64)
    return np.where(np.isfinite(months), firsts + day - 1, np.nan)


def is_time_name(heading: str) -> bool:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_heading(heading)[0])
    return bool(_TIME_NAME.fullmatch(name) or _NUMBERED_TIME.fullmatch(name.rpartition(".")[2]))


def time_in(columns: Columns, index: int, opening: Values, request: Request) -> TimeColumn:
    written = None if columns.kinds[index] in ("number", "empty") else _written(columns, index, opening)
    return written or _numeric(columns, index, opening, request)


def bookkeeping_columns(columns: Columns, opening: Values) -> list[int]:
    """The columns of numbers that count the rows or tell the time."""
    return _counters(columns, opening) + named_times(columns, opening)


def find_time_column(columns: Columns, opening: Values, request: Request) -> TimeColumn | None:
    wanted, kinds = request.hints.time_column, columns.kinds
    if wanted == "none":
        return None
    chosen = _chosen(columns, wanted) if wanted else None
    if chosen is not None and kinds[chosen] == "number":
        return _numeric(columns, chosen, opening, request)
    written = _written(columns, chosen, opening)
    named = named_times(columns, opening)
    # Beside dates in whole seconds, a column of elapsed time gives the better rate.
    if written and (wanted or not named or np.median(np.diff(written.seconds(opening))) > 0):
        return written
    if written and _stated_unit_s(columns, named[0]) == SECONDS["ms"] and opening[:, named[0]].max() < 1000:
        return replace(written, addends=((named[0], SECONDS["ms"]),))
    if named:
        return _numeric(columns, named[0], opening, request)
    counters = _counters(columns, opening)
    numbers = [index for index, kind in enumerate(kinds) if kind == "number" and index not in counters]
    if len(numbers) < 2:
        return None
    name, unit = split_heading(columns.headings[numbers[0]])
    # A few samples may rise by chance.
    keeps_rising = _rises(opening[:, numbers[0]]) and (len(opening) >= 10 or not request.rate_hz)
    if not motion_unit(unit) and (keeps_rising or _TIME_NAME.fullmatch(name)):
        return _numeric(columns, numbers[0], opening, request)
    return None


def _chosen(columns: Columns, wanted: str) -> int:
    for index, heading in enumerate(columns.headings):
        if wanted.lower() in (heading.lower(), split_heading(heading)[0].lower(), str(index + 1)):
            if columns.kinds[index] in ("word", "empty"):
                raise InputError(f"{columns.path}: --time-column {wanted} holds no times")
            return index
    known = ", ".join(f"{number} ({heading})" for number, heading in enumerate(columns.headings, 1))
    raise InputError(f"{columns.path}: has no column {wanted!r} for --time-column; there are {known}")


def _written(columns: Columns, chosen: int | None, opening: Values) -> TimeColumn | None:
    """Times that are written as dates or as a clock's reading."""
    first = {kind: index for index, kind in reversed(list(enumerate(columns.kinds)))}
    if chosen is not None:
        first |= {kind: index for index, kind in enumerate(columns.kinds[: chosen + 1]) if kind == "date"}
        first[columns.kinds[chosen]] = chosen
    if "moment" in first and (chosen is None or chosen == first["moment"]):
        time = TimeColumn((first["moment"],), "utc" if columns.names_zone else "local")
    elif "clock" not in first:
        return None
    elif "date" in first:
        time = TimeColumn((first["date"], first["clock"]), "local")
    else:
        time = TimeColumn((first["clock"],), "daily", wraps_daily=True)
    # AM is also the code of the Raspberry Shake network.
    halves = [
        index for index, kind in enumerate(columns.kinds) if kind == "half" and index > time.indexes[-1]
    ]
    half = next((index for index in halves if "net" not in columns.headings[index].lower()), None)
    if time.timing == "utc":
        return time
    headed = half_in_heading(columns.headings[time.indexes[-1]])
    hour = time.seconds(opening[:1])[0] % DAY_S // HOUR_S
    if headed and half is None and 1 <= hour <= 12:
        # The heading is true of the first row, and the others run on from that.
        return replace(time, offset_s=float(hour % 12 + 12 * (headed[0] in "Pp") - hour) * HOUR_S)
    return replace(time, half=half)


def _counters(columns: Columns, opening: Values) -> list[int]:
    return [
        index
        for index, heading in enumerate(columns.headings[:-1])
        if _COUNTER_NAME.fullmatch(heading)
        and (np.diff(opening[:, index]) == 1).all()
        and (heading or opening[0, index] < UNIX_TIMES_S[0])
    ]


def named_times(columns: Columns, opening: Values) -> list[int]:
    found = []
    for index, heading in enumerate(columns.headings):
        (name, unit), values = split_heading(heading), opening[:, index]
        is_seconds = plain_spelling(unit) in SECONDS
        if columns.kinds[index] not in ("number", "empty") or motion_unit(unit):
            continue
        if _NUMBERED_TIME.fullmatch(name.rpartition(".")[2]) and not is_seconds:
            is_time = not unit and _rises(values) and not (np.diff(values) == 0).any()
        else:
            is_time = (is_seconds or is_time_name(heading)) and _rises(values)
        if is_time:
            found.append(index)
    return found


def _rises(values: Times) -> bool:
    return typical_step(values) > 0 and bool(np.mean(np.diff(values[np.isfinite(values)]) >= 0) >= 0.9)


def _is_unix_time(time_s: float) -> bool:
    return bool(UNIX_TIMES_S[0] < time_s < UNIX_TIMES_S[1])


def _numeric(columns: Columns, index: int, opening: Values, request: Request) -> TimeColumn:
    times = opening[:, index]
    step = typical_step(times)
    if not step > 0:
        raise InputError(
            f"{columns.path}: the times in column {index + 1} don't advance, so they give no sample rate; "
            "sort the rows from the earliest, or give --time-column none and --rate"
        )
    unit_s = SECONDS.get(request.hints.time_unit or "") or _stated_unit_s(columns, index)
    if unit_s in (None, DAY_S) and step * DAY_S < 0.5:
        for days in DAYS_IN_1970:
            if _is_unix_time((times[0] - days) * DAY_S):
                return TimeColumn((index,), "local", DAY_S, -days * DAY_S)
    stated_hz = [
        each.value
        for some in (columns.stated, *columns.own)
        for each in some.rates_hz
        if each.value and not each.is_guess
    ]
    rate_hz = request.rate_hz or next(iter(stated_hz), None)
    # Where each row holds several samples, the rate says nothing of the step between rows.
    rate_hz = None if request.hints.columns == "samples" else rate_hz
    if not unit_s and rate_hz and _counts_rows(times, rate_hz):
        if is_time_name(columns.headings[index]):
            request.warn(
                f"{columns.path}: column {index + 1} steps by 1, and is taken to count samples at "
                f"{rate_hz:g} Hz (--time-unit overrides that)"
            )
        return TimeColumn((index,), "elapsed", 1 / rate_hz, -times[0] / rate_hz * (times[0] == 1))
    unit_s = unit_s or _implied_unit_s(columns, float(times[0]), step, rate_hz, request)
    heading = columns.headings[index].lower()
    if (epoch_s := _stated_epoch_s(heading)) is not None:
        return TimeColumn((index,), "local", unit_s, epoch_s)
    if "gps" in heading and _is_unix_time(times[0] * unit_s) and not request.hints.start:
        request.warn(
            f"{columns.path}: the times in column {index + 1} are taken to count from 1970 in UTC, and not "
            "from GPS's epoch in 1980; --file-start overrides that"
        )
    if is_labview_time(times[0] * unit_s) and not re.search("unix|posix", heading):
        if not (re.search("labview|1904", heading) or request.hints.start):
            request.warn(
                f"{columns.path}: the times are taken as LabVIEW's, from 1904, since from 1970 they would "
                "lie far ahead; --file-start overrides that"
            )
        return TimeColumn((index,), "utc", unit_s, -LABVIEW_S_IN_1970)
    return TimeColumn((index,), "utc" if _is_unix_time(times[0] * unit_s) else "elapsed", unit_s)


def _counts_rows(times: Times, rate_hz: float) -> bool:
    """Whether a column of times is really a row counter. At 1000 Hz, milliseconds come to the same."""
    is_unit_step = any(abs(rate_hz * unit_s - 1) < 0.01 for unit_s in (1.0, 1e-3, 1e-6))
    return bool(np.mean(np.diff(times) == 1) >= 0.99 and times[0] < UNIX_TIMES_S[0] and not is_unit_step)


def _stated_epoch_s(heading: str) -> float | None:
    """The origin in `seconds since 2000-01-01`. Unix's and LabVIEW's are known by their size, and are UTC."""
    if found := _EPOCH.search(heading):
        with suppress(ValueError):
            return to_ns(parse_moment(f"{found[1]} {found[2] or '00:00'}", "ymd")) / 1e9
    return None


def unit_in_heading_s(heading: str) -> float | None:
    """The unit of time that any word of a heading names, in seconds."""
    name, unit = split_heading(heading)
    words = [unit, *re.split(r"[ _/.,-]|(?<=[a-z])(?=[A-Z])", name), *unit.split()]
    return next((SECONDS[word] for word in map(plain_spelling, words) if word in SECONDS), None)


def _stated_unit_s(columns: Columns, index: int) -> float | None:
    unit, stated = split_heading(columns.headings[index])[1], unit_in_heading_s(columns.headings[index])
    if (
        unit
        and not stated
        and not (re.search("unix|epoch|posix|labview|local", unit.lower()) or zone_in_heading(unit))
    ):
        raise InputError(
            f"{columns.path}: column {index + 1} looks like the time, but its unit is {unit!r}; "
            "give --time-unit, or --time-column none and --rate"
        )
    return stated or next((each.value for each in columns.stated.time_units_s), None)


def _implied_unit_s(
    columns: Columns, first: float, step: float, rate_hz: float | None, request: Request
) -> float:
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if _is_unix_time(first * unit_s) and step * unit_s < 0.5 and not rate_hz:
            return unit_s
        if rate_hz and abs(step * unit_s * rate_hz - 1) < 0.2:
            return unit_s
    if step >= 0.5 and not _is_unix_time(first):
        raise InputError(
            f"{columns.path}: the times step by {step:g} and have no unit, and as seconds that is too "
            "slow for any band; give --time-unit (such as ms) or --rate"
        )
    if request.rate_hz is None and not _is_unix_time(first):
        request.warn(
            f"{columns.path}: the times have no unit and are taken as seconds: about {1 / step:.4g} Hz "
            "(--time-unit overrides that)"
        )
    return 1.0
