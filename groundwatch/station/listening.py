"""A few seconds of samples straight from a station's sources, for `check` and `calibrate`."""

import asyncio
import logging
from collections.abc import Collection, Iterable
from contextlib import aclosing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from filelock import FileLock, Timeout

from groundwatch import acquisition
from groundwatch.acquisition.block import Block
from groundwatch.acquisition.source import Source
from groundwatch.acquisition.station_report import Remarks
from groundwatch.analysis.levels import Array
from groundwatch.config.station import StationConfig
from groundwatch.station.sources import make_source


@dataclass(frozen=True)
class Heard:
    """The samples and the errors that a short trial of the sources gave, by channel."""

    blocks: dict[str, list[Block]]
    """Empty for a channel that gave nothing."""
    troubles: dict[str, str]
    """The last thing that each channel's source complained of."""


def is_locked(path: Path) -> bool:
    """Whether a running daemon holds this lock. No file is made, which that daemon might not then own."""
    try:
        if path.exists():
            with FileLock(path, timeout=0):
                pass
    except Timeout:
        return True
    return False


def station_is_running(config: StationConfig) -> bool:
    return is_locked(config.spool_dir / "lock")


async def listen(
    config: StationConfig, channels: Collection[str], seconds: float, patience_s: float
) -> Heard:
    heard = Heard({channel: [] for channel in channels}, {})

    async def gather(source: Source, its_channels: list[str], notices: Remarks) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds + patience_s), aclosing(cast(Any, source.blocks())) as blocks:
                async for block in blocks:
                    if block.channel in its_channels and _length_s(heard.blocks[block.channel]) < seconds:
                        heard.blocks[block.channel].append(block)
                    if all(_length_s(heard.blocks[channel]) >= seconds for channel in its_channels):
                        break
        if notices.latest:
            heard.troubles.update(dict.fromkeys(its_channels, notices.latest[-1].sentence))

    work = []
    for source in config.sources:
        if its_channels := [channel for channel in source.channel_ids if channel in channels]:
            notices = Remarks()
            work.append((make_source(source, {}, notices), its_channels, notices))
    # The caller words the troubles itself.
    logging.getLogger(acquisition.__name__).addHandler(logging.NullHandler())
    await asyncio.gather(*(gather(*each) for each in work))
    return heard


def _length_s(blocks: list[Block]) -> float:
    return (blocks[-1].end_ns - blocks[0].start_ns) / 1e9 if blocks else 0


def longest_unbroken(blocks: Iterable[Block]) -> tuple[Array, float]:
    """The samples of the longest stretch with no gap, and their rate. There must be a block."""
    stretches: list[list[Block]] = []
    for block in blocks:
        last = stretches[-1][-1] if stretches else None
        if (
            last is None
            or last.sample_rate_hz != block.sample_rate_hz
            or block.start_ns - last.end_ns > 0.5e9 / block.sample_rate_hz
        ):
            stretches.append([])
        stretches[-1].append(block)
    longest = max(stretches, key=_length_s)
    samples = np.concatenate([block.samples for block in longest]).astype(np.float64)
    edges = np.flatnonzero(np.diff(np.isfinite(samples), prepend=False, append=False)).reshape(-1, 2)
    first, end = max(edges.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
    return samples[first:end], longest[0].sample_rate_hz
