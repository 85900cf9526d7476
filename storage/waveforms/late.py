"""Samples for times that a channel has passed: which are repeats, which fill a gap, and which clash."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.core.times import MINUTE_NS

_EDGE = 0.01
"""A margin, in samples. Blocks may start half a sample early, and must not then seem to overlap."""


@dataclass
class Sorted:
    """The parts of some late blocks that aren't repeats."""

    late: list[Block] = field(default_factory=list)
    """They fill gaps."""
    clashing: list[Block] = field(default_factory=list)
    """The archive has other samples for their times."""


def close_together(blocks: Iterable[Block]) -> Iterator[list[Block]]:
    """Runs of one channel's blocks that follow each other, so that one reading of the archive serves each."""
    runs: dict[str, list[Block]] = {}
    for block in blocks:
        run = runs.setdefault(block.channel, [])
        if run and (block.after(run[-1].end_ns) is not block or block.start_ns > run[-1].end_ns + MINUTE_NS):
            yield run
            run = runs[block.channel] = []
        run.append(block)
    yield from runs.values()


def sort_out(blocks: Iterable[Block], stored: Sequence[Block]) -> Sorted:
    """Splits blocks into what fills gaps and what clashes. `stored` is what the archive has, in order."""
    found, ends_ns = Sorted(), [each.end_ns for each in stored]
    for block in blocks:
        done, count = 0, len(block.samples)
        for number in range(bisect_right(ends_ns, block.start_ns), len(stored)):
            other = stored[number]
            first, end = _position(block, other.start_ns, _EDGE), _position(block, other.end_ns, -_EDGE)
            if first >= count:
                break
            if first > done:
                found.late.append(block.part(done, first))
            low, high = max(first, done), min(end, count)
            if low < high:
                found.clashing += _differing(block.part(low, high), other)
            done = max(done, high)
        if done < count:
            found.late.append(block.part(done))
    return found


def _position(block: Block, time_ns: int, shift: float = 0) -> int:
    return round((time_ns - block.start_ns) * block.sample_rate_hz / 1e9 + shift)


def _differing(part: Block, stored: Block) -> list[Block]:
    """The part from the first sample that differs from the stored one to the last, if any does."""
    first = max(_position(stored, part.start_ns), 0)
    ours, theirs = part.samples, stored.samples[first : first + len(part.samples)]
    if len(ours) != len(theirs):
        return [part]
    odd = np.flatnonzero((ours != theirs) & ~(np.isnan(ours) & np.isnan(theirs))).tolist()
    return [part.part(odd[0], odd[-1] + 1)] if odd else []
