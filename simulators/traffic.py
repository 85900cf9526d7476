"""The timetable, and what sets one train apart from the next."""

import math
import zlib
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from groundwatch.analysis.bands import band_number
from groundwatch.analysis.events import Direction
from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import InputError
from groundwatch.core.units import FT_S_PER_MPH
from groundwatch.simulators.railway import UW_RAILWAY, Drive, Railway, drive

ROUGH_DB = 10.0
ROUGH_ABOVE_HZ = 30.0

_TIMING_POINT_FT = 121_429.0
"""The chainage at which trains keep to the timetable: that of Wilcox Hall."""
_SHORTEST_HEADWAY_S = 20.0
_BAND_NUMBERS = 27
"""From 1 to 400 Hz."""
_DWELLS_S, _HALTS_S, _TURNING_S = (20.0, 45.0), (10.0, 60.0), 90.0
_RATES_MPH_S = (2.0, 3.0)
_SIGNALS_FT = (117_000.0, 129_000.0)
"""A train can be halted anywhere between these."""
_SIGNALLED_APART_S = 40.0
"""No train comes closer than this to the one ahead of it."""
_QUEUE = 4
"""A train can be held back by this many ahead of it."""


def generator(seed: int, stream: str, number: int = 0) -> np.random.Generator:
    return np.random.default_rng([seed % 2**64, zlib.crc32(stream.encode()), number % 2**64])


@dataclass(frozen=True)
class SimulatedTrain:
    """One train: its direction, speed, length and the state of its wheels."""

    number: int
    direction: Direction
    speed_mph: float
    """Its cruising speed."""
    cars: int
    due_s: float
    """At the timing point by the timetable, from the origin of time."""
    rough: bool
    """Louder above 30 Hz."""
    flats: bool
    """Its roughness comes as an impact in each turn of a wheel, and not evenly."""
    drive: Drive | None = field(default=None, compare=False)
    """None for a train that passes one sensor at a steady speed."""
    halted: bool = False
    """It waits at a signal somewhere."""
    vehicle: str | None = None


