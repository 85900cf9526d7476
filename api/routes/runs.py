"""Routes for train runs: one train, as all the stations saw it."""

import sqlite3
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query
from fastapi.responses import StreamingResponse

from groundwatch.analysis.events import Direction, Event
from groundwatch.analysis.figures.event import judged_vdb
from groundwatch.analysis.levels import as_spectrum
from groundwatch.analysis.runs import Estimate, Run
from groundwatch.analysis.wording import false_alarm_sentence, worst_excess
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.downloads import CSV_ROUTE, csv_download
from groundwatch.api.replies.events import EventView, Outcome, VehicleView, event_views, outcome_of
from groundwatch.api.replies.refusals import COSTLY
from groundwatch.api.replies.views import Period, Time, View
from groundwatch.api.routes.events import LARGEST_PAGE, Cursor, Limit
from groundwatch.core.times import DAY_NS
from groundwatch.predict.estimates import estimate_levels
from groundwatch.storage.results.events import find_events, worst_event
from groundwatch.storage.results.fleet import vehicles_of
from groundwatch.storage.results.runs import find_runs, get_run

router = APIRouter(prefix="/api/v1", tags=["trains"])

LONGEST_CSV_NS = 366 * DAY_NS
_CSV_FIELDS = (
    *("id", "start", "end", "direction", "direction_confidence", "speed_mph", "speed_sigma_mph"),
    *("cars", "cars_sigma", "roughness"),
)
_CSV_LAST_FIELDS = ("false_alarms_per_day", "false_alarms_measured")


class PassView(View):
    """The closest approach that one station saw."""

    channel: str
    chainage_ft: float
    time_ns: Time
    sigma_s: float
    event_id: str
    speed_mph: float | None
    """At this place."""


class WorstView(Outcome):
    """A train's passage with the worst verdict, and of those the greatest excess."""

    event_id: str
    place_name: str
    level_vdb: float | None
    """In its worst band."""


class RunView(View):
    """One train, as all the stations saw it.

    Uncertainties are standard deviations. A train that only one place saw has no speed.
    """

    id: str
    start_ns: Time
    end_ns: Time
    direction: Direction | None
    direction_confidence: float | None
    speed_mph: float | None
    speed_sigma_mph: float | None
    cars: int | None
    cars_sigma: float | None
    roughness: str | None
    """Why a sentinel took the train for rough."""
    passes: list[PassView]
    false_alarms_per_day: float | None
    """How often chance alone gives so good a sign of a train. Null where that isn't known."""
    false_alarms_measured: bool
    """That rate comes from this site's own record. Otherwise it is a cautious default."""
    false_alarm_sentence: str | None
    vehicle: VehicleView | None
    worst: WorstView | None
    """Null where no limit judges any of its passages."""


class RunPage(View):
    runs: list[RunView]
    next_cursor: str | None


class RunDetail(RunView):
    events: list[EventView]
    """In order of time."""
    estimates: list[Estimate]
    """For the buildings with no sensor. These are not measurements."""


def _worst(hub: Context, event: Event | None) -> WorstView | None:
    if not event:
        return None
    level_vdb = as_spectrum(event.bands_hz, judged_vdb(event, event.judgement)).get(
        worst_excess(event)[0] or 0
    )
    place = hub.building_name(event.building) or event.channel
    return WorstView.of(
        event, **outcome_of(hub, event), event_id=event.id, place_name=place, level_vdb=level_vdb
    )


def _views(
    hub: Context, connection: sqlite3.Connection, runs: Sequence[Run], with_worst: bool = True
) -> list[RunView]:
    vehicles = vehicles_of(connection, (run.id for run in runs))
    return [
        RunView.of(
            run,
            start_ns=run.start_ns,
            end_ns=run.end_ns,
            false_alarm_sentence=false_alarm_sentence(run.false_alarms_per_day, run.false_alarms_measured),
            vehicle=vehicles.get(run.id),
            worst=_worst(hub, worst_event(connection, run.id)) if with_worst else None,
        )
        for run in runs
    ]


def run_estimates(hub: Context, events: Sequence[Event]) -> list[Estimate]:
    vertical = [setup for setup in hub.setups if setup.vertical]
    channels = {setup.channel for setup in vertical}
    monitored = {setup.building for setup in vertical if setup.building}
    return estimate_levels(hub.site, [event for event in events if event.channel in channels], monitored)


async def _filters(
    direction: Direction | None = None,
    rough: Annotated[bool | None, Query(description="Whether a sentinel flagged the train.")] = None,
) -> dict[str, Any]:
    return {"direction": direction, "rough": rough}


Filters = Annotated[dict[str, Any], Depends(_filters)]


def _page(hub: Context, with_worst: bool = True, **wanted: Any) -> RunPage:
    with hub.database.reading() as connection:
        found, next_cursor = find_runs(connection, **wanted)
        return RunPage(runs=_views(hub, connection, found, with_worst), next_cursor=next_cursor)


@router.get("/runs")
def runs(hub: Hub, period: Period, filters: Filters, limit: Limit = 100, cursor: Cursor = None) -> RunPage:
    """The trains that were first seen in the period, newest first."""
    return _page(hub, **filters, start_ns=period.start_ns, end_ns=period.end_ns, limit=limit, cursor=cursor)


def _csv_rows(hub: Context, **wanted: Any) -> Iterator[list[object]]:
    cursor = None
    while True:
        page = _page(hub, with_worst=False, **wanted, limit=LARGEST_PAGE, cursor=cursor)
        for run in page.runs:
            fields = run.model_dump(exclude={"passes"})
            named = (
                (run.vehicle.vehicle, run.vehicle.chance)
                if run.vehicle and run.vehicle.vehicle
                else (None, None)
            )
            yield [*map(fields.get, _CSV_FIELDS), len(run.passes), *map(fields.get, _CSV_LAST_FIELDS), *named]
        if not (cursor := page.next_cursor):
            return


@router.get("/runs.csv", dependencies=[COSTLY], **CSV_ROUTE)
def runs_csv(hub: Hub, period: Period, filters: Filters) -> StreamingResponse:
    """All the runs of up to 366 days, newest first. By default, of the last 366."""
    start_ns, end_ns = period.bounded(LONGEST_CSV_NS, LONGEST_CSV_NS)
    rows = _csv_rows(hub, **filters, start_ns=start_ns, end_ns=end_ns)
    return csv_download(
        "runs", [*_CSV_FIELDS, "passes", *_CSV_LAST_FIELDS, "vehicle", "vehicle_chance"], rows
    )


@router.get("/runs/{run_id}")
def run(hub: Hub, run_id: str) -> RunDetail:
    """One train, with its event at each channel and its estimated level where there is no sensor."""
    with hub.database.reading() as connection:
        if not (found := get_run(connection, run_id)):
            raise HTTPException(404, f"no run {run_id!r}")
        events = find_events(connection, run_id=run_id, limit=len(hub.setups) + LARGEST_PAGE)[0][::-1]
        views, (view,) = event_views(hub, connection, events), _views(hub, connection, [found])
    return RunDetail.of(view, events=views, estimates=run_estimates(hub, events))
