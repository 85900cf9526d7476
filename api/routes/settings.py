"""Routes for the settings in force, and for the log of changes."""

from typing import Annotated

from fastapi import APIRouter, Query

from groundwatch.analysis.channel_setup import ALWAYS_NS, ChannelSetup
from groundwatch.analysis.descriptions import limit_words, role_words, sensor_words
from groundwatch.analysis.sensor import Instrument
from groundwatch.api.access.tokens import Role
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.views import Time, View
from groundwatch.api.routes.events import Limit
from groundwatch.monitor.limits import with_limits
from groundwatch.monitor.monitored import Monitored
from groundwatch.storage.results.changes import ChangeKind, find_changes

router = APIRouter(prefix="/api/v1", tags=["site"])


class LimitsView(View):
    since_ns: Time | None
    """Null from the beginning of the record."""
    until_ns: Time | None
    names: list[str]
    words: str
    """With the levels of a building's threshold."""


class ChannelSettings(View):
    channel: str
    building: str | None
    role: str
    sensor: str
    calibration_id: str
    instrument: Instrument
    limits: list[LimitsView]
    """Those in force first, and then the earlier ones."""


class TokenView(View):
    name: str
    role: Role


class SettingsInForce(View):
    channels: list[ChannelSettings]
    confirm: tuple[int, int]
    """A doubtful exceedance is confirmed when its band exceeded in so many of the last so many trains."""
    rough_db: float
    false_alarms_per_day: float
    tokens: list[TokenView]


class ChangeView(View):
    """One entry of the change log."""

    number: int
    time_ns: Time
    kind: ChangeKind
    subject: str
    """The id of a channel, a building or an event. Empty where there are several."""
    who: str
    """A token's name, an account on the hub's computer, the configuration file, or the hub itself."""
    what: str
    before: str | None
    after: str | None
    reason: str | None
    start_ns: Time | None
    """Of the measured time that it bears on."""
    end_ns: Time | None


class ChangePage(View):
    changes: list[ChangeView]
    next_cursor: int | None


def _channel(hub: Context, setup: ChannelSetup) -> ChannelSettings:
    limits = [
        LimitsView(
            since_ns=None if each.since_ns == ALWAYS_NS[0] else each.since_ns,
            until_ns=None if each.until_ns == ALWAYS_NS[1] else each.until_ns,
            names=[criterion.name for criterion in each.criteria],
            words=limit_words(each.criteria, hub.display),
        )
        for each in reversed(setup.limits)
    ]
    return ChannelSettings.of(
        setup,
        role=role_words(setup),
        sensor=sensor_words(setup.sensor),
        calibration_id=setup.sensor.calibration_id,
        limits=limits,
    )


@router.get("/settings")
def settings(hub: Hub) -> SettingsInForce:
    """What the hub measures and judges by."""
    with hub.database.reading() as connection:
        setups = with_limits(connection, Monitored(hub.site, hub.setups, hub.line)).setups
    tokens = [TokenView.of(holder) for holder, _ in hub.access.holders()]
    return SettingsInForce.of(hub.line, channels=[_channel(hub, each) for each in setups], tokens=tokens)


@router.get("/changes")
def changes(
    hub: Hub,
    kind: ChangeKind | None = None,
    subject: Annotated[str | None, Query(max_length=200)] = None,
    limit: Limit = 100,
    cursor: Annotated[int | None, Query(description="The `next_cursor` of the page before.")] = None,
) -> ChangePage:
    """The change log, newest first. Nothing in it can be altered or removed."""
    with hub.database.reading() as connection:
        found = find_changes(connection, kind=kind, subject=subject, below=cursor, limit=limit + 1)
    next_cursor = found[limit - 1].number if len(found) > limit else None
    return ChangePage(changes=list(map(ChangeView.of, found[:limit])), next_cursor=next_cursor)
