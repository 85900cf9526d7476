"""How a text file is laid out: its encoding, delimiter, decimal sign and headings."""

import codecs
import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

from acquisition.errors import InputError
from acquisition.files.stretch import Warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LINES_SEARCHED = 500
_NO_VALUE = {"", "na", "n/a", "#n/a", "null", "none"}
_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_SPACED_CELL = re.compile(rf'"[^"]*"|{_DATE.pattern}\S*|\S+(?:\s+[(\[][^)\]]*[)\]])?')
_SUPPORTED = "the formats read are miniSEED, WAV and delimited text"


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None
    """None for runs of spaces."""
    decimal_comma: bool

    def cells(self, line: str) -> list[str]:
        if self.delimiter is None:
            return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), [])
        except csv.Error:
            return [line]
        return [cell.strip() for cell in cells]

    def value(self, cell: str) -> float:
        """A number, NaN for none, or seconds since 1970 for a date. Anything else raises ValueError."""
        if cell.lower() in _NO_VALUE:
            return math.nan
        if _DATE.match(cell):
            moment = datetime.fromisoformat(cell)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        return float((cell.replace(",", ".") if self.decimal_comma else cell).replace("−", "-"))

    def is_data(self, line: str) -> bool:
        try:
            return bool([self.value(cell) for cell in self.cells(line) if cell])
        except ValueError:
            return False


@dataclass(frozen=True)
class Layout:
    path: Path
    encoding: str
    dialect: Dialect
    first_line: int
    """The number, from 1, of the first line of samples."""
    headings: tuple[str, ...]
    """One for each column; empty where it has none."""
    date: str | None
    """The first cell, if it is a date."""


def numbered_lines(path: Path, encoding: str) -> Iterator[tuple[int, str]]:
    with path.open(encoding=encoding, errors="replace") as file:
        yield from enumerate(file, 1)


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%")) and not line.lstrip().startswith("#N/A")


def find_layout(path: Path, warn: Warn) -> Layout:
    encoding = _encoding(path)
    filled = ((number, line) for number, line in numbered_lines(path, encoding) if line.strip(' \t\n,;"'))
    head = list(islice(filled, _LINES_SEARCHED))
    if not head:
        raise InputError(f"{path}: the file is empty but for blank lines")
    lines = [line for _, line in head]
    dialect = _dialect(path, lines)
    first = next((index for index, line in enumerate(lines) if dialect.is_data(line)), None)
    if first is None:
        raise InputError(
            f"{path}: found no samples: line {head[-1][0]}, {lines[-1].strip()[:60]!r}, is not a row of "
            f"numbers; {_SUPPORTED}, with times in seconds or as 2025-03-01T12:00:00.000Z"
        )
    rows = [dialect.cells(line) for line in lines[first:] if dialect.is_data(line)]
    # A delimiter at the end of each line makes no column.
    width = max(index + 1 for row in rows for index, cell in enumerate(row[: len(rows[0])]) if cell)
    headings = _headings(lines[:first], dialect, width)
    if dialect.delimiter == "," and not first and all(re.fullmatch(r"-?\d+,\d+\s*", line) for line in lines):
        warn(f"{path}: {lines[0].strip()!r} is read as two columns; for one number, use a decimal point")
    date = rows[0][0] if _DATE.match(rows[0][0]) else None
    return Layout(path, encoding, dialect, head[first][0], headings, date)


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(65536)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and len(head) > 1:
        if head[1::2].count(0) > 0.45 * len(head):
            encoding = "utf-16-le"
        elif head[::2].count(0) > 0.45 * len(head):
            encoding = "utf-16-be"
    if encoding is None:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(head)
            encoding = "utf-8"
        except UnicodeDecodeError:
            # Digits are the same in every code page, and µ and ² in the Western ones.
            encoding = "cp1252"
    if re.search(r"[\x00-\x08\x0e-\x19]", head.decode(encoding, errors="replace")[:1024]):
        raise InputError(f"{path}: a binary file of an unknown format; {_SUPPORTED}")
    return encoding


def _dialect(path: Path, lines: list[str]) -> Dialect:
    """The dialect in which most lines are rows of numbers."""
    body = [line for line in lines if not is_comment(line)]
    choices = [Dialect(sign, False) for sign in (",", ";", "\t", "|", None)]
    choices += [Dialect(sign, True) for sign in (";", "\t", "|", None, ",")]
    best = max(choices, key=lambda dialect: sum(map(dialect.is_data, body)))
    data = [line for line in body if best.is_data(line)]
    if best.delimiter == "," and all(re.fullmatch(r"-?\d+(,\d+([eE][-+]?\d+)?)?\s*", line) for line in data):
        # Nobody writes the whole numbers -0 or 05, so these are halves of one number.
        one_heading = bool(body) and "," not in body[0] and not best.is_data(body[0])
        if any(re.search(r"^-0,|,0\d", line) for line in data) or (
            one_heading and len(body) == len(data) + 1
        ):
            best = Dialect(";", True)
    commas = [cell for line in data for cell in best.cells(line) if "," in cell and not _DATE.match(cell)]
    if best.decimal_comma and commas and all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        raise InputError(
            f"{path}: the comma in {commas[0]!r} could mark decimals or thousands; "
            "save the file with decimal points and no thousands separators"
        )
    return best


def _headings(above: list[str], dialect: Dialect, width: int) -> tuple[str, ...]:
    """The last line above the samples, or the last two where units have a row of their own."""
    rows: list[list[str]] = []
    for line in above:
        cells = dialect.cells(line.lstrip("#% "))
        if len(cells) >= width and not any(cells[width + 1 :]):
            rows.append(cells[:width])
    if not rows:
        return ("",) * width
    units = [cell.strip("()[]") for cell in rows[-1]]
    if len(rows) > 1 and all(
        re.fullmatch(r"|-|[mµμun]?[sgV]|sec\w*|counts?|\w+/s\S*", unit) for unit in units
    ):
        return tuple(f"{name} ({unit})" if unit else name for name, unit in zip(rows[-2], units, strict=True))
    return tuple(rows[-1])
