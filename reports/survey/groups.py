"""A survey's trains, and their energy mean and standard deviation by direction (UW report, section 9.1)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import column_means
from groundwatch.analysis.levels import Levels, as_levels
from groundwatch.analysis.measurement.stacking import Stack, representative, stack
from groundwatch.analysis.trends.baseline import own_levels
from groundwatch.core.phrases import counted

_LEAST_RESOLVED = 0.9
"""With more of the passages lost in the ambient, the rest would understate the scatter."""


@dataclass(frozen=True)
class SurveyTrain:
    """One passage in a survey."""

    event: Event
    """With the direction and the cars that the user gave."""
    when: str
    condition: str = ""
    """Such as the state of its wheels. Trains in different conditions aren't averaged together."""


@dataclass(frozen=True)
class TrainGroup:
    """The energy mean and the standard deviation of a group of like trains."""

    name: str
    stacked: Stack
    sigma_db: Levels
    whole: bool
    """It is a whole direction, and not just its trains of one length."""


def averaged(trains: Sequence[SurveyTrain]) -> list[SurveyTrain]:
    """The trains that are representative enough to go into a mean."""
    kept = {id(event) for event in representative(each.event for each in trains)}
    return [each for each in trains if id(each.event) in kept]


def scaled(event: Event, cars: int) -> Event:
    """The event scaled to a train of so many cars, each an equal and independent source."""
    gain_db = 10 * math.log10(cars / (event.cars or cars))

    def raised(levels: Levels) -> Levels:
        return as_levels(np.array(levels, dtype=np.float64) + gain_db)

    # The ambient is raised with the rest, so that the train stands as far above it as it really did.
    return replace(
        event,
        measured_vdb=raised(event.measured_vdb),
        ambient_vdb=raised(event.ambient_vdb),
        train_vdb=raised(event.train_vdb),
        lower_vdb=raised(event.lower_vdb),
        upper_vdb=raised(event.upper_vdb),
    )


def _group(name: str, events: list[Event], bands_hz: tuple[float, ...], *, whole: bool) -> TrainGroup:
    level_vdb = own_levels(events, bands_hz)
    count = (~np.isnan(level_vdb)).sum(axis=0)
    variance = column_means((level_vdb - column_means(level_vdb)) ** 2) * count / np.maximum(count - 1, 1)
    known = (count >= 2) & (count >= _LEAST_RESOLVED * len(events))
    # Without its detection no passage is left out a second time, by the standard of a smaller group.
    stacked = stack([replace(each, detection=None) for each in events], bands_hz)
    return TrainGroup(name, stacked, as_levels(np.where(known, np.sqrt(variance), np.nan)), whole)


def train_groups(
    trains: Sequence[SurveyTrain], bands_hz: tuple[float, ...], usual_cars: int
) -> list[TrainGroup]:
    """Each direction as a whole; where its trains differ in length, then each length; then all as scaled."""
    by_way: defaultdict[tuple[str, str], list[Event]] = defaultdict(list)
    for train in averaged(trains):
        by_way[train.condition, train.event.direction or "unknown direction"].append(train.event)
    groups = []
    for (condition, direction), events in sorted(by_way.items()):
        name = ", ".join(filter(None, (direction.capitalize(), condition)))
        lengths = sorted({each.cars or 0 for each in events})
        names = {cars: f"{name}, {counted(cars, 'car') if cars else 'cars unknown'}" for cars in lengths}
        groups.append(
            _group(name if lengths[1:] or not lengths[0] else names[lengths[0]], events, bands_hz, whole=True)
        )
        for cars in lengths if lengths[1:] else ():
            alike = [each for each in events if (each.cars or 0) == cars]
            groups.append(_group(names[cars], alike, bands_hz, whole=False))
        if set(lengths) - {0, usual_cars}:
            as_usual = [scaled(each, usual_cars) for each in events if each.cars]
            groups.append(
                _group(f"{name}, scaled to {counted(usual_cars, 'car')}", as_usual, bands_hz, whole=False)
            )
    return groups
