"""A frozen record of how trains shook each channel, against which later trains are compared."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.events import Direction, Event
from groundwatch.analysis.frames import column_means, column_medians
from groundwatch.analysis.levels import Array, Levels, as_levels
from groundwatch.analysis.measurement.stacking import is_clean_passage, levels_in, stack
from groundwatch.core.errors import AnalysisError

SPEED_STEP_MPH = 5
_FEWEST_PASSAGES = 5
_LEAST_RESOLVED = 0.9
"""Single passages are compared only in bands that nearly every one of them raises above ambient."""

GroupKey = tuple[str, Direction | None, int | None, int | None]


@dataclass(frozen=True)
class Group:
    """Like trains at one channel. Spectra follow `bands_hz`."""

    channel: str
    building: str | None
    direction: Direction | None
    speed_mph: int | None
    """To the nearest 5 mph."""
    cars: int | None
    passages: int
    bands_hz: tuple[float, ...]
    mean_vdb: Levels
    """The energy mean, ambient removed. None where unresolved: `upper_vdb` then bounds it."""
    upper_vdb: Levels
    median_vdb: Levels
    """None, like `sigma_db`, where there are too few passages or they are lost in ambient."""
    sigma_db: Levels

    @property
    def key(self) -> GroupKey:
        return self.channel, self.direction, self.speed_mph, self.cars


@dataclass(frozen=True)
class Baseline:
    """The trains' levels in a reference period, by channel and kind of train."""

    start_ns: int
    end_ns: int
    groups: tuple[Group, ...]


def group_key(event: Event) -> GroupKey:
    speed_mph = None if event.speed_mph is None else round(event.speed_mph / SPEED_STEP_MPH) * SPEED_STEP_MPH
    return event.channel, event.direction, speed_mph, event.cars


def own_levels(events: list[Event], bands_hz: tuple[float, ...]) -> Array:
    """The events' own levels, by passage and band; NaN where unresolved."""
    rows = [levels_in(event, event.train_vdb, bands_hz) for event in events]
    return np.array(rows, dtype=np.float64).reshape(-1, len(bands_hz))


def _group(events: list[Event]) -> Group:
    last = events[-1]
    stacked, level_vdb = stack(events, last.bands_hz), own_levels(events, last.bands_hz)
    count = (~np.isnan(level_vdb)).sum(axis=0)
    level_vdb[:, (count < _LEAST_RESOLVED * len(events)) | (count < _FEWEST_PASSAGES)] = np.nan
    variance = column_means((level_vdb - column_means(level_vdb)) ** 2) * count / np.maximum(count - 1, 1)
    channel, direction, speed_mph, cars = group_key(last)
    return Group(
        channel,
        last.building,
        direction,
        speed_mph,
        cars,
        passages=len(events),
        bands_hz=last.bands_hz,
        mean_vdb=stacked.train_vdb,
        upper_vdb=stacked.upper_vdb,
        median_vdb=as_levels(column_medians(level_vdb)),
        sigma_db=as_levels(np.sqrt(variance)),
    )


def group_passages(events: Iterable[Event]) -> list[Group]:
    groups: defaultdict[GroupKey, list[Event]] = defaultdict(list)
    for event in filter(is_clean_passage, events):
        groups[group_key(event)].append(event)
    return [_group(groups[key]) for key in sorted(groups, key=str)]


def freeze(groups: Iterable[Group], start_ns: int, end_ns: int) -> Baseline:
    if not (frozen := tuple(groups)):
        raise AnalysisError("the period holds no train, so it gives no baseline")
    return Baseline(start_ns, end_ns, frozen)
