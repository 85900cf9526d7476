"""Finds an instrument's glitches in raw samples: spikes, steps and splices.

Ground motion reaches a recorder through a sensor and an anti-alias filter, so even a knock takes several
samples and rings afterwards. A glitch is a lone jump from one sample to the next, with calm on both sides.
"""

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.compiled import compiled
from groundwatch.analysis.events import Glitch, GlitchKind
from groundwatch.analysis.levels import Array

_LEAST_SIDE, _SIDE_S = 32, 0.05
"""The calm is looked for in so many samples on each side, or in so many seconds where that is more."""
# How many times the largest change on either side a jump must be. The shortest pulse that a recorder's
# filter lets through reaches about 4.
_STEP_RATIO, _SPIKE_RATIO, _DROPOUT_RATIO = 4.0, 6.0, 12.0
_LOPSIDED = 3.0
"""A jump with this much more movement on one side is the start or end of a real vibration."""
_FEWEST_AFTER = 4
_MOST_HELD = 2**14


@compiled
def _next_jump(samples: Array, start: int, end: int, side: int, least: float) -> int:
    """The first sample from `start` that jumps out of calm, with at most one more jump after it; or `end`."""
    one = two = three = four = 0.0
    for at in range(start, end):
        jump = abs(samples[np.uintp(at)] - samples[np.uintp(at - 1)])
        calm = jump / _STEP_RATIO
        # Nearly every sample fails this, so the branch is well predicted.
        if calm > max(max(one, two), max(max(three, four), least)):
            others = 0
            for other in range(max(at - side, 1), min(at + side + 1, len(samples))):
                if other != at and abs(samples[other] - samples[other - 1]) >= calm:
                    others += 1 if other > at else 2
                    if others > 1:
                        break
            if others <= 1:
                return at
        one, two, three, four = jump, one, two, three
    return end


def _largest_change(samples: Array) -> float:
    return float(np.abs(np.diff(samples)).max(initial=0.0))


def _examine(before: Array, after: Array, least: float) -> tuple[GlitchKind, int] | None:
    """What a jump between two runs of samples is, and after how many samples it jumps back (0 for never)."""
    jump, changes = after[0] - before[-1], np.diff(after)
    back = int(np.abs(changes).argmax()) + 1
    if -changes[back - 1] / jump > 1 / 2:
        calm = max(*map(_largest_change, (before, after[:back], after[back:])), least)
        if len(after) - back < _FEWEST_AFTER or abs(jump) < calm * (
            _DROPOUT_RATIO if back > 1 else _SPIKE_RATIO
        ):
            return None
        return ("splice" if back > 1 else "spike"), back
    quieter, calm = sorted(max(_largest_change(each), least) for each in (before, after))
    spread, even = max(np.ptp(before), np.ptp(after)), calm <= _LOPSIDED * quieter
    if abs(jump) > spread * (1.5 if even else 8) and abs(jump) > _STEP_RATIO * calm:
        return "step", 0
    return ("splice", 0) if even and abs(jump) > _SPIKE_RATIO * calm else None


class GlitchFinder:
    """Finds the glitches in one unbroken run of samples, block by block."""

    def __init__(self, channel: str, sample_rate_hz: float, *, whole_counts: bool) -> None:
        self._channel, self._sample_rate_hz = channel, sample_rate_hz
        self._least = 1.0 if whole_counts else 0.0
        self._side = max(_LEAST_SIDE, round(_SIDE_S * sample_rate_hz))
        self.delay_s = (self._side + 1) / sample_rate_hz
        """A glitch is known this long after it."""
        self._pieces: list[NDArray[np.float64]] = []
        self._held, self._dropped, self._examined = 0, 0, 1
        self._found: list[tuple[int, GlitchKind, float, int]] = []
        """Each with the number of its sample."""

    def add(self, samples: Array) -> None:
        self._pieces.append(samples)
        self._held += len(samples)
        if self._held >= _MOST_HELD:
            self._examine_held(self._side)

    def take(self, start_ns: int, count: int, *, final: bool) -> list[Glitch]:
        """The new glitches, now that `count` samples have come since `start_ns`."""
        self._examine_held(_FEWEST_AFTER if final else self._side)
        found, self._found, slipped = self._found, [], count - self._dropped - self._held
        period_ns = 1e9 / self._sample_rate_hz
        return [
            Glitch(self._channel, start_ns + round((at + slipped) * period_ns), kind, size, samples)
            for at, kind, size, samples in found
        ]

    def _examine_held(self, margin: int) -> None:
        samples, side = np.concatenate(self._pieces), self._side
        at, end = self._examined, len(samples) - margin
        while at < end and (at := _next_jump(samples, at, end, side, self._least)) < end:
            before, after = samples[max(at - side - 1, 0) : at], samples[at : at + side + 1]
            if seen := _examine(before, after, self._least):
                self._found.append((self._dropped + at, seen[0], abs(float(after[0] - before[-1])), seen[1]))
            at += 1
        dropped = max(end - side - 1, 0)
        self._pieces, self._examined = [samples[dropped:].copy()], max(end, self._examined) - dropped
        self._held, self._dropped = self._held - dropped, self._dropped + dropped
