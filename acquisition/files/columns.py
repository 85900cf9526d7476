"""Rows of numbers under headings, as text, workbooks, MAT and TDMS files hold them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from groundwatch.acquisition.files.statements import Statements

Values = NDArray[np.float64]
Kind = Literal["number", "moment", "date", "clock", "half", "word", "empty"]
"""What a column's opening cells hold. A moment is a date with a time of day, a clock the time alone,
and a half AM or PM."""


@dataclass(frozen=True, eq=False)
class Rows:
    """A batch of rows, parsed to numbers."""

    line_numbers: Sequence[int]
    values: Values
    """Shape (rows, columns). Dates and clocks are in seconds, and words are NaN."""


@dataclass(frozen=True)
class Columns:
    """Describes a table of samples: its headings, the kind of each column, and what the file states."""

    path: Path
    format: str
    headings: tuple[str, ...]
    """One for each column; empty where it has none."""
    kinds: tuple[Kind, ...]
    read_column: Callable[[int], Iterator[Values]] | None = None
    """Reads one column again, piece by piece. Without it, the samples are kept in memory."""
    names_zone: bool = False
    """Whether the moments are read as UTC, because each carries its zone."""
    stated: Statements = field(default_factory=Statements)
    """What is stated of the whole file."""
    stated_later: Callable[[], Statements] = Statements
    """The same by lines among and below the samples, once all rows have been read."""
    own: tuple[Statements, ...] = ()
    """What is stated of each column, beyond its heading."""
    zone_columns: tuple[int, ...] = ()
    lengths: tuple[int, ...] = ()
    """Each column's length, where they are arrays that may end before the rows do."""
