"""Routes for finding events, as JSON and as CSV."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query
from fastapi.responses import StreamingResponse

from groundwatch.analysis.bands import WIDEST_RANGE_HZ, bands_between
from groundwatch.analysis.events import Kind, Verdict
from groundwatch.analysis.levels import as_spectrum
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.downloads import CSV_ROUTE, band_columns, csv_download
from groundwatch.api.replies.events import EventView, VehicleView, event_views, known_event, why_unteachable
from groundwatch.api.replies.refusals import COSTLY, long_job
from groundwatch.api.replies.views import Period, Time, View
from groundwatch.core.errors import InputError
from groundwatch.core.times import SECOND_NS
from groundwatch.storage.results.event_spans import count_events
from groundwatch.storage.results.events import earlier_results, find_events, get_event
from groundwatch.storage.results.expired_events import expired_until_ns
from groundwatch.storage.results.fleet import vehicles_of
from groundwatch.storage.results.own_periods import event_or_own_period

router = APIRouter(prefix="/api/v1", tags=["events"])

LARGEST_PAGE = 1000
MOST_CSV_EVENTS = 100_000

Limit = Annotated[int, Query(ge=1, le=LARGEST_PAGE)]
Cursor = Annotated[str | None, Query(description="The `next_cursor` of the page before.")]

_CSV_FIELDS = (
    *("id", "building", "building_name", "channel", "kind", "origin", "start", "centre", "end", "verdict"),
    *(
        "confirmed",
        "worst_band_hz",
        "worst_excess_db",
        "ppv_m_s",
        "clipped",
        "disturbed",
        "run_id",
        "direction",
    ),
    *("speed_mph", "cars", "calibration_id", "sentence"),
)
_CSV_LAST_FIELDS = ("false_alarms_per_day", "false_alarms_measured", "prediction_extended")
_CSV_SPECTRA = ("measured_vdb", "ambient_vdb", "train_vdb", "upper_vdb", "max_1s_vdb")
_CSV_BANDS_HZ = bands_between(*WIDEST_RANGE_HZ)
"""All that there can be, so that every export has the same columns."""


class EventPage(View):
    events: list[EventView]
    next_cursor: str | None
    expired_until_ns: Time | None = None
    """Before this time, retention has removed `other` events that these filters might have chosen."""


class EarlierResultView(View):
    cause: str
    """Why it no longer stands."""
    event: EventView


class EventDetail(EventView):
    """An event with its history, and what can be downloaded for it."""

    withdrawn: str | None
    """Why the event no longer stands, if it doesn't."""
    earlier_results: list[EarlierResultView]
    """Newest first."""
    has_waveform: bool
    """Whether the archive still holds samples of its centre."""
    teachable: bool
    """Whether an operator can say that it was a train, or wasn't."""
    vehicle: VehicleView | None
    """Its run's."""
    has_evidence: bool


async def _filters(
    period: Period,
    building: str | None = None,
    channel: str | None = None,
    kind: Kind | None = None,
    verdict: Verdict | None = None,
    confirmed: bool | None = None,
    run_id: str | None = None,
    watch: Literal["over_limit", "machine", "rise"] | None = None,
    ongoing: bool | None = None,
    acknowledged: bool | None = None,
) -> dict[str, Any]:
    return {
        "building": building and building.strip().lower(),
        "channel": channel,
        "kind": kind,
        "verdict": verdict,
        "confirmed": confirmed,
        "run_id": run_id,
        "watch": watch,
        "ongoing": ongoing,
        "acknowledged": acknowledged,
        "start_ns": period.start_ns,
        "end_ns": period.end_ns,
    }


Filters = Annotated[dict[str, Any], Depends(_filters)]


