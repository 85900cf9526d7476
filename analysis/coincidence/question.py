"""What a researcher means by "moved": anything above the usual ambient, or over a limit, in some bands."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from groundwatch.analysis.bands import (
    DEFAULT_RANGE_HZ,
    WIDEST_RANGE_HZ,
    band_number,
    bands_between,
)
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.criteria import Criterion, own_limit_vdb
from groundwatch.analysis.events import WORST_FIRST, Event, Standing, standing_of
from groundwatch.analysis.frames import Mask
from groundwatch.analysis.levels import Array, as_array, in_bands
from groundwatch.analysis.measurement.verdict import judge
from groundwatch.core.errors import AnalysisError

Effect = Literal["disturbing", "doubtful", "harmless"]

OWN = "own"
"""The id of a researcher's own limit."""
_PEAK_OVER_AMBIENT_DB = 6.0
_EFFECTS: dict[Standing, Effect] = {
    "exceeds": "disturbing",
    "candidate": "disturbing",
    "inconclusive": "doubtful",
    "complies": "harmless",
    "not_judged": "harmless",
}


@dataclass(frozen=True)
class Question:
    """The frequency range and the limit that are asked about. With no limit, the usual ambient serves."""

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

    def judged(self, setups: Sequence[ChannelSetup]) -> list[ChannelSetup]:
        vertical_only = self.criterion is not None and self.criterion.vertical_only
        return [setup for setup in setups if setup.vertical or not vertical_only]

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
        """Whether an event counts as a disturbance in these bands."""
        wanted = among(event, bands_hz)
        if event.only_glitch:
            return "harmless"
        if self.criterion and self.criterion.trains_only:
            return _EFFECTS[self.standing_of(event, bands_hz)]
        if self._moving(event)[wanted].any():
            return "disturbing"
        if self.criterion:
            return "doubtful" if event.clipped else "harmless"
        plain = event.origin == "detected" and not (self.low_hz or self.high_hz)
        return "disturbing" if plain or event.clipped else "harmless"

    def standing_of(self, event: Event, bands_hz: tuple[float, ...]) -> Standing:
        """An event's standing against a limit on trains, in these bands.

        Where the hub has already judged the event by that limit, the stored verdict is used.
        """
        if self.criterion is None or event.kind != "train":
            return "not_judged"
        stored = next((each for each in event.judgements if each.criterion == self.criterion.id), None)
        judgement = stored or judge(event, self.criterion)
        verdicts = dict(zip(event.bands_hz, judgement.band_verdicts, strict=False))
        found = set(map(verdicts.get, bands_hz))
        worst = next((each for each in WORST_FIRST if each in found), None)
        believed = stored is None or not set(event.confirmed_bands(stored)).isdisjoint(bands_hz)
        return standing_of(worst, believed)

    def blames_train(self, event: Event, bands_hz: tuple[float, ...]) -> bool:
        """Whether what disturbed in an event is a train's own doing."""
        if event.kind != "train":
            return False
        if self.criterion and self.criterion.trains_only:
            return self.standing_of(event, bands_hz) == "exceeds"
        moving, own = self._moving(event) & among(event, bands_hz), made_by_train(event)
        if self.criterion and self.criterion.metric == "passage_mean":
            own &= as_array(event.upper_vdb) > self.limit_vdb(event.bands_hz)
        return bool(own[moving].any()) if moving.any() else not event.disturbed

    def _moving(self, event: Event) -> Mask:
        """By band: whether all vibration in an event is over the limit, or else stands out."""
        if self.criterion is None:
            return stands_out(event, in_any_second=event.origin == "detected")
        level_vdb = event.max_1s_vdb if self.criterion.metric == "max_1s" else event.measured_vdb
        return np.asarray(as_array(level_vdb) > self.limit_vdb(event.bands_hz))


def among(event: Event, bands_hz: tuple[float, ...]) -> Mask:
    """By band of the event: whether it is one of `bands_hz`."""
    return np.array([band in bands_hz for band in event.bands_hz])


def stands_out(event: Event, *, in_any_second: bool) -> Mask:
    """By band: whether the event's mean, or with `in_any_second` any second, is over the ambient."""
    # The lower bound allows for testing every band at once, which the plain own level doesn't.
    sure = ~np.isnan(as_array(event.lower_vdb))
    # A knock hardly shows in a mean, and with no ambient to go by, nothing clears an event.
    peak_db = as_array(event.max_1s_vdb) - as_array(event.ambient_max_1s_vdb)
    return np.asarray(sure | (in_any_second & ~(peak_db <= _PEAK_OVER_AMBIENT_DB)))


def made_by_train(event: Event) -> Mask:
    """By band: whether the level stands out, and nothing but a train is known to have made it."""
    by_itself = event.detection if not event.ambient_share else None
    foreign_hz = by_itself.foreign_hz if by_itself else event.foreign_hz
    if event.kind != "train" or (event.disturbed and not event.foreign_hz):
        foreign_hz = event.bands_hz
    return stands_out(event, in_any_second=False) & ~among(event, foreign_hz)


def own_criterion(text: str, metric: Literal["max_1s", "passage_mean"] = "max_1s") -> Criterion:
    """A researcher's own limit, from a text that `own_limit_vdb` reads."""
    return Criterion(OWN, "your limit", metric, own_limit_vdb(text, WIDEST_RANGE_HZ))
