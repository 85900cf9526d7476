"""A journey: the sightings that may be one train, from section to section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groundwatch.analysis.association.knowledge import Knowledge
from groundwatch.analysis.association.lengths import count_cars, half_power_width_s
from groundwatch.analysis.association.motions import Motion, on_line
from groundwatch.analysis.association.posts import Post, Section, car_counts, cruising_speeds_mph
from groundwatch.analysis.association.sightings import Sighting
from groundwatch.analysis.association.support import Support
from groundwatch.analysis.association.usual_train import TaughtPassage
from groundwatch.analysis.levels import Array
from groundwatch.analysis.search_settings import SEARCH
from groundwatch.core.units import FT_S_PER_MPH

_WORKING_S = 90
"""A section is working if it has data this close to a journey's last sighting."""
_DUE_PER_S = 0.002

Supports = Mapping[Post, Support]
Watches = Mapping[Section, Sequence[tuple[float, float]]]
"""By section, the periods in seconds in which a train could have been found there."""


@dataclass(frozen=True, eq=False)
class Journey:
    """One possible train: its sightings in the order of travel, and what each adds to its score."""

    sightings: tuple[Sighting, ...]
    gains: tuple[float, ...]
    """What each sighting adds to the score, with the leg that leads to it."""
    shared: tuple[bool, ...]
    """Whether another train was passing too."""
    absent: frozenset[Section]
    """The sections on its way that have no sighting of it."""
    awaited_score: float
    """Its score as things stand: a section that may yet see it counts only so far against it."""
    shares: Array
    """How likely each cruising speed and length of train is."""
    knowledge: Knowledge
    """What was known when it began."""
    counted_cars: tuple[int, float] | None = None

    @property
    def score(self) -> float:
        """Before the absent sections are counted against it."""
        return sum(self.gains)

    @property
    def has_entered(self) -> bool:
        """It began at the sentinel that trains in its direction come in past."""
        first, sections = self.sightings[0], self.knowledge.sections
        return first.section.is_gate and first.section is sections[0 if first.northbound else -1]

    @property
    def turns_back(self) -> bool:
        return self.sightings[0].northbound != self.sightings[-1].northbound

    @cached_property
    def witnesses(self) -> int:
        """How many places showed a peak. A single peak that another train explains is no witness."""
        found = zip(self.sightings, self.shared, self.gains, strict=True)
        return sum(
            each.witnesses
            for each, shared, gain in found
            if not each.hidden_in and (each.witnesses > 1 or gain > 0 or not shared)
        )

    @cached_property
    def cruise_mph(self) -> tuple[float, float]:
        """Its cruising speed and the standard deviation of that."""
        speeds_mph, shares = cruising_speeds_mph(self.knowledge.line), self.shares.sum(axis=1)
        if timed := [each for each in self.sightings if self._tells_speed(each) and each.witnesses > 1]:
            shares = np.mean([(each.likelihoods * self.shares).sum(axis=1) ** 0.75 for each in timed], axis=0)
            shares /= shares.sum()
        # A train that would go faster than the line allows is one that goes as fast as it allows.
        fastest_mph = max((each.speed_mph for each in self.knowledge.line.speed_limits), default=np.inf)
        speeds_mph = np.minimum(speeds_mph, max([fastest_mph, *(each.speeds_mph.max() for each in timed)]))
        mean_mph = float(shares @ speeds_mph)
        return mean_mph, float(np.sqrt(shares @ (speeds_mph - mean_mph) ** 2 + (0.02 * mean_mph) ** 2))

    @property
    def cars(self) -> tuple[int, float]:
        """The likeliest number, and its standard deviation."""
        counts, shares = np.array(car_counts(self.knowledge.line)), self.shares.sum(axis=0)
        likeliest = int(counts[shares.argmax()])
        return self.counted_cars or (likeliest, float(np.sqrt(shares @ (counts - likeliest) ** 2)))

    def with_cars(self, supports: Supports, first_s: int) -> "Journey":
        """With its cars counted from the passages' own widths, which the search only knows roughly."""
        widths = []
        for sighting, shared in zip(self.sightings, self.shared, strict=True):
            for number in np.flatnonzero(sighting.seen & (not shared) & (self.witnesses > 1)).tolist():
                post, speed_ft_s = (
                    sighting.section.posts[number],
                    self.speeds_mph(sighting)[number] * FT_S_PER_MPH,
                )
                about = sighting.peaks_s[number] - first_s, sighting.widths_s[number]
                if width_s := half_power_width_s(supports[post], *about):
                    widths.append((width_s, float(speed_ft_s), post.place.distance_ft))
        cruise_mph, sigma_mph = self.cruise_mph
        return replace(
            self, counted_cars=count_cars(widths, sigma_mph / cruise_mph, self.knowledge.line.vehicle)
        )

    def is_sure(self, number: int) -> bool:
        """Whether a sighting can only be this train, and no burst that came when a faint train was due."""
        sighting = self.sightings[number]
        if number == 0:
            return True
        if any(not each.hidden_in for each in self.sightings[number + 1 :]):
            return self.shared[number] or self.gains[number] >= SEARCH.sure_scores[1]
        # A halt can join any two passages, such as a burst and the next train's first.
        return self.gains[number] >= SEARCH.sure_scores[0] and not sighting.halts_among_posts

    @property
    def is_firm(self) -> bool:
        """Whether its latest sighting is clear enough to announce the train again from there."""
        last = self.sightings[-1]
        all_agree = last.witnesses >= min(2, last.section.witnesses[-1] + 1)
        return all_agree and not self.shared[-1] and self.is_sure(len(self.sightings) - 1)

    def is_seen_leaving(self, gate: Section) -> bool:
        return self.sightings[-1].section is gate and not self.sightings[-1].hidden_in

    def leaves_at(self, entry: Sighting) -> bool:
        """Whether it leaves past a sentinel as another train enters there, or is due to and hasn't yet."""
        last = self.sightings[-1]
        if last.northbound == entry.northbound or self.turns_back:
            return False
        if last.section is entry.section:
            return bool(abs(last.first_s - entry.first_s) < last.widths_s.max() + entry.widths_s.max())
        density = self.knowledge.leg(last.section, entry.section).density
        taken_s = round(entry.first_s - last.last_s)
        return bool(
            0 < taken_s < density.shape[1] and self.shares.sum(axis=1) @ density[:, taken_s] > _DUE_PER_S
        )

    def rating(self, watches: Watches) -> tuple[float, float]:
        """Its score if no further section sees it, and how often a day chance scores as well."""
        time_s = self.sightings[-1].last_s
        working = frozenset(
            section
            for section, periods in watches.items()
            if any(start < time_s + _WORKING_S and end > time_s - _WORKING_S for start, end in periods)
        )
        score = self.score + self.knowledge.absence(self.absent & working)
        return score, self.knowledge.false_alarms_per_day(score, working, self.absent)

    def passage(self, sighting: Sighting, number: int, support: Support, first_s: int) -> TaughtPassage:
        """The levels at the sighting's post of that number, while the train was closest."""
        post = sighting.section.posts[number]
        return TaughtPassage(
            post.channel,
            post.calibration_id,
            sighting.northbound,
            round(float(self.speeds_mph(sighting)[number]), 1),
            self.cars[0],
            *support.plateau_vdb(sighting.best_times_s[number] - first_s, sighting.widths_s[number]),
        )

    def _tells_speed(self, sighting: Sighting) -> bool:
        """One place can't tell speed from length, and another train shifts the peaks."""
        if sighting.halts_among_posts or len(self.sightings) == 1:
            return sighting.witnesses > 1 or bool(sighting.motion.halt)
        clear = not self.shared[self.sightings.index(sighting)]
        return clear and (sighting.witnesses > 1 or bool(sighting.motion.halt))

    def motion(self, sighting: Sighting) -> Motion:
        """Its own, or else that of the speed which the whole journey shows."""
        if self._tells_speed(sighting):
            return sighting.motion
        return on_line(self.knowledge.line, round(self.cruise_mph[0], 1))

    def speeds_mph(self, sighting: Sighting) -> Array:
        """At each of the sighting's posts."""
        if self._tells_speed(sighting):
            return sighting.speeds_mph
        return self.motion(sighting).speeds_mph(sighting.section.places_ft)
