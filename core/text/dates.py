"""Dates with a time of day, as people, spreadsheets and loggers write them."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal, cast, get_args

from groundwatch.core.text.zones import ZONE, zone_named

DateOrder = Literal["dmy", "mdy", "ymd"]

UNIX_TIMES_S = (946_684_800, 4_102_444_800)
"""The years 2000 to 2100, in which a bare number can be told to be a time since 1970."""
LABVIEW_S_IN_1970 = 2_082_844_800
"""LabVIEW counts from 1904."""
EXCEL_DAYS_IN_1970 = 25_569
DAYS_IN_1970 = (EXCEL_DAYS_IN_1970, 719_529)
"""As Excel and MATLAB number them."""

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?i:(?:{'|'.join(_MONTHS)})[a-z]{{0,6}})"

DATE = (
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}"
    rf"|\d\d?[/.]{_MONTH}[/.]\d{{2,4}}|\d{{4}}[-/.]{_MONTH}[-/.]\d\d?)"
)
HALF_OF_DAY = r"[AaPp]\.?[Mm]\.?"
CLOCK = rf"\d\d?:\d\d(?::\d\d(?:[.,:]\d+)?)?(?: ?{HALF_OF_DAY})?"
DAY_NUMBER = re.compile(r"([45]\d{4}|7[3-6]\d{4})[.,]\d{4,}")

_MOMENT = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<date>{DATE}|{_MONTH}\.? \d\d?,? ?\d{{4}})(?:T|_|,?\s+|,)(?P<clock>{CLOCK})"
    rf"(?: ?[(\[]?(?P<zone>Z|EST|(?-i:{ZONE}))[)\]]?)?"
    rf"(?:(?P<offset>[+-]\d\d?(?::?\d\d)?| [+-]\d\d:?\d\d)(?: ?[(\[]?(?-i:{ZONE})[)\]]?)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"\d{8}T\d{6}([.,]\d+)?(Z|[+-]\d\d(:?\d\d)?)?")
_EITHER_ORDER = re.compile(r"(?<![\d/-])(\d\d?)[-/](\d\d?)[-/](\d{2,4})")
_DATE_FORMAT = re.compile(r"(?<![a-z])([dmy]+)([-/.])([dmy]+)\2([dmy]+)(?![a-z])")
_FORMAT_PARTS = {"d": r"\d\d?", "m": r"(0?[1-9]|1[0-2])", "yy": r"\d\d", "yyyy": r"\d{4}"}


def is_moment(text: str) -> bool:
    """Whether the text has the form of a date with a time of day."""
    return bool(_MOMENT.fullmatch(_spaced(text)) or _COMPACT.fullmatch(text))


def date_order(texts: Iterable[str]) -> DateOrder | None:
    """The order that the dates show, or None if they are like 01/02/2025 and either would fit."""
    doubtful = False
    for text in texts:
        if match := _EITHER_ORDER.search(text):
            first, second = int(match[1]), int(match[2])
            if first > 31:
                return "ymd"
            if max(first, second) > 12:
                return "dmy" if first > 12 else "mdy"
            doubtful |= first != second
    return None if doubtful else "dmy"


def stated_order(headings: Iterable[str], texts: Sequence[str]) -> DateOrder | None:
    """The order in a heading such as `Date (dd/mm/yy)`, if the dates are still written that way."""
    for found in filter(None, (_DATE_FORMAT.search(heading.lower()) for heading in headings)):
        parts = [part if part[0] == "y" else part[0] for part in found.group(1, 3, 4)]
        form = re.escape(found[2]).join(_FORMAT_PARTS.get(part, part) for part in parts)
        for order in get_args(DateOrder):
            if order == "".join(part[0] for part in parts) and all(
                re.search(rf"(?<!\d){form}(?!\d)", text) for text in texts
            ):
                return cast(DateOrder, order)
    return None


def half_in_heading(heading: str) -> str | None:
    """The PM in `Time (PM)`. `Time (AM/PM)` and `Time (h:mm AM)` only show how the times are written."""
    halves = re.findall(rf"(?<![A-Za-z]){HALF_OF_DAY}(?![A-Za-z]| [A-Z][a-z])", heading)
    return halves[0] if len(halves) == 1 and ":" not in heading else None


def years_either_way(texts: Iterable[str]) -> list[tuple[int, int]]:
    """For dates like 25/03/13, each one's year if read year first and if read day first.

    Empty unless all of them can be read both ways.
    """
    dates = [match.groups() for match in map(_EITHER_ORDER.search, texts) if match]
    fit = all(
        len(first) == len(last) == 2 and int(month) <= 12 and int(last) <= 31 for first, month, last in dates
    )
    return [(2000 + int(first), 2000 + int(last)) for first, _, last in dates] if fit else []


def parse_moment(text: str, order: DateOrder, site: tzinfo | None = None) -> datetime:
    """Naive where the text names no zone. Raises ValueError. `site` may settle a zone such as CST."""
    moment, zone = moment_and_zone(text, order)
    return moment.replace(tzinfo=zone_named(zone, site)) if zone else moment


def moment_and_zone(text: str, order: DateOrder) -> tuple[datetime, str | None]:
    """The clock's reading, and its zone as written. Dates with points are never month first."""
    if _COMPACT.fullmatch(text):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=None), f"{moment:%z}" or None
    match = _MOMENT.fullmatch(_spaced(text))
    if not match:
        raise ValueError(f"{text!r} is not a date and time")
    midnight = datetime(*_day(match["date"], order), tzinfo=UTC).replace(tzinfo=None)
    return midnight + timedelta(seconds=clock_seconds(match["clock"])), (
        match["offset"] or ""
    ).strip() or match["zone"]


