"""The rows of a text recording as numbers, a megabyte at a time."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from groundwatch.acquisition.files.columns import Rows, Values
from groundwatch.acquisition.files.fields import fields_in_line
from groundwatch.acquisition.files.stretch import Warn
from groundwatch.acquisition.files.text.cells import is_comment, is_empty
from groundwatch.acquisition.files.text.header import restates
from groundwatch.acquisition.files.text.layout import LONGEST_LINE, TextLayout
from groundwatch.acquisition.files.time_column import is_time_name
from groundwatch.core.errors import InputError

_CHARACTERS_AT_ONCE = 1_000_000
_MOST_FOOTER_LINES = 50
_NEW_RUN = "begins a run with another rate, unit or start"
_GROUPED = re.compile(r"\.\d{3}(?!\d)")
"""Thousands, in a file with decimal commas."""
_DATE_THEN_TIME = re.compile(r"(?<=\d) (?=\d\d?:\d\d)")


def read_rows(layout: TextLayout, warn: Warn) -> Iterator[Rows]:
    """All the rows, in batches.

    A faulty line is an error among the samples, and a warning after the last of them.
    """
    faults: list[str] = []
    count = blanks = 0
    for first, lines in _batches(layout, warn):
        if not faults and (values := _parse_plain(layout, lines)) is not None:
            layout.tidy_batches.add(first)
            rows = Rows(range(first, first + len(lines)), values)
        else:
            rows = _parse(layout, first, lines, faults)
        _keep_remarks(layout, first, lines, rows)
        if rows.line_numbers:
            count += len(rows.line_numbers)
            blanks = rows.line_numbers[-1] + 1 - layout.first_line - count
            yield rows
    if faults:
        warn(f"{faults[0]}; no samples follow, so the file is taken to end there")
    if blanks and len(layout.kinds) == 1:
        warn(
            f"{layout.path}: lines without a sample are passed over ({blanks}); "
            "write NaN where one is missing"
        )


def _keep_remarks(layout: TextLayout, first: int, lines: Sequence[str], rows: Rows) -> None:
    """Notes a batch's lines that hold no samples, for what they may state."""
    end = rows.line_numbers[-1] + 1 - first if rows.line_numbers else 0
    if end:
        layout.among.extend(
            [*layout.below, *(filter(is_comment, lines[:end]) if end > len(rows.values) else ())]
        )
        layout.below.clear()
    layout.below.extend(line for line in lines[end:] if not (is_empty(line) or line in layout.above))
    del layout.among[_MOST_FOOTER_LINES:], layout.below[_MOST_FOOTER_LINES:]


def read_column(layout: TextLayout, column: int) -> Iterator[Values]:
    """One column of a file that `read_rows` has been through."""
    for first, lines in _batches(layout, lambda _: None):
        if first in layout.tidy_batches and (values := _parse_plain(layout, lines, column)) is not None:
            yield values[:, 0]
        elif (rows := _parse(layout, first, lines, [])).line_numbers:
            yield rows.values[:, column].copy()


def _batches(layout: TextLayout, warn: Warn) -> Iterator[tuple[int, list[str]]]:
    """Lines, with the number of the first."""
    number, previous = layout.first_line + layout.line_offset, ""
    with layout.open_text() as file:
        for _ in islice(file, layout.first_line - 1):
            pass
        while text := file.read(_CHARACTERS_AT_ONCE) + file.readline(LONGEST_LINE):
            *lines, rest = text.split("\n")
            previous = lines[-1] if lines else previous
            if len(rest.strip("\0")) >= LONGEST_LINE:
                raise InputError(
                    f"{layout.path}, line {number + len(lines)}: is longer than {LONGEST_LINE} characters"
                )
            if not is_empty(rest):
                is_footer = is_comment(rest) or any(fields_in_line(rest))
                if not is_footer and _is_cut_off(layout, rest, [*lines[-20:], previous]):
                    where = f"line {number + len(lines)}"
                    warn(f"{layout.path}: the file seems cut off in {where}; the lines before it are used")
                else:
                    lines.append(rest.rstrip("\x1a"))
            yield number, lines
            number += len(lines)


def _is_cut_off(layout: TextLayout, line: str, before: Sequence[str]) -> bool:
    """Whether a last line that has no line end is shorter than the lines before it all are.

    What is left of 1.25e-06 is still a number, and a million times too large.
    """
    last = max(index for index, kind in enumerate(layout.kinds) if kind == "number")

    def length(text: str) -> int:
        cells = layout.dialect.cells(text)
        return len(cells[last].lstrip("+-−")) if last < len(cells) else 0

    return "\0" in line or length(line) < min(filter(None, map(length, before)), default=0)


