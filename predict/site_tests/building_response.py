"""A building's vibration response: its basement floor less the ground's surface (UW report, D-4)."""

import math
from collections.abc import Sequence

import numpy as np

from groundwatch.analysis.levels import Spectrum
from groundwatch.predict.decibels import added, negated
from groundwatch.predict.site_tests.mobility import PointResponse, Position
from groundwatch.predict.site_tests.regression import Regression, by_borehole
from groundwatch.predict.site_tests.spectra import mean_db


def building_responses_db(points: Sequence[PointResponse]) -> dict[str, Spectrum]:
    """By building, as the mean in dB over the boreholes and depths from which it was measured."""
    differences: dict[str, list[Spectrum]] = {}
    for group in by_borehole(points).values():
        for point in group:
            if building := point.position.building:
                surface_db = _surface_db(point.position, group)
                differences.setdefault(building, []).append(added(point.psr_db, negated(surface_db)))
    return {building: mean_db(spectra) for building, spectra in differences.items()}


def _surface_db(indoors: Position, points: Sequence[PointResponse]) -> Spectrum:
    """From outdoor sensors at the same distance if there are any, else from the borehole's curve."""
    beside = [
        point.psr_db
        for point in points
        if point.position.building is None
        and point.position.depth_ft == indoors.depth_ft
        and math.isclose(point.position.distance_ft, indoors.distance_ft, rel_tol=0.05)
    ]
    if beside or math.hypot(indoors.distance_ft, indoors.depth_ft) == 0:
        return mean_db(beside)
    regression = Regression.of(points)
    return {
        band_hz: float(fit.psr_db(np.array([indoors.distance_ft]), indoors.depth_ft)[0])
        for band_hz, fit in regression.fits[regression.method_at(indoors.distance_ft)].items()
        if fit.reaches(indoors.distance_ft)
    }
