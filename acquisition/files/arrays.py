"""Turns the arrays of a MAT or TDMS file into channels. Arrays of about one length are treated as columns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from groundwatch.acquisition.files.column_channels import scan_columns
from groundwatch.acquisition.files.columns import Columns, Kind, Rows, Values
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.statements import Statements
from groundwatch.acquisition.files.stretch import BLOCK_SAMPLES, Stretch
from groundwatch.acquisition.files.time_column import is_time_name
from groundwatch.core.errors import InputError

_ABOUT_AS_LONG = 0.9


@dataclass(frozen=True, eq=False)
class NamedArray:
    """One array of a file, with its name and what the file states about it."""

    heading: str
    length: int
    part: Callable[[slice], Values]
    stated: Statements
    kind: Kind = "number"
    read_again: Callable[[], Iterator[Values]] | None = None
    """Reads it again after the file is closed. Without this, the samples are kept in memory."""


def scan_arrays(
    path: Path, format_name: str, arrays: Sequence[NamedArray], request: Request
) -> list[Stretch]:
    """The channels in a file's arrays.

    Much shorter arrays are read only if they have times or a rate of their own.
    """
    stretches: list[Stretch] = []
    longest, left_out = max(arrays, key=lambda each: each.length), []
    while arrays:
        count = max(each.length for each in arrays)
        alike = [each for each in arrays if each.length >= _ABOUT_AS_LONG * count]
        arrays = [each for each in arrays if each not in alike]
        if longest in alike:
            stretches += _side_by_side(path, format_name, alike, request)
        elif any(_has_timing(each, longest) for each in alike):
            try:
                stretches += _side_by_side(path, format_name, alike, request)
            except InputError as error:
                request.warn(f"{error}; so {', '.join(each.heading for each in alike)[:200]} are left out")
        elif count > longest.length / 100:
            left_out += [each.heading for each in alike]
    if left_out:
        request.warn(
            f"{path}: arrays much shorter than {longest.length} samples, with no times or rate of their own, "
            f"are left out: {', '.join(left_out)[:200]}"
        )
    return stretches


def _has_timing(array: NamedArray, longest: NamedArray) -> bool:
    has_rate = array.stated.rates_hz not in ((), longest.stated.rates_hz)
    return has_rate or array.kind == "moment" or is_time_name(array.heading)


def _side_by_side(path: Path, format_name: str, arrays: list[NamedArray], request: Request) -> list[Stretch]:
    count, readers = (
        max(each.length for each in arrays),
        [each.read_again for each in arrays if each.read_again],
    )
    columns = Columns(
        path,
        format_name,
        tuple(each.heading for each in arrays),
        tuple(each.kind for each in arrays),
        read_column=partial(_read_again, readers) if readers else None,
        names_zone=True,
        own=tuple(each.stated for each in arrays),
        lengths=tuple(each.length for each in arrays),
    )

    def batch(first: int) -> Rows:
        values = np.full((min(BLOCK_SAMPLES, count - first), len(arrays)), np.nan)
        for column, array in enumerate(arrays):
            part = array.part(slice(first, first + BLOCK_SAMPLES))
            values[: len(part), column] = part
        return Rows(range(first + 1, count + 1), values)

    return scan_columns(columns, map(batch, range(0, count, BLOCK_SAMPLES)), request)


def _read_again(readers: Sequence[Callable[[], Iterator[Values]]], index: int) -> Iterator[Values]:
    return readers[index]()
