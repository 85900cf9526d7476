"""Which column holds the time, and in what unit."""

import re
from dataclasses import dataclass, replace

import numpy as np

from groundwatch.acquisition.files.columns import Columns, Values
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.stretch import Timing
from groundwatch.acquisition.files.time_fit import Times, typical_step
from groundwatch.acquisition.files.units import SECONDS, motion_unit, plain_spelling, split_heading
from groundwatch.core.errors import InputError
from groundwatch.core.text.dates import DAYS_IN_1970, LABVIEW_S_IN_1970, UNIX_TIMES_S, is_labview_time
from groundwatch.core.text.zones import zone_in_heading
from groundwatch.core.times import DAY_S, HOUR_S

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


@dataclass(frozen=True)
class TimeColumn:
    indexes: tuple[int, ...]
    """One column, or a date's and a time of day's, which add up."""
    timing: Timing
    unit_s: float = 1.0
    offset_s: float = 0.0
    wraps_daily: bool = False
    milliseconds: int | None = None
    """The column that adds them to a time in whole seconds."""
    half: int | None = None
    """The column that says AM or PM."""

    def seconds(self, values: Values, after_s: float | None = None) -> Times:
        times_s = values[:, self.indexes].sum(axis=1) * self.unit_s + self.offset_s
        if self.milliseconds is not None:
            times_s += values[:, self.milliseconds] / 1000
        if self.half is not None:
            of_day_s = times_s % DAY_S
            times_s += np.where(
                of_day_s < 13 * HOUR_S, of_day_s % (DAY_S / 2) + values[:, self.half] - of_day_s, 0
            )
        if self.wraps_daily:
            before_s = times_s[0] if after_s is None else after_s
            return np.unwrap(np.append(before_s, times_s), period=DAY_S)[1:]
        return np.asarray(times_s)


def is_time_name(heading: str) -> bool:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_heading(heading)[0])
    return bool(_TIME_NAME.fullmatch(name) or _NUMBERED_TIME.fullmatch(name.rpartition(".")[2]))


def time_in(columns: Columns, index: int, opening: Values, request: Request) -> TimeColumn:
    written = None if columns.kinds[index] in ("number", "empty") else _written(columns, index)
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
    written = _written(columns, chosen)
    named = named_times(columns, opening)
    # Beside dates in whole seconds, a column of elapsed time gives the better rate.
    if written and (wanted or not named or np.median(np.diff(written.seconds(opening))) > 0):
        return written
    if written and _stated_unit_s(columns, named[0]) == SECONDS["ms"] and opening[:, named[0]].max() < 1000:
        return replace(written, milliseconds=named[0])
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


def _written(columns: Columns, chosen: int | None) -> TimeColumn | None:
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
    return time if time.timing == "utc" else replace(time, half=half)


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
        each.value for some in (columns.stated, *columns.own) for each in some.rates_hz if each.value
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
    if is_labview_time(times[0] * unit_s) and not re.search("unix|posix", heading):
        if not (re.search("labview|1904", heading) or request.hints.start):
            request.warn(
                f"{columns.path}: the times are taken as LabVIEW's, from 1904, since from 1970 they would "
                "lie far ahead; --file-start overrides that"
            )
        return TimeColumn((index,), "utc", unit_s, -LABVIEW_S_IN_1970)
    return TimeColumn((index,), "utc" if _is_unix_time(times[0] * unit_s) else "elapsed", unit_s)


def _counts_rows(times: Times, rate_hz: float) -> bool:
    """At 1000 Hz, milliseconds come to the same."""
    is_unit_step = any(abs(rate_hz * unit_s - 1) < 0.01 for unit_s in (1.0, 1e-3, 1e-6))
    return bool(np.mean(np.diff(times) == 1) >= 0.99 and times[0] < UNIX_TIMES_S[0] and not is_unit_step)


def _stated_unit_s(columns: Columns, index: int) -> float | None:
    name, unit = split_heading(columns.headings[index])
    words = [unit, *re.split(r"[ _/.,-]|(?<=[a-z])(?=[A-Z])", name), *unit.split()]
    stated = next((SECONDS[word] for word in map(plain_spelling, words) if word in SECONDS), None)
    if (
        unit
        and not stated
        and not (re.search("unix|epoch|posix|labview|local", unit.lower()) or zone_in_heading(unit))
    ):
        raise InputError(
            f"{columns.path}: column {index + 1} looks like the time, but its unit is {unit!r}; "
            "give --time-unit, or --time-column none and --rate"
        )
    return stated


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
