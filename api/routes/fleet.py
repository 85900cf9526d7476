"""Routes for the agency's vehicles: their ranking, each one's history, and uploading a train log."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, UploadFile

from groundwatch.analysis.events import Direction
from groundwatch.analysis.vehicles.ranking import ranked_fleet, ranked_vehicle
from groundwatch.api.access.guards import Operator
from groundwatch.api.context import Hub
from groundwatch.api.replies.refusals import COSTLY
from groundwatch.api.replies.views import Period, Time, View
from groundwatch.core.times import DAY_NS
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.vehicles.naming import Namer
from groundwatch.monitor.vehicles.train_log import (
    TakenLog,
    log_places,
    read_vehicle_log,
    take_log,
    vehicle_name,
)
from groundwatch.storage.results.agency import last_report_ns
from groundwatch.storage.results.fleet import vehicle_runs
from groundwatch.storage.results.report_queries import run_starts

router = APIRouter(prefix="/api/v1", tags=["fleet"])

_USUAL_NS, _LONGEST_NS = 30 * DAY_NS, 366 * DAY_NS


class TurnView(View):
    """The vehicle's first run after its wheels changed."""

    to: Literal["rough", "usual"]
    time_ns: Time
    run_id: str


class RankView(View):
    """One vehicle's place in the ranking by roughness."""

    vehicle: str
    state: Literal["rough", "usual", "unknown"]
    latest_db: float | None
    """The median of its last five runs: their level above 30 Hz, less that of like trains."""
    median_db: float | None
    """The same of all its runs in the period."""
    runs: int
    last_ns: Time
    turns: list[TurnView]


class Fleet(View):
    """The agency's vehicles, ranked by roughness."""

    vehicles: list[RankView]
    """The roughest now come first."""
    runs: int
    named_runs: int
    rough_db: float
    has_feed: bool
    last_report_ns: Time | None
    """When the feed last had news of a vehicle on this part of the line."""


class VehicleRunView(View):
    run_id: str
    time_ns: Time
    direction: Direction | None
    chance: float
    """That it was this vehicle."""
    over_db: float | None


class VehicleHistory(RankView):
    history: list[VehicleRunView]
    """Oldest first."""
    rough_db: float


@router.get("/fleet", dependencies=[COSTLY])
def fleet(hub: Hub, period: Period) -> Fleet:
    """Vehicles by their level above 30 Hz against like trains. By default, over the last 30 days."""
    period_ns = period.bounded(_USUAL_NS, _LONGEST_NS)
    with hub.database.reading() as connection:
        by_vehicle, runs = vehicle_runs(connection, *period_ns), len(run_starts(connection, *period_ns))
        last_ns = last_report_ns(connection)
    return Fleet(
        vehicles=list(map(RankView.of, ranked_fleet(by_vehicle, hub.line.rough_db))),
        runs=runs,
        named_runs=sum(map(len, by_vehicle.values())),
        rough_db=hub.line.rough_db,
        has_feed=bool(hub.feed_stops_ft),
        last_report_ns=last_ns,
    )


@router.get("/fleet/history", dependencies=[COSTLY])
def vehicle_history(
    hub: Hub, period: Period, vehicle: Annotated[str, Query(max_length=100)]
) -> VehicleHistory:
    """Each run of one vehicle."""
    with hub.database.reading() as connection:
        runs = vehicle_runs(connection, *period.bounded(_USUAL_NS, _LONGEST_NS), vehicle).get(vehicle)
    if not runs:
        raise HTTPException(404, f"no run of vehicle {vehicle!r} in this period")
    rough_db = hub.line.rough_db
    return VehicleHistory.of(ranked_vehicle(vehicle, runs, rough_db), history=runs, rough_db=rough_db)


@router.post("/fleet/log", status_code=201, dependencies=[COSTLY])
def upload_train_log(hub: Hub, who: Operator, file: UploadFile) -> TakenLog:
    """A table of `time`, `vehicle`, `direction` and `stop`, of up to 20,000 rows and 32 days.

    It replaces what earlier logs said of the same time and direction.
    """
    name = vehicle_name(file.filename or "") or "the log"
    places = log_places(Monitored(hub.site, (), hub.line), hub.feed_stops_ft)
    trips = read_vehicle_log(file.file.read(), name, places, hub.zone, hub.display)
    return take_log(Namer(hub.database, hub.line, hub.places.posts), trips, name, who.name, hub.clock_ns())
