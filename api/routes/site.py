"""Routes for what is monitored: the site, its limits, and each channel's live spectrum."""

import sqlite3
from typing import get_args

from fastapi import APIRouter

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.criteria import STANDARD_CRITERIA, Criterion, Metric
from groundwatch.analysis.display import Units
from groundwatch.analysis.events import Direction
from groundwatch.analysis.frames import column_means
from groundwatch.analysis.levels import Levels, Spectrum, as_levels, in_bands, to_energy, to_vdb
from groundwatch.analysis.line import Platform, SpeedLimit
from groundwatch.analysis.sensor import Sensor
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.views import Time, View
from groundwatch.core.times import SECOND_NS
from groundwatch.monitor.health.progress import STALE_S
from groundwatch.storage.levels.seconds import levels_end_ns, read_levels

router = APIRouter(prefix="/api/v1", tags=["site"])

_LIVE_S = 5


class Curve(View):
    bands_hz: tuple[float, ...]
    level_vdb: tuple[float, ...]


class CriterionView(Curve):
    id: str
    name: str
    metric: Metric
    limit_m_s: float | None
    """The limit on peak particle velocity, which has no bands."""


class BuildingView(View):
    id: str
    name: str
    chainage_ft: float | None
    """Its position along the line, rising northwards."""
    offset_ft: float | None
    track: str
    channels: list[str]
    """The vertical ones first."""
    threshold: Curve
    predicted: Curve
    """One train at the usual speed."""


class LineView(View):
    stops: tuple[Platform, ...]
    """Where trains stop for passengers, southernmost first."""
    speed_limits: tuple[SpeedLimit, ...]
    false_alarms_per_day: float
    """A run counts as a train when chance alone does as well less often than this."""


class SiteView(View):
    """The buildings, the line and the criteria, which stay the same while the hub runs."""

    timezone: str
    now_ns: Time
    source: str
    """Where the thresholds and predictions come from."""
    mail: bool
    """Whether the hub sends mail."""
    buildings: list[BuildingView]
    criteria: list[CriterionView]
    """The standard ones, such as the VC curves."""
    line: LineView
    units: Units
    """Those that are shown to people. The API's keys keep their own."""
    directions: dict[Direction, str]
    """The site's names for them."""
    simulated: bool
    follows_trains: bool
    """Some sensor has a place on the line. Otherwise there are passages, and no runs."""


class LiveLimit(View):
    id: str
    name: str
    limit_vdb: Levels


class Live(View):
    """The energy mean of the channel's last five seconds."""

    end_ns: Time
    age_s: float
    stale: bool
    """It is more than 30 s old."""
    bands_hz: tuple[float, ...]
    level_vdb: Levels
    predicted_vdb: Levels
    limits: list[LiveLimit]


class ChannelView(View):
    id: str
    building: str | None
    name: str
    """Its building's, or else its id."""
    vertical: bool
    sentinel: bool
    chainage_ft: float | None
    sensor: Sensor
    calibration_id: str
    live: Live | None


class Channels(View):
    timezone: str
    channels: list[ChannelView]


def age_s(hub: Context, time_ns: int) -> float:
    return round(max(hub.clock_ns() - time_ns, 0) / 1e9, 1)


def is_stale(hub: Context, data_age_s: float) -> bool:
    # In a fast simulation, a moment's real delay is many seconds on the hub's clock.
    return data_age_s > STALE_S * max(hub.clock_speed, 1)


def _curve(spectrum: Spectrum) -> Curve:
    bands_hz = tuple(sorted(spectrum))
    return Curve(bands_hz=bands_hz, level_vdb=tuple(round(spectrum[band], 2) for band in bands_hz))


def _criterion(criterion: Criterion) -> CriterionView:
    return CriterionView.of(criterion, **vars(_curve(criterion.limit_vdb)))


@router.get("/site")
def site(hub: Hub) -> SiteView:
    """The site: its buildings, line and criteria. They stay the same while the hub runs."""
    return SiteView(
        timezone=hub.zone.key,
        now_ns=hub.clock_ns(),
        source=hub.site.source,
        mail=hub.mail is not None,
        buildings=[
            BuildingView.of(
                each,
                channels=[setup.channel for setup in hub.chosen_setups(each.id, None)],
                threshold=_curve(each.threshold_vdb),
                predicted=_curve(hub.site.predicted_vdb(each.id)),
            )
            for each in hub.site.buildings.values()
        ],
        criteria=list(map(_criterion, STANDARD_CRITERIA.values())),
        line=LineView.of(hub.line),
        units=hub.display.units,
        directions=dict(zip(get_args(Direction), hub.display.directions, strict=True)),
        simulated=hub.display.simulated,
        follows_trains=any(each.place for each in hub.setups),
    )


def _live(hub: Context, connection: sqlite3.Connection, setup: ChannelSetup) -> Live | None:
    end_ns = levels_end_ns(connection, setup.channel)
    if not end_ns or not (
        runs := read_levels(connection, setup.channel, end_ns - _LIVE_S * SECOND_NS, end_ns)
    ):
        return None
    bands_hz, age = runs[-1].bands_hz, age_s(hub, end_ns)
    return Live(
        end_ns=end_ns,
        age_s=age,
        stale=is_stale(hub, age),
        bands_hz=bands_hz,
        level_vdb=as_levels(to_vdb(column_means(to_energy(runs[-1].level_vdb)))),
        predicted_vdb=as_levels(in_bands(setup.predicted_vdb or {}, bands_hz)),
        limits=[
            LiveLimit.of(each, limit_vdb=as_levels(in_bands(each.limit_vdb, bands_hz)))
            for each in setup.criteria
            if each.limit_vdb
        ],
    )


@router.get("/channels")
def channels(hub: Hub, building: str | None = None, channel: str | None = None) -> Channels:
    """All channels, a building's or one, each with its calibration and its live spectrum."""
    setups = hub.chosen_setups(building, channel) if building or channel else hub.setups
    with hub.database.reading() as connection:
        views = [
            ChannelView.of(
                setup,
                id=setup.channel,
                name=hub.building_name(setup.building) or setup.channel,
                chainage_ft=setup.place.chainage_ft if setup.place else None,
                calibration_id=setup.sensor.calibration_id,
                live=_live(hub, connection, setup),
            )
            for setup in setups
        ]
    return Channels(timezone=hub.zone.key, channels=views)
