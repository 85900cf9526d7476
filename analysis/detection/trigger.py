"""Which frames stand out from the background, decided hop by hop in compiled code."""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray
from scipy import special

from groundwatch.analysis.compiled import compiled, inner
from groundwatch.analysis.detection.rises import Rise
from groundwatch.analysis.frames import FRAMES_PER_S, Frames, Mask, Rows
from groundwatch.analysis.levels import FLAT_ENERGY, Array, noise_shapes

HOP = 2 * FRAMES_PER_S
"""The trigger advances by this many frames, on a fixed grid, however the samples arrive."""

_BEHIND_HOPS = 30
_BACKGROUND_QUANTILE = 0.2
_FEWEST_HOPS = 3
_STARTING_HOPS = 20
"""With so little behind it that a passage could fill it, the background is taken from this far ahead too."""
_LOW_TONE_HOPS, _TONE_HOPS, _BROAD_HOPS = 8, 28, 60
"""How long a rise may last before it is a machine and the new background.

Later events wait meanwhile, so it is short for a rise that can't be a long train: one in a single band, or in
the two that a tone below 45 Hz can fill.
"""
_LOW_HZ = 45.0
_RISING_HOPS = 4
# Standard deviations over background that make a frame active: in two bands at once, or in one alone.
_TWO_BAND_SIGMAS, _ONE_BAND_SIGMAS = 4.5, 7.0
_BACK_TO_QUIET_SIGMAS = 1.5
_UNSTEADINESS = 0.15
"""The relative spread that even quiet ground adds to that of steady noise."""

LONGEST_WAIT = _BROAD_HOPS * HOP

# The rows of `thresholds`: ratios to the background, the 20th percentile's ratio to the mean, and the band.
_TWO_BANDS, _ONE_BAND, _QUIET, _QUANTILE_PER_MEAN, _BAND_HZ = range(5)
# The rows of `state`: the background while something stands out; a machine's, and for how many more hops.
_HELD, _MACHINE, _MACHINE_HOPS = range(3)


@inner
def _hop_means(rows: Rows, start: int, first_usable: int, means: Array) -> None:
    """Fills in the hops from row `start`; NaN where any frame is missing or before `first_usable`."""
    for hop in range(len(means)):
        first = start + hop * HOP
        for band in range(means.shape[1]):
            total = np.float32(np.nan)
            if first >= max(first_usable, 0):
                total = np.float32(0.0)
                for frame in range(HOP):
                    total += rows[np.uintp(first + frame), np.uintp(band)]
            means[hop, band] = total / HOP


@inner
def _percentile_20(means: Array, band: int, start: int, end: int, lowest: Array) -> float:
    """The level that a fifth of the hops lie under."""
    count, kept = 0, int((end - start) * _BACKGROUND_QUANTILE) + 1
    for position in range(kept):
        lowest[position] = np.inf
    for hop in range(start, min(end, len(means))):
        value = means[hop, band]
        if not math.isnan(value):
            count += 1
            for position in range(kept):
                lowest[position], value = min(lowest[position], value), max(lowest[position], value)
    return float(lowest[int(count * _BACKGROUND_QUANTILE)]) if count >= _FEWEST_HOPS else np.nan


@compiled
def _mark(rows: Rows, start: int, background: Array, thresholds: Array, active: Mask, risen: Mask) -> bool:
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
                if total > HOP * background[band] * thresholds[_TWO_BANDS, band]:
                    raised += 1
                    risen[band] = True
                    high |= total > HOP * background[band] * thresholds[_ONE_BAND, band]
        active[position] = high or raised >= min(2, len(background))
        found |= active[position]
    return found


@inner
def _lasting(means: Array, hop: int, background: Array, thresholds: Array, risen: Mask, final: bool) -> int:
    """Clears `risen` in the bands that come back to the background, leaving those whose rise lasts.

    Gives the number of hops looked at, or −1 if that can't be known yet.
    """
    for horizon in range(_LOW_TONE_HOPS, _BROAD_HOPS + 1, 2):
        end, lasting, raised, high = min(hop + 1 + horizon, len(means)), 0, 0, False
        for band in range(len(background)):
            quiet = quiet_later = 0
            for later in range(hop + 1, end):
                if means[later, band] <= background[band] * thresholds[_QUIET, band]:
                    quiet += 1
                if (
                    means[later, band] <= background[band] * thresholds[_TWO_BANDS, band]
                    and later > hop + _RISING_HOPS
                ):
                    quiet_later += 1
            risen[band] = risen[band] and quiet < _FEWEST_HOPS
            lasting += risen[band]
            # At a long train's end its bands don't all come back at once.
            if risen[band] or quiet_later < (2 if horizon == _LOW_TONE_HOPS else 2 * _RISING_HOPS):
                raised, high = raised + 1, high or thresholds[_BAND_HZ, band] > _LOW_HZ
        if lasting and end < hop + 1 + horizon:
            if not final:
                return -1
            for band in range(len(background)):
                risen[band] = False
            break
        if not lasting or (raised <= 2 and not high) or (raised == 1 and horizon >= _TONE_HOPS):
            break
    return horizon


