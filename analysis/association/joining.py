"""Joins the sections' sightings into journeys, choosing the set that explains the most.

A journey's score is that of its sightings, and of how likely the times between them are. A section that was
watching and saw nothing counts against it. Two trains that cross may share a passage, but it counts once.
At a sentinel, one may also be hidden in the other's passage. Trains in one direction keep their order.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from groundwatch.analysis.association.graph import NEW_TRAIN, RESOLUTION_S, Graph, Numbers
from groundwatch.analysis.association.journeys import Journey, Watches
from groundwatch.analysis.association.knowledge import Knowledge
from groundwatch.analysis.association.sightings import Sighting
from groundwatch.analysis.levels import Array
from groundwatch.analysis.search_settings import SEARCH

Chain = tuple[list[int], list[int]]
"""A journey's nodes, and the links between them."""

_FOLLOWING_S = 35.0
"""Signals keep two trains in one direction further apart than this: a length, and room to brake."""
_SHARED_TRUST = 0.3
"""What a sighting's speed and length count for when another train has shifted its peaks."""


@dataclass(frozen=True, eq=False)
class _Claim:
    """The nodes that put a train at one post's peak, and the support that each draws from it."""

    nodes: Numbers
    supports: Array


def _conflicts(sightings: Sequence[Sighting], nodes: Numbers) -> tuple[list[_Claim], list[tuple[int, ...]]]:
    """The peaks that both directions claim, and the sets of nodes of which only one can be a train."""
    claims, rivals = [], set[tuple[int, ...]]()
    for section in dict.fromkeys(sightings[node].section for node in nodes):
        here = np.array([node for node in nodes.tolist() if sightings[node].section is section])
        northbound = np.array([sightings[node].northbound for node in here])
        by_post = (
            np.array([getattr(sightings[node], name) for node in here]).T
            for name in ("times_s", "peaks_s", "widths_s", "supports")
        )
        for times_s, peaks_s, widths_s, supports in zip(*by_post, strict=True):
            later_s = times_s - times_s[:, None]
            following = (later_s >= 0) & (later_s < _FOLLOWING_S) & (northbound[:, None] == northbound)
            rivals |= {tuple(here[row].tolist()) for row in following[following.sum(axis=1) > 1]}
            if len(found_s := np.unique(peaks_s[~np.isnan(peaks_s)])):
                apart_s = np.abs(times_s[:, None] - found_s)
                near = apart_s.min(axis=1) < np.maximum(widths_s / 2, RESOLUTION_S)
                claimed = np.where(near, apart_s.argmin(axis=1), -1)
                once = np.maximum(supports - SEARCH.shared_score / len(section.posts) ** 0.5, 0.0)
                for peak in np.intersect1d(claimed[near & northbound], claimed[near & ~northbound]):
                    claims.append(_Claim(here[claimed == peak], once[claimed == peak]))
    return claims, sorted(rivals)


def _overtakings(graph: Graph, links: Numbers) -> set[tuple[int, int]]:
    """The pairs of links by which one train would overtake another between the same two sections."""
    by_leg = defaultdict(list)
    for link in links.tolist():
        start, end = graph.sightings[graph.starts[link]], graph.sightings[graph.ends[link]]
        if start.section is not end.section:
            by_leg[start.section, end.section].append((start.last_s, end.first_s, link))
    return {
        (ahead[2], behind[2])
        for on_leg in by_leg.values()
        for ahead, behind in combinations(sorted(on_leg), 2)
        if behind[1] < ahead[1]
    }


def _choose_in_order(
    graph: Graph, nodes: Numbers, links: Numbers, claims: Sequence[_Claim], rivals: Sequence[tuple[int, ...]]
) -> tuple[Numbers, Numbers]:
    """The best nodes and links. Few overtakings matter, so each is priced once it turns up."""
    priced = set[tuple[int, int]]()
    while True:
        chosen = _choose(graph, nodes, links, claims, rivals, sorted(priced))
        if not (new := _overtakings(graph, chosen[1]) - priced):
            return chosen
        priced |= new


