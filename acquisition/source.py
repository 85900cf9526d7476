"""What a station takes its samples from."""

from collections.abc import AsyncIterator
from typing import Protocol

from acquisition.block import Block


class Source(Protocol):
    def blocks(self) -> AsyncIterator[Block]:
        """Blocks as they become due, each channel's in order of time."""
