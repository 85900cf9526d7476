"""Decides when a channel began, from its own times, its header and the file's name. `settling` calls it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

from groundwatch.acquisition.files.hints import Hints, Request
from groundwatch.acquisition.files.statements import Statement, Statements
from groundwatch.acquisition.files.stretch import Stretch
from groundwatch.core.text.dates import counted_moment, date_order, moment_and_zone, years_either_way
from groundwatch.core.text.zones import ZONE, UnclearZoneError, zone_named
from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, to_datetime, to_ns

_STAMP = re.compile(
    r"(?<!\d)(?P<year>20\d\d)[-_.]?(?P<month>\d\d)[-_.]?(?P<day>\d\d)(?P<between>[T_ -]{0,2}| at )"
    r"(?P<hour>\d\d|(?<=\D)\d(?=[-_.:h]\d\d\D))[-_.:h]?(?P<minute>\d\d)[-_.:m]?(?P<second>\d\d)(?!\d)"
    # AM.R1234 is a Raspberry Shake's network and station.
    r"(?:[ _\u202f-]?(?P<half>[AP]M|[ap]m)(?![A-Za-z\d]|[._]R[\dA-F]{4}))?"
    rf"(?:(?:(?P<zone>Z|\+\d\d[-_:]?\d\d|-(?:0[1-9]|1[0-2])(?:00|30))(?!\d)|[ _-]?(?P<named>{ZONE}))"
    r"(?![A-Za-z]))?"
)
_QUARTER_HOUR_NS = 15 * MINUTE_NS


@dataclass(frozen=True)
class _Start:
    """The time of the first sample, as one source in the file gives it."""

    reading_ns: int
    """What the clock showed."""
    zone: str | None
    source: str
    error_s: float = 1.0

    def agrees_with(self, other: "_Start") -> bool:
        """Whether two starts are within a minute, which allows for a trigger or for saving.

        Starts in different zones may also differ by whole quarter hours.
        """
        apart_ns = abs(self.reading_ns - other.reading_ns)
        if self.zone != other.zone and apart_ns < 15 * HOUR_NS:
            apart_ns = min(apart_ns % _QUARTER_HOUR_NS, -apart_ns % _QUARTER_HOUR_NS)
        return apart_ns <= MINUTE_NS


def with_clock(stretch: Stretch, request: Request) -> Stretch:
    """The stretch moved to its start time, if the file gives one: in UTC, or else in an unknown zone."""
    has_clock = stretch.timing in ("utc", "local")
    # Where the samples have a clock, or the flag gives one, what can't be read elsewhere doesn't matter.
    quiet = replace(request, warn=lambda _: None) if has_clock or request.hints.start else request
    starts = list(_stated_starts(stretch, stretch.stated.starts, quiet))
    if has_clock:
        zone = "UTC" if stretch.timing == "utc" else None
        starts.insert(0, _Start(stretch.start_ns, zone, "the times", stretch.time_error_s))
    else:
        # A header may give its start both in local time and in UTC.
        starts.sort(key=lambda each: not each.zone)
        starts += [*_named_start(stretch), *_stated_starts(stretch, stretch.stated.dates, quiet)]
    if not starts:
        return replace(stretch, timing="elapsed") if stretch.timing == "daily" else stretch
    start, *others = starts
    for other in others:
        if not (start.agrees_with(other) or request.hints.start):
            request.warn(
                f"{stretch.path}: {start.source} and {other.source} give different starts, and the first is "
                "used; --file-start settles it"
            )
        elif not start.zone and abs(start.reading_ns - other.reading_ns) <= MINUTE_NS:
            start = replace(start, zone=other.zone)
    if stretch.timing == "utc":
        return stretch
    local = stretch.moved_to(start.reading_ns, "local")
    return _in_zone(replace(local, time_error_s=max(start.error_s, stretch.time_error_s)), start, request)


def with_given_start(stretches: Sequence[Stretch], hints: Hints) -> list[Stretch]:
    """Moves the stretches so that the earliest sample is at `--file-start`.

    Later ones keep their distance.
    """
    if hints.start is None:
        return list(stretches)
    start = hints.start.replace(tzinfo=hints.start.tzinfo or hints.zone)
    earliest_ns: dict[str, int] = {}
    for each in stretches:
        earliest_ns[each.timing] = min(each.start_ns, earliest_ns.get(each.timing, each.start_ns))
    return [
        each.moved_to(
            to_ns(start) + each.start_ns - earliest_ns[each.timing], "utc" if start.tzinfo else "local"
        )
        for each in stretches
    ]


def _named_start(stretch: Stretch) -> Iterator[_Start]:
    """The start in a file's name, such as 20250301_120000.wav."""
    if abs(stretch.start_ns) >= SECOND_NS or not (stamp := _STAMP.search(stretch.path.name)):
        return
    half = stamp["half"] if 1 <= int(stamp["hour"]) <= 12 else None
    zone = stamp["named"] or re.sub(r"(?<=\d)[-_]", "", stamp["zone"] or "")
    if zone.startswith("-") and stamp["between"] != "T" and not half:
        zone = ""  # straight after the seconds and outside ISO 8601, it is as likely to number the file
    with suppress(ValueError):  # digits that are no date
        text = "{year}-{month}-{day} {hour}:{minute}:{second}".format(**stamp.groupdict()) + (half or "")
        yield _Start(to_ns(moment_and_zone(text, "ymd")[0]), zone or None, "the file's name")