@dataclass(frozen=True)
class Traffic:
    """The timetable, and how its trains vary.

    By default every train is the predicted one: four cars at a steady 30 mph. One comes every `headway_s`,
    northbound and southbound in turn, the first after half a headway.
    """

    headway_s: float = 150.0
    most_lateness_s: float = 5.0
    speeds_mph: tuple[float, float] = (30.0, 30.0)
    cars: tuple[int, ...] = (4,)
    railway: Railway = field(default_factory=Railway)
    halt_share: float = 0.0
    turning_share: float = 0.0
    """Of every third train, the share that ends at a stop and goes back as the next train."""
    site_sigma_db: float = 0.0
    """By how much each band at each building lastingly differs from its prediction."""
    train_sigma_db: float = 0.0
    """By how much each band differs from one train to the next."""
    damping_ft: tuple[float, float] = (400.0, 400.0)
    """The distance over which soil takes energy down by a factor of e, at 8 Hz and at 80 Hz."""
    rough_share: float = 0.0
    """Half of the rough trains have flats."""
    flats_between_s: tuple[float, float] = (0.0, 0.0)
    """Every train that the timetable has in this period has flats."""
    wheel_tone: bool = False
    """Half of the energy in the band of the wheels' rotation rate is a tone at that rate."""
    axle_pulses: bool = False
    """Every axle strikes a rail joint beside each sensor."""
    drift_db: float = 0.0
    """Added above 30 Hz to every train from `drift_from_s`."""
    drift_from_s: float = 0.0
    vehicles: int = 0
    """How many take the trains in turn, named from 101 on. Each comes back the other way."""
    flat_wheels: tuple[tuple[str, float, float], ...] = ()
    """Each holds a vehicle, and from and until when it has flats."""

    def __post_init__(self) -> None:
        if not _SHORTEST_HEADWAY_S <= self.headway_s < math.inf:
            raise InputError(f"the headway must be {_SHORTEST_HEADWAY_S:g} s or more, not {self.headway_s:g}")

    def train(self, seed: int, number: int) -> SimulatedTrain:
        return _signalled(self, seed, number, _QUEUE if self.railway.stops_ft else 0)

    def vehicle_of(self, number: int) -> str | None:
        """By the roster. A train that turns back keeps its vehicle for the next."""
        return (
            str(101 + (number // 2 + number % 2 * (self.vehicles // 2)) % self.vehicles)
            if self.vehicles
            else None
        )

    def numbers_near(self, chainage_ft: float, start_s: float, end_s: float) -> range:
        """Every train that could pass a place in a period."""
        slack_s = abs(chainage_ft - _TIMING_POINT_FT) / (self.speeds_mph[0] * FT_S_PER_MPH)
        waits_s = 900.0 if self.railway.stops_ft or self.halt_share else 0.0
        first = math.floor((start_s - slack_s - waits_s - self.most_lateness_s) / self.headway_s - 0.5)
        return range(first, math.ceil((end_s + slack_s + waits_s / 3) / self.headway_s - 0.5) + 1)

    def offsets_db(self, seed: int, train: SimulatedTrain, building: str) -> Spectrum:
        """By band number, how far this train at this building is from the prediction, with smooth wheels."""
        site_db = generator(seed, f"{building} site").normal(0, self.site_sigma_db, _BAND_NUMBERS)
        vehicle = train.number - (_turning_stop(self, seed, train.number - 1) is not None)
        own_db = generator(seed, "spectrum", vehicle).normal(0, self.train_sigma_db, _BAND_NUMBERS)
        drifted = np.arange(_BAND_NUMBERS) >= band_number(ROUGH_ABOVE_HZ)
        return dict(
            enumerate(site_db + own_db + self.drift_db * (train.due_s >= self.drift_from_s) * drifted)
        )


def _turning_stop(traffic: Traffic, seed: int, number: int) -> float | None:
    if not (traffic.turning_share and traffic.railway.stops_ft) or number % 3:
        return None
    random = generator(seed, "turning", number)
    return float(random.choice(traffic.railway.stops_ft)) if random.random() < traffic.turning_share else None


@lru_cache(256)
def _timetabled(traffic: Traffic, seed: int, number: int) -> tuple[SimulatedTrain, Drive]:
    """A train as it would run with nothing ahead of it."""
    random = generator(seed, "train", number)
    timetabled_s = (number + 0.5) * traffic.headway_s
    chosen = traffic.flats_between_s[0] <= timetabled_s < traffic.flats_between_s[1]
    vehicle = traffic.vehicle_of(number)
    chosen |= any(name == vehicle and start <= timetabled_s < end for name, start, end in traffic.flat_wheels)
    train = SimulatedTrain(
        number,
        direction="southbound" if number % 2 else "northbound",
        due_s=timetabled_s + random.uniform(0, traffic.most_lateness_s),
        speed_mph=random.uniform(*traffic.speeds_mph),
        cars=int(random.choice(traffic.cars)),
        rough=(rough := random.random() < traffic.rough_share) or chosen,
        flats=(rough and random.random() < 0.5) or chosen,
        halted=random.random() < traffic.halt_share,
        vehicle=vehicle,
    )
    waits = [(stop_ft, random.uniform(*_DWELLS_S)) for stop_ft in traffic.railway.stops_ft]
    waits += [(random.uniform(*_SIGNALS_FT), random.uniform(*_HALTS_S))] * train.halted
    rates_mph_s = random.uniform(*_RATES_MPH_S), random.uniform(*_RATES_MPH_S)

    def driven(start_ft: float, end_ft: float) -> Drive:
        on_the_way = [each for each in waits if min(start_ft, end_ft) <= each[0] <= max(start_ft, end_ft)]
        return drive(traffic.railway, (start_ft, end_ft), train.speed_mph, rates_mph_s, on_the_way)

    start_ft, end_ft = traffic.railway.ends_ft[:: -1 if number % 2 else 1]
    whole = driven(start_ft, end_ft)
    whole = whole.later(train.due_s - whole.time_s(_TIMING_POINT_FT))
    if (stop_ft := _turning_stop(traffic, seed, number)) is not None:
        return train, driven(start_ft, stop_ft).later(whole.times_s[0])
    if (stop_ft := _turning_stop(traffic, seed, number - 1)) is not None:
        before, arrival = _timetabled(traffic, seed, number - 1)
        same = replace(
            train, cars=before.cars, rough=before.rough, flats=before.flats, vehicle=before.vehicle
        )
        return same, driven(stop_ft, end_ft).later(
            max(whole.time_s(stop_ft), arrival.times_s[-1] + _TURNING_S)
        )
    return train, whole


@lru_cache(1024)
def _signalled(traffic: Traffic, seed: int, number: int, queue: int) -> SimulatedTrain:
    """A train as it really runs: delayed as much as the train ahead of it makes necessary."""
    train, own = _timetabled(traffic, seed, number)
    delay_s = 0.0
    if queue and (ahead := _signalled(traffic, seed, number - 2, queue - 1).drive):
        shared_ft = own.places_ft[
            (own.places_ft - ahead.places_ft[0]) * (own.places_ft - ahead.places_ft[-1]) < 0
        ]
        shared_ft = shared_ft[(shared_ft > _SIGNALS_FT[0] - 1000) & (shared_ft < _SIGNALS_FT[1] + 1000)]
        too_close_s = ahead.times_at(shared_ft) + _SIGNALLED_APART_S - own.times_at(shared_ft)
        delay_s = float(too_close_s.max(initial=0.0))
    return replace(train, drive=own.later(delay_s))


SERVICE = Traffic(
    most_lateness_s=40.0,
    speeds_mph=(30.0, 45.0),
    cars=(4, 4, 4, 3),
    railway=UW_RAILWAY,
    halt_share=0.03,
    site_sigma_db=3.0,
    train_sigma_db=1.5,
    damping_ft=(800.0, 200.0),
    rough_share=0.01,
    wheel_tone=True,
    axle_pulses=True,
)
"""What the demo and a station's simulator run."""
