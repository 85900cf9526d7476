"""When a journey passes any place along the line, and how sure that is."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from groundwatch.analysis.association.journeys import Journey
from groundwatch.analysis.association.legs import UNEVENNESS, UNLISTED_STOP_S, moving_times_s
from groundwatch.analysis.association.sightings import Sighting
from groundwatch.analysis.search_settings import SEARCH

_TIMING_S = 1.0
_PRIOR_WAITS = 4
_ANNOUNCED_WIDER = 1.25
"""An announcement's standard deviation also allows for the trains that are halted on the way."""


@dataclass(frozen=True)
class Passing:
    """When and how fast a train passes one place, and how sure that is."""

    time_s: float
    """Of the closest approach."""
    sigma_s: float
    speed_mph: float
    seen: bool = False
    """A post there found the train's own peak."""
    provisional: bool = False


def _usual_wait_s(journey: Journey, sighting: Sighting, from_ft: float, to_ft: float) -> tuple[float, float]:
    """The mean and standard deviation of the time that trains stand between a sighting's post and a place."""
    knowledge, line = journey.knowledge, journey.knowledge.line
    stops = len(line.stops_between(from_ft, to_ft))
    mean_s, sigma_s = stops * SEARCH.dwell_s[0], math.sqrt(stops) * SEARCH.dwell_s[1]
    unlisted = not line.stops and abs(to_ft - from_ft) > SEARCH.longest_gap_ft / 2
    if unlisted:
        mean_s = sigma_s = UNLISTED_STOP_S[0] / 2
    beyond = knowledge.sections.index(sighting.section) + (1 if to_ft > from_ft else -1)
    if not (stops or unlisted) or not 0 <= beyond < len(knowledge.sections):
        return mean_s, sigma_s
    ends = (sighting.section, knowledge.sections[beyond])
    leg = knowledge.leg(*ends[:: 1 if (to_ft > from_ft) == sighting.northbound else -1])
    if not leg.waits_s or len(line.stops_between(leg.from_ft, leg.to_ft)) != stops:
        return mean_s, sigma_s
    low_s, middle_s, high_s = np.percentile(leg.waits_s, [16, 50, 84]).tolist()
    share = len(leg.waits_s) / (len(leg.waits_s) + _PRIOR_WAITS)
    if unlisted and abs(to_ft - from_ft) < abs(leg.to_ft - leg.from_ft) - SEARCH.same_place_ft:
        return middle_s / 2, max(abs(middle_s) / 2, (high_s - low_s) / 2)
    variance = (1 - share) * (sigma_s**2 + share * (middle_s - mean_s) ** 2) + share * (
        (high_s - low_s) / 2
    ) ** 2
    return mean_s + share * (middle_s - mean_s), math.sqrt(variance)


def _unexplained_s_ft(journey: Journey, chainage_ft: float) -> float:
    """Where a leg took longer than its stops explain, the train was halted somewhere along it."""
    for here, there in pairwise(journey.sightings):
        leg = journey.knowledge.leg(here.section, there.section)
        if min(leg.from_ft, leg.to_ft) < chainage_ft < max(leg.from_ft, leg.to_ft):
            stops = len(leg.line.stops_between(leg.from_ft, leg.to_ft))
            wait_s = there.first_s - here.last_s - float(journey.shares.sum(axis=1) @ leg.moving_s)
            return max(wait_s - stops * (SEARCH.dwell_s[0] + 2 * SEARCH.dwell_s[1]), 0.0) / abs(
                leg.to_ft - leg.from_ft
            )
    return 0.0


def _from_sighting(journey: Journey, number: int, chainage_ft: float) -> Passing:
    sighting = journey.sightings[number]
    post = int(np.abs(sighting.section.places_ft - chainage_ft).argmin())
    from_ft, motion = float(sighting.section.places_ft[post]), journey.motion(sighting)
    sure = journey.is_sure(number)
    if from_ft == chainage_ft:
        seen = bool(sighting.seen[sighting.section.places_ft == from_ft].any())
        speed_mph = float(journey.speeds_mph(sighting)[post])
        return Passing(float(sighting.best_times_s[post]), _TIMING_S, speed_mph, seen, not sure)
    moving_s = motion.travel_s(from_ft, chainage_ft)
    wait_s, wait_sigma_s = _usual_wait_s(journey, sighting, from_ft, chainage_ft)
    cruise_mph, cruise_sigma_mph = journey.cruise_mph
    sigma_s = math.hypot(
        _TIMING_S,
        math.hypot(UNEVENNESS, cruise_sigma_mph / cruise_mph) * moving_s,
        wait_sigma_s,
        _unexplained_s_ft(journey, chainage_ft) * abs(chainage_ft - from_ft),
    )
    sign = 1 if (chainage_ft > from_ft) == sighting.northbound else -1
    speed_mph = float(motion.speeds_mph(np.array([chainage_ft]))[0])
    return Passing(
        float(sighting.times_s[post]) + sign * (moving_s + wait_s), sigma_s, speed_mph, False, not sure
    )


@lru_cache(1024)
def passing(journey: Journey, chainage_ft: float) -> Passing:
    """A journey's passing of a place, by whichever of its sightings tells it best."""
    found = (_from_sighting(journey, number, chainage_ft) for number in range(len(journey.sightings)))
    return min(found, key=lambda each: each.sigma_s)


def arrival(journey: Journey, from_ft: float, to_ft: float) -> tuple[float, float]:
    """How long after its latest timing, at `from_ft`, it will reach a place ahead; and the spread of that."""
    speeds = journey.shares.sum(axis=1)
    moving_s = moving_times_s(journey.knowledge.line, *sorted((from_ft, to_ft)))
    mean_s = float(speeds @ moving_s)
    wait_s, wait_sigma_s = _usual_wait_s(journey, journey.sightings[-1], from_ft, to_ft)
    by_speed_s = math.sqrt(speeds @ (moving_s - mean_s) ** 2)
    return mean_s + wait_s, _ANNOUNCED_WIDER * math.hypot(
        _TIMING_S, UNEVENNESS * mean_s, by_speed_s, wait_sigma_s
    )
