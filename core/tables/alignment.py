"""Empty cells in a table that is lined up with spaces, where only a value's place shows its column."""

from dataclasses import replace
from itertools import pairwise

from groundwatch.core.errors import InputError
from groundwatch.core.tables.grid import RawRow


def under_headings(line: RawRow, header: RawRow, name: str) -> RawRow:
    """The row, with an empty cell under each heading that it skips."""
    if not (line.spans and header.spans) or len(line.cells) >= len(header.cells):
        return line
    # With no more room between its cells than the header has, a row just ends early.
    if max(_gaps(line, header), default=0) <= max(2, min(_gaps(header, header))):
        return line
    cells = [""] * len(header.cells)
    for cell, (start, end) in zip(line.cells, line.spans, strict=True):
        under = [place for place, (left, right) in enumerate(header.spans) if start < right and left < end]
        if len(under) != 1 or cells[under[0]]:
            raise InputError(
                f"{name}, line {line.number}: has fewer cells than the header row, and {cell[:40]!r} stands "
                "under no one heading; write - for each empty cell"
            )
        cells[under[0]] = cell
    return replace(line, cells=cells)


def _gaps(line: RawRow, header: RawRow) -> list[int]:
    indent = line.spans[0][0] - header.spans[0][1]
    return [indent] * (indent > 0) + [start - end for (_, end), (start, _) in pairwise(line.spans)]
