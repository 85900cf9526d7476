"""Readers of a site's tables. Every refusal names the file and the line."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import Row, Table, read_table
from groundwatch.core.units import METRES_PER_FOOT
from groundwatch.inputs.band_columns import band_of
from groundwatch.inputs.level_tables import MOST_DB, LevelTable
from groundwatch.inputs.level_units import DIFFERENCE, FDL, LSR, Measure
from groundwatch.inputs.quantities import DISTANCE, SPEED
from groundwatch.predict.checks import slug
from groundwatch.predict.decibels import negated
from groundwatch.predict.force_density import STANDARD_TRACK
from groundwatch.predict.lsr_curve import LsrCurve
from groundwatch.predict.site import Building

Buildings = Mapping[str, Building]

_DISTANCE_UNIT = re.compile(
    r"\b(?:d|distances?)(?: is| are)?(?: in | ?[(\[])(m|met(?:er|re)s|ft|feet)\b", re.IGNORECASE
)


def read_rows(path: Path) -> Table:
    table = read_table(path)
    if not table.rows:
        raise InputError(f"{table.name} has no rows under its header")
    return table


def first_column(table: Table, *names: str) -> str:
    """The first of several names for a column that the table has."""
    for name in names:
        if table.has(name):
            return name
    # The corner of a table of levels often holds their unit, as in `Building (µm/s)`.
    if (
        table.columns
        and re.split(r" ?[(\[]| v?db| \w+/s", table.heading(table.columns[0]).lower())[0] in names
    ):
        return table.columns[0]
    raise InputError(f"{table.name} needs a column {names[0]}; its columns are {', '.join(table.columns)}")


def read_buildings(path: Path, usual_track: str) -> dict[str, Building]:
    table = read_rows(path)
    chainage, offset = DISTANCE.column(table, "chainage"), DISTANCE.column(table, "offset", "distance")
    depth, top_speed = DISTANCE.column(table, "depth", "model_depth"), SPEED.column(table, "max_speed")
    buildings = {}
    for building_id, row in _by_building(table, table.rows, None):
        building = Building(
            building_id,
            row.text("name") or building_id,
            chainage_ft=DISTANCE.optional_cell(row, chainage),
            offset_ft=DISTANCE.optional_cell(row, offset),
            depth_ft=DISTANCE.optional_cell(row, depth),
            track=slug(row.text("track")) or usual_track,
            max_speed_mph=SPEED.optional_cell(row, top_speed),
        )
        sizes = {offset: building.offset_ft, depth: building.depth_ft, top_speed: building.max_speed_mph}
        for column, size in sizes.items():
            if size is not None and size < 0:
                raise InputError(f"{row.where}: {column} can't be negative")
        buildings[building_id] = building
    return buildings


def spectra_by_building(table: Table, measure: Measure, listed: Buildings | None) -> dict[str, Spectrum]:
    """Each building's levels.

    `listed` is the user's own table of buildings, if any: an id that it lacks is refused.
    """
    levels = LevelTable(table, measure)
    return {
        building_id: levels.spectrum(row) for building_id, row in _by_building(table, levels.rows, listed)
    }


def read_lsr(
    path: Path, buildings: Buildings, listed: Buildings | None
) -> tuple[dict[str, Spectrum], list[str]]:
    """Each building's LSR, from its own row or from a fit against distance, and any cautions."""
    table = read_rows(path)
    if not table.has("a"):
        return spectra_by_building(table, LSR, listed), []
    curve = lsr_curve(table)
    placed = {each.id: each.offset_ft for each in buildings.values() if each.offset_ft}
    if not placed:
        raise InputError(
            f"{table.name} gives the LSR by distance, so the buildings table needs offset_ft or offset_m"
        )
    cautions = [
        f"{each} has no LSR: {table.name} needs its offset" for each in buildings if each not in placed
    ]
    cautions += [
        f"{each}: {caution}" for each, offset_ft in placed.items() if (caution := curve.caution(offset_ft))
    ]
    return {each: curve.at(offset_ft) for each, offset_ft in placed.items()}, cautions


