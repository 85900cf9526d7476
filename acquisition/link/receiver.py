"""The hub's end of the link."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from weakref import WeakValueDictionary

import zmq
import zmq.asyncio
from zmq.auth.asyncio import AsyncioAuthenticator

from groundwatch.acquisition import wire
from groundwatch.acquisition.block import Block
from groundwatch.acquisition.link.claims import Claims, Peer
from groundwatch.acquisition.link.keys import AllowedStation, HubKeys, is_loopback
from groundwatch.acquisition.link.sockets import decode_frames, link_socket
from groundwatch.acquisition.station_report import StationReport
from groundwatch.core.errors import InputError
from groundwatch.core.log_limit import Complaints

_MOST_BATCHES, _MOST_LARGE_BATCHES, _LARGE_BYTES = 256, 32, 2**18
"""Batches in hand at once. With the size of a message, this bounds the memory that stations can take."""
_MOST_BATCHES_OF_A_STATION = 2
_NOT_ITS_CHANNEL = "it is not among this station's channels in the hub's [[hub.stations]]"


class Receiver:
    """Takes batches from stations, and hands their blocks to `accept`.

    A batch is acknowledged once `accept(station, blocks)` has returned.

    Calls for different stations overlap; those for one station come one after another. After a lost
    acknowledgement `accept` gets the same blocks again. If it raises InputError it is called again for each
    channel alone, and the station holds back the channels at fault. If it raises anything else, the station
    offers the whole batch again.

    Samples timed more than `max_ahead_s` after the hub's clock are declined. So is a channel that another
    connection is sending, of which `two_senders` is told.
    """

    def __init__(
        self,
        address: str,
        accept: Callable[[str, Sequence[Block]], Awaitable[None]],
        *,
        keys: HubKeys | None = None,
        report: Callable[[StationReport], None] | None = None,
        two_senders: Callable[[str, str], None] = lambda *_: None,
        max_ahead_s: float | None = None,
        clock_ns: Callable[[], int] = time.time_ns,
    ) -> None:
        if keys is None and not is_loopback(address):
            raise InputError(f"{address} is open to other computers, so the link needs keys")
        self._address, self._accept, self._keys, self._report = address, accept, keys, report
        self._max_ahead_s, self._clock_ns = max_ahead_s, clock_ns
        self._allowed = {station.public_key: station for station in keys.stations} if keys else {}
        self._complaints = Complaints()
        self._claims = Claims(self._is_connected, two_senders)
        self._batch_slots = asyncio.Semaphore(_MOST_BATCHES)
        self._large_slots = asyncio.Semaphore(_MOST_LARGE_BATCHES)
        self._in_hand: Counter[str] = Counter()
        self._station_locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def run(self) -> None:
        with link_socket(zmq.ROUTER, self._address) as socket, self._authenticating(socket):
            self._socket = socket
            socket.set(zmq.ROUTER_MANDATORY, 1)
            try:
                # ZeroMQ binds to addresses and interfaces, not to host names.
                socket.bind(self._address.replace("//localhost:", "//127.0.0.1:"))
            except zmq.ZMQError as error:
                cause = zmq.strerror(error.errno or 0)
                raise InputError(f"can't listen for stations on {self._address}: {cause}") from None
            async with asyncio.TaskGroup() as tasks:
                while True:
                    await self._batch_slots.acquire()
                    peer, *frames = await socket.recv_multipart(copy=False)
                    slots = [self._batch_slots]
                    if sum(map(len, frames)) > _LARGE_BYTES:
                        await self._large_slots.acquire()
                        slots.append(self._large_slots)
                    tasks.create_task(self._serve(self._claims.hear(peer.bytes), frames, slots))
                    # No wait above gives way to other tasks while messages are waiting.
                    await asyncio.sleep(0)

    @contextmanager
    def _authenticating(self, socket: zmq.asyncio.Socket) -> Iterator[None]:
        if self._keys is None:
            yield
            return
        authenticator = AsyncioAuthenticator(socket.context)
        authenticator.start()
        try:
            authenticator.configure_curve_callback(credentials_provider=self)
            socket.set(zmq.CURVE_SECRETKEY, self._keys.secret_key.encode())
            socket.set(zmq.CURVE_SERVER, 1)
            yield
        finally:
            authenticator.stop()

    def callback(self, _domain: str, public_key: bytes) -> bool:
        """The authenticator's question: may this key connect?"""
        known = public_key.decode() in self._allowed
        if not known:
            self._complaints.log(f"Turned away the key {public_key.decode()}: no [[hub.stations]] has it")
        return known

    async def _serve(self, peer: Peer, frames: Sequence[zmq.Frame], slots: list[asyncio.Semaphore]) -> None:
        try:
            if reply := await self._answer(peer, frames):
                await self._send(peer.identity, reply)
        finally:
            for slot in slots:
                slot.release()

    async def _send(self, identity: bytes, message: wire.Message) -> bool:
        """Sends a message, or drops it if the queue is full. Gives whether the connection is still there."""
        try:
            await self._socket.send_multipart([identity, wire.encode(message)], zmq.DONTWAIT)
        except zmq.ZMQError as error:
            return error.errno != zmq.EHOSTUNREACH
        return True

    async def _is_connected(self, identity: bytes) -> bool:
        # No batch has the number 0, so every station passes over this.
        return await self._send(identity, wire.Receipt(0, self._clock_ns()))

    async def _answer(self, peer: Peer, frames: Sequence[zmq.Frame]) -> wire.Message | None:
        # The pyzmq stubs leave out the text properties of a frame.
        allowed = self._allowed[frames[0].get("User-Id")] if self._keys else None  # type: ignore
        try:
            match message := decode_frames([frame.bytes for frame in frames]):
                case wire.Batch():
                    address = frames[0].get("Peer-Address")
                    peer.name = f"station {allowed.name if allowed else message.station} at {address}"
                    return await self._take(message, allowed, peer)
                case wire.Probe():
                    foreign = [each for each in message.channels if allowed and not allowed.may_send(each)]
                    declined = tuple(wire.Declined(each, 0, _NOT_ITS_CHANNEL) for each in foreign)
                    return wire.Receipt(message.number, self._clock_ns(), declined)
                case StationReport():
                    self._pass_on(message, allowed)
                    return None
            raise InputError("a reply where a batch of samples is expected")
        except InputError as error:
            self._complaints.log(f"Dropped a message: {error}")
            return wire.Rejection(0, str(error))

    def _pass_on(self, report: StationReport, allowed: AllowedStation | None) -> None:
        if allowed:
            own = allowed.may_send
            report = replace(
                report,
                station=allowed.name,
                clock_offset_s={each: value for each, value in report.clock_offset_s.items() if own(each)},
                notices=tuple(
                    notice if notice.channel is None or own(notice.channel) else replace(notice, channel=None)
                    for notice in report.notices
                ),
            )
        try:
            if self._report:
                self._report(report)
        except Exception as error:
            self._complaints.log(f"Couldn't record the report of station {report.station}: {error}", error)

    async def _take(self, batch: wire.Batch, allowed: AllowedStation | None, peer: Peer) -> wire.Message:
        station = allowed.name if allowed else batch.station
        if allowed and self._in_hand[station] >= _MOST_BATCHES_OF_A_STATION:
            return wire.Rejection(batch.number, "the hub is still storing this station's earlier data")
        blocks, declined = self._screen(batch, allowed)
        self._in_hand[station] += 1
        try:
            taken = {
                channel: wire.Declined(channel, 0, reason)
                for channel in {block.channel for block in blocks}
                if (reason := await self._claims.refusal(peer, channel))
            }
            blocks, declined = [block for block in blocks if block.channel not in taken], declined | taken
            async with self._station_locks.setdefault(station, asyncio.Lock()):
                declined |= await self._store(station, blocks)
        except Exception as error:
            self._complaints.log(f"Couldn't store data from station {station}: {error}", error)
            return wire.Rejection(batch.number, "the hub couldn't store it; see the hub's log")
        finally:
            self._in_hand -= Counter([station])
        for channel, each in declined.items():
            text = f"Declined {channel} from station {station}, which keeps the samples: {each.reason}"
            self._complaints.log(text, cause=(station, channel))
        return wire.Receipt(batch.number, self._clock_ns(), tuple(declined.values()))

    def _screen(
        self, batch: wire.Batch, allowed: AllowedStation | None
    ) -> tuple[list[Block], dict[str, wire.Declined]]:
        """The blocks to store: each channel's, up to the first that can't be."""
        now_ns = self._clock_ns()
        declined = {
            channel: wire.Declined(channel, 0, _NOT_ITS_CHANNEL)
            for channel in {block.channel for block in batch.blocks}
            if allowed and not allowed.may_send(channel)
        }
        blocks, taken = [], Counter[str]()
        for block in batch.blocks:
            if block.channel in declined:
                continue
            ahead_s = (max(block.end_ns, batch.newest_ns) - now_ns) / 1e9
            if self._max_ahead_s is not None and ahead_s > self._max_ahead_s:
                reason = (
                    f"its samples are timed {ahead_s:,.0f} s ahead of the hub's clock: correct the clock "
                    "that is wrong or, for a fast simulation, set max_ahead_s = false in [hub]"
                )
                declined[block.channel] = wire.Declined(block.channel, taken[block.channel], reason)
            else:
                blocks.append(block)
                taken[block.channel] += 1
        return blocks, declined

    async def _store(self, station: str, blocks: Sequence[Block]) -> dict[str, wire.Declined]:
        """Hands the blocks to `accept`, and gives the channels that it refuses."""
        try:
            if blocks:
                await self._accept(station, blocks)
            return {}
        except InputError as error:
            by_channel = defaultdict(list)
            for block in blocks:
                by_channel[block.channel].append(block)
            if len(by_channel) == 1:
                return {channel: wire.Declined(channel, 0, str(error)) for channel in by_channel}
        declined: dict[str, wire.Declined] = {}
        for its_blocks in by_channel.values():
            declined |= await self._store(station, its_blocks)
        return declined
