"""Line source responses that were measured, by building or by offset."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from groundwatch.analysis.levels import Spectrum
from groundwatch.predict.site_tests.line_source import SurfacePoint

_SAME_OFFSET_FT = 0.5


@dataclass(frozen=True)
class LsrTable:
    """Measured LSRs by receiver, for one length of train."""

    rows: Mapping[SurfacePoint, Spectrum]
    train_length_ft: float

    def nearest_first(self) -> list[SurfacePoint]:
        return sorted(self.rows, key=lambda receiver: receiver.offset_ft)

    def of_building(self, building: str | None) -> SurfacePoint | None:
        return next((receiver for receiver in self.rows if building and receiver.building == building), None)

    def at(self, offset_ft: float) -> tuple[SurfacePoint, Spectrum] | None:
        """Interpolated in dB against log slant distance. None outside the table."""
        receivers = self.nearest_first()
        for receiver in receivers:
            if abs(receiver.offset_ft - offset_ft) <= _SAME_OFFSET_FT:
                return receiver, self.rows[receiver]
        for near, far in pairwise(receivers):
            if near.offset_ft < offset_ft < far.offset_ft:
                depth_ft = statistics.fmean((near.depth_ft, far.depth_ft))
                low, wanted, high = (
                    math.log(max(math.hypot(each_ft, depth_ft), _SAME_OFFSET_FT))
                    for each_ft in (near.offset_ft, offset_ft, far.offset_ft)
                )
                share = (wanted - low) / (high - low)
                return SurfacePoint(offset_ft, depth_ft), {
                    band_hz: level_db + share * (self.rows[far][band_hz] - level_db)
                    for band_hz, level_db in self.rows[near].items()
                    if band_hz in self.rows[far]
                }
        return None