def lsr_curve(table: Table) -> LsrCurve:
    """A row for each band, with a, b and c for distances in feet, and optionally the range of the fit."""
    band_column = first_column(table, "band_hz", "band", "frequency_hz", "frequency")
    table.require("a", "b", "c")
    nearest, farthest = DISTANCE.column(table, "min_distance"), DISTANCE.column(table, "max_distance")
    coefficients: dict[float, tuple[float, float, float]] = {}
    ranges_ft, levels = [], LevelTable(table, LSR, ["a"])
    for row in levels.rows:
        band = band_of(row.text(band_column), row.where)
        if band in coefficients:
            raise InputError(f"{row.where}: the {band:g} Hz band is given twice")
        coefficients[band] = _usual_fit(table, row, levels.unit(row, "a").level_db(0))
        if max(map(abs, coefficients[band])) > 100 * MOST_DB:
            raise InputError(f"{row.where}: these can't be the coefficients of an LSR in dB")
        low_ft, high_ft = DISTANCE.optional_cell(row, nearest), DISTANCE.optional_cell(row, farthest)
        if low_ft is not None and high_ft is not None and low_ft <= high_ft:
            ranges_ft.append((low_ft, high_ft))
        elif (low_ft, high_ft) != (None, None):
            raise InputError(f"{row.where}: the fit's range needs a min_distance and a larger max_distance")
    if not ranges_ft:
        return LsrCurve(coefficients)
    return LsrCurve(coefficients, (max(low for low, _ in ranges_ft), min(high for _, high in ranges_ft)))


def _usual_fit(table: Table, row: Row, offset_db: float) -> tuple[float, float, float]:
    """A row's coefficients a, b and c, converted to the usual reference and to distances in feet."""
    stated = {
        match[1].lower().startswith("m")
        for match in map(_DISTANCE_UNIT.search, table.remarks.values())
        if match
    }
    if len(stated) > 1 or (offset_db and not stated):
        raise InputError(
            f"{table.name}: the unit of distance is in doubt; write 'd in m' or 'd in ft' in the title"
        )
    a, b, c = row.number("a"), row.number("b"), row.number("c")
    shift = math.log10(METRES_PER_FOOT) * any(stated)
    return a + offset_db + b * shift + c * shift**2, b + 2 * c * shift, c


def read_fdl(path: Path) -> dict[str, dict[float, Spectrum]]:
    table = read_rows(path)
    speed = SPEED.required_column(table, "speed")
    fdl_db: dict[str, dict[float, Spectrum]] = {}
    levels = LevelTable(table, FDL)
    for row in levels.rows:
        track = slug(row.text("track")) or STANDARD_TRACK
        speed_mph, spectrum = SPEED.cell(row, speed), levels.spectrum(row)
        if speed_mph <= 0:
            raise InputError(f"{row.where}: {speed} must be above 0")
        if not spectrum:
            raise InputError(f"{row.where}: no band has a value")
        if speed_mph in fdl_db.setdefault(track, {}):
            raise InputError(f"{row.where}: {track} track at {row.text(speed)} is given twice")
        fdl_db[track][speed_mph] = spectrum
    return fdl_db


def read_adjustments(path: Path) -> dict[str, Spectrum]:
    """By track form. A row may also be named `FORM re standard`, or the other way round."""
    table = read_rows(path)
    column = first_column(table, "track", "adjustment")
    adjustments_db, levels = {}, LevelTable(table, DIFFERENCE)
    for row in levels.rows:
        track, _, reference = slug(row.text(column)).partition("-re-")
        spectrum = levels.spectrum(row)
        if track == STANDARD_TRACK and reference:
            track, reference, spectrum = reference, track, negated(spectrum)
        if not track:
            raise InputError(f"{row.where}: {column} is empty")
        if reference not in ("", STANDARD_TRACK) or (track == STANDARD_TRACK and any(spectrum.values())):
            raise InputError(f"{row.where}: adjustments count from the track form named {STANDARD_TRACK}")
        if track in adjustments_db:
            raise InputError(f"{row.where}: {track} is given twice")
        adjustments_db[track] = spectrum
    return adjustments_db


def _by_building(table: Table, rows: Iterable[Row], listed: Buildings | None) -> Iterator[tuple[str, Row]]:
    column = first_column(table, "building", "id", "receiver")
    seen = set()
    for row in rows:
        building_id = row.text(column).lower()
        if not building_id:
            raise InputError(f"{row.where}: {column} is empty")
        if building_id in seen:
            raise InputError(f"{row.where}: {building_id} is given twice")
        if listed is not None and building_id not in listed:
            raise InputError(
                f"{row.where}: {building_id!r} is not in the buildings table, which has {', '.join(listed)}"
            )
        seen.add(building_id)
        yield building_id, row
