"""A receiver's LSR from all boreholes together, with each one's own result and what to beware of."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from groundwatch.analysis.levels import Spectrum
from groundwatch.predict.site_tests.line_source import MEASURED_REACH_FT, SurfacePoint
from groundwatch.predict.site_tests.mobility import PointResponse
from groundwatch.predict.site_tests.regression import Method, Regression, by_borehole, site_regression
from groundwatch.predict.site_tests.spectra import deviation_db

_LIKE_DEPTH_SHARE, _LIKE_DEPTH_FT = 0.2, 5.0


@dataclass(frozen=True)
class LsrEstimate:
    """A receiver's LSR from all the boreholes, and from each alone."""

    receiver: SurfacePoint
    method: Method
    lsr_db: Spectrum
    by_borehole_db: Mapping[str, Spectrum]
    deviation_db: Spectrum
    """The standard deviation among the boreholes."""
    cautions: Mapping[str, tuple[float, ...]]
    """Each with the bands that it holds for, or with none if it holds for all."""


class BoreholeTests:
    """The point source responses of a site's boreholes, from which an LSR is estimated for any receiver."""

    def __init__(self, points: Sequence[PointResponse]) -> None:
        self.together = site_regression(points)
        self.boreholes = {name: Regression.of(group) for name, group in by_borehole(points).items()}
        self.depths_ft = [point.position.depth_ft for point in points]

    def estimate(self, receiver: SurfacePoint, train_length_ft: float, method: Method | None) -> LsrEstimate:
        method = method or self.together.method_at(receiver.offset_ft)
        # As in the UW report (D-2.2), a track that is deeper or shallower than any test takes the nearest.
        depth_ft = min(max(receiver.depth_ft, min(self.depths_ft)), max(self.depths_ft))
        tested = SurfacePoint(receiver.offset_ft, depth_ft, receiver.building)
        lsr_db = self.together.lsr_db(tested, train_length_ft, method)
        each_db = {
            name: each.lsr_db(tested, train_length_ft, method) for name, each in self.boreholes.items()
        }
        cautions = dict(self._reach_cautions(tested, train_length_ft, method, lsr_db))
        if abs(receiver.depth_ft - depth_ft) > max(_LIKE_DEPTH_SHARE * depth_ft, _LIKE_DEPTH_FT):
            cautions[f"the LSR is that for the tested depth of {depth_ft:.4g} ft, not the track's"] = ()
        return LsrEstimate(receiver, method, lsr_db, each_db, deviation_db(each_db.values()), cautions)

    def _reach_cautions(
        self, receiver: SurfacePoint, train_length_ft: float, method: Method, lsr_db: Spectrum
    ) -> Iterator[tuple[str, tuple[float, ...]]]:
        fits, distance_ft = self.together.fits[method], receiver.typical_distance_ft(train_length_ft)
        if not lsr_db:
            yield "no LSR this far beyond the sensors; `predict soil --measured` reaches further", ()
            return
        if lacking_hz := tuple(band_hz for band_hz in fits if band_hz not in lsr_db):
            yield "no LSR this far beyond a band's last reliable sensor", lacking_hz
        if beyond_hz := tuple(band_hz for band_hz in lsr_db if distance_ft > 1.1 * fits[band_hz].farthest_ft):
            yield (
                "extrapolated beyond the last reliable sensor",
                () if len(beyond_hz) == len(fits) else beyond_hz,
            )
        if receiver.offset_ft > MEASURED_REACH_FT:
            yield (
                f"beyond {MEASURED_REACH_FT:g} ft regression tends to overestimate; compare `predict soil`",
                (),
            )
