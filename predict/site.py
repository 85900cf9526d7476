"""A site: its buildings, their thresholds, and the level that a train is predicted to cause in each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from groundwatch.analysis.levels import Spectrum
from groundwatch.analysis.line import Line, Platform, SpeedLimit
from groundwatch.core.errors import AnalysisError
from groundwatch.predict.bundled import bundled_rows, bundled_spectra, spectrum_of
from groundwatch.predict.decibels import added
from groundwatch.predict.force_density import SPEED_TOLERANCE_MPH, STANDARD_TRACK, ForceDensity

USUAL_SPEED_MPH = 30.0
_FASTER_MARGIN = 1.1


@dataclass(frozen=True)
class Building:
    """A receiver. What a site's tables leave out is None, or an empty spectrum."""

    id: str
    name: str
    chainage_ft: float | None = None
    """Position along the line."""
    offset_ft: float | None = None
    """Horizontal distance from the line."""
    depth_ft: float | None = None
    """Depth of the tunnel."""
    track: str = STANDARD_TRACK
    threshold_vdb: Spectrum = field(default_factory=dict)
    lsr_db: Spectrum = field(default_factory=dict)
    """Line source response for a whole train, at the ground's surface."""
    max_speed_mph: float | None = None
    """The line's top speed where it passes the building."""


@dataclass(frozen=True)
class Site:
    """The buildings beside a line, with the FDL table, the stops and the speed limits."""

    buildings: Mapping[str, Building]
    force_density: ForceDensity = field(default_factory=ForceDensity)
    source: str = ""
    """Where the figures come from, for a reader of the results."""
    cautions: tuple[str, ...] = ()
    """What a user should be told about the tables, such as an extrapolated LSR."""
    stops: tuple[Platform, ...] = ()
    """In order of chainage."""
    speed_limits: tuple[SpeedLimit, ...] = ()
    """In order of chainage. No two overlap."""

    def line(self, **overrides: Any) -> Line:
        """The line with this site's stops and speed limits. Any field of `Line` can be given."""
        return replace(Line(stops=self.stops, speed_limits=self.speed_limits), **overrides)

    def building(self, building_id: str) -> Building:
        try:
            return self.buildings[building_id.strip().lower()]
        except KeyError:
            known = ", ".join(sorted(self.buildings))
            raise AnalysisError(f"unknown building {building_id!r}; the buildings are {known}") from None

    @property
    def speed_range_mph(self) -> tuple[float, float]:
        """The lowest and highest speeds in the FDL table. One track form's rows may cover less."""
        speeds = [speed for rows in self.force_density.fdl_db.values() for speed in rows] or [USUAL_SPEED_MPH]
        return min(speeds), max(speeds)

    def nearest_speed_mph(self, track: str, speed_mph: float = USUAL_SPEED_MPH) -> float:
        """The speed itself if a track form's FDL covers it, else the nearest that it does."""
        if track not in self.force_density.tracks:
            return speed_mph
        speeds = self.force_density.speeds_mph(track)
        return min(max(speed_mph, speeds[0]), speeds[-1])

    def predicted_vdb(self, building_id: str, speed_mph: float | None = None) -> Spectrum:
        """FDL + LSR for one train on the building's own track form, in the bands that both cover.

        The speed is 30 mph by default, or the nearest that the FDL covers. The result is empty where the
        building has no LSR, or its track form no FDL.
        """
        building = self.building(building_id)
        if not building.lsr_db or building.track not in self.force_density.tracks:
            return {}
        if speed_mph is None:
            speed_mph = self.nearest_speed_mph(building.track)
        return added(building.lsr_db, *self.force_density.terms_db(building.track, speed_mph))

    def passage_vdb(self, building_id: str, speed_mph: float) -> tuple[Spectrum, bool]:
        """The prediction for a train's measured speed, and whether it is extended below the FDL's lowest.

        The extension is the FTA's rule of 20 log(speed), which leaves the FDL's peaks where they are. Above
        the FDL's highest speed there is no prediction, but for a small margin.
        """
        covered_mph = self.nearest_speed_mph(self.building(building_id).track, speed_mph)
        if speed_mph > _FASTER_MARGIN * covered_mph:
            return {}, False
        level_vdb = self.predicted_vdb(building_id, covered_mph)
        if speed_mph >= covered_mph - SPEED_TOLERANCE_MPH:
            return level_vdb, False
        slower_db = 20 * math.log10(speed_mph / covered_mph)
        return {band: level + slower_db for band, level in level_vdb.items()}, bool(level_vdb)


@cache
def uw_site() -> Site:
    """The University of Washington's 24 receivers, from the UW report's tables 2-1, 7-1, 7-2, D-1 to E-3.

    The report doesn't give the platforms' centres or the ends of the 40 mph curve. They are inferred from its
    text and its buildings' top speeds, and are good to about 200 ft.
    """
    thresholds = bundled_spectra("uw/thresholds.csv", "building")
    lsr = bundled_spectra("uw/lsr.csv", "building")
    buildings = {
        row["building"]: Building(
            id=row["building"],
            name=row["name"],
            chainage_ft=float(row["chainage_ft"]),
            offset_ft=float(row["offset_ft"]),
            depth_ft=float(row["depth_ft"]),
            track=row["track"],
            threshold_vdb=thresholds[row["building"]],
            lsr_db=lsr[row["building"]],
            max_speed_mph=float(row["max_speed_mph"]),
        )
        for row in bundled_rows("uw/buildings.csv")
    }
    fdl_db = {float(row["speed_mph"]): spectrum_of(row) for row in bundled_rows("uw/fdl.csv")}
    force_density = ForceDensity({STANDARD_TRACK: fdl_db}, bundled_spectra("uw/adjustments.csv", "track"))
    return Site(
        buildings,
        force_density,
        "the University of Washington's figures, from the 2006 design",
        stops=tuple(Platform(row["name"], float(row["chainage_ft"])) for row in bundled_rows("uw/stops.csv")),
        speed_limits=tuple(
            SpeedLimit(float(row["start_ft"]), float(row["end_ft"]), float(row["speed_mph"]))
            for row in bundled_rows("uw/speed_limits.csv")
        ),
    )
