"""Tells systemd that the daemon is up and then that it still works, as sd_notify(3) describes."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress

_SIGNS_PER_PERIOD = 4


def _notify(state: bytes) -> None:
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.setblocking(False)
        # A leading @ stands for Linux's abstract namespace.
        manager.sendto(state, f"\0{address[1:]}" if address.startswith("@") else address)


async def feed_watchdog(works: Callable[[], bool] = lambda: True) -> None:
    """Runs until cancelled. It shares the daemon's event loop, so it falls silent when that hangs."""
    _notify(b"READY=1")
    period = os.environ.get("WATCHDOG_USEC", "")
    if not period.isdecimal() or not int(period):
        await asyncio.Event().wait()
    while True:
        if works():
            _notify(b"WATCHDOG=1")
        await asyncio.sleep(int(period) / 1e6 / _SIGNS_PER_PERIOD)
