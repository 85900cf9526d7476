"""The worker that runs the stages of mail: route, pace, compose, deliver."""

import asyncio
import sqlite3
import time
from collections.abc import Callable, Mapping
from datetime import tzinfo

from groundwatch.alerts.delivery import Courier
from groundwatch.alerts.exceedance_mail import queue_exceedance_mails
from groundwatch.alerts.from_memory import MemoryOutbox
from groundwatch.alerts.housekeeping import tidy
from groundwatch.alerts.notice_mail import queue_notice_mails
from groundwatch.alerts.routing import route_arrivals
from groundwatch.alerts.settings import Locality, MailSettings
from groundwatch.core.log_limit import Complaints
from groundwatch.core.times import HOUR_NS
from groundwatch.storage.database import Database
from groundwatch.storage.mail.intake import arrivals

__all__ = ["MailSettings", "Mailer", "run_mailer"]

_POLL_S = 0.5
_DATABASE_PAUSE_S = 5


class Mailer:
    """Runs the stages of mail. All its state is in the database, so it carries on after a restart."""

    def __init__(
        self, database: Database, settings: MailSettings, locality: Locality, clock_ns: Callable[[], int]
    ) -> None:
        self._database, self._settings, self._locality = database, settings, locality
        self._clock_ns = clock_ns
        self._courier = Courier(database, settings, clock_ns)
        self._tidy_for = range(0)
        self._paced_for = range(0)
        """The times at which the last decisions still hold, unless something arrives or is delivered."""

    async def step(self) -> None:
        """Does all that is due. With nothing to do, it only reads.

        A stage that fails holds up no other. Its error is raised at the end.
        """
        failures = await asyncio.to_thread(self._fill_outbox)
        while await self._courier.deliver():
            self._paced_for = range(0)
            failures = await asyncio.to_thread(self._fill_outbox)
        if failures:
            raise failures[0]

    def _fill_outbox(self) -> list[Exception]:
        now_ns, failures = self._clock_ns(), []
        for stage in (self._tidy, self._route, self._queue_exceedances, self._queue_notices):
            try:
                stage(now_ns)
            except Exception as error:
                failures.append(error)
        return failures

    def _tidy(self, now_ns: int) -> None:
        if now_ns not in self._tidy_for:
            with self._database.transaction() as connection:
                tidy(connection, self._settings, now_ns)
            self._tidy_for, self._paced_for = range(now_ns, now_ns + HOUR_NS), range(0)

    def _route(self, now_ns: int) -> None:
        while True:
            with self._database.reading() as connection:
                if not arrivals(connection, 1):
                    return
            self._paced_for = range(0)
            with self._database.transaction() as connection:
                route_arrivals(connection, self._settings, self._locality, now_ns)

    def _queue_exceedances(self, now_ns: int) -> None:
        if now_ns not in self._paced_for:
            next_ns = queue_exceedance_mails(self._database, self._settings, self._locality, now_ns)
            self._paced_for = range(now_ns, next_ns or now_ns + HOUR_NS)

    def _queue_notices(self, now_ns: int) -> None:
        queue_notice_mails(self._database, self._settings, self._locality, now_ns)


async def run_mailer(
    database: Database,
    settings: MailSettings,
    building_names: Mapping[str, str],
    zone: tzinfo,
    clock_ns: Callable[[], int] = time.time_ns,
    memory: MemoryOutbox | None = None,
    failed: Callable[[Exception], None] = lambda _: None,
) -> None:
    """Runs until cancelled. `failed` hears of every failure but the disk's."""
    locality, memory = Locality(building_names, zone), memory or MemoryOutbox(database)
    mailer, complaints = Mailer(database, settings, locality, clock_ns), Complaints()
    while True:
        pause_s = _POLL_S
        try:
            stored = await asyncio.to_thread(memory.hand_over, clock_ns())
            await mailer.step()
            memory.forget(stored)
        except sqlite3.OperationalError as error:
            complaints.log(f"Mail waits until the database can be used again: {error}")
            pause_s = _DATABASE_PAUSE_S
        except Exception as error:
            complaints.log("A stage of mail has failed", error)
            failed(error)
            pause_s = _DATABASE_PAUSE_S
        await memory.send_overdue(settings, locality, clock_ns())
        # Before Python 3.12 the SMTP library's time-outs can swallow a cancellation.
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError
        await asyncio.sleep(pause_s)
