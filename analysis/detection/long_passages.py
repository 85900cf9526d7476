"""Finds passages that last minutes, as a freight train's does. The trigger would take them for a machine."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from groundwatch.analysis.detection.combs import comb_spacing_hz
from groundwatch.analysis.detection.recent_samples import RecentSamples
from groundwatch.analysis.detection.spans import Span
from groundwatch.analysis.frames import FRAME_NS, FRAMES_PER_S, Frames, column_medians
from groundwatch.analysis.levels import FLAT_ENERGY, Array
from groundwatch.analysis.measurement.ambient import HISTORY

LEAD = 16 * FRAMES_PER_S
"""A passage is followed from this long before it first stood out."""

_STEP = 8 * FRAMES_PER_S
_SHORTEST_PLATEAU_S = 60
_LOWEST_HZ = 4.0
"""Below this lie distant earthquakes and the wind."""
_BREADTH = 4
"""A train raises at least so many bands side by side. A machine raises those of its tones."""
_OPENING_DB, _CLOSING_DB, _LEAST_HEIGHT_DB = 10.0, 6.0, 12.0
_PLATEAU_DB, _MOST_UNSTEADY_DB = 8.0, 2.5
_LEAST_APPROACH_S = 3
"""A train's level takes this long to gain its last 12 dB, and to lose them. A machine is switched."""


def _broadest(over_db: Array) -> Array:
    """For each group of bands side by side, how far the lowest of them is over the background."""
    return np.asarray(np.nan_to_num(sliding_window_view(over_db, _BREADTH, axis=-1).min(axis=-1)))


@dataclass(frozen=True, eq=False)
class _OpenRise:
    """A broad rise in level that hasn't ended yet, with the background from before it."""

    start: int
    background: Array


class LongPassages:
    """Follows a channel's level in 8 s steps, and gives a span for each long train that has passed."""

    def __init__(
        self,
        frames: Frames,
        samples: RecentSamples,
        bands_hz: tuple[float, ...],
        first_usable: int,
        longest_s: float,
    ) -> None:
        self._frames, self._samples, self._longest = frames, samples, longest_s * FRAMES_PER_S
        self._bands = np.flatnonzero(np.array(bands_hz) >= _LOWEST_HZ)
        self._position = -(-first_usable // _STEP) * _STEP
        self._recent = np.empty((0, len(bands_hz)))
        self._open: _OpenRise | None = None

    @property
    def decided(self) -> int:
        """Every long passage that first stood out before this frame has been given."""
        return self._open.start if self._open else self._position

    def advance(self, *, final: bool) -> list[Span]:
        # The low bands lag, and a passage's fall is followed a little beyond its end.
        count = max(self._frames.end - (0 if final else _STEP) - self._position, 0) // _STEP
        energy = self._frames.energy(self._position, self._position + count * _STEP)
        seconds = energy.reshape(count, _STEP // FRAMES_PER_S, FRAMES_PER_S, energy.shape[1]).mean(axis=2)
        spans = []
        for level in np.maximum(np.median(seconds, axis=1), FLAT_ENERGY):
            self._recent = np.vstack([self._recent[1 - HISTORY // _STEP :], level])
            if len(self._bands) >= _BREADTH:
                spans += self._step(level)
            self._position += _STEP
        return spans + (self._close() if final else [])

    def _step(self, level: Array) -> list[Span]:
        percentile_20_row = len(self._recent) // 5
        background = self._open.background if self._open else np.sort(self._recent, axis=0)[percentile_20_row]
        height_db = _broadest(10 * np.log10(level / background)[self._bands]).max()
        if not self._open:
            self._open = _OpenRise(self._position, background) if height_db >= _OPENING_DB else None
        elif self._position - self._open.start > self._longest + 2 * LEAD:
            self._open = None
        elif height_db < _CLOSING_DB:
            return self._close()
        return []

    def _close(self) -> list[Span]:
        """Gives the rise that has ended, if it has a train's approach, plateau and departure.

        A comb of lines makes up for one of the three: the record may end, or the wagons be unequal.
        """
        rise, self._open = self._open, None
        if not rise or self._position - rise.start < _SHORTEST_PLATEAU_S * FRAMES_PER_S:
            return []
        first, end = rise.start - LEAD, self._position + _STEP
        energy = self._frames.energy(first, end)
        seconds = energy.reshape(-1, FRAMES_PER_S, energy.shape[1]).mean(axis=1)
        over_db = 10 * np.log10(np.maximum(seconds, FLAT_ENERGY) / rise.background)[:, self._bands]
        clearest = int(_broadest(column_medians(over_db)).argmax())
        level_db = np.nan_to_num(over_db[:, clearest : clearest + _BREADTH].mean(axis=1))
        quick_db, slow_db = (ndimage.median_filter(level_db, each, mode="nearest") for each in (3, 31))
        top_db = float(np.percentile(slow_db, 75))
        low, high = (np.flatnonzero(slow_db >= top_db - _PLATEAU_DB)[[0, -1]] + (0, 1)).tolist()
        if top_db < _LEAST_HEIGHT_DB or high - low < _SHORTEST_PLATEAU_S:
            return []
        # Road traffic that never lets up still comes vehicle by vehicle.
        unsteady_db = np.sqrt(np.mean((quick_db - slow_db)[low:high] ** 2))
        is_plateau = unsteady_db < _MOST_UNSTEADY_DB and slow_db[low:high].min() > top_db - 2 * _PLATEAU_DB
        signs = (
            is_plateau,
            _approaches(quick_db, slow_db[low + 15]),
            _approaches(quick_db[::-1], slow_db[high - 15]),
        )
        if sum(signs) < 2:
            return []
        plateau = self._samples.between(*((first + each * FRAMES_PER_S) * FRAME_NS for each in (low, high)))
        if not (comb_hz := comb_spacing_hz(plateau, self._samples.sample_rate_hz)) and not all(signs):
            return []
        centre, duration_s = first + (low + high) / 2 * FRAMES_PER_S, float(high - low)
        start = min(rise.start, first + low * FRAMES_PER_S)
        last = max(self._position, first + high * FRAMES_PER_S)
        known = end + _STEP
        return [
            Span(start, last, centre, duration_s, duration_s, False, rise.background, known, comb_hz=comb_hz)
        ]


def _approaches(level_db: Array, reached_db: float) -> bool:
    """Whether the level comes up gradually. It is False where the data begins with the level already up."""
    near = int(np.argmax(level_db >= reached_db - 3))
    (far,) = np.nonzero(level_db[:near] < max(reached_db - 15, _CLOSING_DB / 2))
    return bool(len(far) and near - far[-1] > _LEAST_APPROACH_S)
