"""The route for the campus at a glance."""

import math
import sqlite3
from typing import Literal, get_args

from fastapi import APIRouter

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Direction, Event
from groundwatch.analysis.levels import as_spectrum
from groundwatch.analysis.measurement.mean_train import MeanVerdict
from groundwatch.analysis.wording import worst_excess
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.events import Outcome, outcome_of
from groundwatch.api.replies.views import Time, View
from groundwatch.api.routes.approaches import ApproachView, current_approaches
from groundwatch.api.routes.runs import run_estimates
from groundwatch.api.routes.site import age_s, is_stale
from groundwatch.core.times import DAY_NS
from groundwatch.storage.levels.seconds import levels_end_ns
from groundwatch.storage.results.event_spans import count_trains
from groundwatch.storage.results.events import find_events
from groundwatch.storage.results.periods import ongoing_periods

router = APIRouter(prefix="/api/v1", tags=["site"])

State = Literal[
    "exceeds", "no_data", "candidate", "inconclusive", "complies", "not_judged", "no_trains", "no_sensor"
]
_WORST_FIRST = get_args(State)


class LatestTrain(Outcome):
    id: str
    centre_ns: Time
    direction: Direction | None
    speed_mph: float | None


class OverLimit(Outcome):
    """A period over a limit on all vibration that is still going on."""

    id: str
    start_ns: Time


class EstimatedTrain(View):
    """Not measured: a near station's latest train, plus the difference in LSR."""

    run_id: str
    from_channel: str
    worst_band_hz: float
    worst_excess_db: float
    worst_is_bound: bool
    """The near station only bounds the train in that band."""
    sigma_db: float


class Stop(View):
    """A building, or a channel that is in none. Of several channels, the one in the worst state is shown."""

    id: str
    name: str
    kind: Literal["building", "sentinel", "channel"]
    chainage_ft: float | None
    offset_ft: float | None = None
    channel: str | None = None
    state: State = "no_sensor"
    """`no_data` after 30 s without levels. `exceeds` while `over_limit` is set. Otherwise it follows the
    latest train of the last 24 hours."""
    data_age_s: float | None = None
    trains_24h: int = 0
    exceedances_24h: int = 0
    latest: LatestTrain | None = None
    estimate: EstimatedTrain | None = None
    mean_train: MeanVerdict | None = None
    """The verdict on the mean train of the last 24 hours, at the channel where it is worst."""
    mean_train_channel: str | None = None
    mean_train_pending: bool = False
    """It is not worked out yet. Each request works out a few channels', so ask again."""
    over_limit: OverLimit | None = None


class Campus(View):
    """The state of every building, and the trains that are approaching."""

    now_ns: Time
    stops: list[Stop]
    """In order along the line, southernmost first."""
    approaches: list[ApproachView]


def _state(hub: Context, data_age_s: float | None, latest: Event | None) -> State:
    if data_age_s is None or is_stale(hub, data_age_s):
        return "no_data"
    return latest.standing if latest else "no_trains"


def _with_level(hub: Context, connection: sqlite3.Connection, stop: Stop) -> Stop:
    periods = ongoing_periods(connection, stop.channel)
    if not (worst := max(periods, key=lambda each: worst_excess(each)[1] or 0, default=None)):
        return stop
    state = "no_data" if stop.state == "no_data" else "exceeds"
    return Stop.of(stop, state=state, over_limit=OverLimit.of(worst, **outcome_of(hub, worst)))


def _watched(hub: Context, connection: sqlite3.Connection, stop: Stop, setup: ChannelSetup) -> Stop:
    end_ns, since_ns = levels_end_ns(connection, setup.channel), hub.clock_ns() - DAY_NS
    data_age_s = None if end_ns is None else age_s(hub, end_ns)
    trains, exceedances = count_trains(connection, setup.channel, since_ns, 2**63)
    found, _ = find_events(connection, channel=setup.channel, kind="train", start_ns=since_ns, limit=1)
    stop = Stop.of(
        stop,
        channel=setup.channel,
        state=_state(hub, data_age_s, found[0] if found else None),
        data_age_s=data_age_s,
        trains_24h=trains,
        exceedances_24h=exceedances,
        latest=LatestTrain.of(found[0], **outcome_of(hub, found[0])) if found else None,
    )
    return _with_level(hub, connection, stop)


def _estimated_trains(hub: Context, connection: sqlite3.Connection) -> dict[str, EstimatedTrain]:
    # The newest run may not have reached a building yet, so the latest events say which to use.
    recent, _ = find_events(connection, kind="train", start_ns=hub.clock_ns() - DAY_NS, limit=30)
    at_buildings = (each.run_id for each in recent if each.building and each.origin == "detected")
    if not (run_id := next(filter(None, at_buildings), None)):
        return {}
    estimated = {}
    for estimate in run_estimates(hub, find_events(connection, run_id=run_id, limit=1000)[0]):
        threshold_vdb = hub.site.buildings[estimate.building].threshold_vdb
        resolved_vdb = as_spectrum(estimate.bands_hz, estimate.estimated_vdb)
        level_vdb = as_spectrum(estimate.bands_hz, estimate.upper_vdb) | resolved_vdb
        if excesses := [
            (level_vdb[band] - threshold_vdb[band], band) for band in level_vdb.keys() & threshold_vdb
        ]:
            excess_db, band_hz = max(excesses)
            estimated[estimate.building] = EstimatedTrain.of(
                estimate,
                run_id=run_id,
                worst_band_hz=band_hz,
                worst_excess_db=round(excess_db, 2),
                worst_is_bound=band_hz not in resolved_vdb,
            )
    return estimated


def _add_mean_trains(hub: Context, connection: sqlite3.Connection, stops: list[Stop]) -> None:
    verdicts = hub.mean_trains.verdicts(connection, hub.setups, hub.clock_ns())
    for stop in stops:
        channels = (
            [each.channel for each in hub.chosen_setups(stop.id, None)]
            if stop.kind == "building"
            else [stop.id]
        )
        stop.mean_train_pending = any(each not in verdicts for each in channels)
        judged = {each: verdict for each in channels if (verdict := verdicts.get(each))}
        if judged and not stop.mean_train_pending:
            stop.mean_train_channel, stop.mean_train = min(judged.items(), key=lambda each: each[1].rank)


@router.get("/campus")
def campus(hub: Hub) -> Campus:
    """Each building's state, latest margin, mean train and data age, and the trains that approach."""
    stops = []
    with hub.database.reading() as connection:
        estimated = _estimated_trains(hub, connection)
        for building in hub.site.buildings.values():
            stop = Stop.of(building, kind="building", estimate=estimated.get(building.id))
            watched = (_watched(hub, connection, stop, each) for each in hub.chosen_setups(building.id, None))
            stops.append(
                min(
                    watched,
                    key=lambda each: (_WORST_FIRST.index(each.state), not each.over_limit),
                    default=stop,
                )
            )
        for setup in hub.setups:
            if setup.building is None:
                stop = Stop(
                    id=setup.channel,
                    name=setup.channel,
                    kind="sentinel" if setup.sentinel else "channel",
                    chainage_ft=setup.place.chainage_ft if setup.place else None,
                )
                stops.append(_watched(hub, connection, stop, setup))
        _add_mean_trains(hub, connection, stops)
        approaches = current_approaches(connection, hub.clock_ns())
    stops.sort(key=lambda stop: math.inf if stop.chainage_ft is None else stop.chainage_ft)
    return Campus(now_ns=hub.clock_ns(), stops=stops, approaches=approaches)
