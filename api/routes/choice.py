"""Which channel a request means. Channels move and retire, so that depends on the period."""

from dataclasses import replace
from typing import Annotated

from fastapi import Depends, HTTPException

from groundwatch.analysis.channel_setup import ALWAYS_NS, ChannelSetup
from groundwatch.api.context import Hub
from groundwatch.api.replies.views import AskedPeriod, Period


async def _at_one_place(
    hub: Hub, period: Period, building: str | None = None, channel: str | None = None
) -> ChannelSetup:
    if not (found := hub.stays(building, channel)):
        raise HTTPException(404, f"{hub.building_name(building)} has no sensor")
    end_ns = period.now_ns if period.end_ns is None else period.end_ns
    start_ns = end_ns - 1 if period.start_ns is None else period.start_ns
    return next((each for each in found if each.stays_during(start_ns, end_ns)), found[0])


async def _wherever_named(
    setup: Annotated[ChannelSetup, Depends(_at_one_place)], channel: str | None = None
) -> ChannelSetup:
    return replace(setup, stay_ns=ALWAYS_NS) if channel else setup


Channel = Annotated[ChannelSetup, Depends(_wherever_named)]
"""The channel that `channel=` names, or the first vertical one that `building=` had in the period."""
PlacedChannel = Annotated[ChannelSetup, Depends(_at_one_place)]
"""The same for statistics, which must not mix two places: its last stay in the period."""


def period_of(setup: ChannelSetup, period: AskedPeriod, usual_ns: int, longest_ns: int) -> tuple[int, int]:
    """The requested period, cut to the time for which the channel stood in this place."""
    start_ns, end_ns = period.bounded(usual_ns, longest_ns)
    if not setup.stays_during(start_ns, end_ns):
        raise HTTPException(404, f"{setup.channel} wasn't in {setup.building or 'use'} then")
    return setup.within_stay(start_ns, end_ns)
