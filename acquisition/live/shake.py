"""A Raspberry Shake's UDP data cast as a source."""

import asyncio
import ipaddress
import socket
import time
from collections import deque
from collections.abc import AsyncGenerator, Mapping
from contextlib import suppress

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.live.presence import Presence
from groundwatch.acquisition.live.shake_datagrams import Reorderer, parse_datagram, usual_rate_hz
from groundwatch.acquisition.station_report import Remarks
from groundwatch.core.errors import InputError

_POLL_S = 0.1
_MOST_PER_POLL = 500
_SOCKET_BUFFER_BYTES = 2**21
_OFFSETS_KEPT = 40


class ShakeSource:
    """Listens for one Shake's UDP datagrams. Samples are counts, timed by the Shake.

    `codes` gives each channel's code, such as EHZ.
    """

    def __init__(
        self,
        sender: str,
        port: int,
        codes: Mapping[str, str],
        notices: Remarks,
        *,
        rate_hz: float | None = None,
        silent_after_s: float = 5.0,
    ) -> None:
        self._sender, self._port, self._rate_hz = sender, port, rate_hz
        self._notices, self._silent_after_s = notices, silent_after_s
        self._channels = {code: channel for channel, code in codes.items()}
        self._first_channel = next(iter(codes))
        self._presence = Presence(f"The Shake at {sender}", self._first_channel, notices)
        self._addresses: set[str] = set()
        self._other_codes: deque[str] = deque(maxlen=8)
        self._heard_s = 0.0
        self._offsets_s = {channel: deque[float](maxlen=_OFFSETS_KEPT) for channel in codes}

    def clock_offsets_s(self) -> dict[str, float]:
        """By channel: the Shake's clock less the PC's, from the promptest of the latest datagrams."""
        return {channel: max(offsets_s) for channel, offsets_s in self._offsets_s.items() if offsets_s}

    async def blocks(self) -> AsyncGenerator[Block, None]:
        orders = {channel: Reorderer(self._notices) for channel in self._offsets_s}
        while not await self._look_up_sender():
            await asyncio.sleep(self._silent_after_s)
        with self._listen() as listener:
            self._heard_s = time.monotonic()
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_POLL_S):
                        await _readable(listener)
                for block in self._receive(listener):
                    orders[block.channel].add(block, time.monotonic())
                for order in orders.values():
                    for block in order.release(time.monotonic()):
                        yield block
                if time.monotonic() - self._heard_s > self._silent_after_s:
                    await self._report_silence()

    async def _look_up_sender(self) -> bool:
        try:
            found = await asyncio.get_running_loop().getaddrinfo(self._sender, None, family=socket.AF_INET)
        except (OSError, UnicodeError):
            self._presence.lost("that name has no IPv4 address")
            return False
        self._addresses = {str(entry[4][0]) for entry in found}
        return True

    def _listen(self) -> socket.socket:
        local = all(ipaddress.ip_address(address).is_loopback for address in self._addresses)
        listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            listener.setblocking(False)
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER_BYTES)
            listener.bind(("127.0.0.1" if local else "", self._port))
        except OSError as error:
            listener.close()
            raise InputError(
                f"can't listen for the Shake on UDP port {self._port}: {error.strerror}. Is it in use?"
            ) from None
        return listener

    def _receive(self, listener: socket.socket) -> list[Block]:
        blocks = []
        for _ in range(_MOST_PER_POLL):
            try:
                data, (address, _) = listener.recvfrom(2**16)
            except OSError:
                break
            try:
                if block := self._block(data, address):
                    blocks.append(block)
            except InputError as error:
                self._notices.add(
                    "datagram_ignored", self._first_channel, f"Port {self._port} ignored {error}"
                )
        return blocks

    def _block(self, data: bytes, address: str) -> Block | None:
        if address not in self._addresses:
            raise InputError(f"a datagram from {address}, since the sender is set to {self._sender}")
        datagram = parse_datagram(data)
        if datagram.code not in self._channels:
            self._other_codes.append(datagram.code)
            return None
        rate_hz = self._rate_hz or usual_rate_hz(datagram.code)
        block = Block(self._channels[datagram.code], datagram.start_ns, rate_hz, datagram.counts)
        self._offsets_s[block.channel].append((block.end_ns - time.time_ns()) / 1e9)
        self._heard_s = time.monotonic()
        self._other_codes.clear()
        self._presence.heard()
        return block

    async def _report_silence(self) -> None:
        for offsets_s in self._offsets_s.values():
            offsets_s.clear()
        if len(self._other_codes) == self._other_codes.maxlen:
            others = ", ".join(sorted(set(self._other_codes)))
            self._presence.lost(f"it sends {others}, and not {', '.join(self._channels)}")
        else:
            self._presence.lost(
                f"check its power, and that its data cast goes to port {self._port} of this PC"
            )
        self._other_codes.clear()
        # A Shake that is known by name may have been given another address.
        await self._look_up_sender()
        self._heard_s = time.monotonic()


async def _readable(listener: socket.socket) -> None:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(listener, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(listener)
