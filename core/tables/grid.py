"""A small table's cells, before anything is known of what they mean."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from groundwatch.core.errors import InputError
from groundwatch.core.text.encoding import decode
from groundwatch.core.text.numbers import is_number
from groundwatch.core.text.spreadsheets import is_spreadsheet, visible_sheets

MOST_BYTES = 20_000_000
MOST_ROWS = 100_000
MOST_COLUMNS = 1000

_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?: Hz\b| [(\[][^)\]]*[)\]])*')
_RULE = re.compile(r"|:?[-=_]{3,}:?|```\w*")
"""A line drawn under a header, or around a table that was pasted from Markdown."""
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")


@dataclass(frozen=True)
class RawRow:
    """One line's cells, as text."""

    number: int
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""
    spans: tuple[tuple[int, int], ...] = ()
    """Where spaces part the cells, the places on the line at which each starts and ends."""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        """Whether the line is a comment. A row of values that starts with a name such as #12 is not."""
        first = self.cells[0]
        return first.startswith(("# ", "##", "//")) or (first.startswith("#") and len(self.cells) == 1)


@dataclass(frozen=True)
class RawTable:
    """A file's lines, split into cells."""

    name: str
    lines: list[RawRow]
    """Those that hold anything."""
    delimiter: str | None
    """A space for runs of spaces, and None in a workbook."""
    cover: tuple[str, ...] = ()
    """The lines of a workbook's sheets that hold no table."""


def read_grid(source: Path | bytes, name: str | None) -> RawTable:
    name = name or ("the table" if isinstance(source, bytes) else str(source))
    data = source if isinstance(source, bytes) else _content(source, name)
    if len(data) > MOST_BYTES:
        raise InputError(f"{name}: is larger than the {MOST_BYTES / 1e6:g} MB that a table may have")
    if is_spreadsheet(data):
        sheets = [_lines(enumerate(rows, 1), name) for _, rows in visible_sheets(data, name, 5 * MOST_BYTES)]
        # A cover sheet holds a title and notes, one to a row.
        tables = [lines for lines in sheets if sum(len(line.filled) > 1 for line in lines) > 1]
        chosen = tables[0] if tables else max(sheets, key=len, default=[])
        covers = (lines for lines in sheets if lines is not chosen and lines not in tables)
        grid = RawTable(
            name, chosen, None, tuple(" ".join(line.filled) for lines in covers for line in lines)
        )
    else:
        grid = _text_grid(decode(data, name), name)
    if not grid.lines:
        raise InputError(f"{name}: the file is empty")
    return grid


def _content(path: Path, name: str) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file") from None
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"{name}: can't be read: {cause}") from error


def _lines(rows: Iterable[tuple[int, list[str]]], name: str) -> list[RawRow]:
    lines: list[RawRow] = []
    for number, row in rows:
        cells = [_INVISIBLE.sub("", cell).strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not all(map(_RULE.fullmatch, cells)):
            lines.append(RawRow(number, cells))
        if len(lines) > MOST_ROWS or len(cells) > MOST_COLUMNS:
            raise InputError(
                f"{name}, line {number}: a table may have {MOST_ROWS} rows and {MOST_COLUMNS} columns at most"
            )
    return lines


def _text_grid(text: str, name: str) -> RawTable:
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = stated[1], text[stated.end() :]
    else:
        # A tie goes to the first: with decimal commas, the comma too may split every row alike.
        delimiter = max("\t;|,", key=lambda each: _regularity(text, each))
        if not _regularity(text, delimiter) or _has_spaced_numbers(text):
            delimiter = " "
    lines = _lines(_split(text, delimiter, name), name)
    if delimiter == " ":
        typed = text.expandtabs().split("\n")
        lines = [_with_spans(line, typed[line.number - 1]) for line in lines]
    return RawTable(name, lines, delimiter)


def _with_spans(line: RawRow, typed: str) -> RawRow:
    spans = tuple(cell.span() for cell in _SPACED_CELL.finditer(typed))
    return replace(line, spans=spans) if len(spans) == len(line.cells) else line


def _opening(text: str) -> Iterator[str]:
    lines = (line for line in io.StringIO(text) if line.strip() and not line.startswith("# "))
    return (line[:20_000] for line in islice(lines, 200))


def _regularity(text: str, delimiter: str) -> float:
    """How many of the opening lines the delimiter splits, with a bonus for those that it splits alike."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in _opening(text)]
    if delimiter == "," and all(re.search(r"[\t;|]", line) for line in lines[-2:]):
        # Beside another delimiter, a comma between digits is a decimal sign.
        lines = [re.sub(r"(?<=\d),(?=\d+ ?(Hz)?([\t;|]|$))", "", line) for line in lines]
    counts = [line.count(delimiter) for line in lines]
    widths = Counter(count for count in counts if count)
    return widths.total() + max(widths.values(), default=0) / 1000 if widths else 0


def _has_spaced_numbers(text: str) -> bool:
    """Whether spaces alone part numbers, whose decimal commas would otherwise pass for delimiters."""
    lines = list(_opening(text))
    spaced = [line.split() for line in lines if not re.search(r"[\t;|]|,(?!\d)|(?<!\d),", line)]
    return sum(len(words) > 1 and is_number(words[-1]) for words in spaced) >= len(lines) / 2


def _split(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        for number, line in enumerate(io.StringIO(text), 1):
            yield number, [line] if line.startswith("#") else [*map(_unquoted, _SPACED_CELL.findall(line))]
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if row and row[-1].endswith("\n") and row[-1].count(delimiter) and row[-1].count("\n") > 1:
                raise csv.Error
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, line {number}: a quotation mark is never closed") from None


def _unquoted(cell: str) -> str:
    return cell.strip('"')