def is_labview_time(time_s: float) -> bool:
    """Counted from 1970, LabVIEW's times of this century would lie after 2065."""
    return bool(UNIX_TIMES_S[0] < time_s - LABVIEW_S_IN_1970 < UNIX_TIMES_S[1])


def counted_moment(text: str) -> datetime | None:
    """From seconds or milliseconds since 1970, LabVIEW's seconds, or a day number, which has no zone."""
    if DAY_NUMBER.fullmatch(text):
        days = float(text.replace(",", "."))
        days -= max(first for first in DAYS_IN_1970 if first < days)
        return datetime.fromtimestamp(round(days * 86_400), UTC).replace(tzinfo=None)
    if re.fullmatch(r"\d{9,13}([.,]\d+)?", text):
        count = float(text.replace(",", "."))
        for time_s in (count - LABVIEW_S_IN_1970 * is_labview_time(count), count / 1000):
            if UNIX_TIMES_S[0] < time_s < UNIX_TIMES_S[1]:
                return datetime.fromtimestamp(time_s, UTC)
    return None


def clock_seconds(text: str) -> float:
    """The seconds since midnight in 14:32:05,25 or 2:32 PM. Raises ValueError."""
    if not re.fullmatch(CLOCK, text):
        raise ValueError(f"{text!r} is not a time of day")
    hours, minutes, seconds, fraction = [*re.findall(r"\d+", text), "0", "0"][:4]
    hour, half = int(hours), re.search("[ap]", text.lower())
    if hour > (12 if half else 24) or int(minutes) > 59 or int(seconds) > 60:
        raise ValueError(f"{text!r} is not a time of day")
    if half:
        hour = hour % 12 + (12 if half[0] == "p" else 0)
    # After a colon come whole milliseconds, which some loggers don't pad.
    fraction = fraction.zfill(3) if text.count(":") == 3 else fraction
    return hour * 3600 + int(minutes) * 60 + int(seconds) + float(f"0.{fraction}")


def _spaced(text: str) -> str:
    return text.replace("\u202f", " ").replace("\xa0", " ")


def _day(text: str, order: DateOrder) -> tuple[int, int, int]:
    numbers = re.findall(r"\d+", text)
    name = re.search("[a-z]{3}", text.lower())
    if name:
        numbers.insert(1, str(_MONTHS.index(name[0]) + 1))
    if len(numbers[0]) == 4 or (order == "ymd" and len(numbers[2]) < 3 and text[0].isdigit()):
        year, month, day = map(int, numbers)
    elif name or order == "dmy" or "." in text:
        day, month, year = map(int, numbers)
    elif order == "mdy":
        month, day, year = map(int, numbers)
    else:
        raise ValueError(f"{text!r} is not year first")
    if all(len(number) < 3 for number in numbers):
        year += 2000 if year < 70 else 1900
    if not 1900 <= year < 2200:
        raise ValueError(f"{text!r} is not in the years 1900 to 2199")
    return year, month, day
