"""What a format's reader finds in a file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from acquisition.block import Block

Warn = Callable[[str], None]
Timing = Literal["utc", "elapsed", "none"]

BLOCK_SAMPLES = 65536


@dataclass(frozen=True)
class Stretch:
    """One channel's samples in one file, or in one part of it. `read` gives them in time order."""

    path: Path
    channel: str
    format: str
    sample_rate_hz: float
    timing: Timing
    """Whether times count from 1970, from the recorder's own zero, or just from this file's first sample."""
    start_ns: int
    end_ns: int
    sample_count: int
    read: Callable[[Warn], Iterator[Block]]
    unit: str | None = None
    vertical: bool = True
    names_sensor: bool = False
    """Whether the channel's name tells one sensor from all others, as a column's heading does not."""


def same_rate(first_hz: float, second_hz: float) -> bool:
    """Whether two rates differ by no more than a recorder's crystal does."""
    return abs(first_hz / second_hz - 1) < 1e-4
