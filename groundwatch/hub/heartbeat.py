"""Fetches an address for as long as monitoring works, so that another computer notices when it doesn't."""

import asyncio
import logging
import time
from collections.abc import Callable

import httpx

from groundwatch.core.phrases import unreachable
from groundwatch.monitor.health.status import HUB, Report

_TIMEOUT_S = 10
_RETRY_S = 15


async def send_heartbeats(
    url: str, every_s: float, is_monitoring: Callable[[], bool], report: Report
) -> None:
    """Fetches `url` every `every_s` while the hub is monitoring, until cancelled.

    The first fetch waits a whole period, so a hub that keeps restarting sends none.
    """
    # httpx would log each request, with the address.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    due_s, trouble = time.monotonic() + every_s, None
    async with httpx.AsyncClient(timeout=_TIMEOUT_S, follow_redirects=True) as client:
        while True:
            await asyncio.sleep(min(every_s / 4, 1))
            if time.monotonic() >= due_s and is_monitoring():
                trouble = await _fetch(client, url)
                due_s = time.monotonic() + (min(every_s, _RETRY_S) if trouble else every_s)
            if trouble:
                report("heartbeat", HUB, f"{trouble}. Check heartbeat_url in [health], and the network.")


async def _fetch(client: httpx.AsyncClient, url: str) -> str | None:
    """Fetches the address. Gives what went wrong, or None."""
    try:
        async with client.stream("GET", url) as reply:
            return None if reply.is_success else f"Its server answers {reply.status_code}"
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return unreachable(error)
