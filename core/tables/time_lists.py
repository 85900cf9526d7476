"""A list of times, such as the moments at which an experiment was disturbed."""

import re
from dataclasses import dataclass
from datetime import datetime, tzinfo
from itertools import zip_longest
from pathlib import Path

from groundwatch.core.errors import InputError
from groundwatch.core.tables.grid import RawRow, RawTable, read_grid
from groundwatch.core.tables.time_marks import TIME_ADVICE, MarkedTime
from groundwatch.core.text.dates import (
    DAY_NUMBER,
    DateOrder,
    counted_moment,
    date_order,
    is_moment,
    stated_order,
    years_either_way,
)
from groundwatch.core.text.zones import zone_in_heading

_LONGEST_SPAN = 9
"""Spaces split `Sat Mar 1 2025 2:32 PM Pacific Standard Time` into this many cells."""
_HEADING = re.compile(r"time|date|when|start|zeit|datum|^(utc|gmt)\b", re.IGNORECASE)
_ORDER_ADVICE = f"give the order (--date-order), or {TIME_ADVICE}"


@dataclass(frozen=True)
class ListedTime:
    line: int
    time: datetime
    """Naive where the list names no zone."""
    to_the_minute: bool
    """It was written without seconds."""
    cells: list[str]
    """Its whole row, with a cell for each of the list's columns."""


@dataclass(frozen=True)
class TimeList:
    columns: list[str]
    """The headings. One that is missing is like `column_2`."""
    times: list[ListedTime]


def read_times(
    source: Path | bytes,
    name: str | None = None,
    *,
    order: DateOrder | None = None,
    site: tzinfo | None = None,
) -> TimeList:
    """Each time in the first column of times. An ambiguous zone, such as CST, must be the site's."""
    grid = read_grid(source, name)
    lines = [line for line in grid.lines if not line.is_comment]
    span = _time_cells(grid, lines[:200])
    texts = [(line.number, _text(grid, line, span)) for line in lines]
    first = next((index for index, (_, text) in enumerate(texts) if _is_time(text)), None)
    if first is None:
        raise InputError(f"{grid.name}: found no date with a time of day; {TIME_ADVICE}, one to a row")
    # A title may hold the time of the export, and a first time that was mistyped is no title.
    headers = [index for index, (_, text) in enumerate(texts[: first + 4]) if _is_heading(text)]
    if headers and headers[-1] + 1 < len(texts):
        first = headers[-1] + 1
    while first and texts[first - 1][1][:1].isdigit():
        first -= 1
    texts = texts[first:]
    order = (
        order
        or stated_order((" ".join(line.cells) for line in lines[:first]), [text for _, text in texts])
        or _shown_order(grid.name, texts)
    )
    rows = [_cells(grid, line, span, text) for line, (_, text) in zip(lines[first:], texts, strict=True)]
    headings = lines[first - 1].cells if first and (headers or len(lines[first - 1].filled) > 1) else []
    is_typed = grid.delimiter == " "
    own = range(span.start, span.start + 1 if is_typed else span.stop)
    # A typed heading is as many cells as it has words.
    over = [" ".join(headings)] * (span.start + 1) if is_typed else headings
    above = [line for line in grid.lines if line.number < texts[0][0] or line.is_comment]
    remarks = [" ".join(line.cells) for line in above if line.cells is not headings]
    times = []
    for (number, text), cells in zip(texts, rows, strict=True):
        marked = MarkedTime.in_row(text, list(zip_longest(over, cells, fillvalue="")), own, remarks)
        try:
            times.append(marked.moment(order, site))
        except InputError as error:
            raise InputError(f"{grid.name}, line {number}: {error}") from None
    # A spreadsheet keeps seconds even where none were typed, so only the whole column can tell.
    stored = grid.delimiter is None or all(DAY_NUMBER.fullmatch(text) for _, text in texts)
    whole_minutes = stored and not any(each.second or each.microsecond for each in times)
    width = max(len(headings), *map(len, rows))
    return TimeList(
        [heading or f"column_{n}" for n, heading in enumerate(_padded(headings, width), 1)],
        [
            ListedTime(number, time, whole_minutes or _has_no_seconds(text), _padded(cells, width))
            for (number, text), time, cells in zip(texts, times, rows, strict=True)
        ],
    )


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _cells(grid: RawTable, line: RawRow, span: slice, text: str) -> list[str]:
    """In a typed list, the time is one cell, and so is a note after it."""
    if grid.delimiter != " ":
        return line.cells
    after = " ".join(line.cells[span.start :]).removeprefix(text).strip()
    return [*line.cells[: span.start], text, *filter(None, [after])]


def _has_no_seconds(text: str) -> bool:
    clock = re.search(r"\d:\d\d(:\d\d)?", text)
    return bool(clock and not clock[1] and not re.search(r"T\d{6}", text))


def _is_heading(text: str) -> bool:
    return bool(_HEADING.search(text)) and not re.search(
        r"\d\d", text.replace(zone_in_heading(text) or "", "")
    )


def _shown_order(name: str, texts: list[tuple[int, str]]) -> DateOrder:
    order, years = date_order(text for _, text in texts), years_either_way(text for _, text in texts)
    if order is None:
        number, text = next(each for each in texts if date_order([each[1]]) is None)
        raise InputError(
            f"{name}, line {number}: {text!r} could be day first or month first; {_ORDER_ADVICE}"
        )
    # Day first is the usual way, unless it puts the list years back, or each of its days in another year.
    if_first, if_last = ({each[place] for each in years} for place in (0, 1))
    if (
        years
        and order == "dmy"
        and (max(if_last) < 2020 <= min(if_first) or len(if_first) == 1 < len(if_last))
    ):
        raise InputError(
            f"{name}, line {texts[0][0]}: {texts[0][1]!r} could be day first or year first; {_ORDER_ADVICE}"
        )
    return order


def _is_time(text: str) -> bool:
    return is_moment(text) or counted_moment(text) is not None


def _text(grid: RawTable, line: RawRow, span: slice) -> str:
    if grid.delimiter == " ":
        # Rows that were typed differ in length, with or without a zone, and a note may follow.
        texts = (
            " ".join(line.cells[span.start : span.start + count]) for count in range(_LONGEST_SPAN, 0, -1)
        )
        return next(filter(_is_time, texts), " ".join(line.cells[span.start :]))
    cells = line.cells[span]
    if len(cells) > 1:
        cells[0] = cells[0].removesuffix("T00:00:00")  # as a workbook holds a date alone
    return ("," if grid.delimiter == "," else "\t").join(cells)


def _time_cells(grid: RawTable, lines: list[RawRow]) -> slice:
    """The cells that hold the time in most rows: one, or a date and a time of day side by side."""
    width = min(30, max((len(line.cells) for line in lines), default=1))
    spans = [slice(start, start + count) for start in range(width) for count in (2, 1, 3)]

    def score(span: slice) -> tuple[bool, bool, int]:
        """The earlier span wins a tie, so that a pair goes before its first cell."""
        texts = [_text(grid, line, span) for line in lines]
        count = sum(map(_is_time, texts))
        # A number after a comma is the next column, unless the header shows that there is none.
        takes_number = any(re.search(r":\d\d,\d+$", text) for text in texts) and span.stop - span.start > 1
        has_column = any(
            len(line.cells) >= span.stop and _is_heading(line.cells[span.start]) for line in lines
        )
        is_sound = count > 0 and not (takes_number and has_column)
        return (
            is_sound,
            is_sound and any(map(is_moment, texts)),
            len(lines) if 3 * count > 2 * len(lines) else count,
        )

    return max(spans, key=score)
