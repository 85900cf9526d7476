"""The last stage: from the outbox to the server. A mail is recorded as sent only once the server has it."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from groundwatch.alerts.settings import MailSettings
from groundwatch.alerts.smtp import LOGIN_PAUSE_S, SendError, session
from groundwatch.core.times import SECOND_NS
from groundwatch.storage.database import Database
from groundwatch.storage.mail.outbox import (
    QueuedMail,
    mark_failed,
    mark_sent,
    mark_tried,
    next_mails,
    queued_message,
)

_log = logging.getLogger(__name__)
_MAILS_PER_CONNECTION = 20
_LONGEST_SERVER_PAUSE_S = 60
_LONGEST_PAUSE_S = 600


@dataclass(frozen=True)
class _Attempt:
    mail: QueuedMail
    error: SendError | None
    time_ns: int


class Courier:
    """Sends the outbox's mails to the SMTP server, and tries failed ones again later."""

    def __init__(self, database: Database, settings: MailSettings, clock_ns: Callable[[], int]) -> None:
        self._database, self._settings, self._clock_ns = database, settings, clock_ns
        self._unrecorded: list[_Attempt] = []
        """While the database can't be written these stay, so that nothing is sent over and over."""
        self._last_complaint: str | None = None
        self._no_login_for = range(0)

    async def deliver(self) -> bool:
        """Tries a batch of the mails that are due. True if any of them has left the outbox."""
        finished = await self._record()
        if self._clock_ns() in self._no_login_for or not (due := await asyncio.to_thread(self._due)):
            return finished
        try:
            async with session(self._settings.server) as server:
                for mail in due[:_MAILS_PER_CONNECTION]:
                    if not (message := await asyncio.to_thread(self._message, mail)):
                        continue
                    try:
                        await server.send(self._settings.sender, mail.recipient, message)
                    except SendError as error:
                        self._note([mail], error)
                        if error.scope == "server":
                            break
                    else:
                        self._note([mail], None)
                    finished |= await self._record()
        except SendError as error:
            self._note(due, error)
            if error.scope == "login":
                now_ns = self._clock_ns()
                self._no_login_for = range(now_ns, now_ns + LOGIN_PAUSE_S * SECOND_NS)
        return await self._record() or finished

    def _due(self) -> list[QueuedMail]:
        now_ns = self._clock_ns()
        # A try that is further off than any pause means that the clock was set back.
        horizon_ns = now_ns + _LONGEST_PAUSE_S * SECOND_NS
        with self._database.reading() as connection:
            due = [mail for mail in next_mails(connection) if not now_ns < mail.next_try_ns <= horizon_ns]
        return sorted(due, key=lambda mail: mail.attempts)

    def _message(self, mail: QueuedMail) -> bytes | None:
        with self._database.reading() as connection:
            return queued_message(connection, mail.id)

    def _note(self, mails: Sequence[QueuedMail], error: SendError | None) -> None:
        self._unrecorded += [_Attempt(mail, error, self._clock_ns()) for mail in mails]
        if not error:
            _log.info("Mail %d was sent to %s", mails[0].id, mails[0].recipient)
        elif error.scope == "refused":
            _log.warning("Mail %d to %s has failed. %s", mails[0].id, mails[0].recipient, error.sentence)
        elif error.sentence != self._last_complaint:
            _log.warning("Mail is kept, to be tried again. %s", error.sentence)
        self._last_complaint = error.sentence if error else None

    async def _record(self) -> bool:
        if not (outcomes := self._unrecorded):
            return False
        await asyncio.to_thread(self._write, outcomes)
        self._unrecorded = []
        return any(not outcome.error or outcome.error.scope == "refused" for outcome in outcomes)

    def _write(self, outcomes: Sequence[_Attempt]) -> None:
        with self._database.transaction() as connection:
            for outcome in outcomes:
                mail, error = outcome.mail, outcome.error
                if not error:
                    mark_sent(connection, mail.id, outcome.time_ns)
                    continue
                longest_s = _LONGEST_PAUSE_S if error.scope == "deferred" else _LONGEST_SERVER_PAUSE_S
                pause_s = min(2 ** min(mail.attempts, 16), longest_s)
                mark_tried(connection, mail.id, error.sentence, outcome.time_ns + pause_s * SECOND_NS)
                if error.scope == "refused":
                    mark_failed(connection, mail.id, "It is not tried again.", outcome.time_ns)
