"""Routes for what many hours and many trains show: the floor, stacks, trends, the baseline and drift."""

from fastapi import APIRouter, Depends
from pydantic import BaseModel, Field

from groundwatch.analysis.events import Direction
from groundwatch.analysis.levels import Levels
from groundwatch.analysis.measurement.mean_train import MeanVerdict, clipped_trains, judge_mean, mean_limit
from groundwatch.analysis.measurement.stacking import stack
from groundwatch.analysis.trends.baseline import Group
from groundwatch.analysis.trends.drift import Drift
from groundwatch.analysis.trends.floor_rating import Percentile, WeekHour
from groundwatch.api.access.guards import Operator, operator
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.refusals import COSTLY
from groundwatch.api.replies.views import Period, Time, View
from groundwatch.api.routes.choice import PlacedChannel, period_of
from groundwatch.core.times import DAY_NS, checked_period, parse_time
from groundwatch.monitor.statistics import LONGEST_FLOOR_NS, floor_statistics, train_trend
from groundwatch.storage.results.baselines import (
    add_baseline,
    channel_drift,
    current_baseline,
    freezing,
    make_baseline,
)
from groundwatch.storage.results.changes import log_change
from groundwatch.storage.results.event_spans import sample_trains

router = APIRouter(prefix="/api/v1", tags=["statistics"])

MOST_STACKED = 5000
LONGEST_TREND_NS = 3660 * DAY_NS
LONGEST_BASELINE_NS = 92 * DAY_NS


class OfChannel(View):
    channel: str
    start_ns: Time
    end_ns: Time
    bands_hz: tuple[float, ...]


class FloorView(OfChannel):
    """A floor's ambient vibration, and its VC class."""

    step_s: int
    """The percentiles are of energy means over this time."""
    ambient_s: float
    """How much was measured with no train passing."""
    ambient: tuple[Percentile, ...]
    passing_trains: Percentile | None
    vc_class: str | None
    """The strictest class that both the ambient's L10 and the passing trains' meet."""
    sentence: str
    week: tuple[WeekHour, ...]
    """Each local hour of the week that has data. Weekday 0 is Monday."""
    quietest: tuple[WeekHour, ...]


class OwnLevels(View):
    """The mean level of many trains, with the ambient removed."""

    passages: int
    """How many the levels rest on. Those that are disturbed, clipped or of two trains are left out."""
    train_vdb: Levels
    """The trains' energy mean, ambient removed. Null where unresolved: `upper_vdb` then bounds it."""
    lower_vdb: Levels
    """With `upper_vdb`, the 95 % confidence interval."""
    upper_vdb: Levels
    ambient_vdb: Levels


class StackView(OwnLevels, OfChannel):
    measured_vdb: Levels
    mean_train: MeanVerdict | None
    """The verdict on it. Null with no passage, or no limit on the passage mean."""


class TrendPointView(OwnLevels):
    start_ns: Time
    end_ns: Time
    trains: int
    exceedances: int
    change_db: Levels
    """The median passage's level over that of like trains in the baseline."""


class TrendView(OfChannel):
    baseline_vdb: Levels
    points: list[TrendPointView]


class BaselineView(View):
    start_ns: Time
    end_ns: Time
    groups: tuple[Group, ...]


class BaselineInForce(View):
    baseline: BaselineView | None


class BaselinePeriod(BaseModel):
    start: str = Field(max_length=100, json_schema_extra={"format": "date-time"})
    end: str = Field(max_length=100, json_schema_extra={"format": "date-time"})


class Drifts(View):
    drifts: list[Drift]
    """Empty while no baseline is frozen."""


def _channels(hub: Context, building: str | None, channel: str | None) -> list[str]:
    setups = hub.chosen_setups(building, channel) if building or channel else hub.setups
    return [setup.channel for setup in setups]


@router.get("/floor", dependencies=[COSTLY])
def floor(hub: Hub, setup: PlacedChannel, period: Period) -> FloorView:
    """Ambient percentiles, the hours of the week and the VC class, of up to 62 days (by default 7)."""
    start_ns, end_ns = period_of(setup, period, 7 * DAY_NS, LONGEST_FLOOR_NS)
    found = floor_statistics(hub.database, hub.history, setup.channel, start_ns, end_ns, hub.zone)
    return FloorView.of(found, channel=setup.channel, start_ns=start_ns, end_ns=end_ns)


@router.get("/stack", dependencies=[COSTLY])
def stacked_levels(
    hub: Hub, setup: PlacedChannel, period: Period, direction: Direction | None = None
) -> StackView:
    """The trains' level, even below the ambient. By default of the last 7 days; of over 5000, a sample."""
    start_ns, end_ns = period_of(setup, period, 7 * DAY_NS, LONGEST_TREND_NS)
    with hub.database.reading() as connection:
        events = sample_trains(connection, setup.channel, start_ns, end_ns, MOST_STACKED)
    events = [event for event in events if direction in (None, event.direction)]
    bands_hz = events[-1].bands_hz if events else setup.bands_hz(float("inf"))
    stacked = stack(events, bands_hz)
    verdict = judge_mean(stacked, mean_limit(setup), clipped_trains(events))
    return StackView.of(stacked, mean_train=verdict, channel=setup.channel, start_ns=start_ns, end_ns=end_ns)


@router.get("/trend", dependencies=[COSTLY])
def trend(hub: Hub, setup: PlacedChannel, period: Period) -> TrendView:
    """The trains' level step by step, against the baseline. By default, of the last 30 days."""
    start_ns, end_ns = period_of(setup, period, 30 * DAY_NS, LONGEST_TREND_NS)
    found = train_trend(hub.database, setup.channel, start_ns, end_ns, hub.zone)
    return TrendView.of(found, channel=setup.channel, start_ns=start_ns, end_ns=end_ns)


@router.get("/baseline")
def baseline(hub: Hub, building: str | None = None, channel: str | None = None) -> BaselineInForce:
    """The baseline in force, by channel, direction, speed and car count."""
    channels = _channels(hub, building, channel)
    with hub.database.reading() as connection:
        if not (found := current_baseline(connection)):
            return BaselineInForce(baseline=None)
    groups = [group for group in found.groups if group.channel in channels]
    return BaselineInForce(baseline=BaselineView.of(found, groups=groups))


@router.post("/baseline", status_code=201, dependencies=[Depends(operator), COSTLY])
def freeze_baseline(hub: Hub, who: Operator, form: BaselinePeriod) -> BaselineInForce:
    """Puts in force a baseline of all channels over up to 92 days. A period that isn't over ends now."""
    start_ns, end_ns = (parse_time(text, hub.zone) for text in (form.start, form.end))
    period_ns = checked_period(start_ns, min(end_ns, hub.clock_ns()), LONGEST_BASELINE_NS)
    with hub.database.reading() as connection:
        frozen = make_baseline(connection, _channels(hub, None, None), *period_ns)
    with hub.database.transaction() as connection:
        add_baseline(connection, frozen)
        log_change(connection, freezing(frozen, who.name, hub.clock_ns()))
    return BaselineInForce(baseline=BaselineView.of(frozen))


@router.get("/drift", dependencies=[COSTLY])
def drift(hub: Hub, building: str | None = None, channel: str | None = None) -> Drifts:
    """Whether each channel's latest trains differ from the baseline, and whether all or only some do."""
    channels = _channels(hub, building, channel)
    with hub.database.reading() as connection:
        found = current_baseline(connection)
        return Drifts(drifts=[channel_drift(connection, found, each) for each in channels] if found else [])
