"""Third-octave bands in users' tables, however their names were rounded."""

from groundwatch.analysis.bands import band_number, exact_hz, nominal_hz
from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import Row, Table, frequency_hz

_FURTHEST_FROM_CENTRE = 0.055
"""Admits 3 for 3.15 Hz and 13 for 12.5 Hz. A band's edges lie 12 % from its centre."""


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


def row_spectrum(table: Table, row: Row) -> Spectrum:
    """A row's level in each band column. An empty cell is no value, and its band is left out."""
    levels = {band_hz: row.optional_number(column) for column, band_hz in band_columns(table).items()}
    return {band_hz: level for band_hz, level in levels.items() if level is not None}
