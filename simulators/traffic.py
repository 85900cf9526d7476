"""The timetable, and what sets one train apart from the next."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.bands import ROUGHNESS_FROM_HZ, band_number
from groundwatch.analysis.events import Direction
from groundwatch.analysis.levels import Spectrum
from groundwatch.core.errors import InputError
from groundwatch.core.units import FT_S_PER_MPH

ROUGH_DB = 10.0

_TIMING_POINT_FT = 121_429.0
"""The chainage at which trains keep to the timetable: that of Wilcox Hall."""
_SHORTEST_HEADWAY_S = 20.0
_BAND_NUMBERS = 27
"""From 1 to 400 Hz."""


def generator(seed: int, stream: str, number: int = 0) -> np.random.Generator:
    return np.random.default_rng([seed % 2**64, zlib.crc32(stream.encode()), number % 2**64])


@dataclass(frozen=True)
class SimulatedTrain:
    number: int
    direction: Direction
    speed_mph: float
    cars: int
    due_s: float
    """At the timing point, from the origin of time."""
    rough: bool
    """Louder above 30 Hz."""
    flats: bool
    """Its roughness comes as an impact in each turn of a wheel, and not evenly."""

    def time_s(self, chainage_ft: float) -> float:
        travel_s = (chainage_ft - _TIMING_POINT_FT) / (self.speed_mph * FT_S_PER_MPH)
        return self.due_s + (travel_s if self.direction == "northbound" else -travel_s)


@dataclass(frozen=True)
class Traffic:
    """By default every train is the predicted one: four cars at 30 mph.

    One comes every `headway_s`, northbound and southbound in turn, the first after half a headway.
    """

    headway_s: float = 150.0
    most_lateness_s: float = 5.0
    speeds_mph: tuple[float, float] = (30.0, 30.0)
    cars: tuple[int, ...] = (4,)
    site_sigma_db: float = 0.0
    """By how much each band at each building lastingly differs from its prediction."""
    train_sigma_db: float = 0.0
    """By how much each band differs from one train to the next."""
    rough_share: float = 0.0
    """Half of the rough trains have flats."""
    flats_between_s: tuple[float, float] = (0.0, 0.0)
    """Every train that the timetable has in this period has flats."""
    wheel_tone: bool = False
    """Half of the energy in the band of the wheels' rotation rate is a tone at that rate."""
    drift_db: float = 0.0
    """Added above 30 Hz to every train from `drift_from_s`."""
    drift_from_s: float = 0.0

    def __post_init__(self) -> None:
        if not _SHORTEST_HEADWAY_S <= self.headway_s < math.inf:
            raise InputError(f"the headway must be {_SHORTEST_HEADWAY_S:g} s or more, not {self.headway_s:g}")

    def train(self, seed: int, number: int) -> SimulatedTrain:
        random = generator(seed, "train", number)
        timetabled_s = (number + 0.5) * self.headway_s
        chosen = self.flats_between_s[0] <= timetabled_s < self.flats_between_s[1]
        return SimulatedTrain(
            number,
            direction="southbound" if number % 2 else "northbound",
            due_s=timetabled_s + random.uniform(0, self.most_lateness_s),
            speed_mph=random.uniform(*self.speeds_mph),
            cars=int(random.choice(self.cars)),
            rough=(rough := random.random() < self.rough_share) or chosen,
            flats=(rough and random.random() < 0.5) or chosen,
        )

    def numbers_near(self, chainage_ft: float, start_s: float, end_s: float) -> range:
        """Every train that could pass a place in a period."""
        slack_s = abs(chainage_ft - _TIMING_POINT_FT) / (self.speeds_mph[0] * FT_S_PER_MPH)
        first = math.floor((start_s - slack_s - self.most_lateness_s) / self.headway_s - 0.5)
        return range(first, math.ceil((end_s + slack_s) / self.headway_s - 0.5) + 1)

    def level_vdb(self, seed: int, train: SimulatedTrain, building: str, predicted_vdb: Spectrum) -> Spectrum:
        """What a train of four such cars gives on average, with smooth wheels."""
        site_db = generator(seed, f"{building} site").normal(0, self.site_sigma_db, _BAND_NUMBERS)
        own_db = generator(seed, "spectrum", train.number).normal(0, self.train_sigma_db, _BAND_NUMBERS)
        drift_db = self.drift_db if train.due_s >= self.drift_from_s else 0.0
        return {
            band: level
            + (site_db + own_db)[band_number(band)]
            + (drift_db if band > ROUGHNESS_FROM_HZ else 0)
            for band, level in predicted_vdb.items()
        }


SERVICE = Traffic(
    most_lateness_s=40.0,
    speeds_mph=(28.0, 32.0),
    cars=(4, 4, 4, 3),
    site_sigma_db=3.0,
    train_sigma_db=1.5,
    rough_share=0.01,
    wheel_tone=True,
)
"""What the demo and a station's simulator run."""