@compiled
def _examine(
    rows: Rows,
    start: int,
    first_usable: int,
    means: Array,
    final: bool,
    thresholds: Array,
    state: Array,
    lowest: Array,
    risen: Mask,
    active: Mask,
    backgrounds: Array,
    replaced: Array,
    needed: NDArray[np.int64],
) -> tuple[int, bool]:
    """Fills in the marks and backgrounds of the hops from row `start`.

    `means`, which begins `_BEHIND_HOPS` earlier, `lowest` and `risen` are scratch space. Where a rise
    becomes the background, `replaced` gets the one before. `needed` gets how many hops it took to decide
    each. Gives how many hops could be decided, and whether any background was replaced.
    """
    _hop_means(rows, start - _BEHIND_HOPS * HOP, first_usable, means)
    starting_hops, any_machine = _STARTING_HOPS - (start - first_usable) // HOP, False
    for hop in range(len(backgrounds)):
        here, background, marks = hop + _BEHIND_HOPS, backgrounds[hop], active[hop * HOP : (hop + 1) * HOP]
        end = here + 1 + _STARTING_HOPS if hop < starting_hops else here
        if end > len(means) and not final:
            return hop, any_machine
        for band in range(len(risen)):
            level = _percentile_20(means, band, hop, end, lowest) / thresholds[_QUANTILE_PER_MEAN, band]
            # While something stands out the background can't rise, or a long train would become it.
            if state[_HELD, band] < level:
                level = state[_HELD, band]
            if state[_MACHINE_HOPS, band] > 0 and state[_MACHINE, band] > level:
                level = state[_MACHINE, band]
            background[band] = FLAT_ENERGY if level < FLAT_ENERGY else level
        found = _mark(rows, start + hop * HOP, background, thresholds, marks, risen)
        horizon = _lasting(means, here, background, thresholds, risen, final) if found else 0
        if horizon < 0:
            return hop, any_machine
        needed[hop] = max(end - _BEHIND_HOPS, hop + 1 + horizon)
        machine = False
        for band in range(len(risen)):
            state[_MACHINE_HOPS, band] -= 1
            if found and risen[band]:
                level = _percentile_20(means, band, here + 1, here + 1 + horizon, lowest)
                replaced[hop, band] = background[band]
                background[band] = max(background[band], level / thresholds[_QUANTILE_PER_MEAN, band])
                state[_MACHINE, band], state[_MACHINE_HOPS, band] = background[band], _BEHIND_HOPS
                machine = any_machine = True
        if machine:
            found = _mark(rows, start + hop * HOP, background, thresholds, marks, risen)
        for band in range(len(risen)):
            state[_HELD, band] = background[band] if found else np.nan
    return len(backgrounds), any_machine


class Trigger:
    """Follows a channel's background level, and marks the frames that stand out from it."""

    def __init__(
        self, frames: Frames, bands_hz: tuple[float, ...], first_usable: int, margin_db: float
    ) -> None:
        """`margin_db` is added to all that a frame must stand out by."""
        self._frames = frames
        self._first_usable = first_usable
        gamma_shape = noise_shapes(bands_hz, HOP / FRAMES_PER_S)
        # The cube root of a mean square is close to normal (Wilson and Hilferty).
        variance = (1 / gamma_shape + _UNSTEADINESS**2) / 9
        ratios = [
            (1 - variance + sigmas * np.sqrt(variance)) ** 3 * 10 ** (margin_db / 10)
            for sigmas in (_TWO_BAND_SIGMAS, _ONE_BAND_SIGMAS, _BACK_TO_QUIET_SIGMAS)
        ]
        self._thresholds = np.array(
            [*ratios, special.gammaincinv(gamma_shape, _BACKGROUND_QUANTILE) / gamma_shape, bands_hz]
        )
        self._state = np.full((3, len(bands_hz)), np.nan)
        self.position = -(-first_usable // HOP) * HOP
        """Frames before this one have been examined."""
        self._rises: list[Rise] = []
        self._decided_from, self._decided_by = self.position, [0]
        self._scratch = np.empty(_BROAD_HOPS), np.zeros(len(bands_hz), dtype=np.bool_)

    def decided_by(self, frame: int) -> int:
        """The frame at which there was enough data to decide `frame`, which the last `advance` gave."""
        return self._decided_by[min((frame - self._decided_from) // HOP + 1, len(self._decided_by) - 1)]

    def take_rises(self) -> list[Rise]:
        """The rises that have become the background since the last call."""
        rises, self._rises = self._rises, []
        return rises

    def advance(self, *, final: bool) -> tuple[Mask, Array]:
        """The marks of the frames from `position` that can be decided, and each of their hops' background."""
        frames, bands = self._frames, self._thresholds.shape[1]
        ahead = max(frames.end - self.position, 0)
        hops = -(-ahead // HOP) if final else max(ahead - HOP // 2, 0) // HOP
        active, backgrounds = np.zeros(hops * HOP, dtype=np.bool_), np.empty((hops, bands))
        if hops:
            replaced, needed = np.zeros((hops, bands)), np.empty(hops, dtype=np.int64)
            hops, any_machine = _examine(
                frames.rows,
                self.position - frames.first,
                self._first_usable - frames.first,
                np.empty((_BEHIND_HOPS + ahead // HOP, bands)),
                final,
                self._thresholds,
                self._state,
                *self._scratch,
                active,
                backgrounds,
                replaced,
                needed,
            )
            ends = [self.position + each * HOP + HOP // 2 for each in needed[:hops].tolist()]
            self._decided_from = self.position
            self._decided_by = list(accumulate(ends, max, initial=self._decided_by[-1]))
            for hop in np.flatnonzero(replaced.any(axis=1)).tolist() if any_machine else ():
                before = np.where(risen := replaced[hop] > 0, replaced[hop], backgrounds[hop])
                self._rises.append(Rise(self.position + hop * HOP, risen, before))
        self.position += hops * HOP
        return active[: hops * HOP], backgrounds[:hops]

    def standing_out(self, start: int, end: int, background: Array) -> Mask:
        """The frames of a period that stand out from a given background, by that period's frames alone."""
        active, risen = np.zeros(end - start, dtype=np.bool_), np.zeros(len(background), dtype=np.bool_)
        rows = self._frames.between(start - HOP // 2, end)
        _mark(rows, HOP // 2, background, self._thresholds, active, risen)
        return active
