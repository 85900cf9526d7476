"""The figures of the FTA's general vibration assessment: base curves, table 10-1 and the criteria."""

import math
from dataclasses import dataclass

CURVE_RANGE_FT = (10.0, 300.0)
TABULATED_SPEEDS_MPH = (20.0, 60.0)


@dataclass(frozen=True)
class BaseCurve:
    """The level at the ground's surface, as a cubic in log distance (2018 manual, table 6-10)."""

    coefficients: tuple[float, float, float, float]
    reference_mph: float

    def level_vdb(self, distance_ft: float) -> float:
        return sum(each * math.log10(distance_ft) ** power for power, each in enumerate(self.coefficients))


_TRANSIT = BaseCurve((85.88, -1.06, -2.32, -0.87), 50.0)
_RUBBER_TYRED = BaseCurve((66.08, 34.28, -30.25, 5.40), 30.0)
VEHICLES = {
    "light-rail": _TRANSIT,
    "rapid-transit": _TRANSIT,
    "locomotive": BaseCurve((92.28, 14.81, -14.17, 1.65), 50.0),
    "rubber-tyred": _RUBBER_TYRED,
    "bus": _RUBBER_TYRED,
}

# Table 10-1 of the 1995 manual, in dB.
WHEEL_AND_RAIL_DB = {"worn-wheels": 10.0, "worn-track": 10.0, "special-trackwork": 10.0, "jointed-track": 5.0}
"""Only the largest of these counts."""
OTHER_CONDITIONS_DB = {"stiff-suspension": 8.0, "resilient-wheels": 0.0, "efficient-soil": 10.0}
CONDITIONS_DB = WHEEL_AND_RAIL_DB | OTHER_CONDITIONS_DB
TRACK_SUPPORTS_DB = {
    "none": 0.0,
    "floating-slab": -15.0,
    "ballast-mats": -10.0,
    "resilient-fasteners": -5.0,
    "resilient-ties": -10.0,
}
SURFACE_STRUCTURES_DB = {"at-grade": 0.0, "elevated": -10.0, "open-cut": 0.0}
SUBWAY_STRUCTURES_DB = {"bored-tunnel": 0.0, "station": -5.0, "cut-and-cover": -3.0, "rock-tunnel": -15.0}
STRUCTURES_DB = SURFACE_STRUCTURES_DB | SUBWAY_STRUCTURES_DB
FOUNDATIONS_DB = {
    "wood-frame": -5.0,
    "commercial": -7.0,
    "masonry": -10.0,
    "large-masonry-piles": -10.0,
    "large-masonry-footings": -13.0,
    "rock": 0.0,
}
HIGHEST_FLOOR = 10
RESONANCE_DB = 6.0
SPECTRA_DB = {"low": -50.0, "typical": -35.0, "high": -20.0}
"""From VdB to dBA, for a peak under 30 Hz, from 30 to 60 Hz, and above."""

CRITERIA: dict[str, tuple[tuple[float, float | None], ...]] = {
    "1": ((65.0, None), (65.0, None), (65.0, None)),
    "2": ((72.0, 35.0), (75.0, 38.0), (80.0, 43.0)),
    "3": ((75.0, 40.0), (78.0, 43.0), (83.0, 48.0)),
}
"""VdB and dBA by land use category, for frequent, occasional and infrequent events (2006 manual)."""
