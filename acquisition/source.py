"""What a station takes its samples from."""

from collections.abc import AsyncIterator, Mapping
from typing import Protocol, runtime_checkable

from groundwatch.acquisition.block import Block


class Source(Protocol):
    """Anything that gives a station blocks: a sensor, a replay or a simulator."""

    def blocks(self) -> AsyncIterator[Block]:
        """Blocks as they become due, each channel's in order of time unless its clock is set back."""


@runtime_checkable
class LiveSource(Source, Protocol):
    """A real sensor. It can't be made to wait, and after a fault it reports that and tries again."""

    def clock_offsets_s(self) -> Mapping[str, float]:
        """By channel, where it is known: the samples' time less the PC's."""
