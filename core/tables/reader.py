"""The one reader of small tables: CSV in any dialect or encoding, XLS and XLSX."""

import logging
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest
from pathlib import Path

from groundwatch.core.errors import InputError
from groundwatch.core.tables.alignment import under_headings
from groundwatch.core.tables.grid import RawRow, RawTable, read_grid
from groundwatch.core.tables.time_lists import read_times
from groundwatch.core.text.numbers import (
    DecimalSign,
    could_be_thousands,
    decimal_signs,
    is_blank,
    is_number,
    parse_number,
)

__all__ = ["Row", "Table", "frequency_hz", "read_table", "read_times"]

_log = logging.getLogger(__name__)

_FREQUENCY = re.compile(
    r"(?:f|hz|band)?[ _]?(?P<number>\d+(?:[.,_]\d+)?(?:e[+-]?\d\d?)?)"
    r"[ _]?(?P<kilo>k)?[ _]?[(\[]?(?:hz)?[)\]]?"
    r"(?:[ _,]*(?:[(\[]?v?db.*|[(\[].*[)\]]|(?:in )?[a-zμ]{1,3}[/_]s(?:ec)?(?:[ _]rms)?))?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|-|%|hz|v?dba?([ ,(\[].*)?|ft|feet|[ckm]?m|in|mph|km/h|s"
    r"|(1e-\d+ )?[^\W\d][^\d/]*(/| per )s(ec(ond)?)?(\^?[2²])?( \w+)?"
    r"|(kg|g|lb)/c?(m|ft)\^?[3³]",
    re.IGNORECASE,
)
_UNITS_LABEL = re.compile(r"units?:?", re.IGNORECASE)
_TOTAL = re.compile(
    r"((grand |sub-? ?)?totals?( (length|distance|count|of .*|\(.*\)))?|sum|summe|gesamt|合计|总计) ?:?",
    re.IGNORECASE,
)
_NUMBER_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,].*)")


@dataclass(frozen=True)
class Row:
    """One row of a table, with its cells by column name."""

    where: str
    """The file and line, to begin a message with."""
    _cells: Mapping[str, str]
    _decimal: DecimalSign | None
    line: int = 0
    cells: tuple[str, ...] = ()
    """All of them, as they were written."""

    def text(self, column: str) -> str:
        """Empty where the cell is, or where the table has no such column."""
        cell = self._cells.get(_key(column), "")
        # The apostrophe that keeps a spreadsheet from taking text as a formula.
        return cell[1:] if re.match(r"'[=+\-@]", cell) else cell

    def number(self, column: str) -> float:
        value = self.optional_number(column)
        if value is None:
            raise InputError(f"{self.where}: column {column!r} has no value; give a number")
        return value

    def optional_number(self, column: str) -> float | None:
        cell = self.text(column)
        if is_blank(cell):
            return None
        digits = _without_unit(cell, column)
        if self._decimal is None and could_be_thousands(digits):
            raise InputError(
                f"{self.where}: {cell!r} in column {column!r} could have decimals or thousands; "
                "write it without a thousands separator, or with more or fewer than three decimals"
            )
        if not is_number(digits) or not math.isfinite(value := parse_number(digits, self._decimal or ".")):
            raise InputError(f"{self.where}: {cell[:40]!r} in column {column!r} is not a number")
        return value


@dataclass(frozen=True)
class Table:
    """A user's table: its columns, its rows, and the titles and comments around them."""

    name: str
    columns: tuple[str, ...]
    """In lower snake case, so that `Vs (m/s)` is `vs_m_s`. A frequency stays as it was written."""
    rows: tuple[Row, ...]
    headings: tuple[str, ...] = ()
    """As they were written, with any unit from a row of its own. Empty over a column that has none."""
    remarks: Mapping[int, str] = field(default_factory=dict)
    """The titles and comments, by line. Those of a cover sheet count as line 0."""
    _places: Mapping[str, int] = field(default_factory=dict)

    def heading(self, column: str) -> str:
        return self.headings[self.place(column)]

    def place(self, column: str) -> int:
        """Among the headings, and among a row's cells."""
        return self._places[_key(column)]

    def has(self, column: str) -> bool:
        return _key(column) in map(_key, self.columns)

    def require(self, *columns: str) -> None:
        if missing := [column for column in columns if not self.has(column)]:
            raise InputError(
                f"{self.name}: has no column {', '.join(map(repr, missing))}; its header row holds "
                f"{', '.join(self.columns)[:300]}, and needs {', '.join(columns)}"
            )


