"""What a researcher means by "moved": anything above the usual ambient, or over a limit, in some bands."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from groundwatch.analysis.bands import (
    DEFAULT_RANGE_HZ,
    WIDEST_RANGE_HZ,
    band_number,
    bands_between,
)
from groundwatch.analysis.criteria import Criterion, own_limit_vdb
from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import Mask
from groundwatch.analysis.levels import Array, Levels, in_bands
from groundwatch.core.errors import AnalysisError

Effect = Literal["disturbing", "doubtful", "harmless"]

OWN = "own"
"""The id of a researcher's own limit."""
_PEAK_OVER_AMBIENT_DB = 6.0


@dataclass(frozen=True)
class Question:
    low_hz: float | None = None
    high_hz: float | None = None
    criterion: Criterion | None = None

    def __post_init__(self) -> None:
        if not 0 <= (self.low_hz or 0) <= (math.inf if self.high_hz is None else self.high_hz):
            raise AnalysisError("the frequency range takes its lowest frequency first, and none below 0 Hz")
        if self.criterion and not self.criterion.limit_vdb:
            raise AnalysisError(f"{self.criterion.name} has no bands: choose a criterion such as vc-d")
        if self.criterion and not self._in_range(tuple(self.criterion.limit_vdb)):
            raise AnalysisError(f"{self.criterion.name} sets no limit in that frequency range")

    def _in_range(self, bands_hz: tuple[float, ...]) -> tuple[float, ...]:
        low = band_number(self.low_hz) if self.low_hz else -math.inf
        high = band_number(self.high_hz) if self.high_hz else math.inf
        return tuple(band for band in sorted(bands_hz) if low <= band_number(band) <= high)

    def bands_hz(self, measured_hz: tuple[float, ...]) -> tuple[float, ...]:
        """The bands that the answer must cover. An end of the range that wasn't given is the channel's."""
        low_hz, high_hz = (measured_hz[0], measured_hz[-1]) if measured_hz else DEFAULT_RANGE_HZ
        limited_hz = tuple(self.criterion.limit_vdb) if self.criterion else ()
        if self.criterion and limited_hz != bands_between(*WIDEST_RANGE_HZ):
            # The stricter VC curves go on down to 1 Hz, which is only measured by choice.
            usual_start = self.criterion.id != OWN and not self.low_hz
            wanted = self._in_range(limited_hz)
            start_hz = min(low_hz, DEFAULT_RANGE_HZ[0], wanted[-1]) if usual_start else 0
            return tuple(band for band in wanted if band >= start_hz)
        low_hz = self.low_hz or min(low_hz, self.high_hz or low_hz)
        return bands_between(low_hz, self.high_hz or max(high_hz, low_hz))

    def limit_vdb(self, bands_hz: tuple[float, ...]) -> Array:
        return in_bands(self.criterion.limit_vdb if self.criterion else {}, bands_hz)

    def effect_of(self, event: Event, bands_hz: tuple[float, ...]) -> Effect:
        wanted = np.array([band in bands_hz for band in event.bands_hz])
        if event.only_glitch:
            return "harmless"
        if self.criterion is None:
            plain = event.origin == "detected" and not (self.low_hz or self.high_hz)
            return "disturbing" if plain or event.clipped or _stands_out(event)[wanted].any() else "harmless"
        if self.criterion.trains_only and event.kind != "train":
            return "harmless"
        limit_vdb = np.where(wanted, self.limit_vdb(event.bands_hz), np.nan)
        if self.criterion.metric == "max_1s":
            certain = possible = _array(event.max_1s_vdb)
        elif self.criterion.trains_only:
            # Such a limit may be the ambient itself, so only the train's own level can be held to it.
            certain, possible = _array(event.lower_vdb), _array(event.upper_vdb)
        else:
            certain = possible = _array(event.measured_vdb)
        if (certain > limit_vdb).any():
            return "disturbing"
        return "doubtful" if event.clipped or (possible > limit_vdb).any() else "harmless"


def _array(levels: Levels) -> Array:
    return np.array(levels, dtype=np.float64)


def _stands_out(event: Event) -> Mask:
    # The lower bound allows for testing every band at once, which the plain own level doesn't.
    sure = ~np.isnan(_array(event.lower_vdb))
    if event.origin != "detected":
        return np.asarray(sure)
    # A knock hardly shows in a mean, and with no ambient to go by, nothing clears an event.
    peak_db = _array(event.max_1s_vdb) - _array(event.ambient_max_1s_vdb)
    return np.asarray(sure | ~(peak_db <= _PEAK_OVER_AMBIENT_DB))


def own_criterion(text: str, metric: Literal["max_1s", "passage_mean"] = "max_1s") -> Criterion:
    """From a level in VdB for every band, such as `42`, or from bands and levels, such as `8:40,63:35`."""
    return Criterion(OWN, "your limit", metric, own_limit_vdb(text, WIDEST_RANGE_HZ))
