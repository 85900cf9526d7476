"""Whether a channel that no other sensor can back up takes a disturbance for a train.

Its detector says how like a train each one is. That is weighed here against what else shakes this floor, and
against the examples that people have pointed out.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Literal

import numpy as np

from groundwatch.analysis.events import Detection, Event
from groundwatch.analysis.frames import Frames, column_medians
from groundwatch.analysis.levels import Array, Levels, as_spectrum, in_bands
from groundwatch.analysis.search_settings import SEARCH
from groundwatch.core.phrases import counted
from groundwatch.core.times import HOUR_NS, MINUTE_NS

Finding = Literal["train", "possible", "other"]

REMEMBERED_NS = HOUR_NS
FEWEST_EXAMPLES, MOST_EXAMPLES = 3, 40

_SHORTEST_MEMORY_NS = 10 * MINUTE_NS
_MOST_RIVALS_PER_HOUR = 5.0
"""Up to about one road vehicle in five has a train's signs, so this many others mean one false train."""
_RIVAL_WITHIN_DB = {"rail": 6.0, "fits": 2.0}
_RIVALS_BRIEFER = 10
_CLEAR_DB = 3.0
_BAND_SIGMA_DB, _LEVEL_SIGMA_DB, _WIDTH_LOG_SIGMA = 2.0, 2.0, 0.3
_MOST_EXCESS_COST = 3.0
_RAGGED_SIGMA_DB, _MOST_RAGGED_COST = 0.3, 4.0
_MOST_COST_PER_BAND, _MOST_EXTRA_COST = 0.5, 3.5
_MIXED_COST = 2.0
_NEAR_MISS_COST, _MOST_FALSE_PER_HOUR = 8.0, 0.7
_TAIL_FROM_COST = 6.0
"""Under this cost, a channel's near misses are taken to grow rarer by a factor of e for each unit."""


@dataclass(frozen=True)
class Example:
    """An event that a user has labelled as a train, or as no train."""

    event: Event
    is_train: bool
    peak_vdb: Levels | None = None
    """Its own level while it was closest, in the train search's bands."""


@dataclass(frozen=True, eq=False)
class Match:
    """The moment in an event that best matches the trains that were pointed out."""

    score: float
    centre_ns: int
    frames: Frames
    """The levels about it, for measuring it there."""


@dataclass(frozen=True)
class Experience:
    """What a lone channel judges an event by: its recent events, and the examples that users labelled."""

    recent: Iterable[Event] = ()
    """The channel's events of the last `REMEMBERED_NS`. It is read once, and only if need be."""
    examples: Sequence[Example] = ()
    match: Match | None = None


def _levels(event: Event, bands_hz: tuple[float, ...]) -> Array:
    if event.bands_hz == bands_hz:
        return np.array(event.measured_vdb, dtype=np.float64)
    return in_bands(as_spectrum(event.bands_hz, event.measured_vdb), bands_hz)


def _over_ambient_db(event: Event) -> Array:
    measured_vdb, ambient_vdb = np.array([event.measured_vdb, event.ambient_vdb], dtype=np.float64)
    return np.asarray(np.nan_to_num(measured_vdb - ambient_vdb))


def _bursts(event: Event, recent: Iterable[Event]) -> tuple[list[Event], float]:
    """The earlier detections that were neither knocks nor trains, and how many hours they cover."""
    earlier = [
        each for each in recent if each.detection and 0 < event.centre_ns - each.centre_ns <= REMEMBERED_NS
    ]
    first_ns = min([event.centre_ns - _SHORTEST_MEMORY_NS, *(each.centre_ns for each in earlier)])
    bursts = [
        each for each in earlier if each.kind != "train" and each.detection and not each.detection.impulsive
    ]
    return bursts, (event.centre_ns - first_ns) / HOUR_NS


def _rivals(event: Event, seen: Detection, recent: Iterable[Event]) -> int:
    """Counts the recent bursts without a train's signs that were about as loud in its clearest bands.

    Gives 0 unless they are so frequent that the event could be one of them.
    """
    clearest = np.argsort(_over_ambient_db(event))[-3:]
    least_vdb = _levels(event, event.bands_hz)[clearest] - _RIVAL_WITHIN_DB[seen.likeness]
    bursts, hours = _bursts(event, recent)
    count = sum(
        (_levels(each, event.bands_hz)[clearest] - least_vdb).mean() > 0
        for each in bursts
        if each.detection
        and not each.detection.has_train_signs
        and each.detection.duration_s > seen.duration_s / _RIVALS_BRIEFER
    )
    # Where the prediction fits, one of them may be a train that was missed.
    return int(count) if (count - (seen.likeness == "fits")) / hours > _MOST_RIVALS_PER_HOUR else 0