def read_table(source: Path | bytes, name: str | None = None) -> Table:
    """The rows under the header row. Titles, comments, a units row, totals and empty rows are left out."""
    grid = read_grid(source, name)
    header, body = _header_and_body(grid)
    body = [under_headings(line, header, grid.name) for line in body]
    names = headings = header.cells
    # Bands may have one row for their Hz, and another for the unit of their levels.
    while body and _is_units_row(body[0]) and (headings is names or _band_count(header)):
        units, body = body[0].cells, body[1:]
        headings = [_with_unit(*pair) for pair in zip_longest(headings, units[: len(headings)], fillvalue="")]
    columns = [
        name if frequency_hz(name) is not None else _column_name(heading)
        for name, heading in zip(names, headings, strict=True)
    ]
    keys = [_key(column) for column in columns]
    if repeated := [column for column, key in zip(columns, keys, strict=True) if key and keys.count(key) > 1]:
        raise InputError(f"{grid.name}, line {header.number}: column {repeated[0]!r} is there twice")
    decimal = _decimal_sign(grid, [header, *body])
    rows = []
    for line in body:
        where = f"{grid.name}, line {line.number}"
        if len(line.cells) > len(columns) and grid.delimiter is not None:
            raise InputError(
                f"{where}: has {len(line.cells)} cells, but the header row (line {header.number}) has "
                f"{len(columns)}; put quotation marks around a cell that holds the delimiter"
            )
        if _is_total(line):
            _log.warning("%s: is a total, and is left out", where)
        elif line.cells != header.cells:
            rows.append(
                Row(where, dict(zip(keys, line.cells, strict=False)), decimal, line.number, (*line.cells,))
            )
    remarks = {0: " ".join(grid.cover)} | {
        line.number: " ".join(line.filled)
        for line in grid.lines
        if line.number < header.number or (line.number > header.number and line.is_comment)
    }
    places = {key: place for place, key in enumerate(keys)}
    return Table(grid.name, tuple(filter(None, columns)), tuple(rows), tuple(headings), remarks, places)


def frequency_hz(text: str) -> float | None:
    """The frequency that `31.5`, `31,5 Hz` or `1k` names, or None if the text isn't one."""
    match = _FREQUENCY.fullmatch(unicodedata.normalize("NFKC", text).strip())
    return float(re.sub("[,_]", ".", match["number"])) * (1000 if match["kilo"] else 1) if match else None


def _column_name(heading: str) -> str:
    if frequency_hz(heading) is not None:
        return heading
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", heading).lower().replace("^", "")).strip("_")


def _key(column: str) -> str:
    """A column's name for looking it up, which is the same for offset_ft and OffsetFt."""
    return column.replace("_", "") if column[:1].isalpha() else column


def _with_unit(heading: str, unit: str) -> str:
    """Adds the unit from a units row to a heading, so that metres under `offset_ft` can't pass as feet."""
    suffix = _column_name(unit).replace("feet", "ft")
    if frequency_hz(heading) is not None:
        return f"{heading} ({unit})" if suffix and not heading.rstrip(")]").endswith(unit) else heading
    if _column_name(heading).endswith(suffix) or _UNITS_LABEL.fullmatch(unit):
        return heading
    return f"{heading} {suffix}"


