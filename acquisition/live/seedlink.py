"""A SeedLink server as a source."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable, Mapping
from contextlib import aclosing
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from pymseed import MiniSEEDError, MS3Record, sourceid2nslc
from seedlink_client import SeedLinkError

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.live.presence import Presence
from groundwatch.acquisition.live.seedlink_resume import ResumingClient, load_numbers, save_numbers
from groundwatch.acquisition.spool.timeline import FAR_BACK_NS
from groundwatch.acquisition.station_report import Remarks
from groundwatch.acquisition.wire import check_block, split
from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_NS, SECOND_NS

_SAVE_EVERY_S = 60.0
"""A saved sequence number that is behind costs only repeats, which are dropped."""
_LONGEST_LAG_NS = HOUR_NS
"""A dead channel must not make every new connection fetch all that the others have sent since."""
_RATE_TOLERANCE = 5e-4


@dataclass(frozen=True)
class _Record:
    """One miniSEED record from the server, with its sequence number."""

    station: str
    number: int | None
    blocks: list[Block]
    """Never empty."""


class SeedLinkSource:
    """Reads channels from a SeedLink server, and reconnects whenever it is lost.

    `streams` gives each channel's NET.STA.LOC.CHA. It asks the server for what follows `ends_ns`.

    The server's sequence numbers outlast a restart in `numbers_path`.
    """

    def __init__(
        self,
        host: str,
        port: int,
        streams: Mapping[str, str],
        ends_ns: Mapping[str, int],
        notices: Remarks,
        *,
        numbers_path: Path | None = None,
        retry_after_s: float = 5.0,
        silent_after_s: float = 120.0,
        clock_ns: Callable[[], int] = time.time_ns,
    ) -> None:
        self._host, self._port, self._notices, self._clock_ns = host, port, notices, clock_ns
        self._retry_after_s, self._silent_after_s = retry_after_s, silent_after_s
        self._channels = {stream: channel for channel, stream in streams.items()}
        self._ends_ns = {channel: ends_ns[channel] for channel in streams if channel in ends_ns}
        self._numbers_path, self._next_save_s = numbers_path, 0.0
        self._numbers = load_numbers(numbers_path) if self._ends_ns else {}
        self._first_channel = next(iter(streams))
        self._presence = Presence(f"The SeedLink server {host}:{port}", self._first_channel, notices)

    def clock_offsets_s(self) -> dict[str, float]:
        """Always empty: a server's delay can't be told from a clock's error."""
        return {}

    async def blocks(self) -> AsyncGenerator[Block, None]:
        while True:
            try:
                async with aclosing(self._resumed_records()) as records:
                    async for record in records:
                        for block in self._fresh_blocks(record):
                            self._presence.heard()
                            yield block
                        await self._note_number(record)
                cause = "it ended the stream"
            except TimeoutError:
                cause = f"it is silent. Does it have {', '.join(self._channels)}?"
            # The client lets these through from a garbled header or record.
            except (SeedLinkError, MiniSEEDError, OSError, ValueError) as error:
                cause = str(error)
            _heed_cancellation()
            self._presence.lost(cause)
            await asyncio.sleep(self._retry_after_s)

    async def _resumed_records(self) -> AsyncGenerator[_Record, None]:
        """Resumes the stream by sequence number, or by time if that leaves less of a gap.

        Neither works with every server: some refuse or ignore a time, and some count afresh after a restart.
        """
        by_number = None
        if self._numbers:
            async with aclosing(self._records(by_time=False)) as records:
                by_number = await _first_unless_silent(records)
                if by_number and self._leaves_no_gap(by_number):
                    yield by_number
                    async for record in records:
                        yield record
                    return
        async with aclosing(self._records(by_time=True)) as records:
            by_time = await (_first_unless_silent(records) if by_number else anext(records, None))
            if by_time and (not by_number or by_time.blocks[0].start_ns <= by_number.blocks[0].start_ns):
                yield by_time
                async for record in records:
                    yield record
                return
        if by_number:
            yield by_number
            async with aclosing(self._records(by_time=False)) as records:
                async for record in records:
                    yield record

    def _leaves_no_gap(self, record: _Record) -> bool:
        block = record.blocks[0]
        end_ns = self._ends_ns.get(block.channel)
        return end_ns is not None and block.start_ns - end_ns < SECOND_NS / block.sample_rate_hz

    async def _note_number(self, record: _Record) -> None:
        if record.number is not None:
            self._numbers[record.station] = record.number
        if self._numbers_path and time.monotonic() >= self._next_save_s:
            self._next_save_s = time.monotonic() + _SAVE_EVERY_S
            await asyncio.to_thread(save_numbers, self._numbers_path, dict(self._numbers))

    async def _records(self, *, by_time: bool) -> AsyncGenerator[_Record, None]:
        """One connection's records that hold samples of the channels."""
        async with self._client(by_time) as client, aclosing(client.collect(reconnect=False)) as packets:
            while True:
                async with asyncio.timeout(self._silent_after_s):
                    packet = await anext(packets, None)
                    _heed_cancellation()
                if packet is None:
                    return
                try:
                    blocks = record_blocks(packet.payload, self._channels)
                except InputError as error:
                    self._notices.add("source_trouble", self._first_channel, f"{self._host} sent {error}")
                    continue
                if blocks:
                    yield _Record(packet.station_id, packet.seqnum, blocks)

    def _client(self, by_time: bool) -> ResumingClient:
        since = None
        if ends_ns := [min(end_ns, self._clock_ns()) for end_ns in self._ends_ns.values()]:
            resume_ns = max(min(ends_ns), max(ends_ns) - _LONGEST_LAG_NS)
            since = datetime.fromtimestamp(resume_ns // SECOND_NS, UTC)
        client = ResumingClient(self._host, self._port, self._numbers, since, by_time=by_time)
        selectors = defaultdict(list)
        for stream in self._channels:
            network, station, location, code = stream.split(".")
            # Servers differ on how to write an empty location, so all locations are asked for then.
            selectors[f"{network}_{station}"].append(location + code)
        for station, its_selectors in selectors.items():
            client.add_stream(station, its_selectors)
        return client

    def _fresh_blocks(self, record: _Record) -> list[Block]:
        fresh = []
        for block in record.blocks:
            end_ns = self._ends_ns.get(block.channel, 0)
            # One record from the far future must not make repeats of all that follow it.
            corrected = end_ns > max(self._clock_ns(), block.end_ns) + FAR_BACK_NS
            piece = block if corrected else block.after(end_ns)
            if len(piece.samples):
                self._ends_ns[piece.channel] = piece.end_ns
                fresh.append(piece)
        return fresh


async def _first_unless_silent(records: AsyncGenerator[_Record, None]) -> _Record | None:
    try:
        return await anext(records, None)
    except TimeoutError as error:
        # The client's own time-outs are for connecting, which says nothing about the way of asking.
        if isinstance(error, SeedLinkError):
            raise
        return None


def record_blocks(payload: bytes, channels: Mapping[str, str]) -> list[Block]:
    """A miniSEED record's samples, if its stream is among the keys of `channels`."""
    try:
        record = MS3Record.parse(payload, unpack_data=True)
        channel = channels.get(".".join(sourceid2nslc(record.sourceid)))
        if channel is None or record.sampletype not in ("i", "f", "d") or not record.numsamples:
            return []
        rate_hz = record.samprate
        # Some digitisers give each record its measured rate, and each change of rate restarts the analysis.
        if abs(rate_hz - round(rate_hz)) <= _RATE_TOLERANCE * rate_hz:
            rate_hz = float(round(rate_hz))
        blocks = list(split(Block(channel, record.starttime, rate_hz, np.array(record.np_datasamples))))
        for block in blocks:
            check_block(block)
    except (MiniSEEDError, ValueError, ArithmeticError, BufferError) as error:
        raise InputError(f"an unreadable record, which is a gap: {error}") from None
    return blocks


def _heed_cancellation() -> None:
    """Raises a cancellation that the client's asyncio.wait_for has swallowed, as it can in Python 3.11."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError
