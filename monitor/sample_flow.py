"""The samples' way through the hub: from all stations into the archive, and from there into the analysis."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from groundwatch.acquisition.block import Block
from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_S
from groundwatch.monitor.health.hub import FlowState
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.monitor.pipeline_process import PipelineProcess
from groundwatch.storage.waveforms.archive import Archive

_log = logging.getLogger(__name__)
_APPEND_EVERY_S = 0.05
_ANALYSE_EVERY_S = 0.25
_IDLE_S = 5
_MOST_WAITING_SAMPLES = 4_000_000
"""Beyond this the stations' batches wait, and their spools take up the rest."""
_SAMPLES_LIKE_A_BLOCK = 100
"""What a block takes of memory besides its samples."""
_LONGEST_PAUSE_S = 30
_LONGEST_TAKE_S = 6 * HOUR_S
"""Generous, since a newly configured channel may have a week of samples in the archive."""

Analysis = Pipeline | PipelineProcess


@dataclass(frozen=True)
class _Offer:
    station: str
    blocks: Sequence[Block]
    stored: asyncio.Future[None]


class SampleFlow:
    """Queues the stations' batches for the archive, and what was new to it for the pipeline.

    `keep_archiving` and `keep_analysing` both run until cancelled.
    """

    def __init__(
        self,
        archive: Archive,
        new_pipeline: Callable[[], Analysis],
        heard: Callable[[Sequence[Block], Mapping[str, str]], None],
        threads: Executor,
        store_late: Callable[[Sequence[Block]], None],
    ) -> None:
        """`heard` gets what was new, and each channel's station, and `store_late` the other blocks.

        `threads` must have two.
        """
        self._store_late = store_late
        self._changes: list[tuple[Callable[[], object], asyncio.Future[None]]] = []
        self._archive, self._new_pipeline, self._heard, self._threads = archive, new_pipeline, heard, threads
        self._pipeline: Analysis | None = None
        self._offers: list[_Offer] = []
        self._waiting: list[Block] = []
        self._waiting_samples = 0
        self._waiting_since_s: float | None = None
        self._busy_since_s: float | None = None
        self._troubles: dict[str, str] = {}
        self._offered, self._archived, self._has_room = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._archive_at_rest = asyncio.Lock()

    async def accept(self, station: str, blocks: Sequence[Block]) -> None:
        """Returns once the blocks are on disk."""
        offer = _Offer(station, blocks, asyncio.get_running_loop().create_future())
        self._offers.append(offer)
        self._offered.set()
        await offer.stored

    async def while_at_rest(self, change: Callable[[], object]) -> None:
        """Runs `change` while nothing is archived or analysed. Then the analysis starts afresh."""
        self._changes.append((change, done := asyncio.get_running_loop().create_future()))
        self._archived.set()
        await done

    def state(self) -> FlowState:
        since_s = self._busy_since_s or self._waiting_since_s
        lag_s = 0 if since_s is None else time.monotonic() - since_s
        return FlowState(lag_s, next(iter(self._troubles.values()), None))

    def analysed_until_ns(self, channel: str) -> int | None:
        return pipeline.analysed_until_ns(channel) if (pipeline := self._pipeline) else None

    def levels_changed(self) -> None:
        """In the record, by something other than the pipeline. For any thread."""
        if pipeline := self._pipeline:
            pipeline.forget()

    async def keep_archiving(self) -> None:
        """All the batches that are on offer share one write to disk."""
        while True:
            await self._offered.wait()
            await self._has_room.wait()
            async with self._archive_at_rest:
                offers, self._offers = self._offers, []
                self._offered.clear()
                await self._archive_offers(offers)
            await asyncio.sleep(_APPEND_EVERY_S)

    async def keep_analysing(self) -> None:
        """While the disk fails, it starts again and again from what the archive and the database hold."""
        pause_s = 1
        while True:
            try:
                pipeline = await self._catch_up()
                while not self._changes:
                    await self._analyse_waiting(pipeline)
                    if self._troubles.pop("analysis", None):
                        _log.info("Results are stored again")
                    pause_s = 1
            except (OSError, sqlite3.DatabaseError) as error:
                self._troubles["analysis"] = f"Results can't be stored: {error}"
                _log.error("%s. Next try in %d s", self._troubles["analysis"], pause_s)
                await asyncio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            finally:
                if self._pipeline:
                    self._pipeline.close()

    async def _archive_offers(self, offers: Sequence[_Offer]) -> None:
        failure: Exception | None = None
        in_thread = partial(asyncio.get_running_loop().run_in_executor, self._threads)
        try:
            self._queue(new := await in_thread(self._append, offers))
            whole = set(new)
            if others := [block for offer in offers for block in offer.blocks if block not in whole]:
                await in_thread(self._store_late, others)
        except InputError as error:
            if len(offers) > 1:
                for offer in offers:
                    await self._archive_offers([offer])
                return
            failure = error
        except OSError as error:
            failure = error
            self._troubles["archive"] = f"The waveform archive can't be written: {error.strerror or error}"
        else:
            self._troubles.pop("archive", None)
        for offer in offers:
            if offer.stored.done():
                continue
            if failure:
                offer.stored.set_exception(failure)
            else:
                offer.stored.set_result(None)

    def _append(self, offers: Sequence[_Offer]) -> list[Block]:
        new = self._archive.append(block for offer in offers for block in offer.blocks)
        self._heard(new, {block.channel: offer.station for offer in offers for block in offer.blocks})
        return new

    def _queue(self, blocks: Sequence[Block]) -> None:
        if not blocks:
            return
        self._waiting += blocks
        self._waiting_samples += sum(len(block.samples) + _SAMPLES_LIKE_A_BLOCK for block in blocks)
        self._waiting_since_s = self._waiting_since_s or time.monotonic()
        self._archived.set()
        if self._waiting_samples >= _MOST_WAITING_SAMPLES:
            self._has_room.clear()

    def _take_waiting(self) -> list[Block]:
        blocks, self._waiting, self._waiting_samples = self._waiting, [], 0
        self._busy_since_s, self._waiting_since_s = self._waiting_since_s or time.monotonic(), None
        self._archived.clear()
        self._has_room.set()
        return blocks

    async def _catch_up(self) -> Analysis:
        """The archive stands still meanwhile, so that each sample reaches the pipeline once."""
        async with self._archive_at_rest:
            self._take_waiting()
            while self._changes:
                await self._make_change(*self._changes.pop(0))
            self._pipeline = pipeline = self._new_pipeline()
            await asyncio.get_running_loop().run_in_executor(
                self._threads, pipeline.catch_up, time.monotonic()
            )
        self._busy_since_s = None
        return pipeline

    async def _make_change(self, change: Callable[[], object], done: asyncio.Future[None]) -> None:
        work = asyncio.get_running_loop().run_in_executor(self._threads, change)
        await asyncio.wait([work])
        if done.cancelled():
            return
        if failure := work.exception():
            done.set_exception(failure)
        else:
            done.set_result(None)

    async def _analyse_waiting(self, pipeline: Analysis) -> None:
        # With nothing new, the pipeline still has to finish the events of channels that fell silent.
        with suppress(TimeoutError):
            async with asyncio.timeout(_IDLE_S):
                await self._archived.wait()
        began_s = time.monotonic()
        work = asyncio.get_running_loop().run_in_executor(
            self._threads, pipeline.take, self._take_waiting(), began_s
        )
        try:
            done, _ = await asyncio.wait([work], timeout=_LONGEST_TAKE_S)
        finally:
            work.cancel()
        if not done:
            raise RuntimeError(f"the analysis has hung for {_LONGEST_TAKE_S} s")
        work.result()
        self._busy_since_s = None
        await asyncio.sleep(began_s + _ANALYSE_EVERY_S - time.monotonic())
