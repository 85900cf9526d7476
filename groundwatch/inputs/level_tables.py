"""Tables of levels, in whichever unit their titles, headings or columns state."""

import logging
import re
from collections.abc import Iterable
from dataclasses import replace

from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import Row, Table
from groundwatch.core.text.numbers import is_blank, is_number
from groundwatch.inputs.band_columns import is_band_header, required_bands, row_spectrum
from groundwatch.inputs.level_units import LIMIT, LevelUnit, Measure, units_in

_log = logging.getLogger(__name__)

MOST_DB = 300.0
"""No level or adjustment comes near this: a larger figure is a velocity, or has lost its decimal point."""
_HIGHEST_LIMIT_VDB = 150
"""0.8 m/s. A higher one is a level in dB under a stray unit."""

_UNIT_COLUMN = re.compile(r"(\w+_)?(units?|uom|einheit)")
_REFERENCE_COLUMN = re.compile(r"(db_)?(re|ref|reference)(_\w+)?")
_REFERENCE = re.compile(r"\d.*?([eE]-\d|10\^|10⁻|/s|√)")
"""Such as 1 nm/s or 5e-8. The column may as well cite a source."""
_SAYS_DB = re.compile(r"(?<![^\W\d_])db(?![^\W_])", re.IGNORECASE)
_NO_UNIT = re.compile(r"[\W_]*(db|hz|rms|[\W_])*", re.IGNORECASE)
_FIGURE = re.compile(r"^[+\-−]?[\d.,]+(e[+-]?\d+)?", re.IGNORECASE)
_BAND = re.compile(r"^\D*[\d.,]+(e[+-]?\d+)?(?: ?k)?", re.IGNORECASE)


