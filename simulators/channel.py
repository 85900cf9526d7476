"""One building's sensor. Any stretch of its record can be made alone, and always comes out the same."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from groundwatch.analysis.levels import Array, Spectrum
from groundwatch.analysis.sensor import Sensor
from groundwatch.predict.site import Building
from groundwatch.simulators import sensors, trains
from groundwatch.simulators.noise import band_density, in_all_bands, noise
from groundwatch.simulators.nuisances import NUISANCES
from groundwatch.simulators.traffic import SimulatedTrain, Traffic, generator

CHUNK_S = 16.0


def _add(total: Array, total_start: int, part: Array, part_start: int) -> None:
    start, end = max(total_start, part_start), min(total_start + len(total), part_start + len(part))
    total[start - total_start : end - total_start] += part[start - part_start : end - part_start]


class SimulatedChannel:
    """Positions are sample numbers from the campus's origin of time."""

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
    ) -> None:
        """`predicted_vdb` takes a speed."""
        self._building, self._predicted_vdb, self._traffic = building, predicted_vdb, traffic
        self._nuisances, self._sensor, self._seed, self._rate_hz = nuisances, sensor, seed, sample_rate_hz
        self._distance_ft = math.hypot(building.offset_ft or 0.0, building.depth_ft or 0.0) or 100.0
        self.chunk_length = round(CHUNK_S * sample_rate_hz)
        frequencies_hz = fft.rfftfreq(2 * self.chunk_length, 1 / sample_rate_hz)
        ground = band_density(in_all_bands(building.threshold_vdb), frequencies_hz)
        gain = np.abs(sensors.response(sensor, frequencies_hz)) ** 2
        self._ambient_density = ground * gain + sensors.noise_density(sensor)
        # The squares of two half-overlapping windows sum to one, so the ambient is steady across the seams.
        turn = np.pi * (np.arange(2 * self.chunk_length) + 0.5) / (2 * self.chunk_length)
        self._cross_fade = np.sin(np.pi / 2 * np.sin(turn) ** 2)
        self.chunk = lru_cache(1)(self._chunk)
        self._ambient = lru_cache(2)(self._make_ambient)
        self._train = lru_cache(4)(self._make_train)
        self._timetable = lru_cache(32)(self._timed)
        self._nuisance = lru_cache(8)(self._make_nuisance)

    def _random(self, stream: str, number: int) -> np.random.Generator:
        return generator(self._seed, stream, number)

    def _make_ambient(self, number: int) -> Array:
        random = self._random(f"{self._building.id} ambient", number)
        return self._cross_fade * noise(self._ambient_density, len(self._cross_fade), self._rate_hz, random)

    def mean_levels(self, train: SimulatedTrain) -> Spectrum:
        predicted_vdb = self._predicted_vdb(train.speed_mph)
        return (
            self._traffic.level_vdb(self._seed, train, self._building.id, predicted_vdb)
            if self._traffic
            else {}
        )

    def _train_velocity(self, train: SimulatedTrain) -> Array:
        random = self._random(f"{self._building.id} train", train.number)
        tone = bool(self._traffic and self._traffic.wheel_tone)
        level_vdb = self.mean_levels(train)
        return trains.velocity(train, level_vdb, self._distance_ft, self._rate_hz, random, wheel_tone=tone)

    def _make_train(self, train: SimulatedTrain) -> Array:
        return sensors.sensed(self._sensor, self._train_velocity(train), self._rate_hz)

    def _make_nuisance(self, name: str, slot: int) -> Array:
        nuisance, random = NUISANCES[name], self._random(f"{self._building.id} {name}", slot)
        times_s = np.arange(round(nuisance.length_s * self._rate_hz)) / self._rate_hz
        return sensors.sensed(self._sensor, nuisance.motion(times_s, self._rate_hz, random), self._rate_hz)

    def _timed(self, traffic: Traffic, number: int) -> tuple[int, SimulatedTrain]:
        train = traffic.train(self._seed, number)
        return round(train.time_s(self._building.chainage_ft or 0.0) * self._rate_hz), train

    def trains_between(self, start: int, end: int) -> list[tuple[int, SimulatedTrain]]:
        """Each closest approach from `start` and before `end`, with its train, in order."""
        if self._traffic is None:
            return []
        period_s = start / self._rate_hz, end / self._rate_hz
        numbers = self._traffic.numbers_near(self._building.chainage_ft or 0.0, *period_s)
        timed = (self._timetable(self._traffic, number) for number in numbers)
        return sorted((each for each in timed if start <= each[0] < end), key=lambda each: each[0])

    def _trains_touching(self, start: int, end: int) -> list[tuple[int, SimulatedTrain]]:
        reach = round(trains.REACH_S * self._rate_hz)
        return [(centre - reach, train) for centre, train in self.trains_between(start - reach, end + reach)]

    def _nuisances_touching(self, start: int, end: int) -> Iterator[tuple[int, str, int]]:
        for name in self._nuisances:
            slot_length = round(NUISANCES[name].slot_s * self._rate_hz)
            length = round(NUISANCES[name].length_s * self._rate_hz)
            for slot in range(start // slot_length, end // slot_length + 1):
                random = self._random(f"{self._building.id} {name} time", slot)
                first = slot * slot_length + int(random.integers(slot_length - length))
                if first < end and first + length > start:
                    yield first, name, slot

    def _chunk(self, number: int) -> NDArray[np.float32]:
        """The raw samples from position `number * chunk_length`."""
        length = self.chunk_length
        start, end = number * length, (number + 1) * length
        raw = (
            self._ambient(number - 1)[length:] + self._ambient(number)[:length] + sensors.offset(self._sensor)
        )
        for first, train in self._trains_touching(start, end):
            _add(raw, start, self._train(train), first)
        for first, name, slot in self._nuisances_touching(start, end):
            _add(raw, start, self._nuisance(name, slot), first)
        return raw.astype(np.float32)

    def train_levels(self, centre: int, window_s: float) -> Spectrum:
        """The band levels of all trains, and nothing else, in the window about a position."""
        reach = round(trains.MEASURING_REACH_S * self._rate_hz)
        velocity_m_s = np.zeros(2 * reach)
        for first, train in self._trains_touching(centre - reach, centre + reach):
            _add(velocity_m_s, centre - reach, self._train_velocity(train), first)
        return trains.window_levels(velocity_m_s, sorted(self._predicted_vdb(30.0)), self._rate_hz, window_s)
