"""Silences for maintenance. They stop mail, and never recording."""

import sqlite3
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from groundwatch.alerts.housekeeping import LOG_DAYS
from groundwatch.alerts.silences import start_silence
from groundwatch.api.access.guards import Operator, reader
from groundwatch.api.access.tokens import Holder
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.views import Time, View
from groundwatch.core.errors import InputError
from groundwatch.core.times import DAY_NS, HOUR_NS, checked_period, parse_time
from groundwatch.storage.mail.silences import Silence, end_silence, silences

router = APIRouter(prefix="/api/v1/silences", tags=["mail"])

_LONGEST_DAYS = 31
"""A silence that is forgotten must end by itself."""
_MOST_OPEN = 200
_MOST_LISTED = 500

Moment = Annotated[str | None, Field(max_length=100, json_schema_extra={"format": "date-time"})]


class SilenceRequest(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, str_strip_whitespace=True, use_attribute_docstrings=True
    )

    building: str | None = Field(default=None, max_length=100)
    """None means every building."""
    start: Moment = None
    """Now, if left out. With no zone it is the site's time."""
    end: Moment = None
    hours: float | None = Field(default=None, gt=0, le=24 * _LONGEST_DAYS)
    """The length, in place of `end`."""
    reason: str = Field(min_length=1, max_length=500)
    author: str = Field(default="", max_length=100)


class SilenceView(View):
    id: int
    building: str | None
    start_ns: Time
    end_ns: Time
    reason: str
    author: str
    state: Literal["scheduled", "active", "ended"]


class Silences(View):
    silences: list[SilenceView]


def _view(silence: Silence, now_ns: int) -> SilenceView:
    state = "ended" if silence.end_ns <= now_ns else "active" if silence.start_ns <= now_ns else "scheduled"
    return SilenceView.of(silence, state=state)


def _log(hub: Context, connection: sqlite3.Connection, who: Holder, verb: str, silence: Silence) -> None:
    what = f"{verb} {hub.building_name(silence.building) or 'all buildings'}"
    period = {"start_ns": silence.start_ns, "end_ns": silence.end_ns}
    hub.log(connection, who, "silence", silence.building or "", what, reason=silence.reason, **period)


@router.get("", dependencies=[Depends(reader)])
def list_silences(hub: Hub) -> Silences:
    """The silences to come, those in force and those that ended in the last 30 days, latest end first."""
    now_ns = hub.clock_ns()
    with hub.database.reading() as connection:
        found = silences(connection, now_ns - LOG_DAYS * DAY_NS, _MOST_LISTED)
    return Silences(silences=[_view(each, now_ns) for each in found])


@router.post("", status_code=201)
def add_silence(hub: Hub, who: Operator, asked: SilenceRequest) -> SilenceView:
    """Adds a silence, in which exceedances are recorded and not mailed.

    Notices about the building wait for its end.
    """
    now_ns = hub.clock_ns()
    building = asked.building.lower() if asked.building else None
    if building and building not in hub.site.buildings:
        raise InputError(f"building: there is no {building!r}; there are {', '.join(hub.site.buildings)}")
    start_ns = parse_time(asked.start, hub.zone, now_ns) if asked.start else now_ns
    if asked.end and not asked.hours:
        end_ns = parse_time(asked.end, hub.zone, now_ns)
    elif asked.hours and not asked.end:
        end_ns = start_ns + round(asked.hours * HOUR_NS)
    else:
        raise InputError("give either end or hours")
    checked_period(start_ns, end_ns, _LONGEST_DAYS * DAY_NS)
    with hub.database.transaction() as connection:
        if len(silences(connection, now_ns, _MOST_OPEN)) >= _MOST_OPEN:
            raise InputError(f"{_MOST_OPEN} silences are in force or to come: end some first")
        author = who.signature(asked.author)
        silence = start_silence(connection, building, start_ns, end_ns, asked.reason, author)
        _log(hub, connection, who, "Silenced", silence)
    return _view(silence, now_ns)


@router.delete("/{silence_id}")
def stop_silence(hub: Hub, who: Operator, silence_id: int) -> SilenceView:
    """Ends a silence now. What it has covered stays unmailed."""
    now_ns = hub.clock_ns()
    with hub.database.transaction() as connection:
        if not (ended := end_silence(connection, silence_id, now_ns)):
            raise HTTPException(404, "no such silence")
        if ended.end_ns == now_ns:
            _log(hub, connection, who, "Ended the silence of", ended)
    return _view(ended, now_ns)
