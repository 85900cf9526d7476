"""A seeded campus: ambient, trains and nuisances as each building's sensor records them."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.analysis.events import Direction
from groundwatch.analysis.levels import Spectrum
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.errors import InputError
from groundwatch.core.times import SECOND_NS
from groundwatch.predict.site import Building, Site
from groundwatch.simulators.channel import SimulatedChannel
from groundwatch.simulators.nuisances import EVERYDAY, NUISANCES
from groundwatch.simulators.recorded_ambient import RecordedAmbient
from groundwatch.simulators.sensors import ACCELEROMETER
from groundwatch.simulators.traffic import SERVICE, SimulatedTrain, Traffic

_LOWEST_RATE_HZ = 100.0
"""Below this the nuisances would alias."""

SENTINELS_FT = {"sentinel-south": 116_500.0, "sentinel-north": 129_600.0}
"""Each is 3,500 ft beyond the last UW building."""
SENTINEL_DISTANCE_FT = 40.0
_PREDICTED_WINDOW_S = 9.0


@dataclass(frozen=True)
class TruePassage:
    """The truth about one train at one building."""

    centre_ns: int
    """Closest approach."""
    train: SimulatedTrain
    speed_mph: float
    """At the closest approach."""
    mean_vdb: Spectrum
    """What four such cars with smooth wheels give on average."""
    window_vdb: Callable[[float], Spectrum] = field(compare=False)
    """What trains alone really delivered in a window of so many seconds. It scatters, as noise does."""

    @property
    def direction(self) -> Direction:
        return self.train.direction

    @cached_property
    def level_vdb(self) -> Spectrum:
        return self.window_vdb(_PREDICTED_WINDOW_S)


def channel_id(building_id: str) -> str:
    return f"{building_id}.z"


def _predicted_vdb(site: Site, building: Building, speed_mph: float) -> Spectrum:
    return site.predicted_vdb(building.id, site.nearest_speed_mph(building.track, speed_mph))


class SimulatedCampus:
    """Generates the samples of each building's sensor, and knows the true levels.

    Each sample follows from the seed, the building and its time since `origin_ns` alone.
    """

    def __init__(
        self,
        buildings: Sequence[Building],
        site: Site,
        *,
        seed: int,
        origin_ns: int = 0,
        sample_rate_hz: float = 1000.0,
        traffic: Traffic | None = None,
        trains: bool = True,
        nuisances: Collection[str] = EVERYDAY,
        sensor: Sensor = ACCELEROMETER,
        ambient: RecordedAmbient | None = None,
        dead_between_s: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        """`ambient` replaces steady noise. `dead_between_s` says, by building, when its sensor is cut off."""
        if not buildings:
            raise InputError("the simulator needs at least one building")
        if unknown := sorted(set(nuisances) - set(NUISANCES)):
            raise InputError(f"unknown nuisance {unknown[0]!r}: choose from {', '.join(NUISANCES)}")
        if not _LOWEST_RATE_HZ <= sample_rate_hz < math.inf:
            raise InputError(f"the simulator needs {_LOWEST_RATE_HZ:g} Hz or more, not {sample_rate_hz:g}")
        self.sample_rate_hz = sample_rate_hz
        self._origin_ns = origin_ns
        self._period_ns = SECOND_NS / Fraction(sample_rate_hz)
        self._channels = {
            channel_id(building.id): SimulatedChannel(
                building,
                partial(_predicted_vdb, site, building),
                (traffic or Traffic()) if trains else None,
                sorted(set(nuisances)),
                sensor,
                seed=seed,
                sample_rate_hz=sample_rate_hz,
                recorded=ambient,
            )
            for building in buildings
        }
        self._chainages_ft = {building.id: building.chainage_ft or 0.0 for building in buildings}
        self._dead_between_s = {channel_id(name): each for name, each in (dead_between_s or {}).items()}
        self._sensors = dict.fromkeys(self._channels, sensor)

    def _position(self, time_ns: int) -> int:
        """The first sample whose time, rounded down to whole ns, is not before `time_ns`."""
        return math.ceil((time_ns - self._origin_ns) / self._period_ns)

    def _time_ns(self, position: int) -> int:
        return self._origin_ns + math.floor(position * self._period_ns)

    def sensor(self, channel: str) -> Sensor:
        return self._sensors[channel]

    def blocks(self, start_ns: int, end_ns: int) -> Iterator[Block]:
        """Every channel's samples from `start_ns` and before `end_ns`, in order of time."""
        position, end = self._position(start_ns), self._position(end_ns)
        length = next(iter(self._channels.values())).chunk_length
        while position < end:
            number, first = divmod(position, length)
            count = min(length - first, end - position)
            for name, channel in self._channels.items():
                samples = channel.chunk(number)[first : first + count].copy()
                if dead_s := self._dead_between_s.get(name):
                    times_s = (position + np.arange(count)) / self.sample_rate_hz
                    samples[(times_s >= dead_s[0]) & (times_s < dead_s[1])] = 0
                yield Block(name, self._time_ns(position), self.sample_rate_hz, samples)
            position += count

    def passages(self, building_id: str, start_ns: int, end_ns: int) -> list[TruePassage]:
        """The truth about each train whose closest approach is from `start_ns` and before `end_ns`."""
        channel = self._channels[channel_id(building_id)]
        passages = []
        for each in channel.trains_between(self._position(start_ns), self._position(end_ns)):
            speed_mph = each.drive.speed_mph(self._chainages_ft[building_id])
            mean_vdb, window_vdb = (
                channel.level_vdb(each.train, speed_mph),
                partial(channel.train_levels, each.centre),
            )
            passages.append(
                TruePassage(self._time_ns(each.centre), each.train, speed_mph, mean_vdb, window_vdb)
            )
        return passages

    def true_levels(self, building_id: str, start_ns: int, end_ns: int) -> Spectrum:
        """The band levels that trains alone gave in a window."""
        centre = self._position((start_ns + end_ns) // 2)
        return self._channels[channel_id(building_id)].train_levels(centre, (end_ns - start_ns) / 1e9)


def campus_of(
    names: Sequence[str], site: Site, *, seed: int, traffic: Traffic = SERVICE, **options: Any
) -> SimulatedCampus:
    """A campus in service. Beside the site's buildings, `names` can hold those of `SENTINELS_FT`.

    `options` are those of `SimulatedCampus`.
    """
    nearest = min(
        site.buildings.values(), key=lambda each: math.inf if each.offset_ft is None else each.offset_ft
    )
    outermost = max(site.buildings.values(), key=lambda each: each.chainage_ft or 0.0)
    sentinels = {
        name: replace(
            nearest,
            id=name,
            chainage_ft=chainage_ft,
            offset_ft=0.6 * SENTINEL_DISTANCE_FT,
            depth_ft=0.8 * SENTINEL_DISTANCE_FT,
            track=outermost.track,
        )
        for name, chainage_ft in SENTINELS_FT.items()
    }
    site = replace(site, buildings={**site.buildings, **sentinels})
    buildings = [site.building(name) for name in names]
    return SimulatedCampus(buildings, site, seed=seed, traffic=traffic, **options)
