"""The spool as a whole: its order of sending, its bounds, and where each channel has got to."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.spool.held import Held, HeldChannel
from groundwatch.acquisition.spool.queue import SegmentQueue
from groundwatch.acquisition.spool.segment import SpoolFile, record_of, sync
from groundwatch.acquisition.spool.timeline import Timeline, time_text
from groundwatch.acquisition.station_report import Remarks
from groundwatch.acquisition.wire import Declined, split
from groundwatch.core.errors import InputError

_SEGMENT_BYTES = 2**20
_MEMORY_BYTES = 64 * 2**20
"""The most that waits in memory while the disk fails."""
_SCANNED_SEGMENTS = 16
"""The newest so many segments are read at the start, to find where each channel has got to."""
_SYNC_EVERY_S = 1.0


@dataclass(frozen=True)
class Parcel:
    """Blocks to offer to the hub. They stay in the spool until the parcel is settled."""

    blocks: Sequence[Block]
    segments: Sequence[SpoolFile]
    newest_ns: int = 0
    held_channel: str | None = None
    diverted: Sequence[Block] = ()
    """Blocks from the same segments that aren't offered, since their channels are being held."""


class Spool:
    """A station's bounded queue on disk. Sources `put` blocks in, and they stay until the hub has them.

    The sender takes `next_parcel`, and calls `settle` with the hub's answer. Channels that the hub declines
    wait in side queues. When the spool is full, those are dropped first.
    """

    def __init__(
        self,
        folder: Path,
        limit_bytes: int,
        notices: Remarks,
        *,
        offer_every_s: float = 10.0,
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.limit_bytes, self._notices = limit_bytes, notices
        self._offer_every_s, self._clock_s = offer_every_s, clock_s
        self._lock = FileLock(folder / "lock", thread_local=False)
        self._folder = folder
        self._take_lock()
        segment_bytes = min(_SEGMENT_BYTES, limit_bytes // 16)
        try:
            self._main = SegmentQueue(folder, segment_bytes, notices)
            self._held = Held(folder, segment_bytes, notices)
        except BaseException:
            self._lock.release()
            raise
        self._timeline = Timeline(folder / "delivered.json", notices)
        self.ends_ns = self._timeline.ends_ns
        """By channel: when the sample after the last spooled one is due."""
        self.ends_ns.update((channel, held.end_ns) for channel, held in self._held.channels.items())
        self.ends_ns.update((block.channel, block.end_ns) for block in self._main.newest(_SCANNED_SEGMENTS))
        self._side_bytes, self._held_went_last = 0, False
        self._added, self._freed = asyncio.Event(), asyncio.Event()
        self._count_side()

    @property
    def size_bytes(self) -> int:
        return self._main.size_bytes + self._side_bytes

    @property
    def fault(self) -> str | None:
        return self._main.fault

    @property
    def held(self) -> dict[str, str]:
        return {channel: held.reason for channel, held in self._held.channels.items() if not held.flowing}

    @property
    def has_backlog(self) -> bool:
        return len(self._main.segments) > 1 or self._due() is not None

    async def put(self, block: Block) -> None:
        """Adds a block from a source that can wait, which it does while the spool is full."""
        for piece in split(self._timeline.fresh(block, live=False)):
            record = record_of(piece)
            self._shed_side(len(record))
            while self._main.segments and (
                self.size_bytes + len(record) > self.limit_bytes
                or self._main.memory_bytes > _MEMORY_BYTES // 2
            ):
                self._notices.add("spool_waiting", None, "The spool is full: replays and simulators wait")
                self._freed.clear()
                await self._freed.wait()
            self._append(piece, record)

    def put_live(self, block: Block) -> None:
        """Adds a block from a source that can't wait. If the spool is full, the oldest samples go."""
        for piece in split(self._timeline.fresh(block, live=True)):
            self._append(piece, record_of(piece))
        self._shed_side(0)
        while self.size_bytes > self.limit_bytes and len(self._main.segments) > 1:
            self._shed(self._main, self._main.segments[0])
        while self._main.memory_bytes > _MEMORY_BYTES:
            self._shed_memory(self._main)

    async def next_parcel(self, *, large: bool = False) -> Parcel:
        """Waits for something to send: up to 1 MiB or, if `large`, about 5."""
        while True:
            # Held channels and fresh data take turns.
            due = self._due()
            self._held_went_last = due is not None and not (self._held_went_last and self._main.segments)
            if due and self._held_went_last:
                return self._held_parcel(due, large)
            if self._main.segments:
                segments, blocks = self._main.oldest(large=large)
                held = self._held.channels
                diverted = [block for block in blocks if block.channel in held]
                return Parcel(
                    [each for each in blocks if each.channel not in held], segments, diverted=diverted
                )
            self._added.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(self._offer_every_s):
                    await self._added.wait()

    def settle(self, parcel: Parcel, declined: Sequence[Declined] = ()) -> None:
        """Removes a parcel that the hub has acknowledged. What it declined moves to the side queues."""
        if parcel.held_channel is None:
            self._settle_main(parcel, {each.channel: each for each in declined})
        else:
            self._settle_held(parcel, parcel.held_channel, declined)
        while sum(queue.memory_bytes for queue in self._held.queues()) > _MEMORY_BYTES:
            self._shed_memory(max(self._held.queues(), key=lambda queue: queue.memory_bytes))
        self._count_side()
        self._freed.set()

    async def keep_synced(self) -> None:
        """Syncs to disk once a second, until cancelled. No source waits for it."""
        while True:
            await asyncio.sleep(_SYNC_EVERY_S)
            self._take_lock()
            await asyncio.to_thread(sync, self._write_out())

    def close(self) -> None:
        sync(self._write_out())
        self._main.seal()
        self._lock.release()

    def _take_lock(self) -> None:
        """Locks the folder. If the disk can't be written, the station runs from memory and tries later."""
        try:
            if not self._lock.is_locked:
                self._folder.mkdir(parents=True, exist_ok=True)
                self._lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"{self._folder} is in use by another station: give each its own spool_dir"
            ) from None
        except OSError as error:
            sentence = f"The spool {self._folder} can't be written: {error.strerror}"
            self._notices.add("spool_failing", None, f"{sentence}. Samples wait for the hub in memory")

    def _write_out(self) -> list[Path]:
        paths: list[Path] = []
        for queue in (self._main, *self._held.queues()):
            queue.write_out()
            paths += queue.take_unsynced()
        self._freed.set()
        return paths

    def _append(self, block: Block, record: bytes) -> None:
        self._main.append(record)
        self.ends_ns[block.channel] = block.end_ns
        self._added.set()

    def _due(self) -> str | None:
        """The held channel that has waited longest for its turn."""
        channels = self._held.channels
        first = min(channels, key=lambda channel: channels[channel].offer_at_s, default=None)
        return first if first and channels[first].offer_at_s <= self._clock_s() else None

    def _held_parcel(self, channel: str, large: bool) -> Parcel:
        held = self._held.channels[channel]
        if held.flowing:
            segments, blocks = held.queue.oldest(large=large)
            return Parcel(blocks, segments, held.end_ns, channel)
        # One block is enough to learn whether the hub has changed its mind.
        blocks = held.queue.read(held.queue.segments[0])[:1] if held.queue.segments else []
        return Parcel(blocks, (), held.end_ns, channel)

    def _settle_main(self, parcel: Parcel, declined: dict[str, Declined]) -> None:
        taken, kept, seen = [], defaultdict(list), Counter[str]()
        for block in parcel.blocks:
            seen[block.channel] += 1
            if block.channel in declined and seen[block.channel] > declined[block.channel].taken:
                kept[block.channel].append(block)
            else:
                taken.append(block)
        for block in parcel.diverted:
            kept[block.channel].append(block)
        for channel, blocks in kept.items():
            held = self._held.add(channel, blocks)
            if channel in declined:
                self._hold(channel, held, declined[channel].reason)
        self._timeline.delivered(taken)
        self._main.remove(parcel.segments)

    def _settle_held(self, parcel: Parcel, channel: str, declined: Sequence[Declined]) -> None:
        held = self._held.channels[channel]
        if declined:
            self._hold(channel, held, declined[0].reason)
            return
        held.flowing, held.offer_at_s = True, self._clock_s()
        self._timeline.delivered(parcel.blocks)
        held.queue.remove(parcel.segments)
        if not held.queue.segments:
            del self._held.channels[channel]
            self._notices.add("accepted", channel, f"The hub takes {channel} again")

    def _hold(self, channel: str, held: HeldChannel, reason: str) -> None:
        held.flowing, held.reason, held.offer_at_s = False, reason, self._clock_s() + self._offer_every_s
        self._notices.add(
            "declined", channel, f"The hub declines {channel}, so it waits in the spool: {reason}"
        )

    def _count_side(self) -> None:
        self._side_bytes = sum(queue.size_bytes for queue in self._held.queues())

    def _shed_side(self, needed_bytes: int) -> None:
        """Makes room by dropping declined or mistimed samples, which go before any that the hub takes."""
        while self._side_bytes and self.size_bytes + needed_bytes > self.limit_bytes:
            mistimed = self._held.mistimed
            queue = mistimed if mistimed.size_bytes else max(self._held.queues(), key=lambda q: q.size_bytes)
            self._shed(queue, queue.segments[0])
            self._count_side()

    def _shed_memory(self, queue: SegmentQueue) -> None:
        self._shed(queue, next(segment for segment in queue.segments if segment.unwritten))

    def _shed(self, queue: SegmentQueue, segment: SpoolFile) -> None:
        if blocks := queue.read(segment):
            self._notices.add(
                "spool_full",
                None,
                f"The spool is full, so the oldest samples are being given up, now those up to "
                f"{time_text(blocks[-1].end_ns)}. Restore delivery to the hub, or make more room",
            )
        queue.remove([segment])
