"""Routes for the report on a period, and for one event's evidence."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import StreamingResponse

from groundwatch.analysis.events import Event
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.downloads import download, file_route
from groundwatch.api.replies.refusals import Places
from groundwatch.api.routes.waveforms import NamedEvent
from groundwatch.core.errors import InputError
from groundwatch.core.times import to_datetime
from groundwatch.monitor.monitored import Monitored
from groundwatch.reports.evidence.order import evidence_order
from groundwatch.reports.monitoring.order import Paper, checked_order
from groundwatch.reports.monitoring.period import ReportPeriod
from groundwatch.reports.process import ReportError, make_in_subprocess

router = APIRouter(prefix="/api/v1", tags=["Reports"])

_log = logging.getLogger(__name__)
_PLACES = Places(2, "reports")


@contextmanager
def _making(subject: str) -> Iterator[None]:
    try:
        with _PLACES.taken():
            yield
    except ReportError as error:
        _log.error("The report on %s failed: %s", subject, error)
        raise HTTPException(503, "the report could not be made: the hub's log says why") from None


@router.get("/report.pdf", **file_route("application/pdf"))
async def report(
    hub: Hub,
    request: Request,
    day: Annotated[str | None, Query(max_length=40, description="Such as 2025-03-01.")] = None,
    month: Annotated[str | None, Query(max_length=40, description="Such as 2025-03.")] = None,
    building: Annotated[str | None, Query(max_length=200, description="Only this one.")] = None,
    paper: Annotated[Paper, Query(description="A metric site has a4 by default.")] = "letter",
) -> StreamingResponse:
    """The PDF report on a day or a month in the site's time, by default yesterday.

    A month of many buildings takes a minute.
    """
    now_ns = hub.clock_ns()
    if day and month:
        raise InputError("ask for a day or for a month, not for both")
    if label := day or month:
        period = ReportPeriod.named("day" if day else "month", label, hub.zone)
    else:
        period = ReportPeriod.holding("day", now_ns, hub.zone).previous
    if building:
        hub.chosen_setups(building, None)  # Refuses an unknown building.
    if hub.display.metric and "paper" not in request.query_params:
        paper = "a4"
    order = await asyncio.to_thread(
        checked_order,
        hub.database,
        hub.site,
        hub.setups,
        hub.line,
        period,
        now_ns,
        building,
        paper,
        hub.display,
    )
    with _making(period.label):
        made = await make_in_subprocess(order)
    return download(order.file_name, "application/pdf", [made.pdf])


async def _evidence(hub: Context, event: Event, suffix: str) -> StreamingResponse:
    order = await asyncio.to_thread(
        evidence_order,
        hub.database,
        hub.archive.folder,
        Monitored(hub.site, hub.setups, hub.line),
        event.id,
        hub.zone,
        hub.clock_ns(),
        "a4" if hub.display.metric else "letter",
        hub.display,
        bundle=suffix == "zip",
    )
    with _making(f"event {event.id}"):
        made = await make_in_subprocess(order)
    moment = to_datetime(event.centre_ns).astimezone(hub.zone)
    return download(
        f"evidence-{event.channel}-{moment:%Y%m%d-%H%M%S}.{suffix}", f"application/{suffix}", [made]
    )


@router.get("/events/{event_id}/evidence.pdf", **file_route("application/pdf"))
async def evidence_pdf(hub: Hub, event: NamedEvent) -> StreamingResponse:
    """What was measured, by which sensor, against which limit, and what has been revised since."""
    return await _evidence(hub, event, "pdf")


@router.get("/events/{event_id}/evidence.zip", **file_route("application/zip"))
async def evidence_bundle(hub: Hub, event: NamedEvent) -> StreamingResponse:
    """The evidence PDF with the raw samples of each sensor that saw the train, for `groundwatch verify`."""
    return await _evidence(hub, event, "zip")
