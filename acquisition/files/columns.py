"""Rows of numbers under headings, as text, workbooks, MAT and TDMS files hold them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Kind = Literal["number", "moment", "date", "clock", "word", "empty"]
"""What a column's opening cells hold. A moment is a date with a time of day, and a clock the time alone."""


@dataclass(frozen=True, eq=False)
class Rows:
    line_numbers: Sequence[int]
    values: Values
    """Shape (rows, columns). Dates and clocks are in seconds, and words are NaN."""


@dataclass(frozen=True)
class Columns:
    path: Path
    format: str
    headings: tuple[str, ...]
    """One for each column; empty where it has none."""
    kinds: tuple[Kind, ...]
    read_column: Callable[[int], Iterator[Values]] | None = None
    """Reads one column again, piece by piece. Without it, the samples are kept in memory."""
    names_zone: bool = False
    stated_rate_hz: float | None = None
    stated_unit: str | None = None
    """For the columns whose headings give none."""
