"""Columns as channels: one gives the time, and each other column of numbers is a sensor."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.columns import Columns, Rows, Values
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import distinct_names, heading_is_vertical
from groundwatch.acquisition.files.rates import no_rate
from groundwatch.acquisition.files.stretch import NotARecordingError, Stretch, Warn
from groundwatch.acquisition.files.time_column import bookkeeping_columns, find_time_column
from groundwatch.acquisition.files.time_fit import FittedTimes, TimeFit
from groundwatch.acquisition.files.units import split_heading
from groundwatch.core.errors import InputError

_FITTED_RATE_ERROR = 2e-3


def scan_columns(columns: Columns, batches: Iterator[Rows], request: Request) -> list[Stretch]:
    """Goes through every row and fits the times. A column with no heading is named by its number from 1."""
    path = columns.path
    opening = next(batches, None)
    if opening is None or len(opening.values) < 2:
        raise NotARecordingError(f"{path}: one row of samples is too short a record")
    time = find_time_column(columns, opening.values, request)
    fit = TimeFit(path, time.seconds(opening.values)) if time else None
    timeline = FittedTimes(0.0 if time else _given_rate_hz(columns, request), {0: 0})

    count, last_s, kept = 0, None, []
    has_values = np.zeros(len(columns.kinds), dtype=bool)
    for rows in chain([opening], batches):
        if time and fit:
            times_s = time.seconds(rows.values, last_s)
            fit.add(times_s, rows.line_numbers)
            last_s = float(times_s[-1])
        count += len(rows.values)
        has_values |= np.isfinite(rows.values).any(axis=0)
        if columns.read_column is None:
            kept.append(rows.values)
    if fit:
        timeline = fit.timeline(request.warn)

    not_signals = {*bookkeeping_columns(columns, opening.values), *(time.indexes if time else ())}
    signals = _signals(columns, not_signals, has_values.tolist(), request.warn)
    headings = [split_heading(columns.headings[index]) for index in signals]
    names = distinct_names([name for name, _ in headings])
    rate_hz, (last_row, last_ns) = timeline.sample_rate_hz, max(timeline.starts_ns.items())
    stretches = []
    for index, name, (_, unit) in zip(signals, names, headings, strict=True):
        pieces: Callable[[], Iterator[Values]] = (
            partial(columns.read_column, index)
            if columns.read_column
            else partial(iter, [values[:, index].copy() for values in kept])
        )
        stretches.append(
            Stretch(
                path=path,
                channel=name,
                format=columns.format,
                sample_rate_hz=rate_hz,
                timing=time.timing if time else "none",
                start_ns=timeline.starts_ns[0],
                end_ns=last_ns + round((count - last_row) * 1e9 / rate_hz),
                sample_count=count,
                read=partial(_read, pieces, name, timeline),
                unit=unit or columns.stated_unit,
                vertical=heading_is_vertical(name),
                time_error_s=0.25 / rate_hz,
                rate_error=_FITTED_RATE_ERROR,
            )
        )
    return stretches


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


def _read(
    pieces: Callable[[], Iterator[Values]], channel: str, timeline: FittedTimes, _: Warn
) -> Iterator[Block]:
    return timed_blocks(pieces(), channel, timeline)


def _given_rate_hz(columns: Columns, request: Request) -> float:
    given_hz, stated_hz = request.rate_hz, columns.stated_rate_hz
    if given_hz and stated_hz and abs(given_hz / stated_hz - 1) > 0.01:
        request.warn(f"{columns.path}: states a rate of {stated_hz:g} Hz, but --rate {given_hz:g} is used")
    if rate_hz := given_hz or stated_hz:
        return rate_hz
    raise no_rate(columns.path, "the file has no time column")


def _signals(columns: Columns, not_signals: set[int], has_values: Sequence[bool], warn: Warn) -> list[int]:
    signals = []
    for index, (heading, kind) in enumerate(zip(columns.headings, columns.kinds, strict=True)):
        if kind in ("number", "empty") and has_values[index]:
            if index not in not_signals:
                signals.append(index)
        elif kind == "word" or (kind in ("number", "empty") and heading):
            name = heading or "no heading"
            warn(f"{columns.path}: column {index + 1} ({name}) holds no numbers, and is left out")
    if not signals:
        raise InputError(f"{columns.path}: the file has times but no column of samples")
    return signals
