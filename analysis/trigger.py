"""Which frames stand out from the background, decided hop by hop in compiled code."""

import math

import numpy as np
from numba import njit
from scipy import special

from analysis.bands import bandwidth_hz
from analysis.frames import FRAMES_PER_S, Frames, Mask, Rows
from analysis.levels import FLAT_VDB, Array, to_energy

HOP = 2 * FRAMES_PER_S
"""The trigger advances by this many frames, on a fixed grid, however the samples arrive."""

_BEHIND_HOPS = 30
_BACKGROUND_QUANTILE = 0.2
_FEWEST_HOPS = 3
_STARTING_HOPS = 20
"""With so little behind it that a passage could fill it, the background is taken from this far ahead too."""
# How long a rise may last before it is a machine and the new background. Two bands hold one tone.
_TONE_HOPS, _BROAD_HOPS, _TONE_BANDS = 28, 60, 2
# Standard deviations over background that make a frame active: in two bands at once, or in one alone.
_TWO_BAND_SIGMAS, _ONE_BAND_SIGMAS = 4.5, 7.0
_BACK_TO_QUIET_SIGMAS = 1.5
_UNSTEADINESS = 0.15
"""The relative spread that even quiet ground adds to that of steady noise."""
_FLAT = float(to_energy(FLAT_VDB))

LONGEST_WAIT = _BROAD_HOPS * HOP

# The rows of `figures`: ratios to the background, and what a quiet fifth is of the mean.
_TWO_BANDS, _ONE_BAND, _QUIET, _QUANTILE_PER_MEAN = range(4)
# The rows of `state`.
_HELD, _MACHINE, _MACHINE_UNTIL = range(3)


@njit(cache=True, nogil=True)
def _hop_means(rows: Rows, start: int, hops: int, usable: int) -> Array:
    """Shape (band, hop); NaN where any frame is missing."""
    means = np.full((rows.shape[1] - 2, hops), np.nan)
    sums = np.empty(len(means))
    for hop in range(hops):
        first = start + hop * HOP
        if first >= max(usable, 0) and first + HOP <= len(rows):
            sums[:] = 0.0
            for frame in range(first, first + HOP):
                for band in range(len(means)):
                    sums[band] += rows[frame, band]
            for band in range(len(means)):
                means[band, hop] = sums[band] / HOP
    return means


@njit(cache=True, nogil=True, _nrt=False)
def _quiet_fifth(means: Array, band: int, start: int, end: int, lowest: Array) -> tuple[float, int]:
    """The level that a fifth of the hops lie under, and how many hops there are."""
    count, kept = 0, int((end - start) * _BACKGROUND_QUANTILE) + 1
    for position in range(kept):
        lowest[position] = np.inf
    for hop in range(start, min(end, means.shape[1])):
        value = means[band, hop]
        if not math.isnan(value):
            count += 1
            for position in range(kept):
                lowest[position], value = min(lowest[position], value), max(lowest[position], value)
    return (lowest[int(count * _BACKGROUND_QUANTILE)] if count >= _FEWEST_HOPS else np.nan), count


@njit(cache=True, nogil=True, _nrt=False)
def _mark(rows: Rows, start: int, background: Array, figures: Array, active: Mask, risen: Mask) -> bool:
    """Marks the frames from `start` whose two-second level stands out, and the bands in which it does."""
    found = False
    for band in range(len(background)):
        risen[band] = False
    for position in range(len(active)):
        first, raised, high = start + position - HOP // 2, 0, False
        if first >= 0 and first + HOP <= len(rows):
            for band in range(len(background)):
                total = np.float32(0.0)
                for frame in range(HOP):
                    total += rows[np.uintp(first + frame), np.uintp(band)]
                if total > HOP * background[band] * figures[_TWO_BANDS, band]:
                    raised += 1
                    risen[band] = True
                    high |= total > HOP * background[band] * figures[_ONE_BAND, band]
        active[position] = high or raised >= min(2, len(background))
        found |= active[position]
    return found


@njit(cache=True, nogil=True, _nrt=False)
def _lasting(means: Array, hop: int, background: Array, figures: Array, risen: Mask, final: bool) -> int:
    """Leaves those bands `risen` that never come back to the background.

    Gives the number of hops looked at, or −1 if that can't be known yet.
    """
    for horizon in (_TONE_HOPS, _BROAD_HOPS):
        lasting = 0
        for band in range(len(background)):
            if risen[band]:
                quiet = 0
                for later in range(hop + 1, min(hop + 1 + horizon, means.shape[1])):
                    quiet += means[band, later] <= background[band] * figures[_QUIET, band]
                risen[band] = quiet < _FEWEST_HOPS
                lasting += risen[band]
        if lasting and hop + 1 + horizon > means.shape[1]:
            if not final:
                return -1
            for band in range(len(background)):
                risen[band] = False
            return 0
        if lasting <= _TONE_BANDS:
            break
    return horizon