def _stated_starts(stretch: Stretch, stated: Sequence[Statement[str]], request: Request) -> Iterator[_Start]:
    for each in stated:
        text = each.value or ""
        is_day = ":" not in text and "T" not in text and not counted_moment(text)
        if is_day and (stretch.timing != "daily" or stretch.start_ns < SECOND_NS):
            continue
        try:
            if is_day and stretch.start_ns < HOUR_NS:
                raise ValueError("the times could be of that day, or a stopwatch's")
            moment, zone = _moment(f"{text} 00:00" if is_day else text, each.source, stretch, request)
        except ValueError as error:
            request.warn(f"{stretch.path}: {each.source} gives no start: {error}; --file-start gives one")
        else:
            error_s = 0.0 if re.search(r":\d\d[.,]\d", text) else 1.0
            reading_ns = _first_sample_ns(stretch, to_ns(moment), each.source, request, is_day=is_day)
            yield _Start(reading_ns, zone, each.source, error_s)


def _moment(text: str, source: str, stretch: Stretch, request: Request) -> tuple[datetime, str | None]:
    if counted := counted_moment(text):
        return counted.replace(tzinfo=None), counted.tzname()
    shown, given = date_order([text]), request.hints.date_order
    if not (order := given or shown):
        raise ValueError("its date could be day first or month first, which --date-order settles")
    if not given and order == "dmy" and years_either_way([text]):
        request.warn(year_doubt(stretch.path, source))
    return moment_and_zone(text, order)


def year_doubt(path: Path, what: str) -> str:
    return (
        f"{path}: {what} could be day first or year first, and is taken as day first; "
        "--date-order dmy or ymd settles it"
    )


def _first_sample_ns(stretch: Stretch, stated_ns: int, source: str, request: Request, *, is_day: bool) -> int:
    """The first sample's time. Elapsed times count from the stated start, and times of day lie on its day."""
    own_ns = 0 if stretch.timing in ("utc", "local") else stretch.start_ns
    after_ns = (own_ns - stated_ns + DAY_NS // 2) % DAY_NS - DAY_NS // 2
    if (
        stretch.timing == "daily"
        and not is_day
        and (own_ns >= HOUR_NS or (own_ns >= SECOND_NS and abs(after_ns) < HOUR_NS))
    ):
        return stated_ns + after_ns
    if own_ns >= SECOND_NS and not is_day:
        request.warn(
            f"{stretch.path}: the times begin at {own_ns / 1e9:g} s, and are counted from {source}; "
            "--file-start overrides that"
        )
    return stated_ns + (own_ns or _delay_ns(stretch.stated))


def _delay_ns(stated: Statements) -> int:
    return round(sum(each.value or 0 for each in stated.delays_s[:1]) * 1e6) * 1000


def _in_zone(local: Stretch, start: _Start, request: Request) -> Stretch:
    """Converts a local start to UTC, where its zone is known.

    A zone written in the time itself comes first, then `--file-timezone`, then any other that the file
    states.
    """
    reading, given = to_datetime(start.reading_ns).replace(tzinfo=None), request.hints.zone
    own = [Statement(start.zone, start.source)] if start.zone else []
    offsets: dict[timedelta | None, str] = {}
    for each in own or local.stated.zones:
        try:
            offsets.setdefault(zone_named(each.value or "", given).utcoffset(reading), each.source)
        except UnclearZoneError as error:
            if not given:
                request.warn(f"{local.path}: in {each.source}, {error}; --file-timezone settles it")
    if given and not (own and offsets):
        for source in (source for offset, source in offsets.items() if offset != given.utcoffset(reading)):
            request.warn(f"{local.path}: {source} gives another zone, but --file-timezone is used")
        offsets = {given.utcoffset(reading): "--file-timezone"}
    if len(offsets) > 1:
        sources = " and ".join(offsets.values())
        request.warn(f"{local.path}: {sources} give different zones; --file-timezone settles it")
    if len(offsets) != 1:
        return local
    offset = next(iter(offsets)) or timedelta()
    return local.moved_to(start.reading_ns - round(offset.total_seconds()) * SECOND_NS, "utc")
