"""A recorded channel: one sensor's samples, from however many files."""

import logging
import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.names import names_a_level
from groundwatch.acquisition.files.stretch import MOST_LAG_S, Stretch, Warn
from groundwatch.acquisition.files.units import scaled_unit, split_heading
from groundwatch.core.errors import InputError


class RecordedChannel:
    """One sensor's recording, joined from its stretches in time order. `blocks` reads the files afresh."""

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
        self.unit_doubt = first.unit_doubt
        """Why the file's unit wasn't taken, or may be wrong."""
        motion = scaled_unit(first.unit or "")
        self.quantity = motion.quantity if motion else None
        self.sensitivity = motion.per_si if motion else None
        """File units per m/s, or per m/s²."""
        self.full_scale = first.full_scale
        """The size of a clipped sample, where the format shows it."""
        self.vertical = first.vertical
        """False where the file says that it isn't."""
        self.direction_doubt = first.direction_doubt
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
        # An accelerometer's samples may well stay above zero, by gravity.
        may_be_levels, varies = self.quantity == "velocity" or names_a_level(self.name), False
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
            if may_be_levels:
                lowest = np.fmin.reduce(samples)
                may_be_levels, varies = not lowest < 0, varies or bool(np.fmax.reduce(samples) > lowest)
            new = Block(self.id, start_ns, self.sample_rate_hz, samples)
            due_ns = new.end_ns
            yield new
        if may_be_levels and varies:
            warn(
                f"channel {self.id}: is never negative, so it seems to be a history of levels and no "
                "waveform. Its bands and verdicts then mean nothing: export the waveform"
            )
        if missing:
            warn(f"channel {self.id}: samples that are NaN, infinite or empty count as gaps ({missing})")
        if repeated:
            warn(f"channel {self.id}: samples that overlap earlier ones were left out ({repeated})")


def choose_channels(channels: Sequence[RecordedChannel], wanted: str | None) -> list[RecordedChannel]:
    """The channels that have this name, this number from 1, or this word in their name, such as EHZ.

    None chooses them all.
    """
    if wanted is None:
        return list(channels)
    if named := [each for each in channels if wanted in (each.id, each.name)]:
        return named
    if wanted.isdecimal():
        named = list(channels[int(wanted) - 1 : int(wanted)])
    else:
        word = re.compile(rf"(?<![^\W_]){re.escape(split_heading(wanted)[0])}(?![^\W_])", re.IGNORECASE)
        named = [each for each in channels if wanted and word.search(each.name)]
    if not named:
        known = ", ".join(f"{number} ({each.id})" for number, each in enumerate(channels[:50], 1))
        raise InputError(f"no channel {wanted!r}; there are {known}")
    return named


@dataclass(eq=False)
class _Cursor:
    block: Block
    rest: Iterator[Block]


def _in_time_order(stretches: Sequence[Stretch], warn: Warn) -> Iterator[Block]:
    """Merges the stretches' blocks by time.

    It stays with one stretch until that has a gap, which another may fill.
    """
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
