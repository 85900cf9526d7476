"""Turns an unbroken run of raw samples into time-aligned frames of band energy."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.filters.design import LOW_PASS_TAPS, FilterDesign
from groundwatch.analysis.filters.kernel import (
    BANK_STATE,
    CORRECTION_STATE,
    DECIMATION,
    OPEN_FRAMES,
    ROW,
    STAGES,
    TICK,
    TICKS_PER_FRAME,
    close_frame,
    filter_into_frames,
)
from groundwatch.analysis.filters.lanes import LANES, aligned_zeros
from groundwatch.analysis.frames import FRAME_NS, FRAMES_PER_S
from groundwatch.analysis.levels import Array
from groundwatch.core.times import SECOND_NS

_TICKS_PER_S = TICKS_PER_FRAME * FRAMES_PER_S


class BandFilter:
    """One channel's running filters. `feed` takes samples, and `take_frames` gives what they have made."""

    def __init__(self, design: FilterDesign, sample_rate_hz: float, start_ns: int, offset: float) -> None:
        """`offset` is taken off every sample, so that a sensor's DC level doesn't kick the filters."""
        self.first_frame = start_ns // FRAME_NS
        self._offset = offset
        self._samples_per_tick = sample_rate_hz / _TICKS_PER_S
        self._frames_per_sample = FRAMES_PER_S / sample_rate_hz
        self._lead_samples = (start_ns % FRAME_NS) * sample_rate_hz / 1e9
        self._energy_gains = design.energy_gains
        self._lags = np.rint(design.delays_s * _TICKS_PER_S).astype(np.int64)
        self._lags[0] = self._lags.max()
        banks, lanes = design.places.T
        layout = np.column_stack([banks * LANES + lanes, design.bank_stages[banks], self._lags])
        stages, bands = design.bank_stages[-1] + 1, len(banks)
        self._counters = np.zeros(STAGES + 2 * stages, dtype=np.int64)
        # Which samples a reduced rate keeps follows from their time, so that a restart gives the same levels.
        number = round(start_ns * Fraction(sample_rate_hz) / SECOND_NS)
        self._counters[STAGES : STAGES + stages] = [
            -(-number // DECIMATION**stage) for stage in range(stages)
        ]
        self._open_frames = np.zeros((OPEN_FRAMES, 2, bands + 1))
        self._arrays: tuple[Any, ...] = (
            design.correction,
            design.coefficients,
            LOW_PASS_TAPS,
            design.bank_stages,
            layout,
            design.energy_gains,
            aligned_zeros(len(design.bank_stages) * BANK_STATE + CORRECTION_STATE),
            self._counters,
            aligned_zeros(2 * stages + 1, ROW),
            np.zeros((stages, TICKS_PER_FRAME + 1), dtype=np.int64),
            aligned_zeros(TICKS_PER_FRAME + 1, len(design.bank_stages) * LANES),
            self._open_frames,
        )
        self._frames = np.empty((OPEN_FRAMES, bands + 2), dtype=np.float32)
        self._filled = self._taken = 0

    def slip(self, samples: int) -> None:
        """Moves the samples to come along the time axis, to follow a drifting sample clock."""
        self._lead_samples += samples

    def _make_room(self, frames: int) -> None:
        more = np.empty((self._filled + frames, self._frames.shape[1]), dtype=np.float32)
        self._frames = np.concatenate([self._frames[: self._filled], more])

    def feed(self, samples: Array) -> None:
        """`samples` are finite, contiguous float64."""
        if self._filled + (frames := len(samples) * self._frames_per_sample + 4) > len(self._frames):
            self._make_room(int(frames))
        self._filled = filter_into_frames(
            samples,
            self._frames,
            self._filled,
            self._offset,
            self._samples_per_tick,
            self._lead_samples,
            *self._arrays,
        )

    def take_frames(self, *, final: bool) -> NDArray[np.float32]:
        """The frames that are complete in every band: its mean square, the peak velocity and the raw peak.

        With `final`, also the last ones, which are NaN in the bands that lag too far to have reached them.
        """
        if final:
            self._make_room(OPEN_FRAMES)
            ticks = self._counters[TICK]
            for frame in range(self._taken + self._filled, ticks // TICKS_PER_FRAME):
                row = self._frames[self._filled]
                close_frame(self._open_frames, frame, self._energy_gains, row)
                row[:-2][(frame + 1) * TICKS_PER_FRAME + self._lags > ticks] = np.nan
                self._filled += 1
        frames, self._filled = self._frames[: self._filled].copy(), 0
        self._taken += len(frames)
        return frames
