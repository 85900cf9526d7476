"""Tables as aligned text, and as CSV that a spreadsheet opens without running any of it."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

Cell = str | int | float | bool | None

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def csv_text(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """None and NaN are empty cells. Text that would start a formula gets an apostrophe in front."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    text = str(value)
    if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text):
        text = f"'{text}"
    # The writer quotes only its own line ending, but a spreadsheet also starts a row at a bare return.
    return re.sub(r"\r\n?", "\n", text)


@dataclass(frozen=True)
class Sheet:
    """A table. As text, floats have one decimal unless `formats` names their column; None is a dash."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    notes: Sequence[str] = ()
    """Sentences under the table."""
    formats: Mapping[str, str] | None = None
    """Format specifications by header, such as `{"Band, Hz": "g"}`."""

    def lines(self) -> Iterator[str]:
        formats = [(self.formats or {}).get(name, "z.1f") for name in self.header]
        grid = [list(self.header), *(list(map(_cell_text, row, formats)) for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        words = [any(isinstance(row[index], str) for row in self.rows) for index in range(len(self.header))]
        if self.title:
            yield from (self.title, "")
        for cells in grid:
            yield "  ".join(
                cell.ljust(width) if is_words else cell.rjust(width)
                for cell, width, is_words in zip(cells, widths, words, strict=True)
            ).rstrip()
        if self.notes:
            yield from ("", *self.notes)


def _cell_text(cell: Cell, specification: str) -> str:
    match cell:
        case None:
            return "-"
        case bool():
            return "yes" if cell else "no"
        case float():
            return format(cell, specification)
    return str(cell)
