"""The rows of a text file as numbers, some thousands at a time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import InputError
from acquisition.files.stretch import Warn
from acquisition.files.text_layout import Layout, is_comment, numbered_lines

_ROWS_AT_ONCE = 16384


@dataclass(frozen=True, eq=False)
class Rows:
    line_numbers: list[int]
    values: NDArray[np.float64]
    """Shape (rows, columns)."""


def read_rows(layout: Layout, warn: Warn | None = None) -> Iterator[Rows]:
    lines = _sample_lines(layout, warn)
    while batch := list(islice(lines, _ROWS_AT_ONCE)):
        yield Rows([number for number, _ in batch], _parse(layout, batch))


def _sample_lines(layout: Layout, warn: Warn | None) -> Iterator[tuple[int, str]]:
    previous, blanks = "", 0
    for number, line in islice(numbered_lines(layout.path, layout.encoding), layout.first_line - 1, None):
        if is_comment(line):
            continue
        if not line.strip(' \t\n,;"\x1a'):
            blanks += 1
            continue
        if not line.endswith("\n") and previous and _is_cut_off(layout, line, previous):
            if warn:
                warn(f"{layout.path}: the file seems cut off in line {number}; the lines before it are used")
            return
        if len(layout.headings) == 1:
            # In a single column, a blank line is how a spreadsheet writes an empty cell.
            yield from ((blank, "nan") for blank in range(number - blanks, number))
        previous, blanks = line, 0
        yield number, line


def _is_cut_off(layout: Layout, line: str, previous: str) -> bool:
    # What is left of 1.25e-06 is still a number, and a million times too large.
    last = len(layout.headings) - 1
    cells, before = layout.dialect.cells(line), layout.dialect.cells(previous)
    if len(cells) <= last or not layout.dialect.is_data(line):
        return True
    return len(before) > last and len(cells[last].lstrip("+-")) < len(before[last].lstrip("+-"))


def _parse(layout: Layout, batch: list[tuple[int, str]]) -> NDArray[np.float64]:
    dialect = layout.dialect
    if not (dialect.decimal_comma and dialect.delimiter == ","):
        lines = [line.replace(",", ".") if dialect.decimal_comma else line for _, line in batch]
        # NumPy's parser is fast, but takes only plain numbers and can't name the file's line.
        with suppress(ValueError):
            values = np.loadtxt(lines, delimiter=dialect.delimiter, comments=None, ndmin=2)
            if values.shape == (len(batch), len(layout.headings)):
                return values
    return np.array([_parse_line(layout, number, line) for number, line in batch])


def _parse_line(layout: Layout, number: int, line: str) -> list[float]:
    cells, width = layout.dialect.cells(line), len(layout.headings)
    if len(cells) < width or any(cells[width:]):
        raise InputError(
            f"{layout.path}, line {number}: {line.strip()[:60]!r} has {len(cells)} columns, "
            f"but line {layout.first_line} has {width}"
        )
    values = []
    for column, cell in enumerate(cells[:width], 1):
        try:
            values.append(layout.dialect.value(cell))
        except ValueError:
            raise InputError(
                f"{layout.path}, line {number}, column {column}: {cell[:40]!r} is not a number; "
                "write NaN for a missing sample"
            ) from None
    return values
