"""Decides which sightings are of one train: those that lie on a line in time and chainage."""

import heapq
import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

from groundwatch.analysis.association.motion import Motion, count_cars, fit_motion
from groundwatch.analysis.association.sightings import CERTAIN, LIKELY, Sighting
from groundwatch.analysis.line import Line
from groundwatch.analysis.runs import Timing
from groundwatch.core.times import MINUTE_NS, SECOND_NS
from groundwatch.core.units import FT_S_PER_MPH

APART_FT = 250.0
"""Places closer than this give no speed, and count as one witness."""
NEARBY_FT = 2000.0

_ENOUGH = CERTAIN + LIKELY
_SIGMAS, _LEAST_TOLERANCE_S = 3.5, 2.0
_SAME_PASS_NS = 4 * SECOND_NS
_TRUSTED_NS = 900 * SECOND_NS
"""A place that has timed every train within this is expected to see the next."""
_REPORTED_NS = MINUTE_NS
_LIKE_SPEEDS = 0.4
"""As a natural logarithm."""


@dataclass(frozen=True, eq=False)
class Match:
    members: tuple[Sighting, ...]
    motion: Motion
    misfit: float

    @property
    def northbound(self) -> bool:
        return self.motion.slowness_s_ft > 0


def pass_of(sighting: Sighting, *, shared: bool = False) -> Timing:
    """Two trains in one event blur its time."""
    sigma_s = max(sighting.sigma_s, sighting.duration_s * 2 / 3) if shared else sighting.sigma_s
    return Timing(
        sighting.channel, sighting.place.chainage_ft, sighting.time_ns, round(sigma_s, 2), sighting.event_id
    )


def _clusters(members: Iterable[Sighting]) -> list[list[Sighting]]:
    ordered = sorted(members, key=lambda each: each.place.chainage_ft)
    groups = [ordered[:1]]
    for before, each in pairwise(ordered):
        if each.place.chainage_ft - before.place.chainage_ft >= APART_FT:
            groups.append([])
        groups[-1].append(each)
    return groups


def _places(match: Match) -> set[float]:
    return {each.place.chainage_ft for each in match.members}