def _parse_plain(layout: TextLayout, lines: list[str], column: int | None = None) -> Values | None:
    """Parses tidy rows quickly with NumPy. None for any others, since NumPy can't name the faulty line."""
    dialect, kinds = layout.dialect, layout.kinds
    if not lines or not lines[0].strip():
        return None
    # A delimiter at the end of each line makes no column.
    has_tail = dialect.delimiter and lines[0].count(dialect.delimiter) == len(kinds) + dialect.splits_seconds
    if has_tail or dialect.splits_seconds or dialect.decimal == ",":
        text = dialect.mended("\n".join(lines))
        if dialect.decimal == ",":
            if dialect.delimiter == "," or _GROUPED.search(text):
                return None
            text = text.replace(",", ".")
        if has_tail:
            text = f"{text}\n".replace(f"{dialect.delimiter}\n", "\n")[:-1]
        lines = text.split("\n")
    readers = replace(dialect, decimal=".").reader
    converters: Any = {index: readers(kind) for index, kind in enumerate(kinds) if kind != "number"}
    # Spaces that part the cells would part a date from its time too.
    if dialect.delimiter is None and "moment" in kinds:
        lines = [_DATE_THEN_TIME.sub("T", line) for line in lines]
    with suppress(ValueError):
        values = np.loadtxt(
            lines,
            delimiter=dialect.delimiter,
            comments=None,
            quotechar='"',
            converters=converters or None,
            usecols=column,
            ndmin=2,
        )
        if values.shape == (len(lines), len(kinds) if column is None else 1):
            return values
    return None


def _begins_a_run(layout: TextLayout, line: str) -> bool:
    is_timed = bool({"moment", "clock"} & set(layout.kinds)) or any(map(is_time_name, layout.headings))
    return restates(line, layout.dialect, layout.stated, layout.headings, is_timed=is_timed)


def _parse(layout: TextLayout, first: int, lines: list[str], faults: list[str]) -> Rows:
    """Parses any rows, skipping comments and repeated headers.

    `faults` gathers the faulty lines that no sample follows yet.
    """
    numbered = [
        (number, line)
        for number, line in enumerate(lines, first)
        if not (is_empty(line) or line.lstrip("\ufeff") in layout.above)
        if not is_comment(line) or _begins_a_run(layout, line)
    ]
    if not faults and (tidy := _parse_plain(layout, [line for _, line in numbered])) is not None:
        return Rows([number for number, _ in numbered], tidy)
    readers = [layout.dialect.reader(kind) for kind in layout.kinds]
    needed = max(index + 1 for index, kind in enumerate(layout.kinds) if kind not in ("word", "empty"))
    numbers, rows = [], []
    for number, line in numbered:
        cells, row = layout.dialect.cells(line), []
        # A remark may hold spaces or the delimiter, and a row that has none may end early.
        has_surplus = any(cells[len(readers) :]) and layout.kinds[-1] not in ("word", "empty")
        if is_comment(line) or (
            layout.kinds[0] != "word" and line[:1].isalpha() and _begins_a_run(layout, line)
        ):
            faults.append(f"{layout.path}, line {number}: {line.strip()[:60]!r} {_NEW_RUN}")
        elif len(cells) < needed or has_surplus:
            faults.append(
                f"{layout.path}, line {number}: {line.strip()[:60]!r} has {len(cells)} columns, "
                f"where the other rows have {len(readers)}"
            )
        else:
            try:
                for reader, cell in zip(readers, cells + [""] * len(readers), strict=False):
                    row.append(reader(cell))
            except ValueError:
                expected = "a number" if layout.kinds[len(row)] == "number" else "a time"
                where = f"{layout.path}, line {number}, column {len(row) + 1}"
                faults.append(f"{where}: {cells[len(row)][:40]!r} is not {expected}")
        is_sound = len(row) == len(readers)
        if faults and (is_sound or len(faults) > _MOST_FOOTER_LINES):
            advice = (
                "split the file there"
                if _NEW_RUN in faults[0]
                else "mend the line, and write NaN for a missing sample"
            )
            raise InputError(f"{faults[0]}; {advice}")
        if is_sound:
            numbers.append(number)
            rows.append(row)
    return Rows(numbers, np.array(rows))
