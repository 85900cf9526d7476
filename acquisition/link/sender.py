"""The station's end of the link."""

import asyncio
import itertools
import logging
import time
from collections.abc import Callable

from groundwatch.acquisition import wire
from groundwatch.acquisition.link.connection import Connection, LinkDown, connect
from groundwatch.acquisition.link.keys import StationKeys
from groundwatch.acquisition.spool import Spool
from groundwatch.acquisition.station_report import StationReport
from groundwatch.core.log_limit import Complaints

_log = logging.getLogger(__name__)

_CONNECT_S = 10.0
_ANSWER_S = 300.0
_QUICK_S = 10.0
"""Large batches are sent only after a reply this quick. They save work, but time out on a slow line."""
_REPORT_EVERY_S = 3.0
_GATHER_S = 0.25
"""Lets blocks travel together, so that the hub writes many with one sync."""


class Sender:
    """Sends the spool's blocks and the station's reports to the hub, and reconnects as needed.

    One batch is under way at a time, so blocks arrive in order whatever is lost or sent again.
    """

    def __init__(
        self,
        address: str,
        station: str,
        spool: Spool,
        *,
        keys: StationKeys | None = None,
        report: Callable[[], StationReport] | None = None,
        retry_after_s: float = 1.0,
    ) -> None:
        self._address, self._station, self._spool = address, station, spool
        self._keys, self._report, self._retry_after_s = keys, report, retry_after_s
        self._complaints = Complaints()
        self._delivering = False

    async def run(self) -> None:
        while True:
            try:
                async with connect(self._address, self._keys, _CONNECT_S) as hub:
                    await self._talk_to(hub)
            except LinkDown as trouble:
                self._complain(str(trouble))
            await asyncio.sleep(self._retry_after_s)

    async def _talk_to(self, hub: Connection) -> None:
        # Before Python 3.13, a TaskGroup loses a cancellation that comes just as one of its tasks fails.
        tasks = [asyncio.create_task(self._send_reports(hub)), asyncio.create_task(self._send_samples(hub))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        for task in done:
            task.result()

    async def _send_reports(self, hub: Connection) -> None:
        while self._report:
            await hub.tell(self._report())
            await asyncio.sleep(_REPORT_EVERY_S)

    async def _send_samples(self, hub: Connection) -> None:
        quick = False
        for number in itertools.count(1):
            parcel = await self._spool.next_parcel(large=quick)
            batch, sent_s = (
                wire.Batch(number, self._station, parcel.blocks, parcel.newest_ns),
                time.monotonic(),
            )
            reply = await hub.ask(batch, _ANSWER_S)
            quick = isinstance(reply, wire.Receipt) and time.monotonic() - sent_s < _QUICK_S
            if isinstance(reply, wire.Rejection):
                self._complain(f"refused data: {reply.reason}")
                await asyncio.sleep(self._retry_after_s)
                continue
            self._spool.settle(parcel, reply.declined)
            if not self._delivering:
                self._delivering = True
                _log.info("Delivering to the hub at %s", self._address)
            await asyncio.sleep(0 if self._spool.has_backlog else _GATHER_S)

    def _complain(self, trouble: str) -> None:
        if self._complaints.log(f"The hub at {self._address} {trouble}. The data stays in the spool"):
            self._delivering = False
