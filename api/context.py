"""What the routes know about the hub that serves them."""

import sqlite3
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from fastapi import Depends, HTTPException, Request

from groundwatch.alerts.settings import MailSettings
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.display import PLAIN_DISPLAY, Display
from groundwatch.analysis.line import Line
from groundwatch.api.access.tokens import Access, Holder
from groundwatch.core.errors import InputError
from groundwatch.monitor.health.status import Health
from groundwatch.monitor.mean_trains import MeanTrains
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.tracking.places import ChannelPlaces
from groundwatch.predict.site import Site
from groundwatch.storage.database import Database
from groundwatch.storage.level_history import LevelHistory
from groundwatch.storage.results.changes import Change, ChangeKind, log_change
from groundwatch.storage.waveforms.archive import Archive


@dataclass(frozen=True)
class Context:
    """The hub's record, site, channels and settings, as every route receives them."""

    database: Database
    archive: Archive
    history: LevelHistory
    site: Site
    setups: tuple[ChannelSetup, ...]
    line: Line
    zone: ZoneInfo
    access: Access
    mail: MailSettings | None
    health: Callable[[], Health]
    clock_ns: Callable[[], int] = time.time_ns
    """The time that samples are stamped by, which in a fast simulation is not the computer's."""
    clock_speed: float = 1
    """How many times faster than the computer's that clock runs."""
    mean_trains: MeanTrains = field(default_factory=MeanTrains)
    past_setups: tuple[ChannelSetup, ...] = ()
    display: Display = PLAIN_DISPLAY
    influx: bool = False
    feed_stops_ft: Mapping[str, float] = field(default_factory=dict)
    """By the agency's stop id. Empty where there is no feed of vehicles."""

    @cached_property
    def places(self) -> ChannelPlaces:
        return ChannelPlaces(Monitored(self.site, self.setups, self.line))

    def log(
        self,
        connection: sqlite3.Connection,
        who: Holder,
        kind: ChangeKind,
        subject: str,
        what: str,
        **more: Any,
    ) -> int:
        """Adds to the change log, and gives the entry's number. `more` are further fields of a `Change`."""
        return log_change(connection, Change(self.clock_ns(), kind, subject, who.name, what, **more))

    def building_name(self, building: str | None) -> str | None:
        found = self.site.buildings.get(building or "")
        return found.name if found else building

    def chosen_setups(self, building: str | None, channel: str | None) -> list[ChannelSetup]:
        """The setup of one channel, even a retired one, or those that a building has now, vertical first."""
        if channel:
            for setup in (*self.setups, *reversed(self.past_setups)):
                if setup.channel == channel:
                    return [setup]
            raise HTTPException(404, f"no channel {channel!r}: /api/v1/channels lists them")
        if not building:
            raise InputError("name a building or a channel")
        if (wanted := building.strip().lower()) not in self.site.buildings:
            known = ", ".join(sorted(self.site.buildings))
            raise HTTPException(404, f"no building {building!r}; the buildings are {known}")
        found = [setup for setup in self.setups if setup.building == wanted]
        return sorted(found, key=lambda setup: not setup.vertical)

    def stays(self, building: str | None, channel: str | None) -> list[ChannelSetup]:
        """Like `chosen_setups`, with the setups of channels that have since moved or retired.

        Vertical ones come first, and of those the latest.
        """
        wanted = (building or "").strip().lower()
        present = [each for each in self.chosen_setups(building, channel) if each not in self.past_setups]
        past = [
            each
            for each in self.past_setups
            if (each.channel == channel if channel else each.building == wanted)
        ]
        return sorted(present + past, key=lambda each: (not each.vertical, -each.stay_ns[1]))


def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _context(request: Request) -> Context:
    # FastAPI would send a plain function to a worker thread.
    return context_of(request)


Hub = Annotated[Context, Depends(_context)]
"""A route's parameter of this type receives the context."""
