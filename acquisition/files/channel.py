"""A recorded channel: one sensor's samples, from however many files."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from acquisition.block import Block
from acquisition.errors import InputError
from acquisition.files.stretch import Stretch, Warn
from acquisition.files.units import motion_unit


class RecordedChannel:
    """Stretches of one sensor, in time order. No samples are held: `blocks` reads the files afresh."""

    def __init__(self, channel_id: str, stretches: Sequence[Stretch], warn: Warn) -> None:
        first = stretches[0]
        self.id = channel_id
        self.format = first.format
        self.sample_rate_hz = first.sample_rate_hz
        self.has_clock = first.timing == "utc"
        self.start_ns = first.start_ns if self.has_clock else 0
        self.sample_count = sum(stretch.sample_count for stretch in stretches)
        """As the files hold them, repeated samples included."""
        self.unit = first.unit
        """As the file wrote it."""
        motion = motion_unit(first.unit or "")
        self.quantity = motion.quantity if motion else None
        self.sensitivity = motion.per_si if motion else None
        """File units per m/s, or per m/s²."""
        self.vertical = first.vertical
        """False where the channel's name says that it isn't."""
        self._stretches = tuple(stretches)
        self._warn = warn

    def __getstate__(self) -> dict[str, object]:
        # A callback can't follow the channel to another process, where `blocks` takes a new one.
        return {**vars(self), "_warn": logging.getLogger(__name__).warning}

    def blocks(self, warn: Warn | None = None) -> Iterator[Block]:
        """The samples in time order, each instant once. A sample that has no finite value is NaN."""
        warn = warn or self._warn
        shift_ns = self.start_ns - self._stretches[0].start_ns
        period_ns = 1e9 / self.sample_rate_hz
        due_ns = self.start_ns
        missing = repeated = 0
        for block in self._read(warn):
            start_ns = block.start_ns + shift_ns
            skip = min(max(0, round((due_ns - start_ns) / period_ns)), len(block.samples))
            repeated += skip
            samples = block.samples[skip:]
            if not len(samples):
                continue
            if (unusable := ~np.isfinite(samples)).any():
                missing += int(unusable.sum())
                samples = np.where(unusable, np.nan, samples)
            new = Block(self.id, start_ns + round(skip * period_ns), self.sample_rate_hz, samples)
            due_ns = new.end_ns
            yield new
        if missing:
            warn(f"channel {self.id}: samples that are NaN, infinite or empty count as gaps ({missing})")
        if repeated:
            warn(f"channel {self.id}: samples that overlap earlier ones were left out ({repeated})")

    def _read(self, warn: Warn) -> Iterator[Block]:
        for stretch in self._stretches:
            try:
                yield from stretch.read(warn)
            except OSError as error:
                raise InputError(f"{stretch.path}: can't be read: {error.strerror}") from error
