"""Weighs every way in which sightings can follow each other: sightings are the nodes, and legs the links."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.association.journeys import Watches
from groundwatch.analysis.association.knowledge import Knowledge
from groundwatch.analysis.association.legs import Leg
from groundwatch.analysis.association.posts import Section
from groundwatch.analysis.association.sightings import Sighting
from groundwatch.analysis.levels import Array, normal_density
from groundwatch.analysis.search_settings import SEARCH

Numbers = NDArray[np.intp]
Links = tuple[Numbers, Numbers, Array, Array]
"""Their starts, their ends, their gains, and those with the cost of the sections that they skip."""

RESOLUTION_S = 3.0
"""A sighting's score is that of a train at any time within this."""
NEW_TRAIN = math.log(RESOLUTION_S / SEARCH.headway_s)
_TURNING_S = (120.0, 720.0)
_MEASURED_DB, _SEARCHED_DB = 1.3, 3.5
"""How well a train's loudness is known: as measured beside the track, and as the search finds it."""


def _loosened(likelihoods: Array) -> Array:
    """Blurs the likelihoods, since speed may differ between sections, and length may be misjudged."""
    padded = np.pad(likelihoods, ((0, 0), (1, 1), (0, 0)), mode="edge")
    near = (padded[:, :-2] + 2 * likelihoods + padded[:, 2:]) / 4
    return np.asarray(0.92 * near + 0.05 * likelihoods.mean(axis=1, keepdims=True) + 0.03)


def _fleet(louder_db: Array, sigma_db: Array | float) -> Array:
    """How common a loudness is. Most trains are alike, and a few are rough."""
    return np.asarray(
        0.88 * normal_density(louder_db, 0.0, np.hypot(1.7, sigma_db))
        + 0.12 * normal_density(louder_db, 5.0, 8.0)
    )


def _loudness(sighting: Sighting, knowledge: Knowledge) -> tuple[float, float, float]:
    """How much louder than usual it is, how well that is known, and how much it speaks for its direction."""
    if sighting.plateau and knowledge.usual(sighting.plateau[0]).is_learned:
        own_db, other_db = knowledge.by_bore_db(sighting)
        if own_db is not None and other_db is not None:
            own, other = _fleet(np.array([own_db, other_db]), _MEASURED_DB).tolist()
            return own_db, _MEASURED_DB, math.log(2 * own / (own + other))
    is_known = knowledge.knows_loudness and not sighting.hidden_in
    return sighting.louder_db, _SEARCHED_DB if is_known else 3 * _SEARCHED_DB, 0.0


