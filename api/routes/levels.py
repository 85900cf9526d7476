"""Routes for band levels: second by second, and on a grid for any zoom."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from groundwatch.analysis.findings import SecondLevels
from groundwatch.analysis.levels import Levels, as_levels
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.downloads import CSV_ROUTE, band_columns, csv_download
from groundwatch.api.replies.events import known_event
from groundwatch.api.replies.views import Period, Time, View
from groundwatch.api.routes.choice import Channel, period_of
from groundwatch.api.routes.events import Cursor
from groundwatch.core.errors import InputError
from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, to_iso
from groundwatch.storage.levels.seconds import read_gaps, read_levels, whole_seconds
from groundwatch.storage.results.events import cursor_position

router = APIRouter(prefix="/api/v1", tags=["levels"])

PAGE_NS = 6 * HOUR_NS
LONGEST_SECONDS_NS = 31 * DAY_NS
LONGEST_GRID_NS = 3660 * DAY_NS
_USUAL_SECONDS_NS = 10 * MINUTE_NS
_AROUND_EVENT_NS = 30 * SECOND_NS

Steps = Annotated[int, Query(ge=2, le=10_000, description="The most steps to divide the period into.")]


class LevelRun(View):
    """The levels of consecutive seconds."""

    start_ns: Time
    bands_hz: tuple[float, ...]
    level_vdb: list[Levels]
    """By second, then band."""


class GapView(View):
    start_ns: Time
    end_ns: Time


class Seconds(View):
    """One page of a channel's one-second levels."""

    channel: str
    runs: list[LevelRun]
    """Consecutive seconds. Time that no series covers was not measured, or its seconds have expired."""
    gaps: list[GapView]
    """Where samples are missing."""
    next_cursor: str | None


class Grid(View):
    """A channel's levels in even steps of time."""

    channel: str
    start_ns: Time
    """Of the first step, which may begin before the period."""
    step_s: int
    bands_hz: tuple[float, ...]
    mean_vdb: list[Levels]
    """By step, then band: the energy mean of the measured seconds. Null where there are none."""
    max_vdb: list[Levels]
    """The highest one-second level."""
    coverage: list[float]
    """The share of each step that was measured."""


def _second_series(hub: Context, channel: str, start_ns: int, end_ns: int) -> list[SecondLevels]:
    first, stop = whole_seconds(start_ns, end_ns)
    grid = hub.history.grid(channel, start_ns, end_ns, stop - first)
    if grid.step_s > 1:
        with hub.database.reading() as connection:
            return read_levels(connection, channel, start_ns, end_ns)
    edges = np.flatnonzero(np.diff(grid.coverage > 0, prepend=False, append=False)).reshape(-1, 2)
    return [
        SecondLevels(channel, grid.start_ns + begin * SECOND_NS, grid.bands_hz, grid.mean_vdb[begin:end])
        for begin, end in edges.tolist()
    ]


@router.get("/levels")
def levels(hub: Hub, setup: Channel, period: Period, cursor: Cursor = None) -> Seconds:
    """One-second levels of up to 31 days, 6 hours to a page. By default, of the last 10 minutes."""
    start_ns, end_ns = period_of(setup, period, _USUAL_SECONDS_NS, LONGEST_SECONDS_NS)
    if cursor:
        if not start_ns <= (resumed_ns := cursor_position(cursor)[0]) < end_ns:
            raise InputError("cursor is not of this period: pass the same start and end for every page")
        start_ns = resumed_ns
    page_end_ns = min(start_ns // SECOND_NS * SECOND_NS + PAGE_NS, end_ns)
    period_ns = start_ns, page_end_ns
    with hub.database.reading() as connection:
        gaps = read_gaps(connection, setup.channel, *period_ns)
    found = _second_series(hub, setup.channel, *period_ns)
    return Seconds(
        channel=setup.channel,
        runs=[LevelRun.of(series, level_vdb=list(map(as_levels, series.level_vdb))) for series in found],
        gaps=list(map(GapView.of, gaps)),
        next_cursor=f"{page_end_ns}_levels" if page_end_ns < end_ns else None,
    )


@router.get("/levels.csv", **CSV_ROUTE)
def levels_csv(hub: Hub, setup: Channel, period: Period) -> StreamingResponse:
    """One-second levels of at most 6 hours, as CSV. A second that was not measured has no row."""
    found = _second_series(hub, setup.channel, *period_of(setup, period, _USUAL_SECONDS_NS, PAGE_NS))
    bands_hz = sorted({band for series in found for band in series.bands_hz})
    rows = (
        [
            to_iso(series.start_ns + second * SECOND_NS),
            *map(dict(zip(series.bands_hz, row, strict=True)).get, bands_hz),
        ]
        for series in found
        for second, row in enumerate(map(as_levels, series.level_vdb))
    )
    return csv_download(f"{setup.channel}-levels", ["time", *band_columns("level_vdb", bands_hz)], rows)


def _grid(hub: Context, channel: str, start_ns: int, end_ns: int, steps: int) -> Grid:
    grid = hub.history.grid(channel, start_ns, end_ns, steps)
    return Grid.of(
        grid,
        channel=channel,
        mean_vdb=list(map(as_levels, grid.mean_vdb)),
        max_vdb=list(map(as_levels, grid.max_vdb)),
        coverage=np.round(grid.coverage, 6).tolist(),
    )


@router.get("/levels/grid")
def level_grid(hub: Hub, setup: Channel, period: Period, steps: Steps = 600) -> Grid:
    """Levels in even steps of a second or more, for up to ten years. By default, the last hour."""
    return _grid(hub, setup.channel, *period_of(setup, period, HOUR_NS, LONGEST_GRID_NS), steps)


@router.get("/levels/grid.csv", **CSV_ROUTE)
def level_grid_csv(hub: Hub, setup: Channel, period: Period, steps: Steps = 600) -> StreamingResponse:
    """Levels in even steps, as CSV. Each row's time is the start of its step."""
    grid = level_grid(hub, setup, period, steps)
    spectra = [*band_columns("mean_vdb", grid.bands_hz), *band_columns("max_vdb", grid.bands_hz)]
    rows = (
        [
            to_iso(grid.start_ns + step * grid.step_s * SECOND_NS),
            share,
            *grid.mean_vdb[step],
            *grid.max_vdb[step],
        ]
        for step, share in enumerate(grid.coverage)
    )
    return csv_download(f"{setup.channel}-levels", ["time", "coverage", *spectra], rows)


@router.get("/events/{event_id}/levels", tags=["events"])
def event_levels(hub: Hub, event_id: str) -> Grid:
    """From 30 s before the event to 30 s after it. By the second, or the minute once those have expired."""
    with hub.database.reading() as connection:
        event = known_event(connection, event_id)
    return _grid(hub, event.channel, event.start_ns - _AROUND_EVENT_NS, event.end_ns + _AROUND_EVENT_NS, 600)
