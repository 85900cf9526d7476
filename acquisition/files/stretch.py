"""The stretch: one channel's samples in one file. Every format's reader returns these."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal, Self

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.statements import Statements
from groundwatch.core.errors import InputError

Warn = Callable[[str], None]
Reader = Callable[[Warn], Iterator[Block]]
Timing = Literal["utc", "local", "daily", "elapsed", "none"]
"""Times count from 1970 in UTC or in an unnamed zone, from midnight, from the recorder's zero, or from the
first sample. Once settled, none counts from midnight."""

BLOCK_SAMPLES = 262_144
MOST_LAG_S = 0.5
"""How far samples may stray from their stated times for the sake of an unbroken record."""
STAMP_ERROR_S = 0.02
"""LabVIEW stamps each segment by the PC's clock, which on Windows ticks every 16 ms."""
MOST_LOADED_BYTES = 1_000_000_000
"""For the formats whose files are read into memory whole."""


class NotARecordingError(InputError):
    """A file holds something else, such as notes. In a folder, it is passed over."""


@dataclass(frozen=True)
class Stretch:
    """One channel's samples in one file, or in one part of it. `read` gives them in time order."""

    path: Path
    channel: str
    format: str
    sample_rate_hz: float
    timing: Timing
    start_ns: int
    end_ns: int
    sample_count: int
    read: Reader
    """Must pickle, so that another process can do the reading."""
    stated: Statements = field(default_factory=Statements)
    names_sensor: bool = False
    """Whether the channel's name tells one sensor from all others, as a column's heading does not."""
    time_error_s: float = 0.0
    """How far off the stated times may be, because they were rounded or fitted."""
    rate_error: float = 1e-4
    """Likewise, as a share of the rate. A recorder's crystal is within 100 ppm."""
    date_is_guessed: bool = False
    full_scale: float | None = None
    # What the statements come to. Only `settling` sets these.
    unit: str | None = None
    unit_doubt: str | None = None
    vertical: bool = True
    direction_doubt: str | None = None

    def moved_to(self, start_ns: int, timing: Timing) -> Self:
        shift_ns = start_ns - self.start_ns
        read = partial(_shifted, self.read, shift_ns) if shift_ns else self.read
        return replace(self, start_ns=start_ns, end_ns=self.end_ns + shift_ns, timing=timing, read=read)


def loaded_stretch(path: Path, format_name: str, timing: Timing, blocks: Sequence[Block]) -> Stretch:
    """A stretch of samples that are already in memory."""
    return Stretch(
        path=path,
        channel=blocks[0].channel,
        format=format_name,
        sample_rate_hz=blocks[0].sample_rate_hz,
        timing=timing,
        start_ns=blocks[0].start_ns,
        end_ns=blocks[-1].end_ns,
        sample_count=sum(len(block.samples) for block in blocks),
        read=partial(_in_pieces, tuple(blocks)),
    )


def require_loadable(path: Path, format_name: str, size_bytes: int) -> None:
    if size_bytes > MOST_LOADED_BYTES:
        raise InputError(
            f"{path}: holds {size_bytes / 1e6:.0f} MB, and the limit for {format_name} is "
            f"{MOST_LOADED_BYTES / 1e6:.0f} MB; split it, or save it as miniSEED, WAV or text"
        )


def needs_extra(path: Path, format_name: str) -> InputError:
    return InputError(f"{path}: reading {format_name} needs an extra: pip install 'groundwatch[seismic]'")


def _shifted(read: Reader, shift_ns: int, warn: Warn) -> Iterator[Block]:
    return (replace(block, start_ns=block.start_ns + shift_ns) for block in read(warn))


def _in_pieces(blocks: Sequence[Block], _: Warn) -> Iterator[Block]:
    for block in blocks:
        for first in range(0, len(block.samples), BLOCK_SAMPLES):
            start_ns = block.start_ns + round(first * 1e9 / block.sample_rate_hz)
            yield replace(block, start_ns=start_ns, samples=block.samples[first : first + BLOCK_SAMPLES])