class Matcher:
    def __init__(self, sightings: Iterable[Sighting], line: Line) -> None:
        self._line = line
        self._posts: defaultdict[float, list[Sighting]] = defaultdict(list)
        for each in sorted(sightings, key=lambda each: (each.time_ns, each.channel)):
            post = self._posts[each.place.chainage_ft]
            # Two sensors in one place see one pass.
            if not post or each.time_ns - post[-1].time_ns > _SAME_PASS_NS:
                post.append(each)
            elif each.weight > post[-1].weight:
                post[-1] = each
        self._times_ns = {place: [each.time_ns for each in post] for place, post in self._posts.items()}
        self.sightings = sorted(
            (each for post in self._posts.values() for each in post),
            key=lambda each: (each.time_ns, each.channel),
        )
        self.claims: dict[Sighting, Match] = {}
        self.matches: list[Match] = []
        # Short legs have few false pairs. What three places agree on is settled first, which leaves little.
        self._choose(self._candidates(NEARBY_FT), fewest_places=3)
        self._choose(self._candidates(math.inf), fewest_places=2)

    def _skips_a_station(self, low_ft: float, high_ft: float) -> bool:
        return any(
            low_ft + NEARBY_FT < place < high_ft - NEARBY_FT and any(each.weight == CERTAIN for each in post)
            for place, post in self._posts.items()
        )

    def _pairs(self, longest_ft: float) -> Iterator[tuple[Sighting, Sighting]]:
        slowest, fastest = (speed * FT_S_PER_MPH for speed in self._line.speed_range_mph)
        for low_ft, high_ft in combinations(sorted(self._posts), 2):
            leg_ft = high_ft - low_ft
            if not APART_FT <= leg_ft <= longest_ft:
                continue
            # The station in between may be about to report a better partner for either end.
            skips = self._skips_a_station(low_ft, high_ft)
            for start_ft, end_ft in ((low_ft, high_ft), (high_ft, low_ft)):
                for first in self._posts[start_ft]:
                    low, high = (
                        bisect_left(self._times_ns[end_ft], first.time_ns + leg_ft / speed * 1e9)
                        for speed in (fastest, slowest)
                    )
                    for second in self._posts[end_ft][low:high]:
                        claimed = (first in self.claims) + (second in self.claims)
                        if skips and not self._is_reported(second.time_ns):
                            continue
                        if first.weight + second.weight > CERTAIN and claimed <= (leg_ft <= NEARBY_FT):
                            yield first, second

    def _candidates(self, longest_ft: float) -> list[Match]:
        candidates, joined = [], set[tuple[Sighting, Sighting]]()
        for pair in sorted(self._pairs(longest_ft), key=lambda pair: -pair[0].weight - pair[1].weight):
            if pair not in joined and (match := self._grow(pair)):
                candidates.append(match)
                joined.update(combinations(match.members, 2))
        return candidates

    def _grow(self, pair: tuple[Sighting, Sighting]) -> Match | None:
        """Adds the other places, the nearest first, each where the motion so far expects the train."""
        members, misfit = list(pair), 0.0
        passes = [pass_of(each, shared=each in self.claims) for each in pair]
        motion = fit_motion(passes)
        ends_ft = [each.place.chainage_ft for each in pair]
        for place in sorted(
            self._posts.keys() - ends_ft, key=lambda place: (min(abs(place - end) for end in ends_ft), place)
        ):
            time_ns, sigma_s = motion.time_at(place)
            after = bisect_left(self._times_ns[place], time_ns)
            around = self._posts[place][max(after - 1, 0) : after + 1]
            nearest = min(around, key=lambda each: abs(each.time_ns - time_ns))
            error_s, sigma_s = abs(nearest.time_ns - time_ns) / 1e9, math.hypot(sigma_s, nearest.sigma_s)
            if error_s <= max(_SIGMAS * sigma_s, _LEAST_TOLERANCE_S):
                members.append(nearest)
                passes.append(pass_of(nearest, shared=nearest in self.claims))
                motion = fit_motion(passes)
                misfit += min(error_s / sigma_s, _SIGMAS) ** 2 / 8 * nearest.weight / CERTAIN
        slowest, fastest = self._line.speed_range_mph
        if not slowest <= motion.speed_mph <= fastest:
            return None
        unusual = abs(math.log(motion.speed_mph / self._line.usual_speed_mph)) / 2
        return Match(tuple(sorted(members, key=lambda each: each.time_ns)), motion, misfit + unusual)

    def _absent(self, match: Match) -> list[int]:
        """When it should have passed each place that has been timing every train, but lacks this one."""
        start_ns = match.members[0].time_ns
        earlier = [each for each in self.matches if 0 < start_ns - each.members[0].time_ns < _TRUSTED_NS]
        trusted = set.intersection(*map(_places, earlier)) if earlier else set()
        return [match.motion.time_at(place)[0] for place in trusted - _places(match)]

    def _is_hasty(self, match: Match, absent_ns: Sequence[int]) -> bool:
        """Any two sightings lie on a line. An odd pair waits, in case a truer partner is to come."""
        first, last = match.members[0], match.members[-1]
        if len(match.members) > 2 or self._is_reported(last.time_ns):
            return False
        cars, _ = count_cars(match.members, match.motion, self._line.vehicle) or (0, 0)
        skips = any(first.time_ns < each < last.time_ns - _SAME_PASS_NS for each in absent_ns)
        apart_ft = abs(first.place.chainage_ft - last.place.chainage_ft)
        return apart_ft > NEARBY_FT and (skips or cars > self._line.vehicle.usual_cars + 1)

    def _is_reported(self, time_ns: int) -> bool:
        return time_ns + _REPORTED_NS < self.sightings[-1].time_ns

    def _left_of(self, match: Match) -> Match | None:
        """Without sightings of trains in its own direction. One of a train that it crosses can be of both."""
        members = tuple(
            each
            for each in match.members
            if each not in self.claims or self.claims[each].northbound != match.northbound
        )
        if len(members) == len(match.members):
            return match
        if not members or len(_clusters(members)) < 2:
            return None
        motion = fit_motion([pass_of(each, shared=each in self.claims) for each in members])
        return (
            Match(members, motion, match.misfit) if (motion.slowness_s_ft > 0) == match.northbound else None
        )

    def _holds(self, match: Match, places: int) -> bool:
        own = [each for each in match.members if each not in self.claims]
        if not any(each.weight >= LIKELY for each in own):
            return False
        # Each cluster of places counts by its best sighting.
        weights = [max(each.weight for each in cluster) for cluster in _clusters(own)]
        if places > 2:
            return sum(weights) >= _ENOUGH + CERTAIN
        absent_ns = self._absent(match)
        missing = sum(map(self._is_reported, absent_ns))
        if weights.count(CERTAIN) >= 2:
            return missing < len(own) and not self._is_hasty(match, absent_ns)
        crossing = any(
            abs(math.log(match.motion.speed_mph / self.claims[each].motion.speed_mph)) < _LIKE_SPEEDS
            and APART_FT
            <= min(abs(each.place.chainage_ft - other.place.chainage_ft) for other in own)
            <= NEARBY_FT
            for each in match.members
            if each in self.claims
        )
        return sum(weights) + LIKELY * crossing >= _ENOUGH and not missing

    def _score(self, match: Match) -> float:
        return sum(each.weight for each in match.members if each not in self.claims) - match.misfit

    def _choose(self, candidates: Sequence[Match], fewest_places: int) -> None:
        """Takes the best again and again. Each claims its sightings, which weakens the rest."""
        queue = [(-self._score(each), number, each) for number, each in enumerate(candidates)]
        heapq.heapify(queue)
        while queue:
            worst, number, candidate = heapq.heappop(queue)
            if not (match := self._left_of(candidate)):
                continue
            if -self._score(match) > worst:
                heapq.heappush(queue, (-self._score(match), number, match))
            elif self._holds(match, fewest_places):
                self.matches.append(match)
                for each in match.members:
                    self.claims.setdefault(each, match)
