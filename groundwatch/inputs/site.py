"""A site from the user's own tables: a folder of them, single ones, or both."""

import argparse
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import InputError
from groundwatch.predict.force_density import ForceDensity
from groundwatch.predict.site import Building, Site, uw_site

TABLES = {
    "buildings": "names, positions and track forms",
    "thresholds": "limits by building and band",
    "lsr": "line source responses",
    "fdl": "force density levels by track form and speed",
    "adjustments": "track forms' adjustments to the standard track's FDL",
}
LINE_TABLES = {
    "stops": "where trains stop for passengers",
    "speed_limits": "the top speed on each stretch of the line",
}
_SUFFIXES = (".csv", ".xlsx", ".xls")


def add_site_arguments(parser: argparse.ArgumentParser, *, with_line: bool = False) -> None:
    """`with_line` adds the tables that matter only where trains are followed."""
    tables = TABLES | LINE_TABLES if with_line else TABLES
    group = parser.add_argument_group(
        "site",
        "The default is the UW campus as designed in 2006. --site or --buildings starts a site of your own;"
        " any other table, named alone, replaces only that table.",
    )
    names = ", ".join(f"{name}.csv" for name in tables)
    group.add_argument("--site", type=Path, metavar="FOLDER", help=f"a folder with any of {names}")
    for name, content in tables.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=Path, metavar="FILE", help=content)


def site_from_arguments(arguments: argparse.Namespace) -> Site:
    """The site that the command line names. Its cautions go to stderr."""
    site = load_site(arguments.site, {name: getattr(arguments, name, None) for name in TABLES | LINE_TABLES})
    for caution in site.cautions:
        print(f"groundwatch: warning: {caution}", file=sys.stderr)
    return site


def load_site(folder: Path | None, named: Mapping[str, Path | None]) -> Site:
    """Builds a site from a folder of tables and from single ones. With neither, it is the UW campus.

    `named` has tables by their names in `TABLES` and `LINE_TABLES`. They come before the folder's.
    """
    paths = (_tables_in(folder) if folder else {}) | {name: path for name, path in named.items() if path}
    if not paths:
        return uw_site()
    # The table reader is slow to import, and the bundled site has no use for it.
    from groundwatch.inputs import line_tables, site_tables
    from groundwatch.inputs.level_units import LIMIT

    # A site of one's own borrows nothing, or its "chemistry" would get the ground under UW's.
    is_own = folder is not None or "buildings" in paths
    base = Site({}) if is_own else uw_site()
    force_density = ForceDensity(
        site_tables.read_fdl(paths["fdl"]) if "fdl" in paths else base.force_density.fdl_db,
        site_tables.read_adjustments(paths["adjustments"])
        if "adjustments" in paths
        else base.force_density.adjustments_db,
    )
    usual_track = force_density.usual_track
    listed = site_tables.read_buildings(paths["buildings"], usual_track) if "buildings" in paths else None
    buildings = dict(listed or base.buildings)

    thresholds = {each.id: each.threshold_vdb for each in buildings.values()}
    if "thresholds" in paths:
        thresholds = site_tables.spectra_by_building(
            site_tables.read_rows(paths["thresholds"]), LIMIT, listed
        )
    lsr = {each.id: each.lsr_db for each in buildings.values()}
    cautions: list[str] = []
    if "lsr" in paths:
        lsr, cautions = site_tables.read_lsr(paths["lsr"], buildings, listed)

    for building_id in dict.fromkeys([*buildings, *thresholds, *lsr]):
        buildings[building_id] = replace(
            buildings.get(building_id) or Building(building_id, building_id, track=usual_track),
            threshold_vdb=thresholds.get(building_id, {}),
            lsr_db=lsr.get(building_id, {}),
        )
    if not listed:
        buildings = {key: each for key, each in buildings.items() if each.threshold_vdb or each.lsr_db}
    if not buildings:
        raise InputError(f"{folder} names no building: add buildings.csv, thresholds.csv or lsr.csv")
    if force_density.fdl_db:
        tracks = {each.track for each in buildings.values() if each.lsr_db} - set(force_density.tracks)
        cautions += [
            f"buildings on {track} track have no prediction: there is an FDL only for"
            f" {', '.join(force_density.tracks)}"
            for track in sorted(tracks)
        ]
    source = ", ".join(path.name for path in paths.values())
    return Site(
        buildings,
        force_density,
        source if is_own else f"{source}, and otherwise {base.source}",
        tuple(cautions),
        line_tables.read_stops(paths["stops"]) if "stops" in paths else base.stops,
        line_tables.read_speed_limits(paths["speed_limits"])
        if "speed_limits" in paths
        else base.speed_limits,
    )


def load_building_response(path: Path, site: Site) -> dict[str, Spectrum]:
    """A row for each building, or a single row with no building for them all."""
    from groundwatch.inputs import site_tables
    from groundwatch.inputs.level_tables import LevelTable
    from groundwatch.inputs.level_units import DIFFERENCE

    table = site_tables.read_rows(path)
    if len(table.rows) == 1 and not table.has("building"):
        return dict.fromkeys(site.buildings, LevelTable(table, DIFFERENCE).spectrum(table.rows[0]))
    return site_tables.spectra_by_building(table, DIFFERENCE, site.buildings)


def _tables_in(folder: Path) -> dict[str, Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder: a site is a folder of tables, such as thresholds.csv")
    paths: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        name = path.stem.lower().replace("-", "_").replace(" ", "_")
        if name in TABLES | LINE_TABLES and path.suffix.lower() in _SUFFIXES:
            if name in paths:
                raise InputError(f"{folder} has both {paths[name].name} and {path.name}: keep one")
            paths[name] = path
    if not paths:
        raise InputError(f"{folder} has none of {', '.join(f'{name}.csv' for name in TABLES)}")
    return paths
