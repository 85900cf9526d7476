"""Joins the frames that stand out into spans, each of which is one disturbance."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import ndimage

from groundwatch.analysis.bands import bandwidth_hz
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.detection.trigger import HOP, Trigger
from groundwatch.analysis.frames import FRAMES_PER_S, Frames, Mask, column_means
from groundwatch.analysis.levels import Array

LONGEST_SPAN = 180 * FRAMES_PER_S

_JOINED_WITHIN = 2 * FRAMES_PER_S
_IMPULSE_FRAMES = 9
"""A running median of this length removes knocks and leaves a passage's plateau."""
_VALLEY_DB = 8.0
_EDGE, _DEEPEST = 6, 10**-1.5
_SENTINEL_MARGIN_DB = 10.0
"""Beside the track a train's tails would join it to the next one, and the warning would wait for both."""
_LEAST_APART = 8 * FRAMES_PER_S
_SECOND = np.full(FRAMES_PER_S, 1 / FRAMES_PER_S)


@dataclass(frozen=True, eq=False)
class Span:
    """One disturbance, in frames."""

    start: int
    end: int
    centre: float
    duration_s: float
    """How long it stays within 6 dB of its sustained peak."""
    width_s: float
    """The same within 3 dB."""
    impulsive: bool
    """Most of its energy came in knocks."""
    last_background: Array
    known: int
    """The frame at which there was enough data to find it."""
    ragged_db: float = 0.0
    """How far its one-second level is from a smooth rise and fall, as a root mean square."""
    comb_hz: float | None = None
    """Of a long passage: how far apart its spectral lines are, if they are evenly spaced."""


class Detector:
    """Runs a channel's trigger, and gives a span for each disturbance once it has ended."""

    def __init__(
        self, frames: Frames, bands_hz: tuple[float, ...], first_usable: int, setup: ChannelSetup
    ) -> None:
        self.trigger = Trigger(frames, bands_hz, first_usable, _SENTINEL_MARGIN_DB * setup.sentinel)
        self._frames = frames
        self._clip_level = setup.sensor.clip_level
        self._weights = np.array([bandwidth_hz(band) for band in bands_hz]) ** 1.5
        self._open_since: int | None = None
        self._last_active = 0
        self._lowest_background = self._last_background = np.full(len(bands_hz), np.nan)

    @property
    def decided(self) -> int:
        """Every span that starts before this frame has been given."""
        return self.trigger.position if self._open_since is None else self._open_since

    def advance(self, *, final: bool) -> list[Span]:
        """Examines the new frames, and gives the spans that have ended."""
        first = self.trigger.position
        active, backgrounds = self.trigger.advance(final=final)
        if self._clip_level is not None and len(active):
            # Clipping always makes an event, so that no window over it can pass unmarked.
            active |= self._frames.between(first, first + len(active))[:, -1] >= np.float32(self._clip_level)
        spans, last_hop = [], -1
        for position in active.nonzero()[0].tolist():
            frame = first + position
            if self._open_since is not None and (
                frame - self._last_active > _JOINED_WITHIN + 1 or frame - self._open_since >= LONGEST_SPAN
            ):
                spans += self._close(min(frame, self._last_active + _JOINED_WITHIN + 1))
            if self._open_since is None:
                self._open_since, self._lowest_background = frame, backgrounds[position // HOP]
                last_hop = -1
            if position // HOP != last_hop:
                last_hop = position // HOP
                self._last_background = backgrounds[last_hop]
                self._lowest_background = np.fmin(self._lowest_background, self._last_background)
            self._last_active = frame
        if final or self.trigger.position - self._last_active > _JOINED_WITHIN + 1:
            spans += self._close(self._last_active + _JOINED_WITHIN + 1)
        return spans

    def _close(self, at: int) -> list[Span]:
        """Ends the open span, split wherever its level falls into a deep valley."""
        if self._open_since is None:
            return []
        start, end, self._open_since = self._open_since, self._last_active + 1, None
        energy = self._frames.energy(start, end)
        # A machine that started meanwhile is no part of the disturbance.
        ratio = np.fmax(energy / np.fmax(self._lowest_background, self._last_background), 1.0)
        # Bands count by how far they stand out. High ones count more: they can be measured more steadily, and
        # a truck or a door that adds to a passage is lower.
        typical = column_means(np.log(ratio))
        excess = np.maximum((ratio - 1) @ (self._weights * typical**2 / np.exp(typical)), 1e-12)
        sustained = ndimage.median_filter(excess, _IMPULSE_FRAMES, mode="constant", cval=1e-12)
        valleys, known = _valleys(sustained), self.trigger.decided_by(at)
        return [
            _describe(start + low, excess[low:high], sustained[low:high], self._last_background, known)
            for low, high in pairwise([0, *valleys, end - start])
        ]


def _valleys(level: Array) -> list[int]:
    """Where the level lies far below a peak on each side, and those peaks are well apart."""
    if len(level) <= _LEAST_APART:
        return []
    depth = np.minimum(np.maximum.accumulate(level), np.maximum.accumulate(level[::-1])[::-1]) / level
    deepest = int(np.argmax(depth))
    if depth[deepest] < 10 ** (_VALLEY_DB / 10):
        return []
    left, right = level[:deepest], level[deepest:]
    apart = deepest + int(np.argmax(right)) - int(np.argmax(left)) >= _LEAST_APART
    return [*_valleys(left), *[deepest] * apart, *(deepest + each for each in _valleys(right))]


def _describe(start: int, excess: Array, sustained: Array, last_background: Array, known: int) -> Span:
    """Makes a span from its frames' `excess` over the background. `sustained` is that without knocks."""
    peak = sustained.max()
    plateau = sustained >= peak / 4
    impulsive = bool(sustained.sum() < 0.3 * excess.sum())
    duration_s = np.count_nonzero(plateau) / FRAMES_PER_S
    weights = excess if impulsive and duration_s < 4 else np.where(plateau, sustained - peak / 4, 0.0)
    centre = start + float((np.arange(len(excess)) + 0.5) @ weights / weights.sum())
    # The highest value of a noisy plateau overstates it, so the width is taken at half its upper part's mean.
    top = sustained[sustained >= peak / math.sqrt(2)].mean()
    width_s = np.count_nonzero(sustained >= top / 2) / FRAMES_PER_S
    shape = centre, duration_s, width_s, impulsive
    return Span(
        start, start + len(excess), *shape, last_background, known, _ragged_db(excess, plateau, top, width_s)
    )


def _ragged_db(excess: Array, plateau: Mask, top: float, width_s: float) -> float:
    quiet = np.zeros(2 * _EDGE)
    seconds = np.convolve(np.concatenate([quiet, excess, quiet]), _SECOND, "same")
    level_db = 10 * np.log10(np.maximum(seconds / top, _DEEPEST))
    bell = _bell(max(width_s / 6, 0.6) * FRAMES_PER_S)
    reach = len(bell) // 2
    smooth_db = np.convolve(
        level_db.take(np.arange(-reach, len(level_db) + reach), mode="clip"), bell, "valid"
    )
    (on_plateau,) = plateau.nonzero()
    misfit_db = (level_db - smooth_db)[on_plateau[0] + _EDGE : on_plateau[-1] + 3 * _EDGE]
    return round(math.sqrt(misfit_db @ misfit_db / len(misfit_db)), 2)


@lru_cache(maxsize=256)
def _bell(sigma: float) -> Array:
    """Gaussian weights out to four standard deviations."""
    reach = int(4 * sigma + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.asarray(weights / weights.sum())
