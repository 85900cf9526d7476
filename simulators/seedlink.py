"""A small SeedLink server, for protocol 3 or 4. Run it as `groundwatch simulate seedlink`."""

import argparse
import asyncio
import struct
import sys
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

import numpy as np
from pymseed import DataEncoding, MS3Record, nslc2sourceid

from groundwatch.acquisition.block import Block
from groundwatch.core.times import SECOND_NS
from groundwatch.simulators.seismometer import COUNTS_PER_M_S, live_counts
from groundwatch.simulators.standalone import run_alone

_RING_RECORDS = 20_000
_STREAM = "XX.SIM.00.EHZ"


@dataclass(frozen=True)
class _ServedRecord:
    number: int
    stream: str
    end_ns: int
    data: bytes


@dataclass
class _Selection:
    """What a client wants of one station."""

    station: str
    selectors: list[str] = field(default_factory=list)
    start_ns: int | None = None
    first_number: int | None = None
    active: bool = False
    """Whether a request for data was agreed to."""

    def wants(self, record: _ServedRecord, first_new: int) -> bool:
        network, station, location, code = record.stream.split(".")
        first = first_new if self.first_number is None else self.first_number
        return (
            self.active
            and self.station == f"{network}_{station}"
            and (not self.selectors or code in self.selectors or location + code in self.selectors)
            and (record.number >= first if self.start_ns is None else record.end_ns > self.start_ns)
        )


class SeedLinkServer:
    """Keeps a ring of 512-byte miniSEED records, and serves them live, from a number or from a time."""

    def __init__(
        self,
        protocol: int = 3,
        times: Literal["served", "refused", "ignored"] = "served",
        first_number: int = 0,
    ) -> None:
        """`times` are refused by SeisComP without window extraction, and ignored by some ringservers."""
        self._protocol, self._times = protocol, times
        self._ring: deque[_ServedRecord] = deque(maxlen=_RING_RECORDS)
        self._count = first_number
        self._streaming: dict[asyncio.StreamWriter, tuple[list[_Selection], int]] = {}
        self._connected: set[asyncio.StreamWriter] = set()
        self.streams_begun = 0

    @property
    def clients(self) -> int:
        """Those that have asked for data."""
        return len(self._streaming)

    def add(self, stream: str, block: Block) -> None:
        """`stream` is NET.STA.LOC.CHA, and the samples are int32."""
        template = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
        template.formatversion = 2
        template.sourceid = nslc2sourceid(*stream.split("."))
        template.samprate, template.starttime = block.sample_rate_hz, block.start_ns
        for data in template.generate(np.array(block.samples), "i"):
            record = _ServedRecord(self._count, stream, MS3Record.parse(data).endtime + 1, data)
            self._ring.append(record)
            self._count += 1
            for writer in self._streaming:
                self._offer(writer, record)

    @asynccontextmanager
    async def listening(self, port: int) -> AsyncIterator[None]:
        """On loopback. Leaving hangs up on the clients, and keeps the ring."""
        server = await asyncio.start_server(self._serve, "127.0.0.1", port)
        try:
            yield
        finally:
            server.close()
            self._streaming.clear()
            for writer in self._connected:
                writer.close()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._connected.add(writer)
        requests: list[_Selection] = []
        try:
            with suppress(OSError, asyncio.IncompleteReadError, asyncio.LimitOverrunError):
                while (words := (await reader.readuntil(b"\r")).decode("latin-1").split()) != ["END"]:
                    writer.write(self._answer(words, requests).encode() + b"\r\n")
                self._streaming[writer] = requests, self._count
                self.streams_begun += 1
                for record in self._ring:
                    self._offer(writer, record)
                while await reader.read(1024):
                    pass
        finally:
            self._streaming.pop(writer, None)
            self._connected.discard(writer)
            writer.close()

    def _answer(self, words: list[str], requests: list[_Selection]) -> str:
        match words:
            case ["HELLO"]:
                version = "4.0" if self._protocol == 4 else "3.1"
                return f"SeedLink v{version} (groundwatch) :: SLPROTO:{version}\r\nA simulated campus"
            case ["SLPROTO" | "USERAGENT", *_] if self._protocol == 4:
                pass
            case ["STATION", *codes]:
                requests.append(_Selection("_".join(reversed(codes))))
            case ["SELECT", selector] if requests:
                requests[-1].selectors.append(selector.partition(".")[0].replace("_", "").lstrip("*"))
            case ["DATA" | "TIME", *_] if requests:
                try:
                    self._position(words, requests[-1])
                except ValueError:
                    return "ERROR"
            case _:
                return "ERROR"
        return "OK"

    def _position(self, words: list[str], request: _Selection) -> None:
        match words:
            case ["DATA"]:
                pass
            case ["DATA", text]:
                number, modulus = (int(text), 2**64) if self._protocol == 4 else (int(text, 16), 2**24)
                if number >= modulus:
                    raise ValueError(text)
                # From a number that it doesn't have, a server sends only what is new.
                found = (record.number for record in self._ring if record.number % modulus == number)
                request.first_number = next(found, None)
            case ["TIME", start, *_] | ["DATA", "ALL", start, *_] if self._times != "refused":
                request.start_ns = _time_ns(start) if self._times == "served" else None
            case _:
                raise ValueError(words)
        request.active = True

    def _offer(self, writer: asyncio.StreamWriter, record: _ServedRecord) -> None:
        requests, first_new = self._streaming[writer]
        for request in requests:
            if not request.wants(record, first_new):
                continue
            if self._protocol == 4:
                station = request.station.encode()
                header = (
                    struct.pack("<4sIQB", b"SE2D", len(record.data), record.number, len(station)) + station
                )
            else:
                header = b"SL%06X" % (record.number % 2**24)
            writer.write(header + record.data)


def _time_ns(text: str) -> int:
    if "," in text:
        return round(datetime.strptime(text, "%Y,%m,%d,%H,%M,%S").replace(tzinfo=UTC).timestamp()) * SECOND_NS
    return round(datetime.fromisoformat(text).timestamp() * 1e6) * 1000


async def serve(port: int, building: str, seed: int, protocol: int) -> None:
    """Serves a building's ground motion in real time, until cancelled."""
    server = SeedLinkServer(protocol)
    async with server.listening(port):
        async for block in live_counts(building, seed, time.time_ns()):
            server.add(_STREAM, block)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = f"Serve {_STREAM} on 127.0.0.1, at {COUNTS_PER_M_S:g} counts per m/s."
    parser.add_argument("--port", type=int, default=18000)
    parser.add_argument("--building", default="wilcox")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--protocol", type=int, choices=(3, 4), default=3)


def run(arguments: argparse.Namespace) -> int:
    with suppress(KeyboardInterrupt):
        asyncio.run(serve(arguments.port, arguments.building, arguments.seed, arguments.protocol))
    return 0


if __name__ == "__main__":
    sys.exit(run_alone(add_arguments, run))