class Graph:
    """The sightings as nodes, and a link wherever one could be the same train as a later one.

    Nodes and links have scores, each by what had been learned at its time.
    """

    def __init__(self, sightings: Sequence[Sighting], watches: Watches, known: Sequence[Knowledge]) -> None:
        self.sightings, self._watches, self._sections = sightings, watches, known[0].sections
        self.shares = np.array([each.shares for each in known])
        self.likelihoods = _loosened(np.array([each.likelihoods for each in sightings]))
        self.likelihoods /= (self.likelihoods * self.shares).sum(axis=(1, 2), keepdims=True)
        self._first_s, self._last_s, self.scores = np.array(
            [(each.first_s, each.last_s, each.score) for each in sightings]
        ).T
        self._louder_db, self._sigma_db, by_bore = np.array(list(map(_loudness, sightings, known))).T
        self.scores += by_bore
        # What is known of a train as it leaves each node, with what the sections before it found.
        self._leaving = self.likelihoods * self.shares
        self._leaving_db = np.column_stack([self._louder_db, self._sigma_db])
        self.before, self.after = np.full(len(sightings), NEW_TRAIN), np.zeros(len(sightings))
        """What it costs to begin, and to end, a journey with each."""

        groups, self._nodes = defaultdict(list), defaultdict(list)
        for node, (sighting, knowledge) in enumerate(zip(sightings, known, strict=True)):
            groups[sighting.section, sighting.northbound, knowledge].append(node)
            self._nodes[sighting.section, sighting.northbound].append(node)
        none = np.zeros(0, dtype=np.intp)
        self.starts, self.ends, self.gains, self.link_scores = none, none, np.zeros(0), np.zeros(0)
        for step in range(len(self._sections)):
            found = [
                links
                for (section, northbound, knowledge), nodes in groups.items()
                if section is self._sections[step if northbound else -1 - step]
                for links in self._weigh(section, northbound, knowledge, np.array(nodes))
            ]
            so_far = self.starts, self.ends, self.gains, self.link_scores
            self.starts, self.ends, self.gains, self.link_scores = map(
                np.concatenate, zip(so_far, *found, strict=True)
            )

    def _weigh(
        self, section: Section, northbound: bool, knowledge: Knowledge, nodes: Numbers
    ) -> Iterator[Links]:
        """Gives the links from these nodes. Those into them are known."""
        way = self._sections[:: 1 if northbound else -1]
        here = way.index(section)
        for other in way[:here]:
            self.before[nodes] += self._unseen(knowledge, other, section, nodes, later=False)
        if 0 < here < len(way) - 1:
            self._carry_on(nodes)
        for other in way[here + 1 :]:
            if ends := self._nodes[other, northbound]:
                starts, reached, gains = self._links(knowledge.leg(section, other), nodes, np.array(ends))
                yield starts, reached, gains, gains + self.after[starts]
            self.after[nodes] += self._unseen(knowledge, section, other, nodes, later=True)
        exits = self._nodes[section, not northbound]
        # One sensor alone sees a train that turns back, so it must know what trains are like.
        may_turn = len(way) > 1 and section.is_gate and knowledge.line.stops and knowledge.knows_loudness
        if exits and here == 0 and may_turn:
            yield self._turnings(nodes, np.array(exits))

    def _carry_on(self, nodes: Numbers) -> None:
        """Carries the earlier sections' speed, length and loudness on to these nodes.

        They tell a train that leaves from one that enters at the same moment.
        """
        rows, links = np.nonzero(nodes[:, None] == self.ends)
        starts = self.starts[links]
        odds = np.zeros((len(nodes), len(self.sightings)))
        odds[rows, starts] = np.exp(
            self.link_scores[links]
            + np.minimum(self.scores[starts], 8.0)
            + NEW_TRAIN
            - self.before[nodes[rows]]
        )
        chances = odds / (1 + odds.sum(axis=1, keepdims=True))
        earlier = np.tensordot(chances, self.likelihoods, 1) + (1 - chances.sum(axis=1))[:, None, None]
        # A sensor far from the track tells the length too poorly to overrule one beside it.
        own = self._leaving[nodes]
        leaving = (0.7 * own + 0.3 * own.mean(axis=2, keepdims=True)) * earlier
        self._leaving[nodes] = leaving / leaving.sum(axis=(1, 2), keepdims=True)
        likeliest = chances.argmax(axis=1)
        better = (chances.max(axis=1) > 0.7) & (self._leaving_db[likeliest, 1] < self._sigma_db[nodes])
        self._leaving_db[nodes[better]] = self._leaving_db[likeliest[better]]

    def _alike(self, starts: Numbers, ends: Numbers) -> Array:
        louder_db, sigma_db = self._leaving_db[starts].T
        same = normal_density(self._louder_db[ends], louder_db, np.hypot(sigma_db, self._sigma_db[ends]))
        known = np.maximum(sigma_db, self._sigma_db[ends]) <= _SEARCHED_DB
        return np.asarray(
            known * np.log(0.9 * same / _fleet(self._louder_db[ends], self._sigma_db[ends]) + 0.1)
        )

    def _links(self, leg: Leg, starts: Numbers, ends: Numbers) -> tuple[Numbers, Numbers, Array]:
        taken_s = np.rint(self._first_s[ends] - self._last_s[starts, None]).astype(np.intp)
        rows, columns = np.nonzero((taken_s > 0) & (taken_s < leg.density.shape[1]))
        starts, ends = starts[rows], ends[columns]
        both = (self._leaving[starts] * self.likelihoods[ends]).sum(axis=2)
        chances = (both.T * leg.density[:, taken_s[rows, columns]]).sum(axis=0) * RESOLUTION_S
        kept = chances > 1e-5
        return starts[kept], ends[kept], np.log(chances[kept]) + self._alike(starts[kept], ends[kept])

    def _turnings(self, entries: Numbers, exits: Numbers) -> Links:
        """A train that enters may turn back at the first stop, and leave the way that it came."""
        taken_s = self._first_s[exits] - self._last_s[entries, None]
        rows, columns = np.nonzero((taken_s > _TURNING_S[0]) & (taken_s < _TURNING_S[1]))
        starts, ends = entries[rows], exits[columns]
        chance = SEARCH.turning_share * RESOLUTION_S / (_TURNING_S[1] - _TURNING_S[0])
        gains = math.log(chance) + self._alike(starts, ends)
        return starts, ends, gains, gains

    def _unseen(
        self, knowledge: Knowledge, here: Section, there: Section, nodes: Numbers, *, later: bool
    ) -> Array:
        """The score for not being found at the leg's other end: it was missed, or that wasn't watching."""
        other, distribution = there if later else here, knowledge.leg(here, there).distribution
        speeds, watched = self._leaving[nodes].sum(axis=2).T, np.zeros(len(nodes))
        for period_s in self._watches[other]:
            apart_s = np.array(period_s)[:, None] - (self._last_s if later else self._first_s)[nodes]
            first, last = np.clip(apart_s if later else -apart_s, 0, distribution.shape[1] - 1).astype(
                np.intp
            )
            watched += np.abs((speeds * (distribution[:, last] - distribution[:, first])).sum(axis=0))
        return np.asarray(np.log(1 - np.minimum(watched, 1.0) * (1 - knowledge.miss_share(other))))

    def other_way(self, node: int) -> Numbers:
        """The nodes that take the same passage for a train in the other direction."""
        own = self.sightings[node]
        nodes = np.array(self._nodes[own.section, not own.northbound], dtype=np.intp)
        return np.compress(np.abs(self._first_s[nodes] - own.last_s) < RESOLUTION_S, nodes)

    def hopeful(self) -> tuple[Numbers, Numbers]:
        """The nodes and links that are part of any journey with a score above zero."""
        into, onward = self.before.copy(), self.after.copy()
        for _ in self._sections:
            np.maximum.at(into, self.ends, (into + self.scores)[self.starts] + self.link_scores)
            np.maximum.at(onward, self.starts, (onward + self.scores)[self.ends] + self.link_scores)
        through = (into + self.scores)[self.starts] + self.link_scores + (onward + self.scores)[self.ends]
        better = self.link_scores > self.after[self.starts] + self.before[self.ends]
        return np.flatnonzero(into + self.scores + onward > 0), np.flatnonzero((through > 0) & better)
