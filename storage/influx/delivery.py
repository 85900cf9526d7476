"""Delivery of the outbox to InfluxDB. A point leaves the outbox only once the server has it."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

from groundwatch.storage.database import Database
from groundwatch.storage.influx.outbox import (
    PointBatch,
    has_backlog,
    note_failure,
    oldest,
    refill,
    requeue_refused,
    settle,
)
from groundwatch.storage.influx.server import InfluxError, InfluxServer, InfluxSettings, RefusedError

log = logging.getLogger(__name__)

_BATCH_POINTS = 2000
_LONGEST_BACKOFF_S = 60.0
_LONGEST_RETRY_AFTER_S = 3600.0


async def run_influx(
    database: Database, settings: InfluxSettings, clock_ns: Callable[[], int] = time.time_ns
) -> None:
    """Delivers until cancelled, through any outage. Points refused in an earlier run get another try."""
    # On a full disk they wait for the next start, and the hub comes up to make room.
    with suppress(sqlite3.OperationalError):
        await _commit(database, requeue_refused)
    backoff_s = 0.0
    with closing(await asyncio.to_thread(InfluxServer, settings)) as server:
        while True:
            try:
                busy = await _deliver_next(database, server)
            except (InfluxError, sqlite3.OperationalError) as error:
                backoff_s = min(2 * backoff_s or settings.poll_s, _LONGEST_BACKOFF_S)
                asked_s = error.retry_after_s if isinstance(error, InfluxError) else 0
                pause_s = max(backoff_s, min(asked_s, _LONGEST_RETRY_AFTER_S))
                cause = f"Can't write to InfluxDB at {settings.url}: {error}"
                log.warning("%s. The points are kept; next try in %g s", cause, pause_s)
                with suppress(sqlite3.OperationalError):
                    await _commit(database, note_failure, cause, clock_ns())
                await asyncio.sleep(pause_s)
                continue
            if backoff_s:
                log.info("Writing to InfluxDB again")
                backoff_s = 0.0
            if not busy:
                await asyncio.sleep(settings.poll_s)


async def _deliver_next(database: Database, server: InfluxServer) -> bool:
    """Sends the oldest batch, or refills the outbox from the backlog. Gives whether more is waiting."""
    batch, behind = await asyncio.to_thread(_look, database)
    if batch:
        refusals = await _write(server, batch.lines)
        await _commit(database, settle, batch, refusals)
        if refusals:
            log.error("InfluxDB refused %d point(s), now set aside: %s", len(refusals), refusals[0][1])
        if len(batch.lines) >= _BATCH_POINTS:
            return True
    if behind:
        await _commit(database, refill)
    return behind


def _look(database: Database) -> tuple[PointBatch | None, bool]:
    with database.reading() as connection:
        return oldest(connection, _BATCH_POINTS), has_backlog(connection)


async def _write(server: InfluxServer, lines: Sequence[str]) -> list[tuple[str, str]]:
    """Halves a refused batch until only lines at fault are left, and gives those, each with the reason.

    Writing a point twice is harmless.
    """
    try:
        await asyncio.to_thread(server.write, lines)
    except RefusedError as refusal:
        if len(lines) in (1, refusal.dropped):
            return [(line, str(refusal)) for line in lines]
    else:
        return []
    half = len(lines) // 2
    return await _write(server, lines[:half]) + await _write(server, lines[half:])


async def _commit(database: Database, change: Callable[..., None], *arguments: object) -> None:
    def commit() -> None:
        with database.transaction() as connection:
            change(connection, *arguments)

    await asyncio.to_thread(commit)
