"""A campus: its buildings, their thresholds, and the level that a train is predicted to cause in each."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from analysis.errors import AnalysisError
from analysis.levels import Spectrum


@dataclass(frozen=True)
class Building:
    id: str
    name: str
    chainage_ft: float
    """Position along the line."""
    offset_ft: float
    """Horizontal distance from the line."""
    depth_ft: float
    """Depth of the tunnel."""
    track: str
    threshold_vdb: Spectrum
    lsr_db: Spectrum
    """Line source response for a four-car train, at the ground's surface."""


@dataclass(frozen=True)
class Site:
    buildings: Mapping[str, Building]
    fdl_db: Mapping[str, Spectrum]
    """Force density level at 30 mph, by track form."""

    def building(self, building_id: str) -> Building:
        try:
            return self.buildings[building_id.strip().lower()]
        except KeyError:
            known = ", ".join(sorted(self.buildings))
            raise AnalysisError(f"unknown building {building_id!r}; the buildings are {known}") from None

    def predicted_vdb(self, building_id: str) -> Spectrum:
        """FDL + LSR: one train at 30 mph on the building's own track form, in the bands that both cover."""
        building = self.building(building_id)
        fdl_db = self.fdl_db[building.track]
        return {band: fdl_db[band] + lsr_db for band, lsr_db in building.lsr_db.items() if band in fdl_db}


@cache
def uw_site() -> Site:
    """The University of Washington's 24 receivers, from tables 2-1, D-1 and E-1 to E-3 of the UW report."""
    thresholds, lsr = _spectra("thresholds.csv", "building"), _spectra("lsr.csv", "building")
    buildings = {
        row["building"]: Building(
            id=row["building"],
            name=row["name"],
            chainage_ft=float(row["chainage_ft"]),
            offset_ft=float(row["offset_ft"]),
            depth_ft=float(row["model_depth_ft"]),
            track=row["track"],
            threshold_vdb=thresholds[row["building"]],
            lsr_db=lsr[row["building"]],
        )
        for row in _rows("buildings.csv")
    }
    return Site(buildings, _spectra("fdl_30mph.csv", "track"))


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((files("predict") / "uw" / name).read_text("utf-8").splitlines()))


def _spectra(name: str, key: str) -> dict[str, Spectrum]:
    # An empty cell means that the report gives no value: it is neither zero nor a limit.
    return {
        row[key]: {float(band): float(cell) for band, cell in row.items() if band != key and cell}
        for row in _rows(name)
    }