@njit(cache=True, nogil=True)
def _examine(
    rows: Rows, start: int, first_hop: int, usable: int, figures: Array, state: Array, final: bool
) -> tuple[Mask, Array]:
    """Examines the hops from row `start` that can be decided. Gives their frames' marks and backgrounds."""
    bands, complete = figures.shape[1], max(len(rows) - start, 0) // HOP
    hops = -(-max(len(rows) - start, 0) // HOP) if final else max(len(rows) - start - HOP // 2, 0) // HOP
    means = _hop_means(rows, start - _BEHIND_HOPS * HOP, _BEHIND_HOPS + complete, usable)
    active, backgrounds = np.zeros(hops * HOP, dtype=np.bool_), np.empty((hops, bands))
    lowest, risen = np.empty(_BROAD_HOPS), np.zeros(bands, dtype=np.bool_)
    for hop in range(hops):
        here, background = hop + _BEHIND_HOPS, backgrounds[hop]
        starting = start + hop * HOP - usable < _STARTING_HOPS * HOP
        if starting and hop + 1 + _STARTING_HOPS > complete and not final:
            return active[: hop * HOP], backgrounds[:hop]
        for band in range(bands):
            level, _ = _quiet_fifth(means, band, hop, here + starting * (1 + _STARTING_HOPS), lowest)
            # While something stands out the background can't rise, or a long train would become it.
            level = np.fmin(level / figures[_QUANTILE_PER_MEAN, band], state[_HELD, band])
            if first_hop + hop < state[_MACHINE_UNTIL, band]:
                level = np.fmax(level, state[_MACHINE, band])
            background[band] = np.maximum(level, _FLAT)
        marks = active[hop * HOP : (hop + 1) * HOP]
        found = _mark(rows, start + hop * HOP, background, figures, marks, risen)
        if found:
            horizon = _lasting(means, here, background, figures, risen, final)
            if horizon < 0:
                return active[: hop * HOP], backgrounds[:hop]
            if risen.any():
                for band in np.flatnonzero(risen):
                    level, _ = _quiet_fifth(means, band, here + 1, here + 1 + horizon, lowest)
                    background[band] = np.fmax(background[band], level / figures[_QUANTILE_PER_MEAN, band])
                    state[_MACHINE, band] = background[band]
                    state[_MACHINE_UNTIL, band] = first_hop + hop + _BEHIND_HOPS
                found = _mark(rows, start + hop * HOP, background, figures, marks, risen)
        for band in range(bands):
            state[_HELD, band] = background[band] if found else np.nan
    return active, backgrounds


class Trigger:
    def __init__(self, frames: Frames, bands_hz: tuple[float, ...], first_usable: int) -> None:
        self._frames = frames
        self._first_usable = first_usable
        freedom = np.array([bandwidth_hz(band) for band in bands_hz]) * HOP / FRAMES_PER_S + 0.5
        # The cube root of a mean square is close to normal (Wilson and Hilferty).
        variance = (1 / freedom + _UNSTEADINESS**2) / 9
        ratios = [
            (1 - variance + sigmas * np.sqrt(variance)) ** 3
            for sigmas in (_TWO_BAND_SIGMAS, _ONE_BAND_SIGMAS, _BACK_TO_QUIET_SIGMAS)
        ]
        self._figures = np.array([*ratios, special.gammaincinv(freedom, _BACKGROUND_QUANTILE) / freedom])
        self._state = np.full((3, len(bands_hz)), np.nan)
        self.position = -(-first_usable // HOP) * HOP
        """Frames before this one have been examined."""

    def advance(self, *, final: bool) -> tuple[Mask, Array]:
        """The marks of the frames from `position` that can be decided, and each of their hops' background."""
        first = self._frames.first
        start, usable = self.position - first, self._first_usable - first
        rows, first_hop = self._frames.rows, self.position // HOP
        active, backgrounds = _examine(rows, start, first_hop, usable, self._figures, self._state, final)
        self.position += len(active)
        return active, backgrounds

    def standing_out(self, start: int, end: int, background: Array) -> Mask:
        """The frames of a period that stand out from a given background, by that period's frames alone."""
        active, risen = np.zeros(end - start, dtype=np.bool_), np.zeros(len(background), dtype=np.bool_)
        rows = self._frames.between(start - HOP // 2, end)
        _mark(rows, HOP // 2, background, self._figures, active, risen)
        return active
