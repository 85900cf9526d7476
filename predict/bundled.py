"""The reports' tables that come with the package. Users' own tables are read by the layers above."""

import csv
from collections.abc import Mapping
from importlib.resources import files

from groundwatch.analysis.levels import Spectrum


def bundled_files(folder: str) -> dict[str, str]:
    """The text of a site's tables, by file name. Room adjustments are the same at every site."""
    found = files(__package__).joinpath(folder).iterdir()
    return {each.name: each.read_text("utf-8") for each in found if each.name != "room_adjustments.csv"}


def bundled_rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(files(__package__).joinpath(name).read_text("utf-8").splitlines()))


def spectrum_of(row: Mapping[str, str]) -> Spectrum:
    # An empty cell means that the report gives no value: it is neither zero nor a limit.
    return {float(band): float(cell) for band, cell in row.items() if band[0].isdigit() and cell}


def bundled_spectra(name: str, key: str) -> dict[str, Spectrum]:
    return {row[key]: spectrum_of(row) for row in bundled_rows(name)}
