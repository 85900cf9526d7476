"""What a table says of its times outside their own cells: the half of the day, and the zone."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import Self

from groundwatch.core.errors import InputError
from groundwatch.core.text.dates import (
    CLOCK,
    HALF_OF_DAY,
    DateOrder,
    counted_moment,
    half_in_heading,
    parse_moment,
)
from groundwatch.core.text.zones import (
    UnclearZoneError,
    zone_in_cell,
    zone_in_heading,
    zone_in_remarks,
    zone_named,
)
from groundwatch.core.times import site_time_ns, to_datetime

TIME_ADVICE = "write times as 2025-03-01 14:32:05"
_TWELVE_HOURS = re.compile(r"(?<![\d:])(0?[1-9]|1[0-2]):\d\d(:\d\d([.,]\d+)?)?$")
_HALF_HEADING = re.compile(r"am.?pm|half|meridi\w+|period", re.IGNORECASE)


@dataclass(frozen=True)
class MarkedTime:
    """A time as a table writes it, with the AM or PM and the zones that the rest of the table gives it."""

    text: str
    """With its AM or PM."""
    zones: tuple[str, ...] = ()
    """As they were written. They hold if the text names none of its own."""

    @classmethod
    def in_row(
        cls, text: str, row: Sequence[tuple[str, str]], own: Sequence[int], remarks: Iterable[str]
    ) -> Self:
        """`row` has each column's heading and cell, and `own` the places of those that gave the text."""
        zones = [zone_in_heading(row[place][0]) for place in own if place < len(row)]
        for place, (heading, cell) in enumerate(row):
            if place in own:
                continue
            zones.append(zone_in_cell(heading, cell))
            is_beside = place - 1 in own or _HALF_HEADING.fullmatch(heading)
            if is_beside and re.fullmatch(HALF_OF_DAY, cell) and _TWELVE_HOURS.search(text):
                text = f"{text} {cell}"
        halves = (half_in_heading(row[place][0]) for place in own if place < len(row))
        if _TWELVE_HOURS.search(text) and (half := next(filter(None, halves), None)):
            text = f"{text} {half}"
        return cls(text, tuple(filter(None, [*zones, zone_in_remarks(remarks)])))

    def moment(self, order: DateOrder, site: tzinfo | None, after: datetime | None = None) -> datetime:
        """Naive where no zone is named. With `after`, a time of day alone is the next such time."""
        try:
            zones = [zone_named(text, site) for text in self.zones]
            if after and re.fullmatch(CLOCK, self.text):
                after = after.astimezone(zones[0] if zones else site).replace(tzinfo=None)
                moment = parse_moment(f"{after:%Y-%m-%d} {self.text}", order)
                moment += timedelta(days=moment < after)
            else:
                moment = counted_moment(self.text) or parse_moment(self.text, order, site)
        except UnclearZoneError as error:
            raise InputError(
                f"{error}; write its offset, such as UTC-6, or its name, such as America/Chicago"
            ) from None
        except ValueError:
            raise InputError(f"{self.text[:60]!r} is not a date and time; {TIME_ADVICE}") from None
        if moment.tzinfo or not zones:
            return moment
        if len({zone.utcoffset(moment) for zone in zones}) > 1:
            raise InputError(f"the time is said to be in both {' and '.join(self.zones)}; keep one zone")
        return to_datetime(site_time_ns(moment, zones[0]))
