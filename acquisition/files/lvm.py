"""LabVIEW Measurement files: a file header, then one or more segments with a header and rows each."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.column_channels import timed_blocks
from groundwatch.acquisition.files.columns import Kind, Values
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import distinct_names, read_heading
from groundwatch.acquisition.files.rates import no_rate, rate_of_step
from groundwatch.acquisition.files.statements import Statements, stating
from groundwatch.acquisition.files.stretch import (
    STAMP_ERROR_S,
    NotARecordingError,
    Stretch,
    loaded_stretch,
    require_loadable,
)
from groundwatch.acquisition.files.text.cells import Dialect
from groundwatch.acquisition.files.text.layout import TextLayout
from groundwatch.acquisition.files.text.rows import read_rows
from groundwatch.acquisition.files.time_fit import FittedTimes, fitted_times, typical_step
from groundwatch.acquisition.files.units import SECONDS, plain_spelling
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


@dataclass(frozen=True, eq=False)
class _SegmentColumn:
    """One channel in one segment."""

    heading: str
    header: dict[str, str]
    samples: Values
    times: Values | None
    x_delay: float
    """How much later its X0 is than that of the segment's first channel."""

    def number(self, key: str) -> float | None:
        try:
            value = float(self.header.get(key, "").replace(",", "."))
        except ValueError:
            return None
        return value if abs(value) < 1e10 else None

    @property
    def unit_s(self) -> float:
        return SECONDS.get(plain_spelling(self.header.get("X_Unit_Label", "")), 1.0)

    @property
    def stated(self) -> Statements:
        label = Statements(units=stating(self.header.get("Y_Unit_Label"), "Y_Unit_Label"))
        return label + read_heading(self.heading)[1]

    @property
    def stamp(self) -> str:
        return f"{self.header.get('Date', '')} {self.header.get('Time', '')}".strip()

    @property
    def stamp_ns(self) -> int | None:
        try:
            return to_ns(parse_moment(self.stamp, "dmy"))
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
            distinct_names([read_heading(each.heading)[0] for each in traces]), traces, strict=True
        ):
            if len(trace.samples) and trace.header.get("X_Dimension", "Time") in ("Time", ""):
                channels.setdefault(name, []).append(trace)
    if not channels:
        raise NotARecordingError(f"{path}: the LVM file holds no samples against time")
    return [
        stretch for name, traces in channels.items() for stretch in _stretches(path, name, traces, request)
    ]


def _segments(path: Path, text: str, request: Request) -> Iterator[list[_SegmentColumn]]:
    """The channels of each segment in turn.

    The Samples field is ignored: with one header for many writes, it counts only the first.
    """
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
        traces: list[_SegmentColumn] = []
        times, owner = None, None
        for column, heading in enumerate(headings[: values.shape[1]]):
            filled = np.flatnonzero(~np.isnan(values[:, column]))
            # A channel that is shorter than the others ends in empty cells.
            cells = values[: filled[-1] + 1 if len(filled) else 0, column].copy()
            if heading == "X_Value":
                times, owner = cells if len(cells) > 1 else None, None
            else:
                own = {key: row[column] for key, row in header.items() if column < len(row)}
                trace = _SegmentColumn(heading, own, cells, times, 0.0)
                owner = owner or trace
                # A shared X column is that of its first channel.
                if own.get("Delta_X") and trace.number("Delta_X") != owner.number("Delta_X"):
                    trace = replace(trace, times=None)
                if traces and own.get("X0") and trace.stamp == traces[0].stamp:
                    trace = replace(trace, x_delay=(trace.number("X0") or 0) - (traces[0].number("X0") or 0))
                traces.append(trace)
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


def _stretches(path: Path, name: str, traces: list[_SegmentColumn], request: Request) -> Iterator[Stretch]:
    """A channel's stretches: a new one wherever the step or the unit changes, as when a run is appended."""
    first = traces[0]
    timeline = _fitted(path, first, first.unit_s, request) if len(traces) == 1 else None
    stamp_ns, due_ns = first.stamp_ns, 0
    origin_ns = timeline.starts_ns[0] if timeline else 0
    for _, group in groupby(traces, lambda each: (each.number("Delta_X"), each.unit_s, each.stated.units)):
        alike = list(group)
        if timeline:
            blocks = list(timed_blocks(iter([first.samples]), name, timeline))
        else:
            blocks, rate_hz = [], _rate_hz(path, alike[0], alike[0].unit_s, request)
            for trace in alike:
                start_ns = _after_ns(trace, first)
                start_ns = start_ns if start_ns > due_ns + STAMP_ERROR_S * 1e9 else due_ns
                blocks.append(Block(name, start_ns, rate_hz, trace.samples))
                due_ns = blocks[-1].end_ns
        stretch = replace(
            loaded_stretch(path, "LVM", "elapsed", blocks),
            stated=alike[0].stated,
            time_error_s=0.0 if len(blocks) > 1 else STAMP_ERROR_S,
        )
        if stamp_ns is None:
            yield replace(
                stretch, stated=stretch.stated + Statements(starts=stating(first.stamp, "Date and Time"))
            )
        else:
            delay_ns = round(first.x_delay * first.unit_s * 1e9)
            yield stretch.moved_to(stamp_ns + delay_ns + stretch.start_ns - origin_ns, "local")


def _after_ns(trace: _SegmentColumn, first: _SegmentColumn) -> int:
    """How long after the first segment this one starts.

    Either X0 or the time of day moves on from one segment to the next. X0 starts over in a new run.
    """
    by_x_ns = round(((trace.number("X0") or 0) - (first.number("X0") or 0)) * trace.unit_s * 1e9)
    by_clock_ns = (trace.stamp_ns or 0) - (first.stamp_ns or 0) if trace.stamp_ns and first.stamp_ns else 0
    return by_clock_ns if not by_x_ns or by_clock_ns > by_x_ns + 1e9 else by_x_ns


def _fitted(path: Path, trace: _SegmentColumn, unit_s: float, request: Request) -> FittedTimes | None:
    """The times fitted to the X column, which shows gaps and gives the rate to more digits than Delta_X."""
    if trace.times is None or request.hints.time_column == "none" or len(trace.times) < len(trace.samples):
        return None
    times_s = trace.times * unit_s
    if not (typical_step(times_s) > 0 and (np.diff(times_s) >= 0).all()):
        request.warn(f"{path}: the X column starts over, so the rows are taken to follow on without a break")
        return None
    return fitted_times(path, times_s, request.warn)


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
