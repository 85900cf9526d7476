"""Columns as channels: one gives the time, and each other column of numbers is a sensor."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.columns import Columns, Rows, Values
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import distinct_names, read_heading
from groundwatch.acquisition.files.own_times import has_own_rate, times_by_channel
from groundwatch.acquisition.files.settling import untimed_rate_hz
from groundwatch.acquisition.files.statements import Statements, stating
from groundwatch.acquisition.files.stretch import NotARecordingError, Stretch, Warn
from groundwatch.acquisition.files.time_column import TimeColumn, bookkeeping_columns, find_time_column
from groundwatch.acquisition.files.time_fit import FittedTimes, TimeFit
from groundwatch.acquisition.files.time_parts import with_other_parts
from groundwatch.acquisition.files.units import scaled_unit
from groundwatch.acquisition.files.wrapped_rows import is_wrapped, sample_times, unwrapped
from groundwatch.core.errors import InputError
from groundwatch.core.text.zones import zone_in_heading

Pieces = Callable[[], Iterator[Values]]

_FITTED_RATE_ERROR = 2e-3
_NO_MOTION = re.compile(
    r"(?<![a-z])(mic\w?|microphone|air|temp(erature)?|batt(ery)?)(?![a-z])", re.IGNORECASE
)


class _ColumnFit:
    """Fits one column of times. Beside other times, or as an array, it may end before the rows do."""

    def __init__(
        self, columns: Columns, time: TimeColumn, opening: Values, channels: list[int] | None
    ) -> None:
        self._time, self._channels = time, channels
        self._length = columns.lengths[time.indexes[-1]] if columns.lengths else None
        self._last_s: float | None = None
        self._seen = self.count = 0
        self.fit = TimeFit(columns.path, time.seconds(self._own(opening)))

    def add(self, rows: Rows) -> None:
        if len(own := self._own(rows.values)):
            times_s = self._time.seconds(own, self._last_s)
            if self.count < self._seen:
                times_s[0] = np.nan  # it had ended, and goes on
            self.fit.add(times_s, rows.line_numbers)
            self._last_s, self.count = float(times_s[-1]), self.count + len(own)
        self._seen += len(rows.values)

    def _own(self, values: Values) -> Values:
        if self._length is not None:
            return values[: max(0, self._length - self._seen)]
        if self._channels is None:
            return values
        filled = np.flatnonzero(np.isfinite(values[:, [*self._time.indexes, *self._channels]]).any(axis=1))
        return values[: filled.max(initial=-1) + 1]


def scan_columns(columns: Columns, batches: Iterator[Rows], request: Request) -> list[Stretch]:
    """The channels in a table of samples.

    It reads every row, to fit the times. A column with no heading is named by its number from 1.
    """
    opening = next(batches, None)
    if opening is None or len(opening.values) < 2:
        raise NotARecordingError(f"{columns.path}: one row of samples is too short a record")
    first = find_time_column(columns, opening.values, request)
    first = first and with_other_parts(columns, first, opening.values, request)
    not_signals = {*bookkeeping_columns(columns, opening.values), *(first.parts if first else ())}
    numbers = [index for index, kind in enumerate(columns.kinds) if kind in ("number", "empty")]
    filled = np.flatnonzero(np.isfinite(opening.values).any(axis=0))
    channels = [index for index in numbers if index not in not_signals and index in filled]
    wrapped = is_wrapped(columns, opening.values, channels, request.hints)
    times = times_by_channel(columns, opening.values, first, channels, request) if first else {}
    used = dict.fromkeys(filter(None, (first, *times.values())))
    fits = {
        time: _ColumnFit(
            columns,
            time,
            opening.values,
            [each for each in times if times[each] == time] if len(used) > 1 else None,
        )
        for time in used
    }

    count, kept = 0, []
    has_values = np.zeros(len(columns.kinds), dtype=bool)
    for rows in chain([opening], batches):
        for fit in fits.values():
            fit.add(rows)
        count += len(rows.values)
        has_values |= np.isfinite(rows.values).any(axis=0)
        if columns.read_column is None:
            kept.append(rows.values)
    columns = replace(columns, stated=columns.stated.otherwise(columns.stated_later()))
    timelines = {time: each.fit.timeline(request.warn) for time, each in fits.items()}

    def pieces_of(index: int) -> Pieces:
        if columns.read_column:
            return partial(columns.read_column, index)
        return partial(iter, [values[:, index].copy() for values in kept])

    not_signals |= {index for time in used for index in time.indexes}
    signals = _signals(columns, not_signals, has_values.tolist(), request.warn)
    stretches = []
    for index, (name, stated) in _described(columns, signals[:1] if wrapped else signals).items():
        time, pieces = times.get(index, first), pieces_of(index)
        length = columns.lengths[index] if columns.lengths else count
        if time and has_own_rate(columns, index, time, timelines[time].sample_rate_hz):
            time = None
        if time:
            timeline, stated = timelines[time], _zones(columns, time) + stated
            if columns.lengths and fits[time].count < length:
                request.warn(
                    f"{columns.path}: the last {length - fits[time].count} samples of {name} have no times, "
                    "and are left out"
                )
            length = min(length, fits[time].count)
        else:
            timeline = FittedTimes(untimed_rate_hz(columns.path, stated.rates_hz, request), {0: 0})
        if wrapped:
            pieces, length = partial(unwrapped, list(map(pieces_of, signals))), length * len(signals)
            timeline = sample_times(timeline, len(signals)) if time else timeline
        stretch = _stretch(columns, name, pieces, timeline, length)
        stretches.append(replace(stretch, timing=time.timing if time else "none", stated=stated))
    return stretches


def _stretch(columns: Columns, name: str, pieces: Pieces, timeline: FittedTimes, count: int) -> Stretch:
    rate_hz = timeline.sample_rate_hz
    last_row, last_ns = max(each for each in timeline.starts_ns.items() if each[0] < count)
    return Stretch(
        path=columns.path,
        channel=name,
        format=columns.format,
        sample_rate_hz=rate_hz,
        timing="none",
        start_ns=timeline.starts_ns[0],
        end_ns=last_ns + round((count - last_row) * 1e9 / rate_hz),
        sample_count=count,
        read=partial(_read, pieces, count, name, timeline),
        time_error_s=0.25 / rate_hz,
        rate_error=_FITTED_RATE_ERROR,
    )


def _zones(columns: Columns, time: TimeColumn) -> Statements:
    headings = [columns.headings[index] for index in (*time.indexes, *time.clock)]
    headed = (each for text in headings for each in stating(zone_in_heading(text), f"the heading {text!r}"))
    return Statements(zones=tuple(headed))


def _described(columns: Columns, signals: Sequence[int]) -> dict[int, tuple[str, Statements]]:
    """Each channel's name, and what its heading, its own fields and the whole file's state."""
    read = [read_heading(columns.headings[index]) for index in signals]
    names = distinct_names([name for name, _ in read])
    own = [
        columns.own[index] + headed if columns.own else headed
        for index, (_, headed) in zip(signals, read, strict=True)
    ]
    units = columns.stated.units
    # A unit for the whole file is for the channels that have none. If all have one, it must be among them.
    bare = [not (each.units or _NO_MOTION.search(name)) for name, each in zip(names, own, strict=True)]
    known = {scaled_unit(unit.value or "") for each in own for unit in each.units}
    is_at_odds = not any(bare) and not any(scaled_unit(each.value or "") in known for each in units)
    described = {}
    for place, index in enumerate(signals):
        shared = units if bare[place] or is_at_odds else ()
        shared = (units[place],) if len(units) == len(signals) > 1 else shared
        direction = () if own[place].vertical else columns.stated.vertical
        of_file = replace(columns.stated, units=shared, vertical=direction)
        described[index] = names[place], own[place] + of_file
    return described


def timed_blocks(pieces: Iterator[Values], channel: str, timeline: FittedTimes) -> Iterator[Block]:
    """The pieces of a column, split at the timeline's holes."""
    firsts, rate_hz = list(timeline.starts_ns), timeline.sample_rate_hz
    row = 0
    for piece in pieces:
        inside = firsts[bisect_right(firsts, row) : bisect_right(firsts, row + len(piece) - 1)]
        for samples in np.split(piece, [first - row for first in inside]):
            first = firsts[bisect_right(firsts, row) - 1]
            start_ns = timeline.starts_ns[first] + round((row - first) * 1e9 / rate_hz)
            yield Block(channel, start_ns, rate_hz, samples)
            row += len(samples)


def _read(pieces: Pieces, count: int, channel: str, timeline: FittedTimes, _: Warn) -> Iterator[Block]:
    for block in timed_blocks(pieces(), channel, timeline):
        yield block if len(block.samples) <= count else replace(block, samples=block.samples[:count])
        if (count := count - len(block.samples)) <= 0:
            return


def _signals(columns: Columns, not_signals: set[int], has_values: Sequence[bool], warn: Warn) -> list[int]:
    signals = []
    for index, (heading, kind) in enumerate(zip(columns.headings, columns.kinds, strict=True)):
        if index in columns.zone_columns:
            continue
        if kind in ("number", "empty") and has_values[index]:
            if index not in not_signals:
                signals.append(index)
        elif kind == "word" or (kind in ("number", "empty") and heading):
            name = heading or "no heading"
            warn(f"{columns.path}: column {index + 1} ({name}) holds no numbers, and is left out")
    if not signals:
        raise InputError(f"{columns.path}: the file has times but no column of samples")
    return signals
