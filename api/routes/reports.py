"""The report's route."""

import asyncio
import logging
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import StreamingResponse

from groundwatch.api.context import Hub
from groundwatch.api.replies.downloads import download, file_route
from groundwatch.api.replies.refusals import Places
from groundwatch.core.errors import InputError
from groundwatch.reports.monitoring.order import Paper, checked_order
from groundwatch.reports.monitoring.period import ReportPeriod
from groundwatch.reports.monitoring.process import ReportError, make_in_subprocess

router = APIRouter(prefix="/api/v1", tags=["Reports"])

_log = logging.getLogger(__name__)
_PLACES = Places(2, "reports")


@router.get("/report.pdf", **file_route("application/pdf"))
async def report(
    hub: Hub,
    request: Request,
    day: Annotated[str | None, Query(max_length=40, description="Such as 2025-03-01.")] = None,
    month: Annotated[str | None, Query(max_length=40, description="Such as 2025-03.")] = None,
    building: Annotated[str | None, Query(max_length=200, description="Only this one.")] = None,
    paper: Annotated[Paper, Query(description="A metric site has a4 by default.")] = "letter",
) -> StreamingResponse:
    """A day or a month in the site's time; yesterday by default. A month of many buildings takes a minute."""
    now_ns = hub.clock_ns()
    if day and month:
        raise InputError("ask for a day or for a month, not for both")
    if label := day or month:
        period = ReportPeriod.named("day" if day else "month", label, hub.zone)
    else:
        period = ReportPeriod.holding("day", now_ns, hub.zone).previous
    if building:
        hub.chosen_setups(building, None)  # Refuses an unknown one.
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
    try:
        with _PLACES.taken():
            made = await make_in_subprocess(order)
    except ReportError as error:
        _log.error("The report on %s failed: %s", period.label, error)
        raise HTTPException(503, "the report could not be made: the hub's log says why") from None
    return download(order.file_name, "application/pdf", [made.pdf])
