"""Force density levels (FDL) of one train, by track form and speed, in dB re 1 lb/√ft."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field

from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import AnalysisError

STANDARD_TRACK = "standard"
"""The track form that adjustments count from."""

SPEED_TOLERANCE_MPH = 0.5
"""A speed this near the table's end takes the end's row: 48 km/h is what a sign says for 30 mph."""


@dataclass(frozen=True)
class ForceDensity:
    """A site's FDL table, with the adjustments for other track forms."""

    fdl_db: Mapping[str, Mapping[float, Spectrum]] = field(default_factory=dict)
    """By track form, then by speed in mph."""
    adjustments_db: Mapping[str, Spectrum] = field(default_factory=dict)
    """What to add to the standard track's FDL for another form."""

    @property
    def tracks(self) -> tuple[str, ...]:
        adjusted = self.adjustments_db if STANDARD_TRACK in self.fdl_db else {}
        return tuple(dict.fromkeys([*self.fdl_db, *adjusted]))

    @property
    def usual_track(self) -> str:
        """The form to assume where none is named."""
        return next(iter(self.fdl_db)) if len(self.fdl_db) == 1 else STANDARD_TRACK

    def speeds_mph(self, track: str) -> tuple[float, ...]:
        """The tabulated speeds, rising."""
        return tuple(sorted(self.fdl_db[self._tabulated_track(track)]))

    def check_speed(self, track: str, speed_mph: float) -> None:
        speeds = self.speeds_mph(track)
        if not speeds[0] - SPEED_TOLERANCE_MPH <= speed_mph <= speeds[-1] + SPEED_TOLERANCE_MPH:
            known = f"{speeds[0]:.4g} to {speeds[-1]:.4g} mph" if speeds[1:] else f"{speeds[0]:.4g} mph only"
            raise AnalysisError(
                f"the speed {speed_mph:.4g} mph is outside the FDL table, which covers {known}"
                f" on {track} track; the FDL's peaks move with speed, so it is not extrapolated"
            )

    def terms_db(self, track: str, speed_mph: float) -> tuple[Spectrum, Spectrum]:
        """The FDL, interpolated in dB between the two nearest speeds, and the track form's adjustment."""
        self.check_speed(track, speed_mph)
        tabulated_track = self._tabulated_track(track)
        rows, speeds = self.fdl_db[tabulated_track], self.speeds_mph(track)
        speed_mph = min(max(speed_mph, speeds[0]), speeds[-1])
        if speed_mph in rows:
            fdl_db = rows[speed_mph]
        else:
            above = bisect_left(speeds, speed_mph)
            slow, fast = speeds[above - 1], speeds[above]
            share = (speed_mph - slow) / (fast - slow)
            fdl_db = {
                band: level + share * (rows[fast][band] - level)
                for band, level in rows[slow].items()
                if band in rows[fast]
            }
        return fdl_db, dict.fromkeys(fdl_db, 0.0) if tabulated_track == track else self.adjustments_db[track]

    def _tabulated_track(self, track: str) -> str:
        """The track form whose rows to use: its own if it has any, or else the standard track's."""
        if not self.fdl_db:
            raise AnalysisError("the site has no FDL table: add fdl.csv to its folder, or name one")
        if track not in self.tracks:
            raise AnalysisError(
                f"there is no FDL for the track form {track!r}, only for {', '.join(self.tracks)};"
                " another form needs rows in the FDL table, or a row in the adjustments table and an FDL"
                f" for {STANDARD_TRACK} track"
            )
        return track if track in self.fdl_db else STANDARD_TRACK
