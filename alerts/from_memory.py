"""Mails faults straight from memory, while the record can't take them or the outbox can't be filled."""

import asyncio
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from groundwatch.alerts.intake import MOST_WAITING_NOTICES, Notice
from groundwatch.alerts.message import sealed
from groundwatch.alerts.notice_mail import holding_silence, notices_letter
from groundwatch.alerts.settings import Locality, MailSettings
from groundwatch.alerts.smtp import LOGIN_PAUSE_S, SendError, session
from groundwatch.core.log_limit import Complaints
from groundwatch.storage.database import Database
from groundwatch.storage.mail.intake import close_unqueued, has_notice, is_closed
from groundwatch.storage.mail.outbox import outbox_state

_GRACE_S = 5
"""How long the mailer gets to send a notice before it is sent from memory."""
_PAUSE_S = 30


@dataclass(eq=False)
class NoticeCopy:
    """A notice that is held in memory."""

    notice: Notice
    since_s: float
    told: set[str] = field(default_factory=set)
    """The operators who have it."""


class MemoryOutbox:
    """A fallback that mails notices from memory when the database can't carry them.

    It keeps a copy of each until the mailer has taken it. Any thread may call `hold`.
    """

    def __init__(self, database: Database, clock_s: Callable[[], float] = time.monotonic) -> None:
        self._database, self._clock_s = database, clock_s
        self._copies: deque[NoticeCopy] = deque(maxlen=MOST_WAITING_NOTICES)
        self._sent_keys: deque[str] = deque(maxlen=10 * MOST_WAITING_NOTICES)
        self._next_try_s = 0.0
        self._complaints = Complaints()

    def hold(self, notice: Notice) -> None:
        self._copies.append(NoticeCopy(notice, self._clock_s()))

    def hand_over(self, now_ns: int) -> list[NoticeCopy]:
        """Tells the database which notices were sent from memory, and returns the copies that it has."""
        if self._sent_keys:
            with self._database.transaction() as connection:
                close_unqueued(connection, self._sent_keys, now_ns)
            self._sent_keys.clear()
        if not (copies := list(self._copies)):
            return []
        with self._database.reading() as connection:
            return [each for each in copies if has_notice(connection, each.notice.key)]

    def forget(self, copies: list[NoticeCopy]) -> None:
        for copy in copies:
            with suppress(ValueError):
                self._copies.remove(copy)

    async def send_overdue(self, settings: MailSettings, locality: Locality, now_ns: int) -> None:
        now_s = self._clock_s()
        overdue = [each for each in list(self._copies) if now_s - each.since_s >= _GRACE_S]
        if not overdue or now_s < self._next_try_s:
            return
        if not (due := await asyncio.to_thread(self._due, overdue, now_ns)):
            return
        try:
            async with session(settings.server) as server:
                for operator in settings.operators:
                    if not (untold := [each for each in due if operator not in each.told]):
                        continue
                    letter = notices_letter([each.notice for each in untold], settings, locality)
                    mail = sealed(letter, settings, operator, now_ns)
                    try:
                        await server.send(settings.sender, operator, mail.message)
                    except SendError as error:
                        self._note(error)
                        if error.scope != "refused":
                            continue
                    for each in untold:
                        each.told.add(operator)
        except SendError as error:
            self._note(error)
        done = [each for each in due if each.told.issuperset(settings.operators)]
        self._sent_keys += (each.notice.key for each in done)
        self.forget(done)

    def _due(self, copies: list[NoticeCopy], now_ns: int) -> list[NoticeCopy]:
        """The copies to send: those that no silence holds, and that the outbox hasn't delivered."""
        with suppress(sqlite3.DatabaseError), self._database.reading() as connection:
            if not outbox_state(connection).depth:
                delivered = [each for each in copies if is_closed(connection, each.notice.key)]
                self.forget(delivered)
                copies = [each for each in copies if each not in delivered]
            return [each for each in copies if not holding_silence(connection, each.notice, now_ns)]
        return copies

    def _note(self, error: SendError) -> None:
        self._complaints.log(f"A fault can't be mailed from memory either. {error.sentence}")
        self._next_try_s = self._clock_s() + (LOGIN_PAUSE_S if error.scope == "login" else _PAUSE_S)
