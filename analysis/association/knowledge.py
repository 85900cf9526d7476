"""What the search has learned of a site: its trains, their times between sections, and what chance scores.

It is the sum of lessons, of which the record keeps one for every few minutes.
"""

import hashlib
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache

import numpy as np

from groundwatch.analysis.association.legs import Leg
from groundwatch.analysis.association.posts import (
    SPEED_RATIO,
    Post,
    Section,
    car_counts,
    cruising_speeds_mph,
    usual_shares,
)
from groundwatch.analysis.association.sightings import Sighting
from groundwatch.analysis.association.usual_train import TaughtPassage, UsualTrain
from groundwatch.analysis.detection.bursts import Bursts
from groundwatch.analysis.levels import Array
from groundwatch.analysis.line import Line
from groundwatch.analysis.search_settings import SEARCH
from groundwatch.core.times import DAY_S, HOUR_S

REMEMBERED_LESSONS = 288
_REMEMBERED_TRAINS = 40
_PRIOR_TRAINS = 10
_WEAK_TRAIN_SCORE = 15.0
_CAUTIOUS_S = 6 * HOUR_S
"""The cautious false-alarm rate counts as much as this length of measured chance."""
_LASTING_CAUTION = 0.05
"""This share of it stays, for what shifting can't show: a lorry that passes the sensors in turn."""
_MEASURED_S = 6 * HOUR_S
_TAIL_SCORES = 10
"""Rates beyond chance's best are extrapolated from so many of its highest scores."""


@dataclass(frozen=True)
class TaughtTrain:
    """A train that two or more places saw."""

    northbound: bool
    cruise_mph: float
    cars: int
    seen_s: dict[str, float]
    """By section, when it came."""
    missed: tuple[str, ...]
    waits_s: tuple[tuple[str, str, float], ...]
    """From one section to another, how much longer it took than its moving time."""


@dataclass(frozen=True)
class Lesson:
    """What twenty minutes of levels showed about trains, bursts and chance. It is kept in the record."""

    time_ns: int
    """It holds from this time, and rests on the minutes before."""
    layout: str
    data_ends_s: tuple[int, ...]
    """How far each post's levels went. It is learned again if a late station adds to them."""
    trains: tuple[TaughtTrain, ...] = ()
    passages: tuple[TaughtPassage, ...] = ()
    chance_s: float = 0.0
    """How much shifted data was searched."""
    chance_scores: tuple[tuple[float, int], ...] = ()
    """Of the journeys found there, each with one bit for each section that it lacked."""
    journey_scores: tuple[float, ...] = ()
    """Of the likely journeys in the unshifted data, whether or not they counted as trains."""
    busy_per_day: float | None = None
    """How often chance scores as well as one of the weaker trains, where that is more often than allowed."""
    bursts: dict[str, Bursts] = field(default_factory=dict)
    """By channel, those between the trains."""


def layout_of(sections: Sequence[Section]) -> str:
    """An id of the posts and their places. Chance scores differently once one is added, moved or removed."""
    posts = [(post.channel, post.place) for section in sections for post in section.posts]
    return hashlib.sha256(repr(posts).encode()).hexdigest()[:10]


