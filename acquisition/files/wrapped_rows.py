"""Rows that hold several samples of one channel, as seismological text formats and loggers' packets do."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from groundwatch.acquisition.files.columns import Columns, Values
from groundwatch.acquisition.files.hints import Hints
from groundwatch.acquisition.files.time_fit import FittedTimes
from groundwatch.core.errors import InputError

_FEWEST_ROWS, _MOST_ROWS = 50, 2000


def is_wrapped(columns: Columns, opening: Values, signals: Sequence[int], hints: Hints) -> bool:
    """Whether each row holds several samples of one channel, which only `--columns samples` can say.

    Rows that look so are refused without the flag.
    """
    if hints.columns or len(signals) < 2:
        return hints.columns == "samples" and len(signals) > 1
    stems = {re.sub(r"\d", "", columns.headings[index]) for index in signals}
    if len(stems) == 1 and _runs_on(opening[:_MOST_ROWS, signals]):
        raise InputError(
            f"{columns.path}: each row seems to hold {len(signals)} samples of one channel; give --columns "
            "samples if so, or --columns channels if each column is a sensor"
        )
    return False


def _runs_on(values: Values) -> bool:
    """Whether the step from a row's end to the next row's start is like each step within a row."""
    if len(values) < _FEWEST_ROWS or not (np.abs(values) < 1e100).all() or not (spread := 2 * values.var()):
        return False
    following = np.column_stack([values[:-1, 1:], values[1:, 0]])
    along = ((following - values[:-1]) ** 2).mean(axis=0) / spread
    down = float((np.diff(values, axis=0) ** 2).mean() / spread)
    # Unrelated columns step by 1 on this scale, and sensors side by side run on down the columns.
    wrap, within = float(along[-1]), float(along[:-1].mean())
    return within < 0.7 and abs(wrap - within) < 0.25 * within and down > 1.5 * wrap


def unwrapped(readers: Sequence[Callable[[], Iterator[Values]]]) -> Iterator[Values]:
    for pieces in zip(*(read() for read in readers), strict=True):
        yield np.column_stack(pieces).ravel()


def sample_times(rows: FittedTimes, per_row: int) -> FittedTimes:
    """The samples' times, from those of the rows. A row's time is that of its first sample."""
    starts_ns = {row * per_row: start_ns for row, start_ns in rows.starts_ns.items()}
    return FittedTimes(rows.sample_rate_hz * per_row, starts_ns)
