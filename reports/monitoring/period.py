"""The days and months that reports cover, in the site's time."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Literal, Self
from zoneinfo import ZoneInfo

from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_NS, to_datetime, to_ns

Length = Literal["day", "month"]

_YEARS = range(1970, 2200)


@dataclass(frozen=True)
class ReportPeriod:
    """A calendar day or month in the site's time zone."""

    length: Length
    first_day: date
    zone: ZoneInfo

    @classmethod
    def holding(cls, length: Length, time_ns: int, zone: ZoneInfo) -> Self:
        day = to_datetime(time_ns).astimezone(zone).date()
        return cls(length, day if length == "day" else day.replace(day=1), zone)

    @classmethod
    def named(cls, length: Length, label: str, zone: ZoneInfo) -> Self:
        written = label.strip() + ("" if length == "day" else "-01")
        try:
            if not re.fullmatch(r"\d{4}-\d\d?-\d\d?", written, re.ASCII):
                raise ValueError(written)
            first_day = date(*map(int, written.split("-")))
        except ValueError:
            example = "2025-03-01" if length == "day" else "2025-03"
            raise InputError(f"{label[:40]!r} is not a {length}: write it as {example}") from None
        if first_day.year not in _YEARS:
            raise InputError(f"the {length} must lie in the years {_YEARS[0]} to {_YEARS[-1]}")
        return cls(length, first_day, zone)

    @property
    def label(self) -> str:
        return f"{self.first_day:%Y-%m-%d}" if self.length == "day" else f"{self.first_day:%Y-%m}"

    @property
    def title(self) -> str:
        day = self.first_day
        return f"{day:%A} {day.day} {day:%B %Y}" if self.length == "day" else f"{day:%B %Y}"

    @property
    def previous(self) -> Self:
        day = self.first_day - timedelta(1)
        return replace(self, first_day=day if self.length == "day" else day.replace(day=1))

    @property
    def day_after(self) -> date:
        if self.length == "day":
            return self.first_day + timedelta(1)
        return (self.first_day + timedelta(31)).replace(day=1)

    @property
    def start_ns(self) -> int:
        return self._midnight_ns(self.first_day)

    @property
    def end_ns(self) -> int:
        return self._midnight_ns(self.day_after)

    @property
    def edges_ns(self) -> tuple[int, ...]:
        """The boundaries of a day's hours, of which there may be 23 or 25, or of a month's days."""
        if self.length == "day":
            return (*range(self.start_ns, self.end_ns, HOUR_NS), self.end_ns)
        days = range((self.day_after - self.first_day).days + 1)
        return tuple(self._midnight_ns(self.first_day + timedelta(each)) for each in days)

    def local(self, time_ns: int) -> datetime:
        return to_datetime(int(time_ns)).astimezone(self.zone)

    def moment(self, time_ns: int, *, seconds: bool = False) -> str:
        """A time as briefly as the period allows. One that the clocks show twice names its zone."""
        local = self.local(time_ns)
        clock = f"{local:%H:%M:%S}" if seconds else f"{local:%H:%M}"
        if local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset():
            clock += f" {local:%Z}"
        if self.length == "day" and local.date() == self.first_day:
            return clock
        return f"{local.day} {local:%b} {clock}"

    def _midnight_ns(self, day: date) -> int:
        return to_ns(datetime.combine(day, time(), self.zone))