class Knowledge:
    """What the search expects at one time, from the lessons before it."""

    def __init__(self, sections: Sequence[Section], line: Line, lessons: Sequence[Lesson]) -> None:
        """`lessons` are the oldest first."""
        self.sections, self.line, self.lessons = tuple(sections), line, lessons
        self.trains = [train for lesson in lessons for train in lesson.trains][-2 * _REMEMBERED_TRAINS :]
        self.leg, self.usual = cache(self._leg), cache(self._usual)
        self.by_bore_db = lru_cache(128)(self._by_bore_db)
        self.miss_share, self._chance = cache(self._miss_share), cache(self._chance_scores)

    @property
    def knows_loudness(self) -> bool:
        return len(self.trains) >= 3

    @cached_property
    def shares(self) -> Array:
        """How likely each cruising speed and length of train is."""
        usual, speeds_mph = usual_shares(self.line), cruising_speeds_mph(self.line)
        speeds, cars = _PRIOR_TRAINS * usual.sum(axis=1), _PRIOR_TRAINS * usual.sum(axis=0)
        for train in self.trains:
            near = np.exp(-((np.log(speeds_mph / train.cruise_mph) / (2 * math.log(SPEED_RATIO))) ** 2) / 2)
            speeds += near / max(near.sum(), 1.0)
            cars += np.array(car_counts(self.line)) == train.cars
        return np.asarray(np.outer(speeds / speeds.sum(), cars / cars.sum()))

    def _leg(self, here: Section, there: Section) -> Leg:
        northbound = here.places_ft[0] < there.places_ft[0]
        waits_s = [
            wait_s
            for train in self.trains
            for *ends, wait_s in train.waits_s
            if ends == [here.name, there.name]
        ]
        ends_ft = here.places_ft[-1 if northbound else 0], there.places_ft[0 if northbound else -1]
        return Leg(self.line, float(ends_ft[0]), float(ends_ft[1]), waits_s)

    def _miss_share(self, section: Section) -> float:
        missed = sum(section.name in train.missed for train in self.trains)
        seen = sum(section.name in train.seen_s for train in self.trains)
        return (missed + _PRIOR_TRAINS * SEARCH.miss_share) / (
            missed + seen + _PRIOR_TRAINS
        ) * 0.9 + SEARCH.miss_share / 2

    def _usual(self, post: Post) -> UsualTrain:
        passages = [
            each
            for lesson in self.lessons
            for each in lesson.passages
            if each.channel == post.channel and each.calibration_id == post.calibration_id
        ]
        return UsualTrain(post, passages[-_REMEMBERED_TRAINS:])

    def bursts(self, post: Post) -> Bursts:
        """Only the last lesson counts, since the traffic on a road changes from hour to hour."""
        return (self.lessons[-1].bursts if self.lessons else {}).get(post.channel, Bursts())

    def _by_bore_db(self, sighting: Sighting) -> tuple[float | None, float | None]:
        """At a sentinel, how much louder than usual it is above 30 Hz: in its bore, and in the other."""
        if not sighting.plateau:
            return None, None
        post, shares = sighting.plateau[0], sighting.likelihoods * self.shares
        speed_mph = float(shares.sum(axis=1) @ cruising_speeds_mph(self.line) / shares.sum())
        cars = car_counts(self.line)[int(shares.sum(axis=0).argmax())]
        own, other = (
            self.usual(post).over_usual_db(
                TaughtPassage(post.channel, "", northbound, speed_mph, cars, *sighting.plateau[1:])
            )[1]
            for northbound in (sighting.northbound, not sighting.northbound)
        )
        return own, other

    def absence(self, sections: Collection[Section]) -> float:
        """What it counts against a journey that these sections were watching and didn't see it."""
        return sum(math.log(self.miss_share(each)) for each in self.sections if each in sections)

    @cached_property
    def _own_lessons(self) -> list[Lesson]:
        layout = layout_of(self.sections)
        return [each for each in self.lessons if each.layout == layout]

    @cached_property
    def _chance_s(self) -> float:
        return sum(each.chance_s for each in self._own_lessons)

    @property
    def has_measured_chance(self) -> bool:
        return self._chance_s >= _MEASURED_S

    @cached_property
    def _strong(self) -> frozenset[Section]:
        """The sections of several places, if a journey can do without them all."""
        strong = frozenset(each for each in self.sections if each.witnesses[-1])
        return strong if len(self.sections) - len(strong) > 1 else frozenset()

    def _chance_scores(self, working: frozenset[Section], strong: bool) -> Array:
        """Highest first: of the journeys that a strong section saw, or of all."""
        found = np.array([each for lesson in self._own_lessons for each in lesson.chance_scores]).reshape(
            -1, 2
        )
        scores, lacking = found[:, 0].copy(), found[:, 1].astype(np.int64)
        for bit, section in enumerate(self.sections):
            scores += (lacking >> bit & 1) * self.absence({section} & working)
        bits = sum(1 << bit for bit, each in enumerate(self.sections) if each in self._strong)
        return np.sort(scores[~lacking & bits != 0] if strong else scores)[::-1]

    def busy_per_day(self) -> float | None:
        scores = [score for lesson in self._own_lessons for score in lesson.journey_scores]
        weak = float(np.percentile(scores, 20)) if len(scores) >= _PRIOR_TRAINS else _WEAK_TRAIN_SCORE
        rate = self.false_alarms_per_day(weak, frozenset(self.sections))
        return (
            float(f"{rate:.2g}")
            if self.has_measured_chance and rate > self.line.false_alarms_per_day
            else None
        )

    def false_alarms_per_day(
        self, score: float, working: frozenset[Section], absent: frozenset[Section] = frozenset()
    ) -> float:
        """How often chance scores as well, with absence from the `working` sections counted against both.

        Two lone sensors line up by chance far more often than a group does. So a journey that a group saw is
        held only against others of its kind. Each kind gets half of the rate.
        """
        chance = self._chance(working, bool(self._strong - absent))
        highest = chance[:_TAIL_SCORES]
        tails = np.arange(1, len(highest) + 1) * np.exp(np.minimum(highest - score, 0) / SEARCH.chance_tail)
        count = float(tails.max(initial=np.count_nonzero(chance >= score))) * (2 if self._strong else 1)
        cautious = math.exp((SEARCH.cautious_scores[self.knows_loudness] - score) / SEARCH.chance_tail)
        searched_s = self._chance_s + _CAUTIOUS_S
        return count * DAY_S / searched_s + cautious * max(_CAUTIOUS_S / searched_s, _LASTING_CAUTION)
