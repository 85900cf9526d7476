"""Time zones, as headings, cells and headers name them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

_HOURS_EAST = {
    "UTC": 0,
    "GMT": 0,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "MSK": 3,
    "HKT": 8,
    "SGT": 8,
    "AWST": 8,
    "JST": 9,
    "KST": 9,
    "ACST": 9.5,
    "AEST": 10,
    "ACDT": 10.5,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "HST": -10,
    "AKST": -9,
    "AKDT": -8,
    "PST": -8,
    "PDT": -7,
    "MST": -7,
    "MDT": -6,
    "CDT": -5,
    "EST": -5,
    "EDT": -4,
}
_UNCLEAR = "CST|IST|BST|AST|ADT|NST|NDT|GST|SST|WAT|SAST|BRT|CLT|ICT|IDT|MYT|PHT|PKT|TRT|WIB"
"""Each stands for several zones, or is too seldom seen to be taken on trust."""
_AMERICAN = {"Pacific": "Los_Angeles", "Mountain": "Denver", "Central": "Chicago", "Eastern": "New_York"}
_AMERICAN |= {f"{name[0]}T": city for name, city in _AMERICAN.items()}
_OFFSET = r"[+\-−]\d\d?(?::?\d\d|\.\d+)?"
_REGIONS = "Africa|America|Antarctica|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US"

ZONE = (
    rf"(?:{_REGIONS})(?:/[A-Za-z_-]*[A-Za-z])+(?:[+-]\d\d?)?|(?i:UTC|GMT)(?: ?{_OFFSET})?"
    rf"|{'|'.join(_HOURS_EAST)}|{_UNCLEAR}|(?i:[pmc][sd]t|edt|ces?t|jst)"
    rf"|(?:[A-Z][a-z]+ ){{1,3}}(?:Standard|Daylight|Summer) Time|(?:{'|'.join(_AMERICAN)}|Beijing) [Tt]ime"
)
_SHORT = rf"Z|Zulu|{'|'.join(_AMERICAN)}"
"""Zones only in brackets, or in a column of zones."""
_AMONG_WORDS = re.compile(
    rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=UTC|GMT))(?:{ZONE})(?![A-Za-z\d])"
    rf"|(?<=[(\[])(?:{_OFFSET}|{_SHORT})(?=[)\]])"
)
_CITY = re.compile(r"(?i:time|zeit)\w* ?[(\[]([A-Z][a-z]+(?: [A-Z][a-z]+)?)(?: time)?[)\]]")
_ZONE_HEADING = re.compile(r"time[ _]?zone|tz|zeitzone|(utc|gmt)[ _]?offset", re.IGNORECASE)
_OFFSET_HEADING = re.compile(r"(?:utc|gmt)[ _]?offset[ _(\[]+([a-z]+)[)\]]?", re.IGNORECASE)
_OFFSET_UNITS = {
    "h": 1 / 60,
    "hr": 1 / 60,
    "hour": 1 / 60,
    "min": 1,
    "minute": 1,
    "s": 60,
    "sec": 60,
    "second": 60,
}
"""How many of each make a minute."""


class UnclearZoneError(ValueError):
    def __init__(self, text: str) -> None:
        super().__init__(f"{text[:40]!r} is ambiguous or unknown as a time zone")


def zone_named(text: str, site: tzinfo | None = None) -> tzinfo:
    """From `UTC+8`, `-07:00`, `PDT` or `Europe/Berlin`. An ambiguous name must be the site's."""
    if offset := re.fullmatch(rf"(?:UTC|GMT)? ?({_OFFSET}|\d\d?(?:\.\d+)?)", text, re.IGNORECASE):
        digits = offset[1].lstrip("+-−").replace(":", "")
        hours = (
            float(digits) if "." in digits or len(digits) < 3 else int(digits[:-2]) + int(digits[-2:]) / 60
        )
        # With no colon, -300 is as likely to be minutes as 3 hours.
        could_be_minutes = re.fullmatch(r"[+\-−]\d{3}", text) and int(digits) % 15 == 0
        if hours < 24 and not could_be_minutes:
            return timezone(timedelta(hours=-hours if offset[1][0] in "-−" else hours))
    name = "UTC" if text in ("Z", "z", "Zulu") else text.upper()
    if (coast := re.sub(" [Tt]ime$", "", text)) in _AMERICAN:
        return ZoneInfo(f"America/{_AMERICAN[coast]}")
    if " " in text:
        name = "".join(word[0] for word in name.split())
    # Spelled out, only an American zone is known by its initials: Egypt Standard Time is not EST.
    if name in _HOURS_EAST and (" " not in text or text.split()[0] in _AMERICAN):
        return timezone(timedelta(hours=_HOURS_EAST[name]))
    if site and name in (datetime(2025, month, 1, tzinfo=site).tzname() for month in (1, 7)):
        return site
    if re.match(rf"({_REGIONS})/", text):
        try:
            return ZoneInfo(text)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            pass
    raise UnclearZoneError(text)


def offset_with_unit(number: str, unit: str) -> str | None:
    """`-08:00` for an offset of `-480` in `min`. None unless it is a number of hours, minutes or seconds."""
    per_minute = _OFFSET_UNITS.get(unit.lower().removesuffix("s") or unit.lower())
    if not (per_minute and re.fullmatch(r"[+\-−]?\d{1,5}(\.\d+)?", number)):
        return None
    hours, minutes = divmod(round(float(number.lstrip("+-−")) / per_minute), 60)
    return f"{'-' if number[0] in '-−' else '+'}{hours:02}:{minutes:02}"


def zone_in_heading(heading: str) -> str | None:
    """The zone in `Time (UTC+8)`, `time_utc` or `Time (Berlin)`."""
    if found := _AMONG_WORDS.search(heading):
        return found[0]
    city = _CITY.search(heading)
    return _zones_by_city().get(city[1]) if city else None


@cache
def _zones_by_city() -> dict[str, str]:
    named = (
        re.fullmatch(rf"(?!Etc|US|Canada)(?:{_REGIONS})/(\w+)", each)
        for each in sorted(available_timezones())
    )
    return {each[1].replace("_", " "): each[0] for each in named if each}


def zone_in_remarks(lines: Iterable[str]) -> str | None:
    """The zone in `All times are UTC`. One beside a time, as of an export, is only that time's."""
    about_times = (
        line
        for line in lines
        if re.search(r"(?i)time|zeit|date|zone|^\W*(utc|gmt)\S*$", line)
        and not re.search(r"(?<![+\-−\d])\d\d?:\d\d", line)
    )
    return next(filter(None, map(zone_in_heading, about_times)), None)


def zone_in_cell(heading: str, cell: str) -> str | None:
    """The cell, if its column gives the zone. A column headed `zone` may as well be of a building's parts."""
    cell = unicodedata.normalize("NFKC", cell).strip("*.() ")
    if in_unit := _OFFSET_HEADING.fullmatch(heading):
        return offset_with_unit(cell, in_unit[1]) or cell or None
    if "zone" in heading.lower() and re.fullmatch(rf"{_OFFSET}|{_SHORT}", cell) and cell != "Central":
        return cell
    is_offset = "offset" in heading.lower() and re.fullmatch(r"[+\-−]\d\d?:\d\d", cell)
    return (
        cell if cell and (is_offset or _ZONE_HEADING.fullmatch(heading) or re.fullmatch(ZONE, cell)) else None
    )
