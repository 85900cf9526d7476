"""The channels that listen for trains, and the stretches of line that they are searched in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from groundwatch.analysis.channel_setup import Place
from groundwatch.analysis.detection.envelopes import Envelopes, envelopes
from groundwatch.analysis.detection.steady_floors import lasting_s
from groundwatch.analysis.levels import Array
from groundwatch.analysis.line import Line
from groundwatch.analysis.search_settings import SEARCH
from groundwatch.core.units import FT_S_PER_MPH

SPEED_RATIO = 1.05
_MOST_LENGTHS = 6


@dataclass(frozen=True, eq=False)
class Post:
    """A channel that listens for trains."""

    channel: str
    place: Place
    sentinel: bool
    calibration_id: str
    line: Line
    by_speed_vdb: Array
    """The prediction by speed of `cruising_speeds_mph` and band of the search. With none, only how the level
    changes with speed."""
    is_predicted: bool
    shapes_db: Array | None = None
    """With no prediction: the spectra that the site's track forms would give here, at any level."""

    @property
    def lasting_s(self) -> int:
        return lasting_s(
            self.line.vehicle.length_ft(car_counts(self.line)[-1]),
            self.line.speed_range_mph[0] * FT_S_PER_MPH,
        )

    @cached_property
    def envelopes(self) -> Envelopes:
        vehicle, distance_ft = self.line.vehicle, self.place.distance_ft
        slowest, fastest = (each * FT_S_PER_MPH for each in self.line.speed_range_mph)
        lengths = car_counts(self.line)
        narrowest_s = max(vehicle.width_ft(lengths[0], distance_ft) / fastest, 1.5)
        widest_s = vehicle.width_ft(lengths[-1], distance_ft) / slowest
        return envelopes(distance_ft, 0.75 * vehicle.length_ft(None), narrowest_s, widest_s)


@dataclass(frozen=True, eq=False)
class Section:
    """Posts that are close together, with no stop between them. A train passes them in one movement."""

    posts: tuple[Post, ...]
    """In order of chainage."""

    @property
    def name(self) -> str:
        return self.posts[0].channel

    @cached_property
    def places_ft(self) -> Array:
        return np.array([each.place.chainage_ft for each in self.posts])

    @cached_property
    def witnesses(self) -> list[int]:
        """A number for each post. Those that are close enough to feel the same lorry share theirs."""
        return [0, *np.cumsum(np.diff(self.places_ft) >= SEARCH.same_place_ft).tolist()]

    @property
    def is_gate(self) -> bool:
        return any(each.sentinel for each in self.posts)


def sections_of(posts: Sequence[Post], line: Line) -> tuple[Section, ...]:
    """In order of chainage."""
    ordered = sorted(posts, key=lambda each: (each.place.chainage_ft, each.channel))
    groups = [ordered[:1]]
    for before, post in pairwise(ordered):
        low_ft, high_ft = before.place.chainage_ft, post.place.chainage_ft
        if high_ft - low_ft > SEARCH.longest_gap_ft or line.stops_between(low_ft, high_ft):
            groups.append([])
        groups[-1].append(post)
    return tuple(Section(tuple(group)) for group in groups if group)


@lru_cache(16)
def cruising_speeds_mph(line: Line) -> Array:
    slowest, fastest = line.speed_range_mph
    count = math.ceil(math.log(fastest / slowest, SPEED_RATIO)) + 1
    return slowest * np.power(SPEED_RATIO, np.arange(count), dtype=np.float64)


@lru_cache(16)
def car_counts(line: Line) -> list[int]:
    """The train lengths that are tried."""
    longest = max(line.vehicle.usual_cars, 4)
    return sorted({round(each) for each in np.linspace(1, longest, min(longest, _MOST_LENGTHS))})


@lru_cache(16)
def usual_shares(line: Line) -> Array:
    """How likely each cruising speed and length is, before any train has been seen."""
    octaves = np.log2(cruising_speeds_mph(line) / line.usual_speed_mph)
    speeds = 1 / (1 + ((octaves - 0.3) / 0.65) ** 6)
    cars = np.array([2.0 if each == line.vehicle.usual_cars else 1.0 for each in car_counts(line)])
    return np.asarray(np.outer(speeds / speeds.sum(), cars / cars.sum()))