def _choose(
    graph: Graph,
    nodes: Numbers,
    links: Numbers,
    claims: Sequence[_Claim],
    rivals: Sequence[tuple[int, ...]],
    overtakings: Sequence[tuple[int, int]],
) -> tuple[Numbers, Numbers]:
    """The best nodes and links, as a linear programme in whole numbers.

    It has a variable for each node, each link, each claim of a node on a peak, and each overtaking.
    """
    if not (claims or rivals or len(links)):
        return nodes, links
    from scipy import optimize, sparse  # slow to import, and one channel by itself has no use for them

    count, column = len(nodes), np.full(len(graph.sightings), -1)
    column[nodes] = np.arange(count)
    starts, ends = graph.starts[links], graph.ends[links]
    claimants = column[np.concatenate([nodes[:0], *(each.nodes for each in claims)])]
    supports = np.concatenate([np.zeros(0), *(each.supports for each in claims)])
    link_columns, claim_columns = np.split(count + np.arange(len(links) + len(claimants)), [len(links)])
    gains = np.concatenate(
        [
            (graph.before + graph.scores + graph.after)[nodes] - np.bincount(claimants, supports, count),
            graph.link_scores[links] - graph.after[starts] - graph.before[ends],
            supports,
            np.full(len(overtakings), -SEARCH.overtaking_cost),
        ]
    )
    # A node has at most one link in and one out, and neither a link nor a peak unless it is chosen itself.
    claim_rows, bounded = 2 * count + np.arange(len(claimants)), 2 * count + len(claimants)
    entries = [
        (np.arange(bounded), np.concatenate([column[nodes], column[nodes], claimants]), -1.0),
        (np.concatenate([column[starts], count + column[ends]]), np.tile(link_columns, 2), 1.0),
        (claim_rows, claim_columns, 1.0),
    ]
    only_one = np.split(claim_columns, np.cumsum([len(each.nodes) for each in claims]))[:-1]
    only_one += [column[list(each)] for each in rivals]
    # Of two links that cross, only one is chosen, unless the overtaking is paid for.
    paid = np.arange(len(overtakings))
    entries.append((bounded + len(only_one) + paid, len(gains) - len(overtakings) + paid, -1.0))
    only_one += [link_columns[np.searchsorted(links, each)] for each in overtakings]
    entries += [(np.full(len(each), row), each, 1.0) for row, each in enumerate(only_one, bounded)]
    # A hidden train needs the one that hides it.
    by_sighting = {graph.sightings[node]: column[node] for node in nodes.tolist()}
    hidden = [(own, each.hidden_in) for each, own in by_sighting.items() if each.hidden_in]
    for row, (own, host) in enumerate(hidden, bounded + len(only_one)):
        entries.append((np.array([row]), np.array([own]), 1.0))
        if host in by_sighting:
            entries.append((np.array([row]), np.array([by_sighting[host]]), -1.0))
    rows, columns = (np.concatenate([each[side] for each in entries]) for side in (0, 1))
    values = np.concatenate([np.full(len(each), value) for each, _, value in entries])
    matrix = sparse.csr_array(
        (values, (rows, columns)), shape=(bounded + len(only_one) + len(hidden), len(gains))
    )
    limits = optimize.LinearConstraint(matrix, ub=np.repeat([0, 1, 0], [bounded, len(only_one), len(hidden)]))
    # Most often the best solution in fractions is one in whole numbers already, and far quicker to find.
    for whole in (0, 1):
        integrality, bounds = whole * (np.arange(len(gains)) < count + len(links)), optimize.Bounds(0, 1)
        best = optimize.milp(
            -gains, constraints=limits, bounds=bounds, integrality=integrality, options={"mip_rel_gap": 0}
        )
        chosen = np.asarray(best.x, dtype=np.float64)[: count + len(links)]
        if np.abs(chosen - chosen.round()).max() < 1e-6:
            break
    return nodes[chosen[:count] > 0.5], links[chosen[count:] > 0.5]


def _chains(graph: Graph, nodes: Numbers, links: Numbers) -> Iterator[Chain]:
    onward = dict(zip(graph.starts[links].tolist(), links.tolist(), strict=True))
    for first in np.setdiff1d(nodes, graph.ends[links]).tolist():
        chain, legs = [first], []
        while chain[-1] in onward:
            legs.append(onward[chain[-1]])
            chain.append(int(graph.ends[legs[-1]]))
        yield chain, legs


def _owed_at_entry(graph: Graph, chains: Sequence[Chain]) -> Iterator[tuple[int, float]]:
    """The nodes that follow an entry which could as well be another journey's, and what it would add there.

    Where two trains come out of one entry, it vouches for neither until a further section tells them apart.
    """
    without_entry = {}
    for chain, legs in chains:
        if not graph.sightings[first := chain[0]].hidden_in:
            without_entry[first] = graph.before[first]
        elif legs:
            without_entry[chain[1]] = graph.before[first] + graph.scores[first] + graph.link_scores[legs[0]]
    for entry, node in (chain for chain, _ in chains if len(chain) == 2):
        if not graph.sightings[entry].is_seen_at_gate:
            continue
        added = [
            graph.before[entry] + graph.scores[entry] + graph.link_scores[link] - without_entry[end]
            for link in np.flatnonzero(graph.starts == entry).tolist()
            if (end := int(graph.ends[link])) != node and end in without_entry
            if graph.sightings[end].section is graph.sightings[node].section
        ]
        if max(added, default=0.0) > 0:
            yield node, float(max(added))