def _cost(event: Event, like: Sequence[Event]) -> float:
    """How much worse it fits these events than one of them typically does, as minus a log likelihood.

    They share one spectrum's shape, and each has a level and a length of its own.
    """
    levels_vdb, own_vdb = (
        np.array([_levels(each, event.bands_hz) for each in like]),
        _levels(event, event.bands_hz),
    )
    same_bands = [each for each in like if each.bands_hz == event.bands_hz] or [event]
    over_db = column_medians(np.array(list(map(_over_ambient_db, same_bands))))
    bands = (over_db >= min(_CLEAR_DB, over_db.max())) & ~np.isnan(own_vdb + levels_vdb.sum(axis=0))
    if not (bands.any() and event.detection):
        return math.inf
    levels_vdb, own_vdb = levels_vdb[:, bands], own_vdb[bands]
    shape_db = np.median(levels_vdb - np.median(levels_vdb, axis=1, keepdims=True), axis=0)
    loudness_vdb = np.median(levels_vdb - shape_db, axis=1)
    scatter_db = np.minimum(np.abs(levels_vdb - shape_db - loudness_vdb[:, None]), 3 * _BAND_SIGMA_DB)
    sigma_db = np.sqrt(_BAND_SIGMA_DB**2 + (scatter_db**2).mean(axis=0))

    tried_vdb = np.median(own_vdb - shape_db) + np.arange(-12.0, 6.5)[:, None]
    sigmas = (own_vdb - shape_db - tried_vdb) / sigma_db
    # Something else may have added to a band, but nothing takes away.
    spectrum = np.minimum(sigmas**2 / 2, np.where(sigmas > 0, _MOST_EXCESS_COST, np.inf)).sum(axis=1)
    widths_s = np.array([max(each.detection.width_s, 1.0) for each in like if each.detection])
    size = ((tried_vdb - loudness_vdb) / _LEVEL_SIGMA_DB) ** 2 / 2
    size += (np.log(max(event.detection.width_s, 1.0) / widths_s) / _WIDTH_LOG_SIGMA) ** 2 / 2
    ragged = max(
        event.detection.ragged_db - median(each.detection.ragged_db for each in like if each.detection), 0
    )
    size += min((ragged / _RAGGED_SIGMA_DB) ** 2 / 2, _MOST_RAGGED_COST)
    return float((spectrum + size.min(axis=1)).min() - _MOST_COST_PER_BAND * np.count_nonzero(bands))


def usable_examples(event: Event, examples: Sequence[Example]) -> list[Example]:
    return [
        each
        for each in examples
        if each.event.calibration_id == event.calibration_id and each.event.detection
    ]


def _beats_chance(match: Match, bursts: Sequence[Event], hours: float) -> bool:
    """Whether the channel's own bursts seldom score as well."""
    rivals = sum(
        math.exp(min(each.example_score - match.score, 0) / SEARCH.chance_tail)
        for each in bursts
        if each.example_score
    )
    return match.score >= SEARCH.taught_score and rivals / hours <= _MOST_FALSE_PER_HOUR


def _by_examples(event: Event, seen: Detection, experience: Experience) -> tuple[Finding, str] | None:
    usable, match = usable_examples(event, experience.examples), experience.match
    trains = [each.event for each in usable if each.is_train][-MOST_EXAMPLES:]
    others = [each.event for each in usable if not each.is_train][-MOST_EXAMPLES:]
    taught = len(trains) >= FEWEST_EXAMPLES and not (seen.impulsive or event.only_glitch)
    cost, lasts = _cost(event, trains) if taught else math.inf, f"Lasts {seen.duration_s:.0f} s"
    if cost > _MOST_EXTRA_COST and not (seen.has_train_signs or match):
        return None
    if any(_cost(event, [each]) < min(cost, 0.0) for each in others):
        return "other", f"{lasts}, and is most like an event that was pointed out as no train."
    like = f"{lasts}, and is like the {len(trains)} trains that were pointed out here."
    bursts, hours = _bursts(event, experience.recent)
    if match and _beats_chance(match, bursts, hours):
        return "train", like
    if cost <= _MOST_EXTRA_COST:
        near = sum(_MOST_EXTRA_COST < _cost(each, trains) < _NEAR_MISS_COST for each in bursts)
        # Examples that disagree are mixed with other traffic, and describe that too.
        mixed = median(_cost(each, [e for e in trains if e is not each]) for each in trains) > _MIXED_COST
        if near / hours * (1 if mixed else math.exp(cost - _TAIL_FROM_COST)) <= _MOST_FALSE_PER_HOUR:
            return "train", like
        return "possible", f"{like} But so, nearly, were {counted(near, 'other burst')} in the last hour."
    if taught and seen.likeness == "rail":
        return "possible", f"{lasts}, but is unlike the {len(trains)} trains that were pointed out here."
    return None


def own_judgement(event: Event, seen: Detection, experience: Experience) -> tuple[Finding, str]:
    """What a detected event is, and the reason."""
    if told := next((each for each in experience.examples if each.event.id == event.id), None):
        if told.is_train:
            return "train", "It was pointed out as a train."
        return "other", "It was pointed out as no train."
    experience = replace(experience, recent=list(experience.recent)) if experience.examples else experience
    if experience.examples and (taught := _by_examples(event, seen, experience)):
        return taught
    if not seen.has_train_signs:
        return "possible" if seen.likeness == "possible" else "other", seen.reason
    if rivals := _rivals(event, seen, experience.recent):
        loud = f"{counted(rivals, 'other burst')} in the last hour came close to it"
        return "possible", f"{seen.reason} But {loud}, so it can't be told from road traffic."
    return "train", seen.reason
