"""Cutting blocks at a time, and joining those that follow on exactly."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.times import DAY_NS

_TIME_STEP_NS = 1000
"""The archive keeps times to this, so a sample that seems so much too early is on time."""
_ROUNDING_NS = 10


def just_before_ns(block: Block) -> int:
    """A time between the block's first sample and any sample before it, however their times are rounded."""
    return block.start_ns - round(0.25e9 / block.sample_rate_hz)


def just_after_ns(block: Block) -> int:
    """A time between the block's last sample and any after it, which may come half a period early."""
    return block.end_ns - round(0.75e9 / block.sample_rate_hz)


def between(block: Block, start_ns: int, end_ns: int) -> Block:
    return block.part(_count_before(block, start_ns), _count_before(block, end_ns))


def by_day(block: Block) -> Iterator[tuple[int, Block]]:
    while len(block.samples):
        day = (block.start_ns + _TIME_STEP_NS) // DAY_NS
        count = max(1, _count_before(block, (day + 1) * DAY_NS))
        yield day, block.part(0, count)
        block = block.part(count)


def joined(blocks: Iterable[Block]) -> Iterator[Block]:
    """One channel's blocks as fewer and longer ones, with every sample's time and type unchanged."""
    run: list[Block] = []
    count = 0
    for block in blocks:
        if run and not _follows(run[0], count, block):
            yield _as_one(run)
            run, count = [], 0
        run.append(block)
        count += len(block.samples)
    if run:
        yield _as_one(run)


def _follows(first: Block, count: int, block: Block) -> bool:
    return (
        block.sample_rate_hz == first.sample_rate_hz
        and block.samples.dtype == first.samples.dtype
        and abs(block.start_ns - first.start_ns - count * 1e9 / first.sample_rate_hz) <= _ROUNDING_NS
    )


def _as_one(run: list[Block]) -> Block:
    samples = np.concatenate([block.samples for block in run])
    return Block(run[0].channel, run[0].start_ns, run[0].sample_rate_hz, samples)


def _count_before(block: Block, time_ns: int) -> int:
    count = math.ceil((time_ns - _TIME_STEP_NS - block.start_ns) * block.sample_rate_hz / 1e9)
    return max(0, min(count, len(block.samples)))


def usable_parts(block: Block, sensor: Sensor) -> list[Block]:
    """The parts of a block between samples that are NaN or absurd."""
    edges = np.flatnonzero(np.diff(sensor.usable(block.samples), prepend=False, append=False))
    return [block.part(first, end) for first, end in edges.reshape(-1, 2).tolist()]


def _adjoins(last: Block, block: Block) -> bool:
    late_samples = (block.start_ns - last.end_ns) / 1e9 * block.sample_rate_hz
    return last.sample_rate_hz == block.sample_rate_hz and late_samples <= 0.5


def stretches(blocks: Iterable[Block]) -> list[Block]:
    """Joins blocks wherever no sample is missing, so that each break is a real gap."""
    groups: list[list[Block]] = []
    for block in blocks:
        if groups and _adjoins(groups[-1][-1], block):
            groups[-1].append(block)
        else:
            groups.append([block])
    return [replace(group[0], samples=np.concatenate([each.samples for each in group])) for group in groups]
