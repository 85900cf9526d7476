"""The cells in a line of text, and their values."""

import csv
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial

from groundwatch.acquisition.files.columns import Kind
from groundwatch.core.text.dates import (
    CLOCK,
    DATE,
    HALF_OF_DAY,
    DateOrder,
    clock_seconds,
    is_moment,
    moment_and_zone,
)
from groundwatch.core.text.numbers import DecimalSign, is_blank, is_number, parse_number
from groundwatch.core.text.zones import ZONE, UnclearZoneError, zone_named
from groundwatch.core.times import HOUR_S, to_ns

SPREADSHEET_ERROR = re.compile(r"#(N/?A\b|NV\b|[A-Z/0]+[!?])")
_SPACED_CELL = re.compile(
    rf'"[^"]*"|{DATE} {CLOCK}(?: (?:{ZONE}|[+-]\d\d:\d\d))?\S*|\S+(?:\s+[(\[（][^)\]）]*[)\]）])?'
)
_NOT_FINITE = re.compile(r"[+-]?(nan(\(ind\))?|inf(inity)?|∞|1\.#(inf|ind|qnan)\d*)", re.IGNORECASE)
_STOPWATCH = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_SECONDS_PART = re.compile(r"(.*?\d:\d\d):([0-5]\d(?:[.,]\d+)?)((?![:\d.,]).*)")
_SPLIT_SECONDS = re.compile(r"(\d:\d\d:\d\d),(?=\d)")
_DATE = re.compile(rf"{DATE}(T00:00:00)?")
_HALF_S = {"am": 0.0, "pm": 12.0 * HOUR_S}


@dataclass(frozen=True)
class Dialect:
    """How a text file writes its cells: the delimiter, the decimal sign and the order in dates."""

    delimiter: str | None
    """None for runs of spaces."""
    decimal: DecimalSign = "."
    date_order: DateOrder = "dmy"
    splits_seconds: bool = False
    """Whether the comma that parts the cells is also the decimal sign in 12:00:00,250."""

    def mended(self, text: str) -> str:
        return _SPLIT_SECONDS.sub(r"\1.", text) if self.splits_seconds else text

    def cells(self, line: str) -> list[str]:
        if self.delimiter is None:
            return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
        cells = self.mended(line).split(self.delimiter)
        if '"' in line:
            try:
                cells = next(csv.reader([self.mended(line)], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                return [line]
        # Loggers pad fields of a fixed width with zeros.
        return [cell.strip().strip("\0") for cell in cells]

    def reader(self, kind: Kind) -> Callable[[str], float]:
        """Gives a cell's number or its seconds, NaN for none, and raises ValueError for anything else."""
        readers: dict[Kind, Callable[[str], float]] = {
            "number": partial(_number, self.decimal),
            "empty": partial(_number_or_nan, self.decimal),
            "moment": partial(_moment_s, self.date_order),
            "date": partial(_date_s, self.date_order),
            "clock": _clock_s,
            "half": lambda cell: _HALF_S.get(cell.strip().lower().replace(".", ""), math.nan),
            "word": lambda _: math.nan,
        }
        return readers[kind]


def kind_of(cell: str) -> Kind:
    if is_blank(cell) or _NOT_FINITE.fullmatch(cell):
        return "empty"
    if is_number(cell):
        return "number"
    if is_moment(cell):
        return "moment"
    if _DATE.fullmatch(cell):
        return "date"
    if re.fullmatch(HALF_OF_DAY, cell):
        return "half"
    return "clock" if _STOPWATCH.fullmatch(cell) or re.fullmatch(CLOCK, cell) else "word"


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%", "//")) and not SPREADSHEET_ERROR.match(line.lstrip())


def is_empty(line: str) -> bool:
    """A pair of quotation marks alone is an empty cell, and so a sample that is missing."""
    return not line.strip(' \t\xa0,;|"\x1a\0') and line != '""'


def _number(decimal: DecimalSign, cell: str) -> float:
    cell = cell.strip()
    return math.nan if is_blank(cell) or _NOT_FINITE.fullmatch(cell) else parse_number(cell, decimal)


def _number_or_nan(decimal: DecimalSign, cell: str) -> float:
    """A column that opens empty may turn out to be for remarks."""
    return parse_number(cell, decimal) if cell and is_number(cell) else math.nan


def _moment_s(order: DateOrder, cell: str) -> float:
    # Thousands of rows share all but their seconds, so the rest is parsed once.
    if parts := _SECONDS_PART.fullmatch(cell := cell.strip()):
        return _parsed_s(order, parts[1] + parts[3]) + float(parts[2].replace(",", "."))
    return _parsed_s(order, cell) if ":" in cell or "T" in cell else _date_s(order, cell)


def _date_s(order: DateOrder, cell: str) -> float:
    return _parsed_s(order, f"{cell.strip().removesuffix('T00:00:00')} 00:00")


@lru_cache(maxsize=16)
def _parsed_s(order: DateOrder, text: str) -> float:
    moment, zone = moment_and_zone(text, order)
    with suppress(UnclearZoneError):  # the reader hands it on to be settled
        moment = moment.replace(tzinfo=zone_named(zone) if zone else None)
    return to_ns(moment) / 1e9


def _clock_s(cell: str) -> float:
    if parts := _STOPWATCH.fullmatch(cell := cell.strip()):
        return int(parts[1] or 0) * HOUR_S + int(parts[2]) * 60 + float(parts[3].replace(",", "."))
    return clock_seconds(cell)