def _owed_at_exit(graph: Graph, chains: Sequence[Chain]) -> Iterator[tuple[int, float]]:
    """The exits of journeys that weren't seen to enter, and what each would score as a train entering.

    That falls as the time goes by in which such a train should have been seen further on.
    """
    chosen, alone = [node for chain, _ in chains for node in chain], graph.before + graph.scores + graph.after
    for first, *_, last in (chain for chain, legs in chains if legs):
        if graph.sightings[last].is_seen_at_gate and not graph.sightings[first].is_seen_at_gate:
            yield last, float(alone[np.setdiff1d(graph.other_way(last), chosen)].max(initial=0.0))


def _overlapping(sightings: Sequence[Sighting], nodes: Sequence[int]) -> set[int]:
    """The nodes whose passage, at any post, runs into that of another."""
    found = set[int]()
    for pair in combinations(nodes, 2):
        one, other = (sightings[node] for node in pair)
        if one.section is other.section:
            close = np.abs(one.times_s - other.times_s) < (one.widths_s + other.widths_s) / 2
            found.update(pair if (close & (one.seen | other.seen)).any() else ())
    return found


def join(
    sightings: Sequence[Sighting], watches: Watches, known_at: Callable[[float], Knowledge]
) -> list[Journey]:
    """Chains sightings into journeys, in order of time. Its score decides whether each is a train."""
    if not sightings:
        return []
    sightings = [
        *sightings,
        *(each.hiding for each in sightings if each.plateau and each.score > SEARCH.fair_score),
    ]
    known = [known_at(each.first_s) for each in sightings]
    graph = Graph(sightings, watches, known)
    nodes, links = graph.hopeful()
    claims, rivals = _conflicts(sightings, nodes)
    chains = list(_chains(graph, *_choose_in_order(graph, nodes, links, claims, rivals)))
    gains = {
        node: float(graph.scores[node] + gain)
        for chain, legs in chains
        for node, gain in zip(chain, (NEW_TRAIN, *graph.gains[legs]), strict=True)
    }
    for node, owed in (*_owed_at_entry(graph, chains), *_owed_at_exit(graph, chains)):
        gains[node] -= owed
    # The weaker of two journeys gives up the support that they share.
    totals = {node: sum(map(gains.__getitem__, chain)) for chain, _ in chains for node in chain}
    shared = _overlapping(sightings, [node for node in gains if totals[node] > 0])
    shared.update(node for node in gains if sightings[node].hidden_in)
    for claim in claims:
        chosen = {
            node: each
            for node, each in zip(claim.nodes.tolist(), claim.supports.tolist(), strict=True)
            if node in gains
        }
        if len(chosen) > 1:
            gains[min(chosen, key=totals.__getitem__)] -= min(chosen.values())
            shared.update(chosen)

    journeys = []
    for chain, legs in chains:
        seen, own_gains = [sightings[node] for node in chain], tuple(round(gains[node], 3) for node in chain)
        unseen = (
            graph.before[chain[0]]
            - NEW_TRAIN
            + graph.after[chain[-1]]
            + (graph.link_scores - graph.gains)[legs].sum()
        )
        trust = np.array([_SHARED_TRUST if node in shared else 1.0 for node in chain])[:, None, None]
        shares = graph.shares[chain[0]] * (graph.likelihoods[chain] ** trust).prod(axis=0)
        turned = seen[0].northbound != seen[-1].northbound
        for here, there in () if turned else pairwise(seen):
            leg = known[chain[0]].leg(here.section, there.section)
            shares *= leg.by_speed(there.first_s - here.last_s)[:, None]
        journeys.append(
            Journey(
                tuple(seen),
                own_gains,
                tuple(node in shared for node in chain),
                frozenset(() if turned else set(known[0].sections) - {each.section for each in seen}),
                round(sum(own_gains) + float(unseen), 3),
                shares / shares.sum(),
                known[chain[0]],
            )
        )
    return sorted(journeys, key=lambda each: each.sightings[0].first_s)
