"""Point source responses regressed against distance, by the two methods of the UW report (5.1 and D-2.2)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from groundwatch.analysis.levels import Array, Spectrum
from groundwatch.core.errors import AnalysisError
from groundwatch.predict.site_tests.line_source import SurfacePoint, track_points
from groundwatch.predict.site_tests.mobility import PointResponse

Method = Literal["quadratic", "physical"]
"""a + b log x + c log² x in horizontal distance x, or a + b log R + c R in slant distance R. Both in feet."""
METHODS: tuple[Method, ...] = ("quadratic", "physical")

_NEAREST_QUADRATIC_FT = 25.0
"""Log x is singular above the track, so nearer receivers take the physical model (UW report, B-7)."""
_MOST_EXTRAPOLATION = 1.5
"""A band has no LSR where most of it would come from beyond this multiple of its last reliable distance."""
_SAME_DISTANCE = 1.05


@dataclass(frozen=True)
class Fit:
    """One band's curve."""

    method: Method
    a: float
    b: float
    c: float
    """Zero where the curve would have bent upwards, or where there are only two distances."""
    deviation_db: float | None
    """The points' standard deviation about the curve. None where it runs through all of them by force."""
    points: int
    nearest_ft: float
    farthest_ft: float

    def psr_db(self, distances_ft: Array, depth_ft: float) -> Array:
        return np.asarray(_terms(self.method, distances_ft, depth_ft) @ (self.a, self.b, self.c))

    def reaches(self, distance_ft: float) -> bool:
        return distance_ft <= _MOST_EXTRAPOLATION * self.farthest_ft


def _terms(method: Method, distances_ft: Array, depths_ft: Array | float) -> Array:
    if method == "quadratic":
        return np.vander(np.log10(distances_ft), 3, increasing=True)
    slant_ft = np.hypot(distances_ft, depths_ft)
    return np.column_stack([np.ones_like(slant_ft), np.log10(slant_ft), slant_ft])


def _distinct(distances_ft: Array) -> int:
    """How many different distances there are.

    Distances within a few per cent of each other fix no slope, and count as one.
    """
    count, last_ft = 0, -1.0
    for distance_ft in np.sort(distances_ft):
        if distance_ft > _SAME_DISTANCE * last_ft:
            count, last_ft = count + 1, distance_ft
    return count


def _fit(method: Method, points: Sequence[PointResponse], band_hz: float) -> Fit | None:
    rows = [
        (point.position.distance_ft, point.position.depth_ft, point.psr_db[band_hz])
        for point in points
        if band_hz in point.psr_db
    ]
    table = np.array(rows).reshape(-1, 3)
    ranges_ft = table[:, 0] if method == "quadratic" else np.hypot(table[:, 0], table[:, 1])
    distances_ft, depths_ft, levels_db = table[ranges_ft > 0].T
    count = min(_distinct(ranges_ft[ranges_ft > 0]), _distinct(distances_ft), 3)
    if count < 2:
        return None
    terms = _terms(method, distances_ft, depths_ft)
    solution = np.linalg.lstsq(terms[:, :count], levels_db)[0]
    # A positive third term means vibration that grows again with distance, or negative damping.
    if count == 3 and solution[2] > 0:
        count = 2
        solution = np.linalg.lstsq(terms[:, :count], levels_db)[0]
    residuals_db, freedom = levels_db - terms[:, :count] @ solution, len(levels_db) - count
    a, b, c = np.pad(solution, (0, 3 - count)).tolist()
    deviation_db = math.sqrt(residuals_db @ residuals_db / freedom) if freedom else None
    return Fit(
        method, a, b, c, deviation_db, len(levels_db), float(distances_ft.min()), float(distances_ft.max())
    )


@dataclass(frozen=True)
class Regression:
    """Both methods' curves, for the bands that are reliable at two or more distances."""

    fits: Mapping[Method, Mapping[float, Fit]]

    @classmethod
    def of(cls, points: Sequence[PointResponse]) -> "Regression":
        """Sensors inside buildings are left out."""
        surface = [point for point in points if point.position.building is None]
        bands_hz = sorted({band_hz for point in surface for band_hz in point.psr_db})
        return cls(
            {
                method: {band_hz: fit for band_hz in bands_hz if (fit := _fit(method, surface, band_hz))}
                for method in METHODS
            }
        )

    def method_at(self, offset_ft: float) -> Method:
        """Which curve to use at an offset.

        It is the quadratic, as in the report, except nearer than 25 ft or than any sensor stood.
        """
        nearest_ft = min((fit.nearest_ft for fit in self.fits["quadratic"].values()), default=math.inf)
        return "quadratic" if offset_ft >= max(_NEAREST_QUADRATIC_FT, nearest_ft) else "physical"

    def lsr_db(
        self, receiver: SurfacePoint, train_length_ft: float, method: Method | None = None
    ) -> Spectrum:
        """The curves integrated over the train."""
        method = method or self.method_at(receiver.offset_ft)
        if method == "quadratic" and receiver.offset_ft < 1:
            raise AnalysisError(
                f"{receiver.label}: a curve in log offset has no value here; use the physical method"
            )
        # The quadratic knows no depth, so it peaks as sharply as if the track were at the surface.
        seen_as = SurfacePoint(receiver.offset_ft, 0.0) if method == "quadratic" else receiver
        track = track_points(seen_as, train_length_ft)
        return {
            band_hz: float(track.lsr_db(fit.psr_db(track.offsets_ft, receiver.depth_ft)))
            for band_hz, fit in self.fits[method].items()
            if fit.reaches(receiver.typical_distance_ft(train_length_ft))
        }


def site_regression(points: Sequence[PointResponse]) -> Regression:
    """All boreholes together. Refuses a test that fixes no curve."""
    distances_ft = np.array([point.position.distance_ft for point in points if not point.position.building])
    if _distinct(distances_ft) < 2:
        found = f"one offset only ({distances_ft[0]:.4g} ft)" if len(distances_ft) else "no sensor outdoors"
        raise AnalysisError(
            f"the test has {found}. A regression needs two offsets, and should have five or more"
        )
    regression = Regression.of(points)
    if not any(regression.fits.values()):
        raise AnalysisError(
            "no band is reliable at two or more offsets: the coherence is too low. Record more or harder hits"
        )
    return regression


def by_borehole(points: Sequence[PointResponse]) -> dict[str, list[PointResponse]]:
    groups: dict[str, list[PointResponse]] = {}
    for point in points:
        groups.setdefault(point.position.borehole, []).append(point)
    return groups