def _without_unit(cell: str, column: str) -> str:
    """30 for `30 mph`, but only in a column of that unit. A band's cell may name its own."""
    if match := _NUMBER_WITH_UNIT.fullmatch(cell):
        unit = _column_name(match[2])
        if column.endswith(f"_{unit}") or (
            (unit in ("db", "vdb") or unit.endswith("_s")) and frequency_hz(column) is not None
        ):
            return match[1]
    return cell


def _is_units_row(line: RawRow) -> bool:
    units = line.filled[1:] if _UNITS_LABEL.fullmatch(line.cells[0]) else line.filled
    return bool(units) and all(_UNIT.fullmatch(unit) for unit in units)


def _is_total(line: RawRow) -> bool:
    """Whether a row is a sum: its only words are such as "Total"."""
    words = [cell for cell in line.filled if not (is_number(cell) or is_blank(cell))]
    return bool(words) and all(map(_TOTAL.fullmatch, words))


def _could_be_header(line: RawRow) -> bool:
    """Whether a line could be the header: any numbers in it are frequencies, in order."""
    numbers = [frequency_hz(cell) or 0.0 for cell in line.filled if is_number(cell)]
    steps = {later > earlier for earlier, later in pairwise(numbers)}
    return all(numbers) and len(steps) < 2 and len(set(numbers)) == len(numbers)


def _header_and_body(grid: RawTable) -> tuple[RawRow, list[RawRow]]:
    lines = [line for line in grid.lines if not line.is_comment]
    if not lines:
        raise InputError(f"{grid.name}: the file holds only comments")
    # A title has fewer cells than most rows do. A header may leave one empty, such as its corner.
    counts = sorted(len(line.filled) for line in lines)
    usual = max(counts[len(counts) // 2], min(counts[-1], len(lines[-1].filled)), min(2, counts[-1]))
    first = next(
        index for index, line in enumerate(lines) if min(len(line.filled) + 1, len(line.cells)) >= usual
    )
    while _is_title(lines[first], lines[first + 1 :]):
        first += 1
    header, body = lines[first], lines[first + 1 :]
    above = [line for line in grid.lines if line.number < header.number and line.is_comment]
    if above and not _could_be_header(header):
        # numpy.savetxt writes the header as a comment.
        cells = [above[-1].cells[0].lstrip("# "), *above[-1].cells[1:]]
        cells = cells[0].split() if grid.delimiter == " " else cells
        if len(cells) >= len(header.cells):
            return RawRow(above[-1].number, cells), [header, *body]
    return header, body


def _is_title(line: RawRow, below: Sequence[RawRow]) -> bool:
    """Whether a line that is wide enough for a header has the true one under it."""
    if len(below) < 2 or _is_units_row(below[0]) or not _could_be_header(below[0]):
        return False
    if line.spans and _band_count(line) < 2 <= _band_count(below[0]) and "/s" in "".join(line.cells):
        return True  # the words of a title that gives the unit, each taken for a cell
    if len(below[0].filled) > len(line.cells):
        return len(below[0].cells) >= max(len(each.cells) for each in below)
    only_words = not any(is_number(cell) or is_blank(cell) for cell in below[0].cells)
    has_numbers = all(any(map(is_number, each.cells)) for each in below[1:])
    is_prose = any(" " in cell or cell.endswith(":") for cell in line.cells)
    return only_words and has_numbers and is_prose and len(below[0].cells) == len(line.cells)


def _band_count(line: RawRow) -> int:
    return sum(frequency_hz(cell) is not None for cell in line.cells)


def _decimal_sign(grid: RawTable, lines: Sequence[RawRow]) -> DecimalSign | None:
    """What 1,234 and 1.234 mean in this table, or None if nothing shows it."""
    cells = [cell for line in lines for cell in line.cells if "," in cell or "." in cell]
    signs = decimal_signs(cells)
    if grid.delimiter is None:
        return "."
    if len(signs) == 1:
        return signs.pop()
    commas_in_doubt = any("," in cell and could_be_thousands(cell) for cell in cells)
    return "." if not signs and not commas_in_doubt and grid.delimiter != ";" else None
