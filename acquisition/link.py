"""The acknowledged ZeroMQ link: a DEALER at each station, one ROUTER at the hub.

A station has one batch under way at a time, so blocks arrive in order whatever is lost or sent again.
"""

import asyncio
import itertools
import logging
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager

import zmq
import zmq.asyncio

from acquisition import wire
from acquisition.block import Block
from acquisition.errors import InputError
from acquisition.spool import Spool

_log = logging.getLogger(__name__)

_SOCKET_OPTIONS = {
    zmq.LINGER: 0,
    # An idle TCP connection can die without either end being told.
    zmq.HEARTBEAT_IVL: 5_000,
    zmq.HEARTBEAT_TIMEOUT: 20_000,
    zmq.HEARTBEAT_TTL: 30_000,
    # ZeroMQ hangs up on a longer frame without a word; the margin lets a near miss be logged.
    zmq.MAXMSGSIZE: 2 * wire.MAX_MESSAGE_BYTES,
    zmq.RCVHWM: 8,
    zmq.SNDHWM: 8,
}
_LONGEST_WAIT_S = 60.0
_BATCH_EVERY_S = 0.05
"""Lets blocks that fall due together travel together."""


@contextmanager
def _socket(kind: int, address: str) -> Iterator[zmq.asyncio.Socket]:
    with zmq.asyncio.Context() as context, context.socket(kind) as socket:
        for option, value in _SOCKET_OPTIONS.items():
            socket.set(option, value)
        socket.set(zmq.IPV6, "[" in address)
        yield socket


def _decode(frames: Sequence[bytes]) -> wire.Message:
    if len(frames) != 1:
        raise InputError(f"a message has one frame, not {len(frames)}")
    return wire.decode(frames[0])


class _Complaints:
    """Logs each cause once a minute, and only so many causes, so that a fault can't fill the disk."""

    _PERIOD_S = 60.0
    _MOST = 100

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._since_s = time.monotonic()

    def log(self, text: str, error: Exception | None = None) -> None:
        if time.monotonic() - self._since_s >= self._PERIOD_S:
            self._said, self._since_s = set(), time.monotonic()
        if text not in self._said and len(self._said) < self._MOST:
            self._said.add(text)
            _log.warning("%s", text, exc_info=error)


class Receiver:
    """The hub's end. A batch is acknowledged once `accept(station, blocks)` has returned.

    After a lost acknowledgement `accept` gets the same blocks again. If it raises, the station is told and
    keeps them.
    """

    def __init__(self, address: str, accept: Callable[[str, Sequence[Block]], Awaitable[None]]) -> None:
        self._address, self._accept = address, accept
        self._complaints = _Complaints()

    async def run(self) -> None:
        with _socket(zmq.ROUTER, self._address) as socket:
            try:
                socket.bind(self._address)
            except zmq.ZMQError as error:
                cause = zmq.strerror(error.errno or 0)
                raise InputError(f"can't listen for stations on {self._address}: {cause}") from None
            while True:
                peer, *frames = await socket.recv_multipart()
                await socket.send_multipart([peer, wire.encode(await self._answer(frames))])
                # Neither call above gives way to other tasks while messages are waiting.
                await asyncio.sleep(0)

    async def _answer(self, frames: Sequence[bytes]) -> wire.Message:
        try:
            batch = _decode(frames)
            if not isinstance(batch, wire.Batch):
                raise InputError("a reply where a batch of samples is expected")
        except InputError as error:
            self._complaints.log(f"Dropped a message: {error}")
            return wire.Refusal(0, str(error))
        try:
            await self._accept(batch.station, batch.blocks)
        except InputError as error:
            self._complaints.log(f"Refused data from station {batch.station}: {error}")
            return wire.Refusal(batch.number, str(error))
        except Exception as error:
            self._complaints.log(f"Couldn't store data from station {batch.station}: {error}", error)
            return wire.Refusal(batch.number, "the hub couldn't store it; see the hub's log")
        return wire.Acknowledgement(batch.number)


class Sender:
    """The station's end: sends the spool's oldest blocks until they are acknowledged, then the next."""

    def __init__(self, address: str, station: str, spool: Spool, *, resend_after_s: float = 3.0) -> None:
        self._address, self._station, self._spool = address, station, spool
        self._resend_after_s = resend_after_s
        self._complaints = _Complaints()
        self._delivering = False

    async def run(self) -> None:
        with _socket(zmq.DEALER, self._address) as socket:
            # Without this, copies would pile up in memory while the hub is away.
            socket.set(zmq.IMMEDIATE, 1)
            try:
                socket.connect(self._address)
            except zmq.ZMQError as error:
                cause = zmq.strerror(error.errno or 0)
                raise InputError(f"can't use {self._address} as the hub's address: {cause}") from None
            for number in itertools.count(1):
                await self._deliver(socket, wire.Batch(number, self._station, await self._spool.oldest()))
                self._spool.acknowledge()
                if not self._delivering:
                    self._delivering = True
                    _log.info("Delivering to the hub at %s", self._address)
                await asyncio.sleep(_BATCH_EVERY_S)

    async def _deliver(self, socket: zmq.asyncio.Socket, batch: wire.Batch) -> None:
        message, wait_s = wire.encode(batch), self._resend_after_s
        while True:
            try:
                async with asyncio.timeout(self._resend_after_s):
                    await socket.send(message)
            except TimeoutError:
                self._complain("can't be reached")
                wait_s = self._resend_after_s
                continue
            refused = False
            try:
                async with asyncio.timeout(wait_s):
                    while (reply := await self._reply(socket)) != wire.Acknowledgement(batch.number):
                        if isinstance(reply, wire.Refusal) and reply.number in (0, batch.number):
                            self._complain(f"refused data: {reply.reason}")
                            refused = True
                    return
            except TimeoutError:
                if not refused:
                    self._complain("doesn't answer")
                    # A hub that is merely slow must not be buried in copies.
                    wait_s = min(2 * wait_s, _LONGEST_WAIT_S)

    async def _reply(self, socket: zmq.asyncio.Socket) -> wire.Message | None:
        await asyncio.sleep(0)
        try:
            return _decode(await socket.recv_multipart())
        except InputError as error:
            self._complain(f"sent an unreadable reply: {error}")
            return None

    def _complain(self, trouble: str) -> None:
        self._delivering = False
        self._complaints.log(f"The hub at {self._address} {trouble}. The data stays in the spool")
