"""The tables that pass between the steps of a site test, and the values that their commands share."""

import argparse
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import AnalysisError, InputError
from groundwatch.core.tables.reader import Row, Table
from groundwatch.core.tables.writing import Cell, Sheet
from groundwatch.inputs.band_columns import band_of
from groundwatch.inputs.level_tables import MOST_DB, LevelTable
from groundwatch.inputs.level_units import LSR, PSR
from groundwatch.inputs.quantities import DISTANCE
from groundwatch.inputs.site_tables import read_buildings, read_rows
from groundwatch.predict.decibels import listed
from groundwatch.predict.force_density import STANDARD_TRACK
from groundwatch.predict.site_tests.line_source import TRAIN_LENGTH_FT, SurfacePoint
from groundwatch.predict.site_tests.lsr_table import LsrTable
from groundwatch.predict.site_tests.mobility import PointResponse, Position
from groundwatch.predict.site_tests.spectra import bands_of
from groundwatch.predict.soil.profile import Layer, Profile

_FARTHEST_FT = 1e6
_ANSWERS = dict.fromkeys(("", "true", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)
_BAND = "Band, Hz"


def distances(text: str) -> list[float]:
    """An `argparse` type for `25,50,30m`."""
    return [DISTANCE.parse(part) for part in text.split(",")]


def positive(text: str) -> float:
    """An `argparse` type."""
    if not 0 < (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a number above 0, not {text}")
    return value


def building_id(row: Row) -> str | None:
    return row.text("building").lower() or None


def optional_size_ft(row: Row, column: str | None) -> float | None:
    size_ft = DISTANCE.optional_cell(row, column)
    if size_ft is not None and not 0 <= size_ft <= _FARTHEST_FT:
        raise InputError(f"{row.where}: {column} can't be {'negative' if size_ft < 0 else 'that large'}")
    return size_ft


def band_list(bands_hz: Iterable[float]) -> str:
    return f"{', '.join(f'{band_hz:g}' for band_hz in sorted(bands_hz))} Hz"


def band_sheet(title: str, columns: Sequence[tuple[str, Spectrum]], notes: Sequence[str] = ()) -> Sheet:
    """For people: a row for each band."""
    rows = [
        [band_hz, *(spectrum.get(band_hz) for _, spectrum in columns)]
        for band_hz in bands_of(spectrum for _, spectrum in columns)
    ]
    return Sheet([_BAND, *(name for name, _ in columns)], rows, title, notes, {_BAND: "g"})


def wide_sheet(header: Sequence[str], rows: Sequence[tuple[Sequence[Cell], Spectrum]]) -> Sheet:
    """For a site's folder: a column for each band, after those in `header`."""
    bands_hz = bands_of(spectrum for _, spectrum in rows)
    return Sheet(
        [*header, *(f"{band_hz:g}" for band_hz in bands_hz)],
        [[*cells, *listed(spectrum, bands_hz)] for cells, spectrum in rows],
    )


def lsr_sheet(rows: Iterable[tuple[SurfacePoint, str, Spectrum]], train_length_ft: float) -> Sheet:
    """Takes each receiver with the method that gave its LSR."""
    return wide_sheet(
        ("building", "offset_ft", "depth_ft", "train_length_ft", "method"),
        [
            ((receiver.building, receiver.offset_ft, receiver.depth_ft, train_length_ft, method), lsr_db)
            for receiver, method, lsr_db in rows
        ],
    )


def read_receivers(path: Path, usual_depth_ft: float | None) -> list[SurfacePoint]:
    """The buildings of a site's buildings table."""
    receivers = []
    for building in read_buildings(path, STANDARD_TRACK).values():
        depth_ft = usual_depth_ft if building.depth_ft is None else building.depth_ft
        if building.offset_ft is None:
            raise InputError(f"{path}: {building.id} needs offset_ft or offset_m")
        if depth_ft is None:
            raise InputError(f"{path}: {building.id} needs depth_ft or depth_m, or else give --depth-ft")
        receivers.append(SurfacePoint(building.offset_ft, depth_ft, building.id))
    return receivers


@dataclass(frozen=True)
class LsrFile:
    """An LSR table, as read from a file."""

    name: str
    table: LsrTable
    unplaced_db: Mapping[str, Spectrum]
    """Rows that name a building and give no offset."""


def read_lsr_file(path: Path, usual_depth_ft: float | None) -> LsrFile:
    table = read_rows(path)
    offset, depth = DISTANCE.column(table, "offset", "distance"), DISTANCE.column(table, "depth")
    length = DISTANCE.column(table, "train_length")
    rows: dict[SurfacePoint, Spectrum] = {}
    unplaced_db: dict[str, Spectrum] = {}
    levels = LevelTable(table, LSR)
    for row in levels.rows:
        building, offset_ft, lsr_db = building_id(row), optional_size_ft(row, offset), levels.spectrum(row)
        depth_ft = optional_size_ft(row, depth)
        if offset_ft is not None:
            receiver = SurfacePoint(
                offset_ft, (usual_depth_ft or 0.0) if depth_ft is None else depth_ft, building
            )
            if receiver in rows:
                raise InputError(f"{row.where}: {receiver.label} is given twice")
            rows[receiver] = lsr_db
        elif building:
            unplaced_db[building] = lsr_db
        else:
            raise InputError(f"{row.where}: an LSR needs its offset_ft or its building")
    lengths_ft = {optional_size_ft(row, length) or TRAIN_LENGTH_FT for row in levels.rows}
    if len(lengths_ft) > 1:
        raise InputError(
            f"{table.name}: the rows are for trains of different lengths; keep one length in a file"
        )
    return LsrFile(table.name, LsrTable(rows, lengths_ft.pop()), unplaced_db)


def read_point_responses(path: Path) -> list[PointResponse]:
    """A row for each sensor and band, as `predict mobility` writes them, or a column for each band."""
    table = read_rows(path)
    offset = DISTANCE.required_column(table, "offset", "distance")
    depth, along = DISTANCE.column(table, "depth"), DISTANCE.column(table, "along")
    points: dict[tuple[Position, str | int], tuple[dict[float, float], dict[float, float]]] = {}
    levels = LevelTable(table, PSR, ["psr_db"] if table.has("psr_db") else None)
    for index, row in enumerate(levels.rows):
        for column in (offset, depth):
            if column and row.optional_number(column) is None:
                raise InputError(f"{row.where}: {column} has no value")
        position = Position(
            row.text("borehole") or path.stem,
            optional_size_ft(row, depth) or 0.0,
            optional_size_ft(row, offset) or 0.0,
            DISTANCE.optional_cell(row, along) or 0.0,
            building_id(row),
        )
        sensor = row.text("channel") if table.has("psr_db") else index
        reliable_db, unreliable_db = points.setdefault((position, sensor), ({}, {}))
        if (is_reliable := _ANSWERS.get(row.text("reliable").lower())) is None:
            raise InputError(f"{row.where}: reliable must be yes or no, not {row.text('reliable')!r}")
        for band_hz, level_db in _row_psr_db(table, levels, row).items():
            if band_hz in reliable_db or band_hz in unreliable_db:
                raise InputError(f"{row.where}: this sensor's {band_hz:g} Hz band is given twice")
            (reliable_db if is_reliable else unreliable_db)[band_hz] = level_db
    return [PointResponse(position, *spectra) for (position, _), spectra in points.items()]


def _row_psr_db(table: Table, levels: LevelTable, row: Row) -> Spectrum:
    if not table.has("psr_db"):
        return levels.spectrum(row)
    table.require("band_hz")
    if (level_db := row.optional_number("psr_db")) is None:
        return {}
    if abs(level_db) > MOST_DB:
        raise InputError(f"{row.where}: {level_db:g} can't be a figure in dB")
    return {band_of(row.text("band_hz"), row.where): levels.unit(row, "psr_db").level_db(level_db)}


def read_profile(path: Path) -> Profile:
    """The last row is the half-space, whatever its thickness says."""
    table = read_rows(path)
    properties = ("vs_m_s", "vp_m_s", "density_kg_m3", "q")
    table.require("thickness_m", *properties)
    layers = []
    for row in table.rows:
        thickness_m = math.inf if row is table.rows[-1] else row.number("thickness_m")
        try:
            layers.append(Layer(thickness_m, *map(row.number, properties)))
        except AnalysisError as error:
            raise InputError(f"{row.where}: layer {len(layers) + 1} is impossible: {error}") from None
    try:
        return Profile(tuple(layers))
    except AnalysisError as error:
        raise InputError(f"{table.name}: {error}") from None
