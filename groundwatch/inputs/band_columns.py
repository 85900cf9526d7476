"""Third-octave bands in users' tables, however their names were rounded."""

import logging
import re
from itertools import pairwise

from groundwatch.analysis.bands import band_number, exact_hz, nominal_hz
from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import Row, Table, frequency_hz
from groundwatch.core.text.numbers import is_number

_log = logging.getLogger(__name__)

_FURTHEST_FROM_CENTRE = 0.055
"""Admits 3 for 3.15 Hz and 13 for 12.5 Hz. A band's edges lie 12 % from its centre."""
_MONTH = r"(jan|gen|ene|f[eé][bv]|m[aä]r|mrz|mrt|ma[iyjg]|mei|touko|j[uú]i?n|giu|d[eéi][czs])[a-zäé]{0,6}\.?"
_MADE_A_DATE = re.compile(
    rf"\d\d?[-. /]*{_MONTH}([-. /]*\d+)?|{_MONTH}[-. /]*\d\d?"
    r"|\d+[-./]\d\d?[-./]\d+([T ]00:00.*)?|\d+月\d+日|4[3-7]\d{3}",
    re.IGNORECASE,
)
"""What a spreadsheet makes of 1.25, 2.5, 3.15, 6.3, 12.5 or 31.5 where points part a date."""
_SPLIT_AT_COMMA = {("6", "3"), ("12", "5"), ("31", "5")}
_USUAL_COLUMN = re.compile(
    r"(ft|_m|feet|met(er|re)s|mph|k(m_?|p)h|passages|cars|id|building|receiver|reference)$|^db_re"
)
_HEADER_WORD = re.compile(r"building|id|receiver|track|band|freq\w*|f|hz|.*[(\[]hz[)\]]", re.IGNORECASE)


def band_of(text: str, where: str) -> float:
    """The nominal centre of the band that `31.5`, `31,5 Hz`, `31.6` or `32` names."""
    named_hz = frequency_hz(text)
    if named_hz is None or not 0.1 <= named_hz <= 100_000:
        raise InputError(f"{where}: {text[:40]!r} is not a band; give its centre in Hz, such as 31.5")
    band_hz = nominal_hz(band_number(named_hz))
    if abs(named_hz / exact_hz(band_hz) - 1) > _FURTHEST_FROM_CENTRE:
        raise InputError(
            f"{where}: {text!r} is not the centre of a third-octave band; the nearest is {band_hz:g} Hz"
        )
    return band_hz


def band_columns(table: Table) -> dict[str, float]:
    """The nominal band of each column that is headed by a frequency, from the lowest band up."""
    columns: dict[float, str] = {}
    for column in table.columns:
        if frequency_hz(column) is None:
            continue
        band_hz = band_of(column, table.name)
        if band_hz in columns:
            raise InputError(
                f"{table.name}: columns {columns[band_hz]!r} and {column!r} are both the {band_hz:g} Hz band"
            )
        columns[band_hz] = column
    return {columns[band_hz]: band_hz for band_hz in sorted(columns)}


def required_bands(table: Table) -> dict[str, float]:
    """Like `band_columns`, but refuses a table with no band, or with a band's heading garbled.

    Other columns are ignored.
    """
    if dated := next(filter(_MADE_A_DATE.fullmatch, table.headings), None):
        raise InputError(
            f"{table.name}: the heading {dated!r} is a date, as a spreadsheet makes of a band such as 31.5; "
            "head it with its centre and unit, such as 31.5 Hz"
        )
    bands = band_columns(table)
    if not bands:
        raise InputError(
            f"{table.name} needs a column for each band, headed by its centre in Hz: 8, 10, 12.5"
        )
    places = [table.place(column) for column in bands]
    split = next((pair for pair in pairwise(table.headings) if pair in _SPLIT_AT_COMMA), None)
    if split and places != sorted(places, reverse=True):
        raise InputError(
            f"{table.name}: the headings {' and '.join(split)} seem to be {'.'.join(split)} Hz, split at its "
            "decimal comma; write it with a point"
        )
    names = {table.place(column): column for column in table.columns}
    for place in set(range(max(len(table.headings), max(places) + 2))) - set(places):
        column = names.get(place, "")
        has_numbers = any(is_number(cell) for row in table.rows for cell in row.cells[place : place + 1])
        is_among = min(places) < place < max(places)
        named = f"the column {column!r}" if column else f"column {place + 1}, which has no heading,"
        if column[:1].isdigit() or (is_among and (column or has_numbers)):
            raise InputError(f"{table.name}: {named} is not a band; head it with its centre in Hz")
        is_beside = place == max(places) + 1 or 0 < place == min(places) - 1
        if has_numbers and (re.search(r"\d", column) or (is_beside and not _USUAL_COLUMN.search(column))):
            _log.warning("%s: %s is not a band, and is ignored", table.name, named)
    return bands


def is_band_header(row: Row, values: Spectrum, *, in_db: bool) -> bool:
    """Whether a row's figures are the centres of one band after another. Velocities may be so by design."""
    if not all(
        0.1 <= value <= 100_000 and value == nominal_hz(band_number(value)) for value in values.values()
    ):
        return False
    follow = all(later - earlier == 1 for earlier, later in pairwise(map(band_number, values.values())))
    return (
        bool(values)
        and follow
        and (bool(_HEADER_WORD.fullmatch(row.cells[0])) or (in_db and len(values) > 2))
    )


def row_spectrum(table: Table, row: Row) -> Spectrum:
    """A row's level in each band column. An empty cell is no value, and its band is left out."""
    levels = {band_hz: row.optional_number(column) for column, band_hz in band_columns(table).items()}
    return {band_hz: level for band_hz, level in levels.items() if level is not None}
