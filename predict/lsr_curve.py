"""A line source response (LSR) fitted against distance: a + b·log d + c·log² d, with d in feet."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import AnalysisError


@dataclass(frozen=True)
class LsrCurve:
    """The fitted curve for each band."""

    coefficients: Mapping[float, tuple[float, float, float]]
    """a, b and c by band."""
    range_ft: tuple[float, float] | None = None
    """The distances that the fit may be used at, where they are known."""

    def at(self, distance_ft: float) -> Spectrum:
        if not 0 < distance_ft < math.inf:
            raise AnalysisError(
                f"an LSR fitted to log distance needs a distance above 0, not {distance_ft:g}"
            )
        x = math.log10(distance_ft)
        return {band: a + b * x + c * x**2 for band, (a, b, c) in sorted(self.coefficients.items())}

    def caution(self, distance_ft: float) -> str | None:
        """Why the fit can't be trusted at a distance, if so."""
        if self.range_ft:
            nearest_ft, farthest_ft = self.range_ft
            if nearest_ft <= distance_ft <= farthest_ft:
                return None
            return (
                f"the LSR is extrapolated: {distance_ft:.4g} ft is outside the fit's"
                f" {nearest_ft:.4g} to {farthest_ft:.4g} ft"
            )
        # With no stated range, the sign of extrapolation is a parabola that has turned over.
        x = math.log10(distance_ft)
        rising = [f"{band:g}" for band, (_, b, c) in sorted(self.coefficients.items()) if b + 2 * c * x > 0]
        if not rising:
            return None
        return (
            f"the LSR fit rises with distance at {distance_ft:.4g} ft ({', '.join(rising)} Hz),"
            " so it is probably extrapolated there"
        )
