"""Turns an unbroken run of raw samples into time-aligned frames of band energy."""

import math

import numpy as np

from analysis.filter_design import FilterDesign
from analysis.filter_kernel import filter_into_ticks
from analysis.frames import FRAME_NS, FRAMES_PER_S
from analysis.levels import Array

# Energy is first summed in ticks. Shifting each band by whole ticks aligns it to within 1/64 s.
_TICKS_PER_FRAME = 8
_TICKS_PER_S = _TICKS_PER_FRAME * FRAMES_PER_S


class BandFilter:
    def __init__(self, design: FilterDesign, sample_rate_hz: float, start_ns: int, offset: float) -> None:
        """`offset` is taken off every sample, so that a sensor's DC level doesn't kick the filters."""
        self.first_frame = start_ns // FRAME_NS
        self._design = design
        self._offset = offset
        self._samples_per_tick = sample_rate_hz / _TICKS_PER_S
        self._lead_samples = (start_ns % FRAME_NS) * sample_rate_hz / 1e9
        self._delays = np.rint(design.delays_s * _TICKS_PER_S).astype(np.int64)
        self._correction_state = np.zeros((len(design.correction), 2))
        self._band_state = np.zeros_like(design.denominators)
        self._samples_seen = 0
        self._open_tick = 0
        self._open_row = np.zeros(len(design.delays_s) + 2)
        self._closed = [np.empty((0, len(self._open_row)))]

    def slip(self, samples: int) -> None:
        """Moves the samples to come along the time axis, to follow a drifting sample clock."""
        self._lead_samples += samples

    def feed(self, samples: Array) -> None:
        seen, self._samples_seen = self._samples_seen, self._samples_seen + len(samples)
        last_tick = math.floor((self._samples_seen + self._lead_samples) / self._samples_per_tick)
        numbers = np.arange(self._open_tick + 1, max(last_tick, self._open_tick) + 3)
        ends = np.ceil(numbers * self._samples_per_tick - self._lead_samples).astype(np.int64) - seen
        ends = np.clip(ends[: np.searchsorted(ends, len(samples), side="right") + 1], 0, len(samples))
        ticks = np.zeros((len(ends), len(self._open_row)))
        ticks[0] = self._open_row
        filter_into_ticks(
            samples - self._offset,
            ends,
            self._design.correction,
            self._correction_state,
            self._design.denominators,
            self._band_state,
            ticks,
        )
        self._open_tick += len(ends) - 1
        self._open_row = ticks[-1]
        if len(ticks) > 1:
            self._closed.append(ticks[:-1])

    def take_frames(self, *, final: bool) -> Array:
        """The frames that are complete in every band.

        With `final`, also the last ones, which are NaN in the bands that lag too far to have reached them.
        """
        ticks = np.concatenate(self._closed)
        longest = int(self._delays.max())
        count = max(len(ticks) - (0 if final else longest), 0) // _TICKS_PER_FRAME
        used = count * _TICKS_PER_FRAME
        self._closed = [ticks[used:]]
        ticks = np.concatenate([ticks, np.full((longest, ticks.shape[1]), np.nan)])
        frames = np.empty((count, len(self._delays) + 1))
        for band, delay in enumerate(self._delays):
            sums = ticks[delay : delay + used, band].reshape(count, _TICKS_PER_FRAME).sum(axis=1)
            samples = ticks[delay : delay + used, -1].reshape(count, _TICKS_PER_FRAME).sum(axis=1)
            with np.errstate(invalid="ignore"):
                frames[:, band] = sums / samples * self._design.energy_gains[band]
        frames[:, -1] = ticks[:used, -2].reshape(count, _TICKS_PER_FRAME).max(axis=1)
        return frames
