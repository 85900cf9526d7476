"""Makes a lesson from the last minutes: what their trains were like, and what chance scores without them."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.association.joining import join
from groundwatch.analysis.association.journeys import Journey, Supports, Watches
from groundwatch.analysis.association.knowledge import Knowledge, Lesson, TaughtTrain
from groundwatch.analysis.association.posts import Section
from groundwatch.analysis.association.sightings import Sighting, distinct, find_sightings
from groundwatch.analysis.association.support import unwatched
from groundwatch.analysis.association.usual_train import TaughtPassage
from groundwatch.analysis.detection.bursts import Bursts, counted_bursts
from groundwatch.analysis.frames import Mask
from groundwatch.analysis.search_settings import SEARCH

_FINDING_S = 15
"""A train is found no sooner than this after it has passed."""
_SAME_TRAIN_S = 10.0
_SHORTEST_SLIDE_S = 300
_MOST_CHANCE_SCORES = 60
_FEWEST_TRAINS = 3


def _periods(watched: Mask, first_s: int) -> list[tuple[float, float]]:
    edges = first_s + np.flatnonzero(np.diff(np.concatenate([[False], watched, [False]]))).reshape(-1, 2)
    return [(start, end - _FINDING_S) for start, end in edges.tolist() if end - start > _FINDING_S]


def watches_of(sections: Sequence[Section], supports: Supports, first_s: int) -> Watches:
    return {
        section: _periods(np.any([supports[post].watched for post in section.posts], axis=0), first_s)
        for section in sections
    }


def _journeys(supports: Supports, first_s: int, knowledge: Knowledge) -> tuple[list[Journey], Watches]:
    sightings = []
    for section in knowledge.sections:
        own = [supports[post] for post in section.posts]
        period_s = first_s, first_s + len(own[0].scores)
        sightings += distinct(find_sightings(section, knowledge.line, own, first_s, period_s))
    watches = watches_of(knowledge.sections, supports, first_s)
    return join(sightings, watches, lambda _: knowledge), watches


def _is_new(sighting: Sighting, knowledge: Knowledge) -> bool:
    return not any(
        train.northbound == sighting.northbound
        and abs(train.seen_s.get(sighting.section.name, 0.0) - sighting.first_s) < _SAME_TRAIN_S
        for train in knowledge.trains
    )


def _taught_train(journey: Journey, new: Sequence[Sighting], knowledge: Knowledge) -> TaughtTrain:
    cruise_mph, cars = journey.cruise_mph[0], journey.cars[0]
    speeds, waits_s = journey.shares.sum(axis=1), []
    for here, there in pairwise(journey.sightings):
        if there in new or here in new:
            moving_s = float(speeds @ knowledge.leg(here.section, there.section).moving_s)
            waits_s.append(
                (here.section.name, there.section.name, round(there.first_s - here.last_s - moving_s, 1))
            )
    # What is left of the journey's score says whether the absent sections have had their chance.
    overdue = journey.awaited_score - journey.score < 0.7 * knowledge.absence(journey.absent)
    taught_before = len(new) < len(journey.sightings)
    return TaughtTrain(
        journey.sightings[0].northbound,
        round(cruise_mph, 1),
        cars,
        {each.section.name: round(each.first_s, 1) for each in new},
        tuple(
            each.name
            for each in knowledge.sections
            if each in journey.absent and overdue and not taught_before
        ),
        tuple(waits_s),
    )


def _free_seconds(
    trains: Sequence[Journey], section: Section, group: Sequence[int], supports: Supports, first_s: int
) -> NDArray[np.intp]:
    """The seconds in which a group of the section's posts is watching, and none of these trains passes it."""
    free = np.any([supports[section.posts[each]].watched for each in group], axis=0)
    for sighting in (each for train in trains for each in train.sightings if each.section is section):
        times_s, reach_s = sighting.times_s[group] - first_s, 1.5 * sighting.widths_s[group] + 3
        free[max(round(min(times_s - reach_s)), 0) : max(round(max(times_s + reach_s)), 0)] = False
    return np.flatnonzero(free)


def _bursts(
    trains: Sequence[Journey], supports: Supports, first_s: int, sections: Sequence[Section]
) -> dict[str, Bursts]:
    return {
        post.channel: counted_bursts(
            (supports[post].levels_vdb - supports[post].floors_vdb)[
                _free_seconds(trains, section, [number], supports, first_s)
            ]
        )
        for section in sections
        for number, post in enumerate(section.posts)
    }


