"""The route that says when to run an experiment."""

import math
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query

from groundwatch.analysis.trends.run_planning import StartHour, plan_runs
from groundwatch.analysis.wording import band_list
from groundwatch.api.context import Hub
from groundwatch.api.replies.refusals import COSTLY
from groundwatch.api.replies.views import Period, Time, View
from groundwatch.api.routes.coincidence import Asking
from groundwatch.core.errors import InputError
from groundwatch.core.times import DAY_NS, MINUTE_NS
from groundwatch.monitor.statistics import LONGEST_FLOOR_NS, level_steps, minute_excesses

router = APIRouter(prefix="/api/v1", tags=["coincidence"], dependencies=[COSTLY])

_USUAL_NS = 28 * DAY_NS


class Planning(View):
    """How often an experiment of a given length would have stayed under a limit, by hour of the week."""

    building: str | None
    start_ns: Time
    end_ns: Time
    timezone: str
    criterion: str
    bands_hz: list[float]
    run_minutes: int
    sentence: str
    share: float | None
    """Of all the runs, at any hour, those that would have stayed under the limit."""
    best: tuple[StartHour, ...]
    """The likeliest first, and of equals the one with more margin."""
    week: tuple[StartHour, ...]
    """Each local hour of the week in which a run could be tried."""


@router.get("/planning")
def planning(
    hub: Hub, asked: Asking, period: Period, run_minutes: Annotated[int, Query(ge=1, le=1440)] = 60
) -> Planning:
    """Tries a run from every minute of up to 62 days (by default 28) against a limit on all vibration."""
    if not (criterion := asked.question.criterion) or criterion.trains_only:
        raise InputError("planning takes a limit on all vibration: a criterion such as vc-d, or your own")
    start_ns, end_ns = (each - each % MINUTE_NS for each in period.bounded(_USUAL_NS, LONGEST_FLOOR_NS))
    start_ns = min(start_ns, end_ns - MINUTE_NS)
    setups = [each for each in asked.setups if each.stays_during(end_ns - 1, end_ns)] or asked.setups[:1]
    if not setups:
        raise InputError(f"{asked.place} has no sensor")
    excess_db, judged_hz = np.full((end_ns - start_ns) // MINUTE_NS, -np.inf), set[float]()
    for setup in setups:
        minutes = level_steps(hub.history, setup.channel, start_ns, end_ns, 60).known_only(*setup.stay_ns)
        measured_hz = minutes.measured_hz or setup.bands_hz(math.inf)
        bands_hz = asked.question.bands_hz(measured_hz)
        if missing_hz := set(bands_hz) - set(measured_hz):
            raise InputError(
                f"{setup.channel} doesn't measure {band_list(missing_hz)}: narrow the frequency range"
            )
        found_db = minute_excesses(hub.database, setup.channel, minutes.in_bands(bands_hz), criterion)
        excess_db = np.maximum(excess_db, found_db)
        judged_hz.update(bands_hz)
    plan = plan_runs(np.arange(start_ns, end_ns, MINUTE_NS), excess_db, run_minutes, criterion.name, hub.zone)
    return Planning.of(
        plan,
        building=asked.building,
        start_ns=start_ns,
        end_ns=end_ns,
        timezone=hub.zone.key,
        criterion=criterion.name,
        bands_hz=sorted(judged_hz),
        run_minutes=run_minutes,
    )