class LevelTable:
    """Reads a table's levels, and converts them from the unit that it states to the measure's usual one.

    `rows` are those that aren't remarks. `columns` hold the levels, and are by default the bands'.
    """

    def __init__(self, table: Table, measure: Measure, columns: Iterable[str] | None = None) -> None:
        self._table, self._measure = table, measure
        self._bands = required_bands(table) if columns is None else {}
        self._columns = list(columns or self._bands)
        self._others = [column for column in table.columns if column not in self._columns]
        remarks = {row.line: " ".join(row.cells).strip() for row in table.rows if self._is_remark(row)}
        self.rows = [row for row in table.rows if row.line not in remarks]
        if not self.rows:
            raise InputError(f"{table.name} has no rows under its header")
        self._stated = [unit for heading in self._loose_headings() for unit in units_in(heading, measure)]
        for line, text in {**table.remarks, **remarks}.items():
            units = list(units_in(text, measure))
            if self.rows[0].line < line < self.rows[-1].line and any(unit.offset_db != 0 for unit in units):
                raise InputError(
                    f"{table.name}, line {line}: names a unit among the rows; keep to one unit, named above "
                    "the header row, or give each row its own in a column 'unit'"
                )
            self._stated += units
        self._headed = {column: self._heading_units(column) for column in self._columns}
        # A cell that spans the bands is stored under the first of them.
        headed = {unit for units in self._headed.values() for unit in units}
        self._stated += headed if len(headed) == 1 else ()
        in_cells = (
            unit for row in self.rows for cell in self._unit_cells(row) for unit in units_in(cell, measure)
        )
        self._has_row_units = any(unit.offset_db != 0 for unit in in_cells)
        self._doubts: set[str] = set()

    def spectrum(self, row: Row) -> Spectrum:
        """A row's levels in the measure's usual unit, from the lowest band up."""
        values = row_spectrum(self._table, row)
        in_row = self._row_units(row)
        units = {band: self._settled(row, column, in_row) for column, band in self._bands.items()}
        if is_band_header(row, values, in_db=not any(unit.is_linear for unit in units.values())):
            raise InputError(
                f"{row.where}: is a second header row; give the table one header row, with all the bands"
            )
        in_db = [value for band, value in values.items() if not units[band].is_linear]
        if self._measure is LIMIT and in_db and all(0 < value < 1 for value in in_db):
            raise InputError(
                f"{row.where}: figures such as {in_db[0]:g} are too small for a limit in dB; if they are "
                "velocities, give their unit in a title or in a column 'unit'"
            )
        spectrum = {}
        for band, value in values.items():
            if units[band].is_linear and not (value > 0 and units[band].level_db(value) < _HIGHEST_LIMIT_VDB):
                raise InputError(f"{row.where}: {value:g} at {band:g} Hz can't be in {units[band].text}")
            spectrum[band] = units[band].level_db(value)
            if abs(spectrum[band]) > MOST_DB:
                raise InputError(f"{row.where}: {value:g} at {band:g} Hz can't be a figure in dB")
        return spectrum

    def unit(self, row: Row, column: str) -> LevelUnit:
        return self._settled(row, column, self._row_units(row))

    def _settled(self, row: Row, column: str, in_row: list[LevelUnit]) -> LevelUnit:
        measure, cell = self._measure, row.text(column)
        in_cell = [] if is_number(cell) else self._written_unit(_FIGURE.sub("", cell), row.where)
        stated = [*in_cell, *self._headed[column], *in_row, *self._stated]
        firm = list(dict.fromkeys(unit for unit in stated if not unit.is_aside))
        if wrong := [unit for unit in firm if unit.offset_db is None]:
            raise self._not_understood(row.where, wrong[0].text)
        says_db = _SAYS_DB.search(" ".join([cell, self._table.heading(column), *self._unit_cells(row)]))
        if firm[1:] or (firm and firm[0].is_linear and says_db):
            both = f"{firm[0].text} and {firm[1].text if firm[1:] else 'dB'}"
            raise InputError(f"{row.where}: the figures are said to be in both {both}; keep one unit")
        if firm:
            return firm[0]
        if self._has_row_units and not any(self._unit_cells(row)) and not is_blank(cell):
            raise InputError(f"{row.where}: has no unit, where other rows have; give each row its own")
        usual = LevelUnit(measure.usual, 0.0)
        for text in {unit.text for unit in stated if unit != usual} - self._doubts:
            self._doubts.add(text)
            _log.warning(
                "%s: mentions %s, but its figures are taken as %s; a column 'unit' settles that",
                *(self._table.name, text, measure.usual),
            )
        return usual

    def _not_understood(self, where: str, text: str) -> InputError:
        measure = self._measure
        return InputError(
            f"{where}: {text[:60]!r} is not understood as the unit of {measure.name}; "
            f"write {', '.join(filter(None, (measure.usual, measure.other)))}"
        )

    def _written_unit(self, text: str, where: str) -> list[LevelUnit]:
        """The units in a place that is kept for one.

        Text there that looks like an unknown unit is refused.
        """
        units = list(units_in(text, self._measure))
        if units or is_blank(text) or _NO_UNIT.fullmatch(text):
            return [
                LevelUnit(each.text, None if each.is_aside else each.offset_db, each.is_linear)
                for each in units
            ]
        if re.search(r"/|(?<![^\W\d_])([µμunmc]?m|mils?|microns?|%)(?![^\W_])", text):
            raise self._not_understood(where, text)
        return []

    def _heading_units(self, column: str) -> list[LevelUnit]:
        heading = self._table.heading(column)
        if column in self._bands:
            return self._written_unit(_BAND.sub("", heading), self._table.name)
        return list(units_in(heading, self._measure))

    def _unit_cells(self, row: Row) -> list[str]:
        return [row.text(column) for column in self._others if _UNIT_COLUMN.fullmatch(column)]

    def _row_units(self, row: Row) -> list[LevelUnit]:
        units: list[LevelUnit] = []
        for cell in self._unit_cells(row):
            is_empty = is_blank(cell) or _NO_UNIT.fullmatch(cell)
            units += self._written_unit(cell, row.where) or [LevelUnit(repr(cell), None, is_aside=True)] * (
                not is_empty
            )
        for column in self._others:
            cell = row.text(column)
            if _REFERENCE_COLUMN.fullmatch(column) and _REFERENCE.match(cell):
                units += units_in(
                    f"dB re {cell} {self._table.heading(column).partition('(')[2]}", self._measure
                )
            elif not (_UNIT_COLUMN.fullmatch(column) or is_number(cell)):
                # A note that says more than a unit may be about anything.
                units += (
                    replace(unit, is_aside=unit.is_aside or len(cell) > len(unit.text) + len("in ()"))
                    for unit in units_in(cell, self._measure)
                )
        return units

    def _is_remark(self, row: Row) -> bool:
        """Whether a row is a note on the unit, such as "All in µm/s" under the last row."""
        has_no_level = not any(_FIGURE.match(row.text(column)) for column in self._columns)
        names_unit = (any(units_in(cell, self._measure)) for cell in row.cells[:2])
        return has_no_level and not any(self._unit_cells(row)) and any(names_unit)

    def _loose_headings(self) -> list[str]:
        """The headings whose unit would be the whole table's: the first, and those over words or nothing.

        A unit over other figures belongs to those.
        """
        corner = self._table.columns[0]
        return [
            self._table.heading(column)
            for column in self._others
            if (column == corner and not column.startswith(("speed", "offset", "distance")))
            or not any(row.text(column).lstrip("+-")[:1].isdigit() for row in self.rows)
            if not (_REFERENCE_COLUMN.fullmatch(column) and any(row.text(column) for row in self.rows))
        ]