def _groups(section: Section, *, whole: bool) -> list[list[int]]:
    """The numbers of the posts that are shifted together."""
    places = [0 if whole else each for each in section.witnesses]
    return [[number for number, each in enumerate(places) if each == place] for place in sorted(set(places))]


def _chance(
    trains: Sequence[Journey], supports: Supports, first_s: int, knowledge: Knowledge
) -> tuple[float, list[tuple[float, int]]]:
    """Shifts the places against each other, so that no train lines up, and searches again.

    Every second slide moves each section as a whole, so that a lorry still passes its posts in turn.
    """
    searched_s, found = 0.0, []
    for slide in range(SEARCH.slides):
        whole = slide % 2 == 1 and len(knowledge.sections) > 1
        free = [
            (section, group, _free_seconds(trains, section, group, supports, first_s))
            for section in knowledge.sections
            for group in _groups(section, whole=whole)
        ]
        if (length_s := max(len(rows) for *_, rows in free)) < _SHORTEST_SLIDE_S:
            continue
        searched_s, shifted = searched_s + length_s, {}
        for section, group, rows in free:
            shift = zlib.crc32(f"{first_s} {slide} {section.name} {group[0]}".encode()) ** 2 % 1_000_003
            for post in (section.posts[each] for each in group):
                shifted[post] = (
                    supports[post].rows(rows[(np.arange(length_s) + shift) % len(rows)])
                    if len(rows) >= _SHORTEST_SLIDE_S // 2
                    else unwatched(length_s, post.envelopes)
                )
        for journey in _journeys(shifted, first_s, knowledge)[0]:
            lacking = sum(1 << bit for bit, each in enumerate(knowledge.sections) if each in journey.absent)
            found += [(round(journey.score, 1), lacking)] * (journey.witnesses > 1 and not journey.turns_back)
    return searched_s, sorted(found, reverse=True)[:_MOST_CHANCE_SCORES]


def _taken_for_trains(journeys: Sequence[Journey]) -> list[Journey]:
    """The journeys that are removed before chance is measured. Removing too many would make it look too rare.

    Trains come one after another, so a weak journey is only taken for one among others that are like it.
    """
    scores = [each.awaited_score for each in journeys if each.witnesses > 1]
    fair = [each for each in scores if each >= SEARCH.fair_score]
    least = min(median(fair) / 8, SEARCH.plain_score) if len(fair) >= _FEWEST_TRAINS else SEARCH.plain_score
    return [each for each in journeys if each.awaited_score >= least]


def learn(empty: Lesson, supports: Supports, first_s: int, knowledge: Knowledge) -> Lesson:
    """Fills in a lesson. `knowledge` is that of the earlier ones. The supports begin at `first_s`."""
    journeys, watches = _journeys(supports, first_s, knowledge)
    likely = [
        each.with_cars(supports, first_s) for each in journeys if each.awaited_score >= SEARCH.fair_score
    ]
    trains, passages = [], list[TaughtPassage]()
    for journey in likely:
        counts = journey.rating(watches)[1] <= knowledge.line.false_alarms_per_day and journey.witnesses > 1
        new = [each for each in journey.sightings if _is_new(each, knowledge)]
        if not (counts and new) or journey.turns_back:
            continue
        trains.append(_taught_train(journey, new, knowledge))
        for sighting, shared in zip(journey.sightings, journey.shared, strict=True):
            for number, post in enumerate(sighting.section.posts if sighting in new and not shared else ()):
                passage = journey.passage(sighting, number, supports[post], first_s)
                passages += [passage] * any(each is not None for each in passage.level_vdb)
    taken = _taken_for_trains(journeys)
    chance_s, scores = _chance(taken, supports, first_s, knowledge)
    rated = (each.rating(watches)[0] for each in likely if each.witnesses > 1 and not each.absent)
    return replace(
        empty,
        trains=tuple(trains),
        passages=tuple(passages),
        chance_s=chance_s,
        chance_scores=tuple(scores),
        journey_scores=tuple(round(each, 1) for each in rated),
        busy_per_day=knowledge.busy_per_day(),
        bursts=_bursts(taken, supports, first_s, knowledge.sections),
    )
