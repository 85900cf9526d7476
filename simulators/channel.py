"""One building's sensor. Any stretch of its record can be made alone, and always comes out the same."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from groundwatch.analysis.bands import band_number
from groundwatch.analysis.levels import Array, Spectrum
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.units import FT_S_PER_MPH
from groundwatch.predict.site import Building
from groundwatch.simulators import sensors, trains
from groundwatch.simulators.noise import band_density, in_all_bands, noise
from groundwatch.simulators.nuisances import NUISANCES
from groundwatch.simulators.railway import Drive
from groundwatch.simulators.recorded_ambient import RecordedAmbient
from groundwatch.simulators.traffic import SimulatedTrain, Traffic, generator

CHUNK_S = 16.0
_NEAR_FT = 700.0
"""A train is simulated while it is this near, however long it takes."""
_LONGEST_REACH_S = 240.0
_ROAD_MIDDLE_FT = 122_000.0


def _add(total: Array, total_start: int, part: Array, part_start: int) -> None:
    start, end = max(total_start, part_start), min(total_start + len(total), part_start + len(part))
    total[start - total_start : end - total_start] += part[start - part_start : end - part_start]


@dataclass(frozen=True)
class SensedPassage:
    """One train at this sensor, in sample numbers."""

    train: SimulatedTrain
    first: int
    centre: int
    end: int
    drive: Drive = field(compare=False)


class SimulatedChannel:
    """Generates one sensor's samples. Positions are sample numbers from the campus's origin of time."""

    def __init__(
        self,
        building: Building,
        predicted_vdb: Callable[[float], Spectrum],
        traffic: Traffic | None,
        nuisances: Sequence[str],
        sensor: Sensor,
        *,
        seed: int,
        sample_rate_hz: float,
        recorded: RecordedAmbient | None = None,
    ) -> None:
        """`predicted_vdb` takes a speed."""
        self._building, self._predicted_vdb, self._traffic = building, lru_cache(16)(predicted_vdb), traffic
        self._nuisances, self._sensor, self._seed, self._rate_hz = nuisances, sensor, seed, sample_rate_hz
        self._chainage_ft = building.chainage_ft or 0.0
        self.chunk_length = round(CHUNK_S * sample_rate_hz)
        frequencies_hz = fft.rfftfreq(2 * self.chunk_length, 1 / sample_rate_hz)
        steady_vdb, self._loop = in_all_bands(building.threshold_vdb), np.zeros(1)
        if recorded:
            random = self._random(f"{building.id} recording", 0)
            self._loop, steady_vdb = recorded.looped(steady_vdb, sensor, sample_rate_hz, random)
        ground = band_density(steady_vdb, frequencies_hz)
        gain = np.abs(sensors.response(sensor, frequencies_hz)) ** 2
        self._ambient_density = ground * gain + sensors.noise_density(sensor)
        # The squares of two half-overlapping windows sum to one, so the ambient is steady across the seams.
        turn = np.pi * (np.arange(2 * self.chunk_length) + 0.5) / (2 * self.chunk_length)
        self._cross_fade = np.sin(np.pi / 2 * np.sin(turn) ** 2)
        self.chunk = lru_cache(1)(self._chunk)
        self._ambient = lru_cache(2)(self._make_ambient)
        self._train = lru_cache(6)(self._make_train)
        self._train_velocity = lru_cache(6)(self._make_train_velocity)
        self._timetable = lru_cache(128)(self._timed)
        self._offsets_db = lru_cache(4)(self._make_offsets)
        self._nuisance_starts = lru_cache(64)(self._nuisance_start)
        self._nuisance = lru_cache(8)(self._make_nuisance)

    def _random(self, stream: str, number: int) -> np.random.Generator:
        return generator(self._seed, stream, number)

    def _make_ambient(self, number: int) -> Array:
        random = self._random(f"{self._building.id} ambient", number)
        return self._cross_fade * noise(self._ambient_density, len(self._cross_fade), self._rate_hz, random)

    def level_vdb(self, train: SimulatedTrain, speed_mph: float) -> Spectrum:
        """What four of this train's cars give on average at a speed, with smooth wheels."""
        offsets_db = self._offsets_db(train)
        return {
            band: level + offsets_db[band_number(band)]
            for band, level in self._predicted_vdb(speed_mph).items()
        }

    def _make_offsets(self, train: SimulatedTrain) -> Spectrum:
        return (self._traffic or Traffic()).offsets_db(self._seed, train, self._building.id)

    def _distance_ft(self, sideways_ft: float) -> float:
        return (
            math.hypot((self._building.offset_ft or 0.0) + sideways_ft, self._building.depth_ft or 0.0)
            or 100.0
        )

    def _make_train_velocity(self, passing: SensedPassage) -> Array:
        train, traffic = passing.train, self._traffic or Traffic()
        sideways_ft = traffic.railway.bores_apart_ft * (-0.5 if train.direction == "northbound" else 0.5)
        distances_ft = self._distance_ft(sideways_ft), self._distance_ft(0.0)
        ground = trains.Coupling(self._chainage_ft, *distances_ft, cache(partial(self.level_vdb, train)))
        # Times count from the closest approach, since a float can't tell samples apart at a real date.
        drive = passing.drive.later(-passing.centre / self._rate_hz)
        times_s = np.arange(passing.first - passing.centre, passing.end - passing.centre) / self._rate_hz
        random = self._random(f"{self._building.id} train", train.number)
        return trains.passage(train, drive, ground, traffic, times_s, random)

    def _make_train(self, passing: SensedPassage) -> Array:
        return sensors.sensed(self._sensor, self._train_velocity(passing), self._rate_hz)

    def _make_nuisance(self, name: str, slot: int) -> Array:
        nuisance, random = NUISANCES[name], self._random(f"{self._building.id} {name}", slot)
        times_s = np.arange(round(nuisance.length_s * self._rate_hz)) / self._rate_hz
        return sensors.sensed(self._sensor, nuisance.motion(times_s, self._rate_hz, random), self._rate_hz)

    def _timed(self, traffic: Traffic, number: int) -> SensedPassage | None:
        train = traffic.train(self._seed, number)
        if not (train.drive and train.drive.reaches(self._chainage_ft)):
            return None
        centre_s = train.drive.time_s(self._chainage_ft)
        near_s = train.drive.times_at(self._chainage_ft + np.array([-_NEAR_FT, _NEAR_FT])) - centre_s
        before_s, after_s = np.clip(
            [-near_s.min(), near_s.max()] + trains.REACH_S / 4 * np.ones(2), trains.REACH_S, _LONGEST_REACH_S
        )
        centre = round(centre_s * self._rate_hz)
        first, end = centre - round(before_s * self._rate_hz), centre + round(after_s * self._rate_hz)
        return SensedPassage(train, first, centre, end, train.drive)

    def trains_between(self, start: int, end: int) -> list[SensedPassage]:
        """Those whose closest approach is from `start` and before `end`, in order."""
        if self._traffic is None:
            return []
        numbers = self._traffic.numbers_near(self._chainage_ft, start / self._rate_hz, end / self._rate_hz)
        timed = (self._timetable(self._traffic, number) for number in numbers)
        return sorted(
            (each for each in timed if each and start <= each.centre < end), key=attrgetter("centre")
        )

    def _trains_touching(self, start: int, end: int) -> list[SensedPassage]:
        reach = round(_LONGEST_REACH_S * self._rate_hz)
        near = self.trains_between(start - reach, end + reach)
        return [each for each in near if each.first < end and each.end > start]

    def _nuisance_start(self, name: str, slot: int) -> int:
        nuisance = NUISANCES[name]
        slot_length, length = round(nuisance.slot_s * self._rate_hz), round(nuisance.length_s * self._rate_hz)
        random = self._random(f"{'' if nuisance.speeds_mph else self._building.id} {name} time", slot)
        first = slot * slot_length + int(random.integers(slot_length - length))
        if nuisance.speeds_mph:
            speed_ft_s = random.uniform(*nuisance.speeds_mph) * FT_S_PER_MPH * random.choice((-1, 1))
            first += round((self._chainage_ft - _ROAD_MIDDLE_FT) / speed_ft_s * self._rate_hz)
        return first

    def _nuisances_touching(self, start: int, end: int) -> Iterator[tuple[int, str, int]]:
        for name in self._nuisances:
            slot_length = round(NUISANCES[name].slot_s * self._rate_hz)
            length = round(NUISANCES[name].length_s * self._rate_hz)
            for slot in range(start // slot_length - 1, end // slot_length + 2):
                first = self._nuisance_starts(name, slot)
                if first < end and first + length > start:
                    yield first, name, slot

    def _chunk(self, number: int) -> NDArray[np.float32]:
        """The raw samples from position `number * chunk_length`."""
        length = self.chunk_length
        start, end = number * length, (number + 1) * length
        raw = (
            self._ambient(number - 1)[length:] + self._ambient(number)[:length] + sensors.offset(self._sensor)
        )
        raw += self._loop[np.arange(start, end) % len(self._loop)]
        for passing in self._trains_touching(start, end):
            _add(raw, start, self._train(passing), passing.first)
        for first, name, slot in self._nuisances_touching(start, end):
            _add(raw, start, self._nuisance(name, slot), first)
        return raw.astype(np.float32)

    def train_levels(self, centre: int, window_s: float) -> Spectrum:
        """The band levels of all trains, and nothing else, in the window about a position."""
        reach = round(trains.MEASURING_REACH_S * self._rate_hz)
        velocity_m_s = np.zeros(2 * reach)
        for passing in self._trains_touching(centre - reach, centre + reach):
            _add(velocity_m_s, centre - reach, self._train_velocity(passing), passing.first)
        return trains.window_levels(velocity_m_s, sorted(self._predicted_vdb(30.0)), self._rate_hz, window_s)
