"""Routes that announce approaching trains, so that an instrument can pause itself."""

import asyncio
import sqlite3
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import Annotated

from fastapi import APIRouter, Depends, Header
from sse_starlette import EventSourceResponse, ServerSentEvent

from groundwatch.analysis.events import Direction
from groundwatch.analysis.runs import Approach
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.refusals import Places
from groundwatch.api.replies.views import Time, View
from groundwatch.core.times import SECOND_NS
from groundwatch.storage.results.runs import approaches_after, last_approach_number

MOST_LISTENERS = 100
_POLL_S = 0.2
_PING_S = 15
_RECONNECT_MS = 2000
_PASSING_NS = 15 * SECOND_NS
"""How long after its closest approach a train still shakes a building."""
_LATEST_ANNOUNCEMENTS = 200
"""More than all the trains that are on the line at once can have."""


class ArrivalView(View):
    """When an approaching train is expected at one building, and how strongly."""

    building: str
    time_ns: Time
    """The expected closest approach."""
    sigma_s: float
    bands_hz: tuple[float, ...]
    level_vdb: tuple[float, ...]
    """The expected passage level. Empty where the building has no prediction."""
    excess_db: float | None
    """The most by which that is over the building's threshold."""


class ApproachView(View):
    """An approaching train. A later announcement for the same run replaces this one."""

    number: int
    run_id: str
    seen_ns: Time
    direction: Direction
    speed_mph: float
    speed_measured: bool
    """Otherwise the speed is that of recent trains."""
    roughness: str | None
    arrivals: list[ArrivalView]


class Approaches(View):
    now_ns: Time
    approaches: list[ApproachView]


def _is_ahead(approach: Approach, now_ns: int) -> bool:
    return any(each.time_ns + 3 * each.sigma_s * 1e9 + _PASSING_NS > now_ns for each in approach.arrivals)


def _still_ahead(announced: Iterable[tuple[int, Approach]], now_ns: int) -> list[ApproachView]:
    """Each run's last announcement, unless the train is past, as when a station has delivered a backlog."""
    latest = {approach.run_id: (number, approach) for number, approach in announced}
    views = []
    for number, approach in sorted(latest.values(), key=lambda each: each[0]):
        if _is_ahead(approach, now_ns):
            arrivals = [
                ArrivalView.of(each, bands_hz=tuple(each.level_vdb), level_vdb=tuple(each.level_vdb.values()))
                for each in approach.arrivals
            ]
            views.append(ApproachView.of(approach, number=number, arrivals=arrivals))
    return views


def current_approaches(connection: sqlite3.Connection, now_ns: int, after: int = 0) -> list[ApproachView]:
    after = max(after, last_approach_number(connection) - _LATEST_ANNOUNCEMENTS)
    return _still_ahead(approaches_after(connection, after), now_ns)


class _Feed:
    """Polls the record for announcements, once for all the listeners."""

    def __init__(self, hub: Context) -> None:
        self._hub = hub
        self._last_number = 0
        self._looked_s = -_POLL_S

    async def announcements(self, seen: int) -> AsyncIterator[ServerSentEvent]:
        yield ServerSentEvent(comment="listening", retry=_RECONNECT_MS)
        while True:
            seen, views = await asyncio.to_thread(self._after, seen)
            for view in views:
                yield ServerSentEvent(view.model_dump_json(), event="approach", id=str(view.number))
            while await self._newest() <= seen:
                await asyncio.sleep(_POLL_S)

    def _after(self, seen: int) -> tuple[int, list[ApproachView]]:
        with self._hub.database.reading() as connection:
            last = last_approach_number(connection)
            # A number from the future is another record's, such as before a backup was restored.
            return last, current_approaches(connection, self._hub.clock_ns(), seen if seen <= last else 0)

    async def _newest(self) -> int:
        if time.monotonic() - self._looked_s >= _POLL_S:
            self._looked_s = time.monotonic()
            self._last_number = await asyncio.to_thread(self._read_newest)
        return self._last_number

    def _read_newest(self) -> int:
        with self._hub.database.reading() as connection:
            return last_approach_number(connection)


def router(context: Context) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/approaches", tags=["trains"])
    feed, listeners = _Feed(context), Places(MOST_LISTENERS, "event streams")

    def listening() -> Iterator[None]:
        with listeners.taken():
            yield

    @routes.get("")
    def approaches(hub: Hub) -> Approaches:
        """The trains that have a building ahead of them.

        `/api/v1/approaches/stream` sends each as a server-sent event named `approach`, to at most 100
        listeners. With `Last-Event-ID` it resumes after that announcement.
        """
        now_ns = hub.clock_ns()
        with hub.database.reading() as connection:
            return Approaches(now_ns=now_ns, approaches=current_approaches(connection, now_ns))

    # Tools that work from the OpenAPI description would wait for ever for the reply to end.
    @routes.get("/stream", include_in_schema=False, dependencies=[Depends(listening)])
    async def stream(last_event_id: Annotated[int, Header()] = 0) -> EventSourceResponse:
        return EventSourceResponse(feed.announcements(last_event_id), ping=_PING_S, send_timeout=2 * _PING_S)

    return routes
