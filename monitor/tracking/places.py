"""Which channels stand where, and what follows from that for tracking."""

from collections import defaultdict
from collections.abc import Sequence

from groundwatch.analysis.association.matching import APART_FT, NEARBY_FT
from groundwatch.analysis.association.sightings import times_trains
from groundwatch.analysis.channel_setup import ChannelSetup, Place
from groundwatch.analysis.line import Line
from groundwatch.core.times import MINUTE_NS
from groundwatch.core.units import FT_S_PER_MPH

_TIMING_CHANNELS_PER_PLACE = 2
"""The second one stands in when the first fails."""


class ChannelPlaces:
    def __init__(self, setups: Sequence[ChannelSetup], line: Line) -> None:
        self.setups = {setup.channel: setup for setup in setups}
        self.line = line
        self._slowest_ft_s = line.speed_range_mph[0] * FT_S_PER_MPH
        places: defaultdict[Place, list[ChannelSetup]] = defaultdict(list)
        for setup in setups:
            if setup.place:
                places[setup.place].append(setup)
        timing = {
            setup.channel: place
            for place, here in places.items()
            for setup in list(filter(times_trains, here))[:_TIMING_CHANNELS_PER_PLACE]
        }
        # One building by itself has no other station to hear from.
        tracking = bool(timing) and (len(places) > 1 or any(setup.sentinel for setup in setups))
        self.places = dict(places) if tracking else {}
        self.timing = timing if tracking else {}
        self.tracked = {setup.channel for here in self.places.values() for setup in here}
        chainages_ft = [place.chainage_ft for place in self.timing.values()] or [0.0]
        self.crossing_ns = self.slowest_ns(max(chainages_ft) - min(chainages_ft)) + MINUTE_NS
        """No run lasts longer."""

    def slowest_ns(self, distance_ft: float) -> int:
        return round(distance_ft / self._slowest_ft_s * 1e9)

    def others_watch(self, setup: ChannelSetup) -> bool:
        """Whether trains are timed somewhere else."""
        return setup.channel in self.tracked and any(place != setup.place for place in self.timing.values())

    def neighbours(self, channel: str) -> dict[str, int]:
        """The timing channels that a train here must pass too, each with how much sooner or later at most."""
        apart_ft = {
            other: abs(place.chainage_ft - self.timing[channel].chainage_ft)
            for other, place in self.timing.items()
        }
        return {
            other: self.slowest_ns(each) for other, each in apart_ft.items() if APART_FT <= each <= NEARBY_FT
        }

    def gates(self, channel: str) -> dict[str, int]:
        """By sentinel, how long before a train can have passed it. Empty unless both ends have one."""
        here_ft = self.timing[channel].chainage_ft
        apart_ft = {
            other: place.chainage_ft - here_ft
            for other, place in self.timing.items()
            if self.setups[other].sentinel
        }
        if not apart_ft or not min(apart_ft.values()) < 0 < max(apart_ft.values()):
            return {}
        return {other: self.slowest_ns(abs(each)) for other, each in apart_ft.items()}
