"""Saves reading a file of many interleaved channels once for each of them.

Channels are analysed one after another. Once two neighbours have been asked for in turn, the next few are
taken out in the same pass over the file, and kept until they are asked for.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from groundwatch.acquisition.block import Samples

_MOST_BYTES = 128 * 2**20

_Key = tuple[Path, int, int, int]
"""A file, its size and time of change, and one of its columns."""


class ReadAhead:
    """Holds columns of one file at a time."""

    def __init__(self) -> None:
        self._expected: _Key | None = None
        self._kept: dict[_Key, list[Samples]] = {}

    def column(
        self, path: Path, column: int, column_bytes: int, read_rows: Callable[[], Iterator[Samples]]
    ) -> Iterator[Samples]:
        """One column in pieces. `read_rows` reads the whole file, in pieces of shape (row, column)."""
        status = path.stat()
        file = path, status.st_size, status.st_mtime_ns
        is_next, self._expected = self._expected == (*file, column), (*file, column + 1)
        if kept := self._kept.pop((*file, column), None):
            yield from kept
            return
        self._kept, more = {}, _MOST_BYTES // column_bytes if is_next else 0
        ahead: dict[_Key, list[Samples]] = {}
        for rows in read_rows():
            own, *others = (each.copy() for each in np.transpose(rows)[column : column + 1 + more])
            for number, samples in enumerate(others, column + 1):
                ahead.setdefault((*file, number), []).append(samples)
            yield own
        self._kept = ahead