@router.get("/events")
def events(
    hub: Hub,
    filters: Filters,
    limit: Limit = 100,
    cursor: Cursor = None,
    order: Literal["time", "excess"] = "time",
) -> EventPage:
    """The events that overlap the period: newest first, or those furthest over a limit."""
    by_excess = order == "excess"
    with long_job(by_excess), hub.database.reading() as connection:
        found, next_cursor = find_events(
            connection, **filters, by_excess=by_excess, limit=limit, cursor=cursor
        )
        return EventPage(
            events=event_views(hub, connection, found),
            next_cursor=next_cursor,
            expired_until_ns=_if_wanted(expired_until_ns(connection), filters),
        )


def _if_wanted(until_ns: int | None, filters: dict[str, Any]) -> int | None:
    """None if the filters would choose none of the events that were removed before `until_ns`."""
    if until_ns is None or (filters["start_ns"] is not None and filters["start_ns"] >= until_ns):
        return None
    only_kept = any(filters[name] for name in ("confirmed", "run_id", "watch", "ongoing", "acknowledged"))
    only_kept |= filters["kind"] == "train" or filters["verdict"] in ("exceeds", "inconclusive")
    return None if only_kept else until_ns


def _csv_rows(hub: Context, filters: dict[str, Any]) -> Iterator[list[object]]:
    cursor = None
    while True:
        page = events(hub, filters, LARGEST_PAGE, cursor)
        for event in page.events:
            fields = event.model_dump(exclude={"judgements"})
            row = [fields[name] for name in _CSV_FIELDS]
            row += [event.acknowledgement is not None, " | ".join(note.text for note in event.notes)]
            for name in _CSV_SPECTRA:
                row += map(as_spectrum(event.bands_hz, fields[name]).get, _CSV_BANDS_HZ)
            row += [fields[name] for name in _CSV_LAST_FIELDS]
            row.append(" | ".join(f"{band:g}" for band in event.foreign_hz))
            yield [
                *row,
                event.watch and event.watch.what,
                event.watch and event.watch.state,
                event.glitch,
                event.possible_train,
            ]
        if not (cursor := page.next_cursor):
            return


@router.get("/events.csv", dependencies=[COSTLY], **CSV_ROUTE)
def events_csv(hub: Hub, filters: Filters) -> StreamingResponse:
    """All the events that the filters choose, newest first. More than 100,000 are refused."""
    with hub.database.reading() as connection:
        if count_events(connection, most=MOST_CSV_EVENTS + 1, **filters) > MOST_CSV_EVENTS:
            raise InputError(
                f"more than {MOST_CSV_EVENTS:,} events match: choose a building or a shorter period"
            )
    spectra = [column for name in _CSV_SPECTRA for column in band_columns(name, _CSV_BANDS_HZ)]
    columns = [*_CSV_FIELDS, "acknowledged", "notes", *spectra, *_CSV_LAST_FIELDS, "foreign_hz"]
    columns += ["watch", "watch_state", "glitch", "possible_train"]
    return csv_download("events", columns, _csv_rows(hub, filters))


@router.get("/events/{event_id}")
def event(hub: Hub, event_id: str) -> EventDetail:
    """One event, with the results that it replaced. One that was withdrawn is still found."""
    with hub.database.reading() as connection:
        standing, earlier = event_or_own_period(connection, event_id), earlier_results(connection, event_id)
        shown = standing or known_event(connection, event_id)
        has_evidence = bool(get_event(connection, event_id)) and (shown.over_limit or not shown.watch)
        view, *earlier_views = event_views(hub, connection, [shown, *(each.event for each in earlier)])
        vehicles = vehicles_of(connection, [shown.run_id or ""])
    samples = hub.archive.read(shown.channel, shown.centre_ns, shown.centre_ns + SECOND_NS)
    return EventDetail.of(
        view,
        has_waveform=next(samples, None) is not None,
        teachable=bool(standing) and not why_unteachable(hub, shown),
        vehicle=vehicles.get(shown.run_id or ""),
        has_evidence=has_evidence,
        withdrawn=None if standing else earlier[0].cause,
        earlier_results=[
            EarlierResultView(cause=each.cause, event=its_view)
            for each, its_view in zip(earlier, earlier_views, strict=True)
        ],
    )
