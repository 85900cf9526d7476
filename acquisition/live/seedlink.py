"""A SeedLink server as a source."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable, Mapping
from contextlib import aclosing
from datetime import UTC, datetime

import numpy as np
from pymseed import MiniSEEDError, MS3Record, sourceid2nslc
from seedlink_client import AsyncSeedLink, SeedLinkError

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.live.presence import Presence
from groundwatch.acquisition.spool.timeline import FAR_BACK_NS
from groundwatch.acquisition.station_report import Remarks
from groundwatch.acquisition.wire import check_block, split
from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_NS, SECOND_NS

_CONNECT_S = 20.0
_LONGEST_LAG_NS = HOUR_NS
"""A dead channel must not make every new connection fetch all that the others have sent since."""
_RATE_TOLERANCE = 5e-4


class SeedLinkSource:
    """`streams` gives each channel's NET.STA.LOC.CHA. It asks the server for what follows `ends_ns`."""

    def __init__(
        self,
        host: str,
        port: int,
        streams: Mapping[str, str],
        ends_ns: Mapping[str, int],
        notices: Remarks,
        *,
        retry_after_s: float = 5.0,
        silent_after_s: float = 120.0,
        clock_ns: Callable[[], int] = time.time_ns,
    ) -> None:
        self._host, self._port, self._notices, self._clock_ns = host, port, notices, clock_ns
        self._retry_after_s, self._silent_after_s = retry_after_s, silent_after_s
        self._channels = {stream: channel for channel, stream in streams.items()}
        self._ends_ns = {channel: ends_ns[channel] for channel in streams if channel in ends_ns}
        self._first_channel = next(iter(streams))
        self._presence = Presence(f"The SeedLink server {host}:{port}", self._first_channel, notices)

    def clock_offsets_s(self) -> dict[str, float]:
        """None: a server's delay can't be told from a clock's error."""
        return {}

    async def blocks(self) -> AsyncGenerator[Block, None]:
        while True:
            try:
                async with aclosing(self._records()) as records:
                    async for record in records:
                        for block in self._fresh_blocks(record):
                            self._presence.heard()
                            yield block
                cause = "it ended the stream"
            except TimeoutError:
                cause = f"it is silent. Does it have {', '.join(self._channels)}?"
            # The client lets these through from a garbled header or record.
            except (SeedLinkError, MiniSEEDError, OSError, ValueError) as error:
                cause = str(error)
            _heed_cancellation()
            self._presence.lost(cause)
            await asyncio.sleep(self._retry_after_s)

    async def _records(self) -> AsyncGenerator[bytes, None]:
        async with self._client() as client, aclosing(client.collect(reconnect=False)) as packets:
            while True:
                async with asyncio.timeout(self._silent_after_s):
                    packet = await anext(packets, None)
                    _heed_cancellation()
                if packet is None:
                    return
                yield packet.payload

    def _client(self) -> AsyncSeedLink:
        client = AsyncSeedLink(self._host, self._port, timeout=_CONNECT_S, clientname="groundwatch")
        selectors = defaultdict(list)
        for stream in self._channels:
            network, station, location, code = stream.split(".")
            # Servers differ on how to write an empty location, so all locations are asked for then.
            selectors[f"{network}_{station}"].append(location + code)
        for station, its_selectors in selectors.items():
            client.add_stream(station, its_selectors)
        # By time, because sequence numbers don't outlast a restart of every server.
        if ends_ns := [min(end_ns, self._clock_ns()) for end_ns in self._ends_ns.values()]:
            resume_ns = max(min(ends_ns), max(ends_ns) - _LONGEST_LAG_NS)
            client.set_timewindow(datetime.fromtimestamp(resume_ns // SECOND_NS, UTC))
        return client

    def _fresh_blocks(self, payload: bytes) -> list[Block]:
        try:
            blocks = record_blocks(payload, self._channels)
        except InputError as error:
            self._notices.add("source_trouble", self._first_channel, f"{self._host} sent {error}")
            return []
        fresh = []
        for block in blocks:
            end_ns = self._ends_ns.get(block.channel, 0)
            # One record from the far future must not make repeats of all that follow it.
            corrected = end_ns > max(self._clock_ns(), block.end_ns) + FAR_BACK_NS
            piece = block if corrected else block.after(end_ns)
            if len(piece.samples):
                self._ends_ns[piece.channel] = piece.end_ns
                fresh.append(piece)
        return fresh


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
    """The client waits with asyncio.wait_for, which in Python 3.11 can swallow a cancellation."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError
