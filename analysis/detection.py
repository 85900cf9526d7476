"""Finds the spans of time in which the ground moves more than its background."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage, signal, special

from analysis.bands import bandwidth_hz
from analysis.frames import FRAMES_PER_S, Frames, Mask, column_means, running_means
from analysis.levels import FLAT_VDB, Array, to_energy

HOP = 2 * FRAMES_PER_S
"""The detector advances by this many frames, on a fixed grid, however the samples arrive."""
LOOK_AHEAD = 20 * HOP
LONGEST_SPAN = 60 * HOP

_LOOK_BEHIND = 30 * HOP
_BACKGROUND_QUANTILE = 0.2
_FEWEST_HOPS = 3
_JOINED_WITHIN = 2 * FRAMES_PER_S
# Standard deviations over background that make a frame active: in two bands at once, or in one alone.
_TWO_BAND_SIGMAS, _ONE_BAND_SIGMAS = 4.5, 7.0
_UNSTEADINESS = 0.15
"""The relative spread that even quiet ground adds to that of steady noise."""
_IMPULSE_FRAMES = 9
"""A running median of this length removes knocks and leaves a passage's plateau."""
_VALLEY_DB = 8.0
_FLAT = float(to_energy(FLAT_VDB))


@dataclass(frozen=True)
class Span:
    """One disturbance, in frames."""

    start: int
    end: int
    centre: float
    duration_s: float
    """How long it stays within 6 dB of its sustained peak."""
    impulsive: bool
    """Most of its energy came in knocks."""


class Detector:
    def __init__(self, frames: Frames, bands_hz: tuple[float, ...], first_usable: int) -> None:
        self._frames = frames
        self._first_usable = first_usable
        self._bandwidths_hz = np.array([bandwidth_hz(band) for band in bands_hz])
        freedom = self._bandwidths_hz * HOP / FRAMES_PER_S + 0.5
        self._quantile_per_mean = special.gammaincinv(freedom, _BACKGROUND_QUANTILE) / freedom
        self._root_variance = (1 / freedom + _UNSTEADINESS**2) / 9
        self.position = -(-first_usable // HOP) * HOP
        """Frames before this one have been examined."""
        self.open_since: int | None = None
        self._last_active = 0
        self._open_background = self._background = np.full(len(bands_hz), np.nan)

    def _quiet_level(self, start: int, end: int) -> Array:
        energy = self._frames.energy(start, end)
        energy[: max(self._first_usable - start, 0)] = np.nan
        hops = np.sort(energy.reshape(-1, HOP, energy.shape[1]).mean(axis=1), axis=0)
        counts = (~np.isnan(hops)).sum(axis=0)
        quantile = hops[(counts * _BACKGROUND_QUANTILE).astype(np.int64), np.arange(len(counts))]
        return np.where(counts >= _FEWEST_HOPS, quantile / self._quantile_per_mean, np.nan)

    def active(self, start: int, end: int) -> Mask:
        """Which frames stand out from the present background."""
        energy = self._frames.energy(start - HOP // 2, end + HOP // 2 - 1)
        ratio = np.nan_to_num(running_means(energy, HOP) / self._background)
        # The cube root of a mean square is close to normal (Wilson and Hilferty).
        sigmas = np.sort((np.cbrt(ratio) - 1 + self._root_variance) / np.sqrt(self._root_variance), axis=1)
        return np.asarray(
            (sigmas[:, -1] > _ONE_BAND_SIGMAS) | (sigmas[:, -2:].min(axis=1) > _TWO_BAND_SIGMAS)
        )

    def advance(self) -> list[Span]:
        """Examines the next hop, and gives the spans that have ended."""
        start, end = self.position, self.position + HOP
        self.position = end
        # The louder side counts, so a machine that starts or stops is background at once.
        before, after = (
            self._quiet_level(start - _LOOK_BEHIND, start),
            self._quiet_level(end, end + LOOK_AHEAD),
        )
        self._background = np.maximum(np.fmax(before, after), _FLAT)
        spans = []
        for frame, active in enumerate(self.active(start, end).tolist(), start):
            if active:
                if self.open_since is None:
                    self.open_since, self._open_background = frame, self._background
                self._open_background = np.fmin(self._open_background, self._background)
                self._last_active = frame
            if self.open_since is not None and (
                frame - self._last_active > _JOINED_WITHIN or frame - self.open_since >= LONGEST_SPAN
            ):
                spans += self.close()
        return spans

    def close(self) -> list[Span]:
        """Ends the open span, split wherever its level falls into a deep valley."""
        if self.open_since is None:
            return []
        start, end, self.open_since = self.open_since, self._last_active + 1, None
        ratio = self._frames.energy(start, end) / self._open_background
        # Bands count by how far they stand out and by how steadily they can be measured.
        typical = np.nan_to_num(column_means(np.log(np.maximum(ratio, 1.0))))
        weights = self._bandwidths_hz * typical**2 / np.exp(typical)
        excess = np.maximum(np.nan_to_num(ratio - 1) @ weights, 1e-12)
        sustained = ndimage.median_filter(excess, _IMPULSE_FRAMES, mode="constant", cval=1e-12)
        peaks, _ = signal.find_peaks(
            10 * np.log10(np.pad(sustained, 1, constant_values=1e-13)),
            prominence=_VALLEY_DB,
            distance=8 * FRAMES_PER_S,
        )
        valleys = [int(left + np.argmin(sustained[left:right])) for left, right in pairwise(peaks - 1)]
        return [
            _describe(start + low, excess[low:high], sustained[low:high])
            for low, high in pairwise([0, *valleys, end - start])
        ]


def _describe(start: int, excess: Array, sustained: Array) -> Span:
    floor = sustained.max() / 4
    plateau = sustained >= floor
    impulsive = bool(sustained.sum() < 0.3 * excess.sum())
    duration_s = float(plateau.sum()) / FRAMES_PER_S
    weights = excess if impulsive and duration_s < 4 else np.where(plateau, sustained - floor, 0.0)
    centre = start + float(np.average(np.arange(len(excess)) + 0.5, weights=weights))
    return Span(start, start + len(excess), centre, duration_s, impulsive)
