"""The samples of channels that the hub declines. They wait here, so that other channels don't have to."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.spool.queue import SegmentQueue
from groundwatch.acquisition.spool.segment import record_of
from groundwatch.acquisition.spool.timeline import FAR_BACK_NS
from groundwatch.acquisition.station_report import Remarks


@dataclass
class HeldChannel:
    """One declined channel's queue, why it was declined, and when to offer it again."""

    queue: SegmentQueue
    end_ns: int
    reason: str = "it was declined before the station's last start"
    offer_at_s: float = -math.inf
    flowing: bool = False
    """The hub takes the channel again, and its backlog is on the way."""


class Held:
    """The spool's side queues: one for each declined channel, and one for wrongly timed samples."""

    def __init__(self, folder: Path, segment_bytes: int, notices: Remarks) -> None:
        self._folder, self._segment_bytes, self._notices = folder / "held", segment_bytes, notices
        self.mistimed = SegmentQueue(folder / "mistimed", segment_bytes, notices)
        """Samples that a wrong clock timed. They are never sent."""
        self.channels: dict[str, HeldChannel] = {}
        for each in sorted(self._folder.glob("*/")):
            queue = SegmentQueue(each, segment_bytes, notices)
            if blocks := list(queue.newest(2)):
                self.channels[blocks[-1].channel] = HeldChannel(queue, blocks[-1].end_ns)

    def queues(self) -> Iterator[SegmentQueue]:
        yield self.mistimed
        for held in self.channels.values():
            yield held.queue

    def add(self, channel: str, blocks: Sequence[Block]) -> HeldChannel:
        if channel not in self.channels:
            folder = self._folder / hashlib.sha256(channel.encode()).hexdigest()[:16]
            self.channels[channel] = HeldChannel(SegmentQueue(folder, self._segment_bytes, self._notices), 0)
        held = self.channels[channel]
        for block in blocks:
            if block.start_ns < held.end_ns - FAR_BACK_NS:
                self._give_up(channel, held)
            held.queue.append(record_of(block))
            held.end_ns = block.end_ns
        held.queue.release_file()
        return held

    def _give_up(self, channel: str, held: HeldChannel) -> None:
        held.queue.seal()
        self.mistimed.adopt(held.queue)
        held.offer_at_s = -math.inf
        self._notices.add(
            "mistimed",
            channel,
            f"The clock of {channel} went back, so the samples that the hub had declined bear wrong times. "
            f"They won't be sent, and stay in {self.mistimed.folder} while there is room",
        )
