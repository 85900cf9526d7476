"""One connection from a station to the hub, and why there is none."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

import zmq
import zmq.asyncio
from zmq.utils.monitor import parse_monitor_message

from groundwatch.acquisition import wire
from groundwatch.acquisition.link.keys import StationKeys, is_loopback, public_key_of
from groundwatch.acquisition.link.sockets import decode_frames, link_socket
from groundwatch.core.errors import InputError

_UNREACHABLE = "can't be reached: check that it is running, the address, and any firewall between"
_CLOSED = "has closed the connection"
_HANDSHAKE_FAILED = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_DISCONNECTED
)
_WATCHED = (
    _HANDSHAKE_FAILED | zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_CLOSED
)


class LinkDown(Exception):
    """The hub can't be reached or has hung up. The text continues "The hub at ADDRESS"."""


class Connection:
    """A station's open connection to the hub."""

    def __init__(self, socket: zmq.asyncio.Socket, monitor: zmq.asyncio.Socket) -> None:
        self._socket, self._monitor = socket, monitor
        self._poller = zmq.asyncio.Poller()
        self._poller.register(socket, zmq.POLLIN)
        self._poller.register(monitor, zmq.POLLIN)

    async def tell(self, message: wire.Message) -> None:
        """Sends a message that needs no reply. It is dropped if a slow line has no room for it."""
        if await self._monitor.poll(0):
            raise LinkDown(_CLOSED)
        with suppress(zmq.Again):
            await self._socket.send(wire.encode(message), zmq.DONTWAIT)

    async def ask(self, question: wire.Batch | wire.Probe, timeout_s: float) -> wire.Receipt | wire.Rejection:
        try:
            await self._socket.send(wire.encode(question), zmq.DONTWAIT, copy=False)
        except zmq.Again:
            raise LinkDown(_CLOSED) from None
        try:
            async with asyncio.timeout(timeout_s):
                while self._socket in dict(await self._poller.poll()):
                    reply = decode_frames(await self._socket.recv_multipart())
                    if isinstance(reply, wire.Receipt) and reply.number == question.number:
                        return reply
                    if isinstance(reply, wire.Rejection) and reply.number in (0, question.number):
                        return reply
                    await asyncio.sleep(0)
        except TimeoutError:
            raise LinkDown("doesn't answer") from None
        except InputError as error:
            raise LinkDown(f"sent an unreadable reply: {error}") from None
        raise LinkDown(_CLOSED)


@asynccontextmanager
async def connect(address: str, keys: StationKeys | None, timeout_s: float) -> AsyncIterator[Connection]:
    if keys is None and not is_loopback(address):
        raise InputError(f"{address} is on another computer, so the link needs keys")
    with link_socket(zmq.DEALER, address) as socket:
        # ZeroMQ gives up for good after a failed handshake, so connecting again is left to the caller.
        socket.set(zmq.RECONNECT_IVL, -1)
        if keys:
            socket.set(zmq.CURVE_SECRETKEY, keys.secret_key.encode())
            socket.set(zmq.CURVE_PUBLICKEY, public_key_of(keys.secret_key).encode())
            socket.set(zmq.CURVE_SERVERKEY, keys.hub_public_key.encode())
        monitor = socket.get_monitor_socket(_WATCHED)
        try:
            try:
                socket.connect(address)
            except zmq.ZMQError as error:
                cause = zmq.strerror(error.errno or 0)
                raise InputError(f"can't use {address} as the hub's address: {cause}") from None
            await _handshake(monitor, keys, timeout_s)
            yield Connection(socket, monitor)
        finally:
            socket.disable_monitor()
            monitor.close(linger=0)


async def _handshake(monitor: zmq.asyncio.Socket, keys: StationKeys | None, timeout_s: float) -> None:
    if not await monitor.poll(round(timeout_s * 1000)):
        raise LinkDown(_UNREACHABLE)
    event = parse_monitor_message(await monitor.recv_multipart())["event"]
    if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
        return
    if event == zmq.EVENT_CLOSED:
        raise LinkDown(_UNREACHABLE)
    if keys is None:
        raise LinkDown("hung up: if it has keys, set secret_key and hub_key in [station]")
    if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
        public_key = public_key_of(keys.secret_key)
        raise LinkDown(f'doesn\'t know this station: give it a [[hub.stations]] with key = "{public_key}"')
    raise LinkDown("hung up: check that it has a secret_key, and that hub_key in [station] is its public key")


@dataclass(frozen=True)
class HubProbe:
    clock_offset_s: float
    """This computer's clock less the hub's."""
    declined: dict[str, str]
    """The channels that the hub won't take from this station, and why."""


async def probe_hub(
    address: str, channels: Sequence[str] = (), *, keys: StationKeys | None = None, timeout_s: float = 5.0
) -> HubProbe:
    """Asks the hub whether it would take these channels. Sends no samples. InputError says what to fix."""
    try:
        async with connect(address, keys, timeout_s) as hub:
            asked_ns = time.time_ns()
            reply = await hub.ask(wire.Probe(1, tuple(channels)), timeout_s)
            midway_ns = (asked_ns + time.time_ns()) // 2
    except LinkDown as trouble:
        raise InputError(f"the hub at {address} {trouble}") from None
    if isinstance(reply, wire.Rejection):
        raise InputError(f"the hub at {address} refused: {reply.reason}")
    return HubProbe((midway_ns - reply.hub_ns) / 1e9, {each.channel: each.reason for each in reply.declined})
