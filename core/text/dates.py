"""Dates with a time of day, as people, spreadsheets and loggers write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone
from typing import Literal

DateOrder = Literal["dmy", "mdy"]

UNIX_TIMES_S = (946_684_800, 4_102_444_800)
"""The years 2000 to 2100, in which a bare number can be told to be a time since 1970."""

EXCEL_DAYS_IN_1970 = 25_569

DATE = r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4})"
CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,:]\d+)?)?(?: ?[AaPp]\.?[Mm]\.?)?"

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "EST": -5, "EDT": -4}
_ZONE_HOURS |= {"CDT": -5, "CET": 1, "CEST": 2, "JST": 9}
_MOMENT = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<date>{DATE}|(?:{'|'.join(_MONTHS)})[a-z]*\.? \d\d?,? ?\d{{4}})(?:T|_|,?\s+|,)"
    rf"(?P<clock>{CLOCK})"
    rf"(?: ?(?P<zone>{'|'.join(_ZONE_HOURS)}))?(?P<offset>[+-]\d\d?(?::?\d\d)?| [+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"\d{8}T\d{6}([.,]\d+)?(Z|[+-]\d\d(:?\d\d)?)?")
_EITHER_ORDER = re.compile(r"(?<![\d/-])(\d\d?)[-/](\d\d?)[-/]\d{2,4}")


def is_moment(text: str) -> bool:
    """Whether the text has the form of a date with a time of day."""
    return bool(_MOMENT.fullmatch(_spaced(text)) or _COMPACT.fullmatch(text))


def date_order(texts: Iterable[str]) -> DateOrder | None:
    """The order that the dates show, or None if they are like 01/02/2025 and either would fit."""
    doubtful = False
    for text in texts:
        if match := _EITHER_ORDER.search(text):
            first, second = int(match[1]), int(match[2])
            if max(first, second) > 12:
                return "dmy" if first > 12 else "mdy"
            doubtful |= first != second
    return None if doubtful else "dmy"


def parse_moment(text: str, order: DateOrder) -> datetime:
    """Naive where the text names no zone. Dates with points are day first. Raises ValueError."""
    if _COMPACT.fullmatch(text):
        return datetime.fromisoformat(text)
    match = _MOMENT.fullmatch(_spaced(text))
    if not match:
        raise ValueError(f"{text!r} is not a date and time")
    moment = datetime(*_day(match["date"], order), tzinfo=_zone(match["zone"], match["offset"]))
    return moment + timedelta(seconds=clock_seconds(match["clock"]))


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
    if name := re.search("[a-z]{3}", text.lower()):
        day, month, year = int(numbers[0]), _MONTHS.index(name[0]) + 1, int(numbers[1])
    elif len(numbers[0]) == 4:
        year, month, day = map(int, numbers)
    elif order == "dmy" or "." in text:
        day, month, year = map(int, numbers)
    else:
        month, day, year = map(int, numbers)
    if all(len(number) < 3 for number in numbers):
        year += 2000 if year < 70 else 1900
    if not 1900 <= year < 2200:
        raise ValueError(f"{text!r} is not in the years 1900 to 2199")
    return year, month, day


def _zone(name: str | None, offset: str | None) -> timezone | None:
    if offset:
        digits = re.sub(r"\D", "", offset)
        hours, minutes = (digits, "0") if len(digits) < 3 else (digits[:-2], digits[-2:])
        return timezone((-1 if "-" in offset else 1) * timedelta(hours=int(hours), minutes=int(minutes)))
    if name:
        hours_east = _ZONE_HOURS[name.upper()]
        return timezone(timedelta(hours=hours_east)) if hours_east else UTC
    return None
