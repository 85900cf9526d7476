"""Gathers exceedances into mails, and sends them from the outbox."""

import asyncio
import logging
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

import aiosmtplib

from alerts.compose import compose
from storage.database import Database
from storage.mail_outbox import QueuedMail, mark_sent, next_mails, queue_mail, unmailed

_log = logging.getLogger(__name__)
_POLL_S = 0.5
_DEADLINE_S = 60
_LONGEST_PAUSE_S = 600
_EVENTS_PER_MAIL = 500


@dataclass(frozen=True)
class MailSettings:
    host: str
    port: int
    tls: Literal["none", "starttls", "tls"]
    username: str | None
    password: str | None = field(repr=False)
    sender: str
    recipients: tuple[str, ...]
    gather_s: float
    interval_s: float


class Mailer:
    def __init__(
        self, database: Database, settings: MailSettings, names: Mapping[str, str], zone: tzinfo
    ) -> None:
        self._database, self._settings, self._names, self._zone = database, settings, names, zone
        self._waiting_since_s = math.inf
        self._last_mail_s = -math.inf
        self._retries: dict[str, tuple[float, float]] = {}
        """By recipient: when to try again, and the pause that led there."""

    async def step(self, now_s: float) -> None:
        for mail in await asyncio.to_thread(self._gather, now_s):
            retry_s, pause_s = self._retries.get(mail.recipient, (-math.inf, 1.0))
            if now_s < retry_s:
                continue
            try:
                await self._send(mail)
            except (aiosmtplib.SMTPException, OSError) as error:
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
                self._retries[mail.recipient] = (now_s + pause_s, pause_s)
                _log.warning("Mail to %s is kept, to try again in %.0f s: %r", mail.recipient, pause_s, error)
            else:
                self._retries.pop(mail.recipient, None)
                await asyncio.to_thread(self._mark_sent, mail)
                _log.info("Mailed %s about exceedances", mail.recipient)

    def _gather(self, now_s: float) -> list[QueuedMail]:
        settings = self._settings
        with self._database.transaction() as connection:
            if unmailed(connection, 1):
                self._waiting_since_s = min(self._waiting_since_s, now_s)
            if now_s >= max(
                self._waiting_since_s + settings.gather_s, self._last_mail_s + settings.interval_s
            ):
                events = unmailed(connection, _EVENTS_PER_MAIL)
                message = compose(events, settings.sender, settings.recipients, self._names, self._zone)
                queue_mail(connection, events, settings.recipients, message)
                self._waiting_since_s, self._last_mail_s = math.inf, now_s
            return next_mails(connection)

    def _mark_sent(self, mail: QueuedMail) -> None:
        with self._database.transaction() as connection:
            mark_sent(connection, mail)

    async def _send(self, mail: QueuedMail) -> None:
        settings = self._settings
        async with asyncio.timeout(_DEADLINE_S):
            await aiosmtplib.send(
                mail.message,
                sender=settings.sender,
                recipients=[mail.recipient],
                hostname=settings.host,
                port=settings.port,
                username=settings.username,
                password=settings.password,
                use_tls=settings.tls == "tls",
                start_tls=settings.tls == "starttls",
            )


async def run_mailer(
    database: Database, settings: MailSettings, names: Mapping[str, str], zone: tzinfo
) -> None:
    mailer = Mailer(database, settings, names, zone)
    while True:
        await mailer.step(time.monotonic())
        await asyncio.sleep(_POLL_S)
