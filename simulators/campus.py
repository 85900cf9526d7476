"""A seeded campus: ambient, trains and nuisances as each building's sensor records them."""

import math
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction

from acquisition.block import Block
from acquisition.errors import InputError
from analysis.sensor import Sensor
from predict.site import Building, Site
from simulators.channel import SimulatedChannel
from simulators.nuisances import NUISANCES
from simulators.sensors import ACCELEROMETER
from simulators.trains import Passage, direction

_LOWEST_RATE_HZ = 100.0
"""Below this the nuisances would alias."""
_SHORTEST_HEADWAY_S = 20.0


def channel_id(building_id: str) -> str:
    return f"{building_id}.z"


class Campus:
    """Each sample follows from the seed, the building and its time since `origin_ns` alone.

    One train comes every `headway_s`, northbound and southbound in turn, the first half a headway after
    `origin_ns`.
    """

    def __init__(
        self,
        buildings: Sequence[Building],
        site: Site,
        *,
        seed: int,
        origin_ns: int = 0,
        sample_rate_hz: float = 1000.0,
        headway_s: float = 150.0,
        trains: bool = True,
        nuisances: Collection[str] = tuple(NUISANCES),
        sensor: Sensor = ACCELEROMETER,
    ) -> None:
        if not buildings:
            raise InputError("the simulator needs at least one building")
        if unknown := sorted(set(nuisances) - set(NUISANCES)):
            raise InputError(f"unknown nuisance {unknown[0]!r}: choose from {', '.join(NUISANCES)}")
        if not _LOWEST_RATE_HZ <= sample_rate_hz < math.inf:
            raise InputError(f"the simulator needs {_LOWEST_RATE_HZ:g} Hz or more, not {sample_rate_hz:g}")
        if not _SHORTEST_HEADWAY_S <= headway_s < math.inf:
            raise InputError(f"the headway must be {_SHORTEST_HEADWAY_S:g} s or more, not {headway_s:g}")
        self.sample_rate_hz = sample_rate_hz
        self._origin_ns = origin_ns
        self._period_ns = 10**9 / Fraction(sample_rate_hz)
        self._channels = {
            channel_id(building.id): SimulatedChannel(
                building,
                site.predicted_vdb(building.id) if trains else None,
                sorted(set(nuisances)),
                sensor,
                seed=seed,
                sample_rate_hz=sample_rate_hz,
                headway_s=headway_s,
            )
            for building in buildings
        }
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
                yield Block(name, self._time_ns(position), self.sample_rate_hz, samples)
            position += count

    def passages(self, building_id: str, start_ns: int, end_ns: int) -> list[Passage]:
        """The truth about each train whose closest approach is from `start_ns` and before `end_ns`."""
        channel = self._channels[channel_id(building_id)]
        return [
            Passage(self._time_ns(centre), direction(number), channel.train_levels(centre))
            for centre, number in channel.trains_between(self._position(start_ns), self._position(end_ns))
        ]
