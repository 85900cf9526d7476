"""The worker that runs the stages of mail: route, pace, compose, deliver."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable, Mapping
from datetime import tzinfo

from groundwatch.alerts.delivery import Courier
from groundwatch.alerts.exceedance_mail import queue_exceedance_mails
from groundwatch.alerts.housekeeping import tidy
from groundwatch.alerts.notice_mail import queue_notice_mails
from groundwatch.alerts.routing import route_arrivals
from groundwatch.alerts.settings import Locality, MailSettings
from groundwatch.core.times import HOUR_NS
from groundwatch.storage.database import Database
from groundwatch.storage.mail.intake import arrivals, has_waiting_notices

__all__ = ["MailSettings", "Mailer", "run_mailer"]

_log = logging.getLogger(__name__)
_POLL_S = 0.5
_DATABASE_PAUSE_S = 5


class Mailer:
    """All that matters is in the database, so a new one carries on where the last was stopped."""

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
        """Does all that is due. With nothing to do, it only reads."""
        await asyncio.to_thread(self._fill_outbox)
        while await self._courier.deliver():
            self._paced_for = range(0)
            await asyncio.to_thread(self._fill_outbox)

    def _fill_outbox(self) -> None:
        database, settings, locality = self._database, self._settings, self._locality
        now_ns = self._clock_ns()
        if now_ns not in self._tidy_for:
            with database.transaction() as connection:
                tidy(connection, settings, now_ns)
            self._tidy_for, self._paced_for = range(now_ns, now_ns + HOUR_NS), range(0)
        while True:
            with database.reading() as connection:
                arrived, notices_wait = arrivals(connection, 1), has_waiting_notices(connection)
            if not arrived:
                break
            self._paced_for = range(0)
            with database.transaction() as connection:
                route_arrivals(connection, settings, locality, now_ns)
        if now_ns not in self._paced_for:
            next_ns = queue_exceedance_mails(database, settings, locality, now_ns)
            self._paced_for = range(now_ns, next_ns or now_ns + HOUR_NS)
        if notices_wait:
            queue_notice_mails(database, settings, locality, now_ns)


async def run_mailer(
    database: Database,
    settings: MailSettings,
    building_names: Mapping[str, str],
    zone: tzinfo,
    clock_ns: Callable[[], int] = time.time_ns,
) -> None:
    """Runs until cancelled."""
    mailer = Mailer(database, settings, Locality(building_names, zone), clock_ns)
    failing = False
    while True:
        try:
            await mailer.step()
            failing = False
        except sqlite3.Error as error:
            if not failing:
                _log.warning("Mail waits until the database can be used again: %s", error)
            failing = True
        # Before Python 3.12 the SMTP library's time-outs can swallow a cancellation.
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError
        await asyncio.sleep(_DATABASE_PAUSE_S if failing else _POLL_S)
