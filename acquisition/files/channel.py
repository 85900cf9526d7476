"""A recorded channel: one sensor's samples, from however many files."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.stretch import MOST_LAG_S, Stretch, Warn
from groundwatch.acquisition.files.units import motion_unit
from groundwatch.core.errors import InputError


class RecordedChannel:
    """Stretches of one sensor, in time order. `blocks` reads the files afresh."""

    def __init__(self, channel_id: str, stretches: Sequence[Stretch], warn: Warn) -> None:
        first = stretches[0]
        self.id = channel_id
        self.name = first.channel
        """The id, less the file's name that sets it apart from a namesake."""
        self.format = " and ".join(dict.fromkeys(stretch.format for stretch in stretches))
        self.file_count = len({stretch.path for stretch in stretches})
        self.sample_rate_hz = max(stretches, key=lambda stretch: stretch.sample_count).sample_rate_hz
        self.has_clock = first.timing in ("utc", "local")
        self.zone_is_assumed = first.timing == "local"
        """Whether the file names no zone, so that its times were taken as UTC."""
        self.start_ns = first.start_ns if self.has_clock else 0
        self.end_ns = self.start_ns + max(stretch.end_ns for stretch in stretches) - first.start_ns
        self.sample_count = sum(stretch.sample_count for stretch in stretches)
        """As the files hold them, repeated samples included."""
        self.unit = first.unit
        """As the file wrote it."""
        motion = motion_unit(first.unit or "")
        self.quantity = motion.quantity if motion else None
        self.sensitivity = motion.per_si if motion else None
        """File units per m/s, or per m/s²."""
        self.full_scale = first.full_scale
        """The size of a clipped sample, where the format shows it."""
        self.vertical = first.vertical
        """False where the file says that it isn't."""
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
        error_ns = 1e9 * max(stretch.time_error_s for stretch in self._stretches)
        # The files' own times and the even grid of samples drift apart, so each has its end.
        stated_end_ns = due_ns = self.start_ns
        missing = repeated = 0
        for block in _in_time_order(self._stretches, warn):
            start_ns, skip = block.start_ns + shift_ns, 0
            if start_ns < stated_end_ns - error_ns:
                skip = round((stated_end_ns - start_ns) / period_ns)
                start_ns += round(skip * period_ns)
            follows_on = start_ns - stated_end_ns <= period_ns / 2 + error_ns
            if follows_on and abs(start_ns - due_ns) <= MOST_LAG_S * 1e9 + error_ns:
                start_ns = due_ns
            elif start_ns < due_ns:
                skip += round((due_ns - start_ns) / period_ns)
                start_ns = due_ns
            stated_end_ns = max(stated_end_ns, block.end_ns + shift_ns)
            samples = block.samples[skip:]
            repeated += len(block.samples) - len(samples)
            if not len(samples):
                continue
            if samples.dtype.kind == "f" and not (usable := np.isfinite(samples)).all():
                missing += len(samples) - int(usable.sum())
                samples = np.where(usable, samples, np.nan)
            new = Block(self.id, start_ns, self.sample_rate_hz, samples)
            due_ns = new.end_ns
            yield new
        if missing:
            warn(f"channel {self.id}: samples that are NaN, infinite or empty count as gaps ({missing})")
        if repeated:
            warn(f"channel {self.id}: samples that overlap earlier ones were left out ({repeated})")


@dataclass(eq=False)
class _Cursor:
    block: Block
    rest: Iterator[Block]


def _in_time_order(stretches: Sequence[Stretch], warn: Warn) -> Iterator[Block]:
    """Keeps to one stretch while it runs on, and turns to the others at its gaps, which they may fill."""
    waiting = deque(stretches)
    cursors: list[_Cursor] = []
    while waiting or cursors:
        earliest = min(cursors, key=lambda cursor: cursor.block.start_ns, default=None)
        if waiting and (earliest is None or waiting[0].start_ns < earliest.block.start_ns):
            blocks = read_stretch(waiting.popleft(), warn)
            if first := next(blocks, None):
                cursors.append(_Cursor(first, blocks))
        elif earliest:
            block = earliest.block
            yield block
            for following in earliest.rest:
                if following.start_ns - block.end_ns > 0.5e9 / block.sample_rate_hz:
                    earliest.block = following
                    break
                yield (block := following)
            else:
                cursors.remove(earliest)


def read_stretch(stretch: Stretch, warn: Warn) -> Iterator[Block]:
    try:
        yield from stretch.read(warn)
    except OSError as error:
        raise InputError(f"{stretch.path}: can't be read: {error.strerror}") from error
