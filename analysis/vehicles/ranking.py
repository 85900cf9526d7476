"""How much louder above 30 Hz each run is than like trains, and what that says of each vehicle."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median, median_low
from typing import Literal

import numpy as np

from groundwatch.analysis.bands import ROUGHNESS_FROM_HZ
from groundwatch.analysis.events import Direction, Event
from groundwatch.analysis.levels import as_spectrum, to_energy, to_vdb

LATEST_RUNS = 5
"""A vehicle's state follows the median of this many of its latest runs."""
_FEWEST_BANDS = 3
_FEWEST_LIKE, _MOST_LIKE = 3, 11
_SPEED_RATIO_PER_CAR, _SPEED_RATIO_PER_HOUR = 0.1, 0.03
"""How a difference in length, or in time, counts against one in speed."""


@dataclass(frozen=True)
class HighLevel:
    """A train's own level above 30 Hz at one channel."""

    channel: str
    calibration_id: str
    direction: Direction
    time_ns: int
    speed_mph: float
    cars: int | None
    level_vdb: float


@dataclass(frozen=True)
class VehicleRun:
    """One run that a vehicle made, and how rough it was."""

    run_id: str
    time_ns: int
    direction: Direction | None
    chance: float
    over_db: float | None
    """Over like trains, above 30 Hz. None where no sensor could tell."""


@dataclass(frozen=True)
class Turn:
    """The first run of a vehicle after its wheels changed."""

    to: Literal["rough", "usual"]
    time_ns: int
    run_id: str


@dataclass(frozen=True)
class VehicleRank:
    """One vehicle's row in the fleet's ranking by roughness."""

    vehicle: str
    state: Literal["rough", "usual", "unknown"]
    latest_db: float | None
    """The median of its last five runs, over like trains above 30 Hz."""
    median_db: float | None
    runs: int
    last_ns: int
    turns: tuple[Turn, ...]


def high_level(event: Event) -> HighLevel | None:
    """A passage's level above 30 Hz. None where it isn't one train's alone, or hardly stands out."""
    own_vdb = as_spectrum(event.bands_hz, event.train_vdb)
    high_vdb = [level for band, level in own_vdb.items() if band > ROUGHNESS_FROM_HZ]
    if (
        not (event.direction and event.speed_mph)
        or event.trains > 1
        or event.clipped
        or len(high_vdb) < _FEWEST_BANDS
    ):
        return None
    level_vdb = round(float(to_vdb(to_energy(high_vdb).sum())), 2)
    identity = event.channel, event.calibration_id, event.direction, event.centre_ns
    return HighLevel(*identity, event.speed_mph, event.cars, level_vdb)


class LikeTrains:
    """Compares a train's level with that of like trains.

    Those are the ones at the same channel and in the same direction that are nearest in speed, length and
    time.
    """

    def __init__(self, levels: Iterable[HighLevel]) -> None:
        rows: dict[tuple[str, str, str], list[tuple[float, ...]]] = {}
        for each in levels:
            rows.setdefault((each.channel, each.calibration_id, each.direction), []).append(self._row(each))
        self._tables = {key: np.array(each) for key, each in rows.items()}

    @staticmethod
    def _row(level: HighLevel) -> tuple[float, ...]:
        """A train's speed, length and time as coordinates, and its level less the FTA's 20 log(speed)."""
        return (
            math.log(level.speed_mph),
            _SPEED_RATIO_PER_CAR * (level.cars or math.nan),
            _SPEED_RATIO_PER_HOUR * level.time_ns / 3.6e12,
            level.level_vdb - 20 * math.log10(level.speed_mph),
        )

    def _over_db(self, level: HighLevel) -> float | None:
        *place, own_db = self._row(level)
        table = self._tables.get((level.channel, level.calibration_id, level.direction), np.empty((0, 4)))
        others = table[table[:, 2] != place[2]]
        nearest = np.argsort(np.nansum(np.abs(others[:, :3] - place), axis=1))[:_MOST_LIKE]
        return own_db - float(np.median(others[nearest, 3])) if len(nearest) >= _FEWEST_LIKE else None

    def over_db(self, levels: Iterable[HighLevel]) -> float | None:
        """How far one run is over like trains: the low median, since a lorry may add to any one channel."""
        found = [each for level in levels if (each := self._over_db(level)) is not None]
        return round(median_low(found), 1) if found else None


def _turns(runs: Sequence[tuple[VehicleRun, float]], rough_db: float) -> Iterator[Turn]:
    """The changes of a vehicle's state between usual and rough.

    Most of the latest runs must agree, and two at least. It takes half the limit to be usual again.
    """
    rough = False
    for end in range(1, len(runs) + 1):
        latest = runs[max(end - LATEST_RUNS, 0) : end]
        changed = [
            run for run, over_db in latest if (over_db < rough_db / 2 if rough else over_db >= rough_db)
        ]
        if 2 * len(changed) > max(len(latest), 2):
            rough = not rough
            yield Turn("rough" if rough else "usual", changed[0].time_ns, changed[0].run_id)


def ranked_vehicle(vehicle: str, runs: Sequence[VehicleRun], rough_db: float) -> VehicleRank:
    """`runs` are oldest first."""
    measured = [(each, each.over_db) for each in runs if each.over_db is not None]
    if not measured:
        return VehicleRank(vehicle, "unknown", None, None, len(runs), runs[-1].time_ns, ())
    turns, levels_db = tuple(_turns(measured, rough_db)), [over_db for _, over_db in measured]
    latest_db, median_db = (round(median(each), 1) for each in (levels_db[-LATEST_RUNS:], levels_db))
    state: Literal["rough", "usual", "unknown"] = turns[-1].to if turns else "usual"
    if not turns and len(measured) < 3 and max(levels_db) >= rough_db:
        state = "unknown"
    return VehicleRank(vehicle, state, latest_db, median_db, len(runs), runs[-1].time_ns, turns)


def ranked_fleet(runs: Mapping[str, Sequence[VehicleRun]], rough_db: float) -> list[VehicleRank]:
    """Every vehicle's rank. Those that are roughest now come first."""
    ranks = (ranked_vehicle(vehicle, own, rough_db) for vehicle, own in runs.items())
    return sorted(
        ranks, key=lambda each: (math.inf if each.latest_db is None else -each.latest_db, each.vehicle)
    )
