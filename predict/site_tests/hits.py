"""Finds hammer hits in a record of force, and tells the sound ones from the rest."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import signal

from groundwatch.analysis.levels import Array

Fault = Literal["double", "clipped", "incomplete"]

_LEAD_S = 0.05
"""A window opens this long before the force's peak, or a tenth of its length if that is less."""
_LEAST_PEAK_PER_NOISE = 10.0
_WEAKEST_PER_STRONGEST = 0.1
_RINGING_SAMPLES = 4
"""An anti-alias filter rings around a sharp pulse. Peaks this near are not the hammer's."""
_FLAT_WITHIN = 0.002
_FLAT_SHARE = 0.3
"""Of the samples above half a peak's height, at most a tenth are within 0.2 % of the top unless it is cut."""


@dataclass(frozen=True)
class Hit:
    """One hammer hit: its peak and window in samples, and any fault that rules it out."""

    peak: int
    window: slice
    fault: Fault | None


class HammerTrace:
    """One channel's samples, with NaN for gaps, and the signs of clipping in them."""

    def __init__(self, samples: Array, clip_level: float | None = None) -> None:
        self.samples = samples
        self._clip_level = clip_level or np.inf
        present = samples[~np.isnan(samples)]
        self.rest = float(np.median(present)) if len(present) else 0.0
        self.noise = 1.4826 * float(np.median(np.abs(present - self.rest))) if len(present) else 0.0
        extremes = (present.min(), present.max()) if len(present) else ()
        self._rails = [extreme for extreme in extremes if self._is_rail(present, extreme)]

    def _is_rail(self, samples: Array, extreme: float) -> bool:
        """Whether an extreme value is the converter's clipping level.

        Waveforms that differ reach exactly the same extreme only at the end of the converter's range.
        """
        size, before = abs(extreme - self.rest), samples[:-1][samples[1:] == extreme]
        stands_out = size > _LEAST_PEAK_PER_NOISE * self.noise
        return bool(stands_out and len(np.unique(before)) >= 3 and np.ptp(before) > _FLAT_WITHIN * size)

    def fault(self, window: slice) -> Fault | None:
        part = self.samples[window]
        if window.start < 0 or window.stop > len(self.samples) or np.isnan(part).any():
            return "incomplete"
        if np.abs(part).max() >= self._clip_level or np.isin(part, self._rails).any():
            return "clipped"
        return "clipped" if self._is_flat_topped(np.abs(part - self.rest)) else None

    def _is_flat_topped(self, size: Array) -> bool:
        """Whether the highest peak has a flat top.

        That shows an amplifier that saturated before the converter, whose noise then hides the clipping
        level.
        """
        peak = int(size.argmax())
        if size[peak] <= _LEAST_PEAK_PER_NOISE * self.noise:
            return False
        low = np.flatnonzero(size < size[peak] / 2)
        lobe = size[low[low < peak].max(initial=-1) + 1 : low[low > peak].min(initial=len(size))]
        flat = np.count_nonzero(lobe >= (1 - _FLAT_WITHIN) * size[peak])
        return bool(flat >= max(3, _FLAT_SHARE * len(lobe)))


def find_hits(force: HammerTrace, sample_rate_hz: float, window_s: float, double_share: float) -> list[Hit]:
    """The hits in a force record.

    A hit is double when another peak, up to a window before or after it, has this share of its height.
    """
    pulse = np.nan_to_num(force.samples - force.rest)
    if not len(pulse):
        return []
    if -pulse.min() > pulse.max():
        pulse = -pulse
    length, lead = round(window_s * sample_rate_hz), round(min(_LEAD_S, window_s / 10) * sample_rate_hz)
    noise_top = _LEAST_PEAK_PER_NOISE * force.noise
    peaks, _ = signal.find_peaks(
        pulse, height=max(noise_top, _WEAKEST_PER_STRONGEST * pulse.max()), distance=length - lead
    )
    hits = []
    for peak in peaks.tolist():
        window = slice(peak - lead, peak - lead + length)
        least = max(double_share * pulse[peak], noise_top / 2)
        around = pulse[max(peak - length + lead + 1, 0) : window.stop]
        rivals, _ = signal.find_peaks(around, height=least, prominence=least, distance=_RINGING_SAMPLES)
        # Peaks of equal height on one flat top each count as prominent.
        is_double = len(rivals) > 1 and around[rivals[0] : rivals[-1]].min() < around[rivals].min() - least
        hits.append(Hit(peak, window, force.fault(window) or ("double" if is_double else None)))
    return hits
