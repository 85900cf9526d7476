"""Delivery of the outbox to InfluxDB. A point leaves the outbox only once the server has it."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from storage.database import Database
from storage.influx_outbox import Queued, remove, requeue_refused, set_aside, waiting

log = logging.getLogger(__name__)

_BATCH_POINTS = 2000
_TIMEOUT_MS = 10_000
_LONGEST_BACKOFF_S = 60.0
_LONGEST_RETRY_AFTER_S = 3600.0
_REFUSED = (400, 413, 422)
"""The same body would never succeed, though a part of it may."""
_ADVICE = {
    401: "check the token, or the username and password",
    403: "allow this user or token to write",
    404: "check the url, and create the database or bucket",
}


@dataclass(frozen=True)
class InfluxSettings:
    """With a `token`, points go to the 2.x API. Without one they go to the 1.x API."""

    url: str
    database: str
    """On 2.x, the bucket."""
    org: str | None = None
    token: str | None = field(default=None, repr=False)
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    poll_s: float = 1.0


class _UndeliveredError(Exception):
    """The server took nothing, and the points are not to blame."""

    def __init__(self, cause: str, retry_after_s: float = 0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


class _Server:
    def __init__(self, settings: InfluxSettings) -> None:
        login = f"{settings.username}:{settings.password}" if settings.username else ""
        self._client = InfluxDBClient(
            settings.url.rstrip("/"),
            token=settings.token or login,
            auth_basic=bool(login),
            timeout=_TIMEOUT_MS,
            ssl_ca_cert=str(settings.ca_file) if settings.ca_file else None,
        )
        if settings.token:
            self._path = "/api/v2/write"
            self._query = [("org", settings.org or "-"), ("bucket", settings.database)]
        else:
            self._path = "/write"
            self._query = [("db", settings.database)]

    def write(self, points: Sequence[Queued]) -> str | None:
        """Gives the server's reason if it refuses these points."""
        try:
            # The client's own write API knows only the 2.x path, and its batching loses points in outages.
            _, status, _ = self._client.api_client.call_api(
                self._path,
                "POST",
                query_params=[*self._query, ("precision", "ns")],
                header_params={"Content-Type": "text/plain; charset=utf-8"},
                body="\n".join(point.line for point in points).encode(),
            )
        except ApiException as error:
            reason = f"{error.status or 'no reply'}: {' '.join(str(error.message).split())[:300]}"
            if error.status in _REFUSED:
                return reason
            if error.status in _ADVICE:
                reason += f" ({_ADVICE[error.status]})"
            headers: Mapping[str, str] = error.headers or {}
            retry_after = headers.get("Retry-After", "")
            raise _UndeliveredError(reason, float(retry_after) if retry_after.isdecimal() else 0) from None
        except (HTTPError, OSError, ValueError) as error:
            raise _UndeliveredError(str(error)) from None
        if status != 204:
            raise _UndeliveredError(f"the reply was {status}, where InfluxDB gives 204 (check the url)")
        return None

    def close(self) -> None:
        self._client.close()


async def run_influx(database: Database, settings: InfluxSettings) -> None:
    """Delivers until cancelled, through any outage. Points refused in an earlier run get another try."""
    await _commit(database, requeue_refused)
    backoff_s = 0.0
    with closing(_Server(settings)) as server:
        while True:
            try:
                points = await asyncio.to_thread(_next_batch, database)
                refusals = await _deliver(database, server, points) if points else []
            except (_UndeliveredError, sqlite3.OperationalError) as error:
                backoff_s = min(2 * backoff_s or settings.poll_s, _LONGEST_BACKOFF_S)
                asked_s = error.retry_after_s if isinstance(error, _UndeliveredError) else 0
                pause_s = max(backoff_s, min(asked_s, _LONGEST_RETRY_AFTER_S))
                log.warning(
                    "Can't write to InfluxDB at %s: %s. The points are kept; next try in %g s",
                    *(settings.url, error, pause_s),
                )
                await asyncio.sleep(pause_s)
                continue
            if refusals:
                log.error("InfluxDB refused %d point(s), now set aside: %s", len(refusals), refusals[0])
            if backoff_s:
                log.info("Writing to InfluxDB again")
                backoff_s = 0.0
            if len(points) < _BATCH_POINTS:
                await asyncio.sleep(settings.poll_s)


def _next_batch(database: Database) -> list[Queued]:
    with database.reading() as connection:
        return waiting(connection, _BATCH_POINTS)


async def _deliver(database: Database, server: _Server, points: Sequence[Queued]) -> list[str]:
    """Halves a refused batch until the points at fault stand alone. Writing a point twice is harmless."""
    refusal = await asyncio.to_thread(server.write, points)
    if refusal is None:
        await _commit(database, lambda connection: remove(connection, points))
        return []
    if len(points) == 1:
        await _commit(database, lambda connection: set_aside(connection, points[0], refusal))
        return [refusal]
    half = len(points) // 2
    return await _deliver(database, server, points[:half]) + await _deliver(database, server, points[half:])


async def _commit(database: Database, change: Callable[[sqlite3.Connection], None]) -> None:
    def commit() -> None:
        with database.transaction() as connection:
            change(connection)

    await asyncio.to_thread(commit)
