"""Routes for events."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from pydantic import AwareDatetime

from analysis.events import Event, Kind, Verdict
from api.times import to_ns, with_times
from storage.database import Database
from storage.events import find_events, get_event


def _shown(event: Event) -> dict[str, Any]:
    return with_times(event) | {"verdict": event.verdict}


def event_routes(database: Database) -> APIRouter:
    router = APIRouter(prefix="/api/v1/events")

    @router.get("")
    def events(
        building: str | None = None,
        kind: Kind | None = None,
        verdict: Verdict | None = None,
        start: AwareDatetime | None = None,
        end: AwareDatetime | None = None,
        limit: Annotated[int, Query(ge=1, le=1000)] = 100,
        cursor: str | None = None,
    ) -> dict[str, Any]:
        """The events that overlap the period, newest first."""
        with database.reading() as connection:
            found, next_cursor = find_events(
                connection,
                building=building or None,
                kind=kind,
                verdict=verdict,
                start_ns=to_ns(start) if start else None,
                end_ns=to_ns(end) if end else None,
                limit=limit,
                cursor=cursor or None,
            )
        return {"events": [_shown(each) for each in found], "next_cursor": next_cursor}

    @router.get("/{event_id}")
    def event(event_id: str) -> dict[str, Any]:
        with database.reading() as connection:
            if found := get_event(connection, event_id):
                return _shown(found)
        raise HTTPException(404, f"no event {event_id!r}")

    return router
