"""From the webhook's outbox to its server. A message leaves the outbox only once the server has it."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass, field

import httpx

from groundwatch.alerts.housekeeping import GIVE_UP_DAYS, LOG_DAYS
from groundwatch.core.phrases import unreachable
from groundwatch.core.times import DAY_NS, SECOND_NS
from groundwatch.storage.database import Database
from groundwatch.storage.results.clock import expired_before_ns
from groundwatch.storage.webhook_outbox import WaitingPost, close_post, next_posts, retry_post

_log = logging.getLogger(__name__)
_POLL_S = 0.2
_TIMEOUT_S = 10
_LONGEST_PAUSE_S = 60
_REFUSALS = (400, 413, 415, 422)
"""These are of the message itself, so it is no use to send it again."""


@dataclass(frozen=True)
class WebhookSettings:
    url: str = field(repr=False)
    token: str | None = field(default=None, repr=False)


async def send(
    client: httpx.AsyncClient, settings: WebhookSettings, key: str, body: str
) -> tuple[str | None, bool]:
    """Posts one message.

    Returns what went wrong, if anything, and whether that is final. No redirect is followed.
    """
    headers = {"Content-Type": "application/json", "Idempotency-Key": key}
    if settings.token:
        headers["Authorization"] = f"Bearer {settings.token}"
    try:
        async with (
            asyncio.timeout(_TIMEOUT_S),
            client.stream("POST", settings.url, content=body, headers=headers) as reply,
        ):
            return (
                None if reply.is_success else f"Its server answers {reply.status_code}",
                reply.status_code in _REFUSALS,
            )
    except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
        return unreachable(error), False


class Poster:
    """Posts the outbox's messages to the webhook. Its state is in the database, so it survives a restart."""

    def __init__(self, database: Database, settings: WebhookSettings, clock_ns: Callable[[], int]) -> None:
        self._database, self._settings, self._clock_ns = database, settings, clock_ns
        self.trouble: str | None = None
        """Of the last attempt."""

    async def step(self, client: httpx.AsyncClient) -> None:
        """Sends all that is due. It looks again after each, so that no slow order waits behind a backlog."""
        while post := await asyncio.to_thread(self._due):
            self.trouble, final = await send(client, self._settings, post.key, post.body)
            await asyncio.to_thread(self._record, post, final)
            if self.trouble and not final:
                return

    async def run(self, troubled: Callable[[str], None]) -> None:
        """Runs until cancelled. `troubled` is called again and again, until a message gets through."""
        # httpx would log each request, with its address, which may be secret.
        logging.getLogger("httpx").setLevel(logging.WARNING)
        async with httpx.AsyncClient(timeout=_TIMEOUT_S) as client:
            while True:
                await self.step(client)
                if self.trouble:
                    troubled(f"{self.trouble}. Check [webhook]. Messages are kept for {GIVE_UP_DAYS} days.")
                await asyncio.sleep(_POLL_S)

    def _due(self) -> WaitingPost | None:
        now_ns = self._clock_ns()
        # A try that is further off than any pause means that the clock was set back.
        waiting_ns = range(now_ns + 1, now_ns + _LONGEST_PAUSE_S * SECOND_NS + 1)
        with self._database.reading() as connection:
            due = [each for each in next_posts(connection) if each.next_try_ns not in waiting_ns]
        return due[0] if due else None

    def _record(self, post: WaitingPost, final: bool) -> None:
        now_ns = self._clock_ns()
        with self._database.transaction() as connection:
            given_up = final or post.made_ns < expired_before_ns(connection, now_ns, GIVE_UP_DAYS * DAY_NS)
            if self.trouble and not given_up:
                pause_s = min(2 ** min(post.attempts, 16), _LONGEST_PAUSE_S)
                retry_post(connection, post.number, self.trouble, now_ns + pause_s * SECOND_NS)
                return
            close_post(
                connection,
                post.number,
                self.trouble,
                expired_before_ns(connection, now_ns, LOG_DAYS * DAY_NS),
            )
        if self.trouble:
            _log.warning("The webhook's message %s is given up. %s", post.key, self.trouble)
