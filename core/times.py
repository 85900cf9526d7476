"""Time as the product keeps it, in integer nanoseconds of UTC since 1970, and as people write it."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

from groundwatch.core.errors import InputError
from groundwatch.core.text.dates import CLOCK, clock_seconds, date_order, parse_moment
from groundwatch.core.text.zones import UnclearZoneError

HOUR_S = 3600
DAY_S = 24 * HOUR_S

SECOND_NS = 10**9
MINUTE_NS = 60 * SECOND_NS
HOUR_NS = HOUR_S * SECOND_NS
DAY_NS = DAY_S * SECOND_NS
WEEK_NS = 7 * DAY_NS

EARLIEST_CLOCK_NS = 20_089 * DAY_NS
"""The start of 2025. A clock that shows less has lost its setting."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EARLIEST_NS, _LATEST_NS = -25_202 * DAY_NS, 84_006 * DAY_NS
"""The years 1901 to 2199, well inside what 64 bits of nanoseconds hold."""
_LOST_PLUS = re.compile(r"(:\d\d(?:[.,]\d+)?) (\d\d:?\d\d)$")
"""An offset's + turns into a space in a URL that wasn't escaped."""


def to_ns(time: datetime) -> int:
    """Nanoseconds since 1970. A time with no zone is taken as UTC."""
    return (time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1) * 1000


def to_datetime(time_ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time_ns // 1000)


def to_iso(time_ns: int) -> str:
    return to_datetime(time_ns).isoformat().replace("+00:00", "Z")


def site_time_ns(time: datetime, zone: tzinfo) -> int:
    """Nanoseconds since 1970, where a time with no zone is the site's.

    One that daylight saving doubles or skips is refused.
    """
    if time.tzinfo:
        return to_ns(time)
    first, second = (time.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if to_ns(first) < to_ns(second):
        raise InputError(
            f"{time} is ambiguous: in {zone} it comes twice, as daylight saving ends. "
            f"Write {first.isoformat()} for the first or {second.isoformat()} for the second"
        )
    if to_ns(first) > to_ns(second):
        raise InputError(
            f"{time} doesn't exist in {zone}, where the clocks skip it as daylight saving begins. "
            f"If your clock wasn't put forward, write {first.isoformat()}"
        )
    return to_ns(first)


def parse_time(text: str, zone: tzinfo, now_ns: int | None = None) -> int:
    """ISO 8601, or a date and time as people write them. With `now_ns`, a time of day alone is today's."""
    cleaned = _LOST_PLUS.sub(r"\1+\2", text.strip())
    try:
        if now_ns is not None and re.fullmatch(CLOCK, cleaned):
            today = to_datetime(now_ns).astimezone(zone).date()
            time = datetime.combine(today, datetime.min.time()) + timedelta(seconds=clock_seconds(cleaned))
        else:
            time = _written_time(cleaned, zone)
    except UnclearZoneError as error:
        raise InputError(f"{error}: write the time as 2025-03-01T14:32:05-06:00") from None
    except (ValueError, OverflowError):
        raise InputError(f"{text[:60]!r} is not a time: write it as 2025-03-01T14:32:05") from None
    return site_time_ns(time, zone)


def _written_time(text: str, zone: tzinfo) -> datetime:
    # Some long numbers, such as seconds since 1970, would pass for an ISO date with no hyphens.
    if text.isdigit() or (order := date_order([text])) is None:
        raise ValueError(text)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return parse_moment(text, order, zone)


def checked_period(start_ns: int, end_ns: int, longest_ns: int) -> tuple[int, int]:
    if not (start_ns >= _EARLIEST_NS and end_ns <= _LATEST_NS):
        raise InputError("the period must lie in the years 1901 to 2199")
    if end_ns <= start_ns:
        raise InputError("end must be after start")
    if end_ns - start_ns > longest_ns:
        most = f"{longest_ns // DAY_NS} days" if longest_ns > DAY_NS else f"{longest_ns // MINUTE_NS} minutes"
        raise InputError(f"the period may be at most {most} long: ask for it in parts")
    return start_ns, end_ns
