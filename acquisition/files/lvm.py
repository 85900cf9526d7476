"""LabVIEW Measurement files: a file header, then one or more segments with a header and rows each."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.column_channels import timed_blocks
from groundwatch.acquisition.files.columns import Kind, Values
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import distinct_names, heading_is_vertical
from groundwatch.acquisition.files.rates import no_rate, rate_of_step
from groundwatch.acquisition.files.stretch import (
    NotARecordingError,
    Stretch,
    loaded_stretch,
    require_loadable,
)
from groundwatch.acquisition.files.text.cells import Dialect
from groundwatch.acquisition.files.text.layout import TextLayout
from groundwatch.acquisition.files.text.rows import read_rows
from groundwatch.acquisition.files.time_fit import FittedTimes, TimeFit, typical_step
from groundwatch.acquisition.files.units import SECONDS, plain_spelling, split_heading
from groundwatch.core.text.dates import parse_moment
from groundwatch.core.text.encoding import decode, find_encoding
from groundwatch.core.times import to_ns

_SPECIAL = re.compile(
    r"^\*\*\*Start_Special\*\*\*.*?^\*\*\*End_Special\*\*\*[^\n]*", re.MULTILINE | re.DOTALL
)
_HEADINGS = re.compile(r'^"?X_Value"?([\t,;]).*\n', re.MULTILINE)
_NEXT_HEADER = re.compile(r'^"?(?!NaN|Inf)[A-Za-z*]', re.MULTILINE)
_STEP_ROUNDING_S = 5e-7
"""LabVIEW writes Delta_X to six decimals."""
_STAMP_ERROR_S = 0.02
"""A segment's time comes from the PC's clock, which on Windows ticks every 16 ms."""


@dataclass(frozen=True, eq=False)
class _SegmentColumn:
    """One channel in one segment."""

    heading: str
    header: dict[str, str]
    samples: Values
    times: Values | None

    def number(self, key: str) -> float | None:
        try:
            value = float(self.header.get(key, "").replace(",", "."))
        except ValueError:
            return None
        return value if abs(value) < 1e10 else None

    @property
    def stamp_ns(self) -> int | None:
        try:
            return to_ns(parse_moment(f"{self.header.get('Date')} {self.header.get('Time')}", "dmy"))
        except ValueError:
            return None


def is_lvm(head: bytes) -> bool:
    text = head.decode(find_encoding(head) or "latin-1", "replace")
    return text.lstrip('\n\r "').startswith("LabVIEW Measurement")


def scan_lvm(path: Path, request: Request) -> list[Stretch]:
    require_loadable(path, "LVM", path.stat().st_size)
    text = _SPECIAL.sub(lambda block: "\n" * block[0].count("\n"), decode(path.read_bytes(), str(path)))
    channels: dict[str, list[_SegmentColumn]] = {}
    for traces in _segments(path, text, request):
        for name, trace in zip(
            distinct_names([split_heading(each.heading)[0] for each in traces]), traces, strict=True
        ):
            if len(trace.samples) and trace.header.get("X_Dimension", "Time") in ("Time", ""):
                channels.setdefault(name, []).append(trace)
    if not channels:
        raise NotARecordingError(f"{path}: the LVM file holds no samples against time")
    # Every channel would say the same about the rate.
    said: dict[str, None] = {}
    once = replace(request, warn=said.setdefault)
    stretches = [_stretch(path, name, traces, once) for name, traces in channels.items()]
    for warning in said:
        request.warn(warning)
    return stretches


def _segments(path: Path, text: str, request: Request) -> Iterator[list[_SegmentColumn]]:
    """The Samples field is passed over: with one header for many writes, it counts only the first."""
    position, line_number = 0, 1
    header: dict[str, list[str]] = {}
    while found := _HEADINGS.search(text, position):
        following = _NEXT_HEADER.search(text, found.end())
        end = following.start() if following else len(text)
        body = text[found.end() : end]
        has_decimal_commas = found[1] != "," and body.count(",") > body.count(".")
        dialect = Dialect(found[1], "," if has_decimal_commas else ".")
        rows = map(dialect.cells, text[position : found.start()].split("\n"))
        header |= {cells[0]: cells for cells in rows}
        headings = dialect.cells(found[0])
        while not headings[-1]:
            headings.pop()
        line_number += text.count("\n", position, found.end())
        values = _values(path, body, line_number, headings, dialect, request)
        traces, times = [], None
        for column, heading in enumerate(headings[: values.shape[1]]):
            filled = np.flatnonzero(~np.isnan(values[:, column]))
            # A channel that is shorter than the others ends in empty cells.
            cells = values[: filled[-1] + 1 if len(filled) else 0, column].copy()
            if heading == "X_Value":
                times = cells if len(cells) > 1 else None
            else:
                own = {key: row[column] for key, row in header.items() if column < len(row)}
                traces.append(_SegmentColumn(heading, own, cells, times))
        yield traces
        position, line_number = end, line_number + body.count("\n")


def _values(
    path: Path, body: str, first_line: int, headings: list[str], dialect: Dialect, request: Request
) -> Values:
    width = len(headings) - (headings[-1] == "Comment")
    if width < 2:
        return np.empty((0, 0))
    # Any cell may be empty, and any row may end in a comment.
    separator = re.escape(dialect.delimiter or "")
    body = re.sub(
        rf"^((?:[^{separator}\n]*{separator}){{{width - 1}}}[^{separator}\n]*){separator}.*",
        r"\1",
        body,
        flags=re.MULTILINE,
    )
    kinds: list[Kind] = ["number"] * width
    if body.startswith(dialect.delimiter or ""):
        kinds[0] = "empty"
    layout = TextLayout(
        path, partial(io.StringIO, body), dialect, 1, tuple(kinds), line_offset=first_line - 1
    )
    batches = [rows.values for rows in read_rows(layout, request.warn)]
    return np.concatenate(batches) if batches else np.empty((0, width))


def _stretch(path: Path, name: str, traces: list[_SegmentColumn], request: Request) -> Stretch:
    first = traces[0]
    unit_s = SECONDS.get(plain_spelling(first.header.get("X_Unit_Label", "")), 1.0)
    timeline = _fitted(path, first, unit_s, request) if len(traces) == 1 else None
    stamp_ns = first.stamp_ns
    if timeline:
        blocks = list(timed_blocks(iter([first.samples]), name, timeline))
    else:
        rate_hz = _rate_hz(path, first, unit_s, request)
        blocks = []
        for trace in traces:
            # Either X0 or the time of day moves on from one segment to the next.
            by_x_ns = round(((trace.number("X0") or 0) - (first.number("X0") or 0)) * unit_s * 1e9)
            start_ns = by_x_ns or (trace.stamp_ns or 0) - (stamp_ns or 0)
            due_ns = blocks[-1].end_ns if blocks else 0
            blocks.append(
                Block(
                    name,
                    start_ns if start_ns > due_ns + _STAMP_ERROR_S * 1e9 else due_ns,
                    rate_hz,
                    trace.samples,
                )
            )
    stretch = replace(
        loaded_stretch(path, "LVM", "elapsed", blocks),
        unit=first.header.get("Y_Unit_Label") or split_heading(first.heading)[1] or None,
        vertical=heading_is_vertical(name),
        time_error_s=0.0 if len(blocks) > 1 else _STAMP_ERROR_S,
    )
    return stretch if stamp_ns is None else stretch.moved_to(stamp_ns, "local")


def _fitted(path: Path, trace: _SegmentColumn, unit_s: float, request: Request) -> FittedTimes | None:
    """From the X column, which shows holes and gives the rate to more digits than Delta_X does."""
    if trace.times is None or request.hints.time_column == "none" or len(trace.times) < len(trace.samples):
        return None
    times_s = trace.times * unit_s
    if not (typical_step(times_s) > 0 and (np.diff(times_s) >= 0).all()):
        request.warn(f"{path}: the X column starts over, so the rows are taken to follow on without a break")
        return None
    fit = TimeFit(path, times_s)
    fit.add(times_s, range(1, len(times_s) + 1))
    return fit.timeline(request.warn)


def _rate_hz(path: Path, trace: _SegmentColumn, unit_s: float, request: Request) -> float:
    step = trace.number("Delta_X")
    # LabVIEW writes a step of 1 for an array that has no timing.
    if not step or step == 1 == unit_s:
        if request.rate_hz:
            return request.rate_hz
        raise no_rate(path, "the LVM header has no time step")
    step_s = step * unit_s
    digits = re.fullmatch(r"0[.,](\d{7,})", trace.header["Delta_X"])
    is_rounded = not digits and "e" not in trace.header["Delta_X"].lower()
    rounding_s = _STEP_ROUNDING_S * unit_s if is_rounded else 1e-5 * step_s
    if request.rate_hz and abs(1 / request.rate_hz - step_s) <= rounding_s:
        return request.rate_hz
    rate_hz = rate_of_step(path, step_s, rounding_s)
    if abs(rate_hz * step_s - 1) > 1e-5 or rounding_s > step_s / 200:
        request.warn(
            f"{path}: Delta_X is rounded to {step_s:g} s and is taken as {rate_hz:g} Hz; "
            "--rate overrides that"
        )
    return rate_hz
