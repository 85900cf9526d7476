"""Delimited text: a column for each channel, with or without headings and a time column."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from acquisition.block import Block
from acquisition.errors import InputError
from acquisition.files.stretch import Stretch, Timing, Warn
from acquisition.files.text_layout import Layout, find_layout
from acquisition.files.text_rows import read_rows
from acquisition.files.time_column import counter_columns, find_time_column
from acquisition.files.time_fit import TimeFit, Timeline
from acquisition.files.units import split_heading

_NOT_VERTICAL = re.compile(
    r"(?<![a-z])((a|v|acc|accel|vel)?[xy]|north|east|ns|ew|horizontal|transverse|tran|longitudinal|long|radial"
    r"|absolute|magnitude|[ehbsd][hnlp][ne])(?![a-z])",
    re.IGNORECASE,
)


def scan_text(path: Path, rate_hz: float | None, warn: Warn) -> list[Stretch]:
    """Checks every line and fits the times. A column with no heading is named by its number from 1."""
    layout = find_layout(path, warn)
    batches = read_rows(layout, warn)
    opening = next(batches, None)
    if opening is None or len(opening.values) < 2:
        raise InputError(f"{path}: one row of samples is too short a record")
    time = find_time_column(layout, opening.values, rate_hz, warn)
    not_signals = [*counter_columns(layout, opening.values), *([time.index] if time else [])]
    columns = [index for index in range(len(layout.headings)) if index not in not_signals]
    if not columns:
        raise InputError(f"{path}: the file has times but no column of samples")

    timing: Timing
    if time:
        fit = TimeFit(path, opening.values[:, time.index] * time.unit_s)
        count = 0
        for rows in chain([opening], batches):
            fit.add(rows.values[:, time.index] * time.unit_s, rows.line_numbers)
            count += len(rows.values)
        timeline, timing = fit.timeline(warn), "utc" if time.is_utc else "elapsed"
    elif rate_hz:
        count = sum(len(rows.values) for rows in chain([opening], batches))
        timeline, timing = Timeline(rate_hz, {0: 0}), "none"
    else:
        raise InputError(f"{path}: the file has no time column, so give its sample rate (--rate HZ)")

    last_row, last_ns = max(timeline.starts_ns.items())
    headings = [split_heading(layout.headings[column]) for column in columns]
    names = [name for name, _ in headings]
    stretches = []
    for number, (column, (name, unit)) in enumerate(zip(columns, headings, strict=True), 1):
        channel = name if name and names.count(name) == 1 else f"{name} {number}".strip()
        stretches.append(
            Stretch(
                path=path,
                channel=channel,
                format="text",
                sample_rate_hz=timeline.sample_rate_hz,
                timing=timing,
                start_ns=timeline.starts_ns[0],
                end_ns=last_ns + round((count - last_row) * 1e9 / timeline.sample_rate_hz),
                sample_count=count,
                read=partial(_read, layout, column, channel, timeline),
                unit=unit or None,
                vertical=not _NOT_VERTICAL.search(name),
            )
        )
    return stretches


def _read(layout: Layout, column: int, channel: str, timeline: Timeline, _: Warn) -> Iterator[Block]:
    firsts, rate_hz = list(timeline.starts_ns), timeline.sample_rate_hz
    row = 0
    for rows in read_rows(layout):
        inside = firsts[bisect_right(firsts, row) : bisect_right(firsts, row + len(rows.values) - 1)]
        for samples in np.split(rows.values[:, column].copy(), [first - row for first in inside]):
            first = firsts[bisect_right(firsts, row) - 1]
            yield Block(
                channel, timeline.starts_ns[first] + round((row - first) * 1e9 / rate_hz), rate_hz, samples
            )
            row += len(samples)
