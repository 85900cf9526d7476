"""Routes for train runs: one train, as all the stations saw it."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query
from fastapi.responses import StreamingResponse

from groundwatch.analysis.events import Direction, Event
from groundwatch.analysis.runs import Estimate, Run
from groundwatch.analysis.wording import false_alarm_sentence
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.downloads import CSV_ROUTE, csv_download
from groundwatch.api.replies.events import EventView, event_views
from groundwatch.api.replies.refusals import COSTLY
from groundwatch.api.replies.views import Period, Time, View
from groundwatch.api.routes.events import LARGEST_PAGE, Cursor, Limit
from groundwatch.core.times import DAY_NS
from groundwatch.predict.estimates import estimate_levels
from groundwatch.storage.results.events import find_events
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


class RunView(View):
    """Uncertainties are standard deviations. A train that only one place saw has no speed."""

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


class RunPage(View):
    runs: list[RunView]
    next_cursor: str | None


class RunDetail(RunView):
    events: list[EventView]
    """In order of time."""
    estimates: list[Estimate]
    """For the buildings with no sensor. These are not measurements."""


def _view(run: Run) -> RunView:
    sentence = false_alarm_sentence(run.false_alarms_per_day, run.false_alarms_measured)
    return RunView.of(run, start_ns=run.start_ns, end_ns=run.end_ns, false_alarm_sentence=sentence)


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


def _page(hub: Context, **wanted: Any) -> RunPage:
    with hub.database.reading() as connection:
        found, next_cursor = find_runs(connection, **wanted)
    return RunPage(runs=list(map(_view, found)), next_cursor=next_cursor)


@router.get("/runs")
def runs(hub: Hub, period: Period, filters: Filters, limit: Limit = 100, cursor: Cursor = None) -> RunPage:
    """The trains that were first seen in the period, newest first."""
    return _page(hub, **filters, start_ns=period.start_ns, end_ns=period.end_ns, limit=limit, cursor=cursor)


def _csv_rows(hub: Context, **wanted: Any) -> Iterator[list[object]]:
    cursor = None
    while True:
        page = _page(hub, **wanted, limit=LARGEST_PAGE, cursor=cursor)
        for run in page.runs:
            fields = run.model_dump(exclude={"passes"})
            yield [*map(fields.get, _CSV_FIELDS), len(run.passes), *map(fields.get, _CSV_LAST_FIELDS)]
        if not (cursor := page.next_cursor):
            return


@router.get("/runs.csv", dependencies=[COSTLY], **CSV_ROUTE)
def runs_csv(hub: Hub, period: Period, filters: Filters) -> StreamingResponse:
    """All the runs of up to 366 days, newest first. By default, of the last 366."""
    start_ns, end_ns = period.bounded(LONGEST_CSV_NS, LONGEST_CSV_NS)
    rows = _csv_rows(hub, **filters, start_ns=start_ns, end_ns=end_ns)
    return csv_download("runs", [*_CSV_FIELDS, "passes", *_CSV_LAST_FIELDS], rows)


@router.get("/runs/{run_id}")
def run(hub: Hub, run_id: str) -> RunDetail:
    """One train, with its event at each channel and its estimated level where there is no sensor."""
    with hub.database.reading() as connection:
        if not (found := get_run(connection, run_id)):
            raise HTTPException(404, f"no run {run_id!r}")
        events = find_events(connection, run_id=run_id, limit=len(hub.setups) + LARGEST_PAGE)[0][::-1]
        views = event_views(hub, connection, events)
    return RunDetail.of(_view(found), events=views, estimates=run_estimates(hub, events))
