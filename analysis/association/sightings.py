"""Finds possible trains in one section, by adding its posts' support along each way a train could move."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.association.lengths import half_power_width_s, width_likelihoods
from groundwatch.analysis.association.motions import Motion, MotionBank, motion_bank
from groundwatch.analysis.association.posts import Post, Section, usual_shares
from groundwatch.analysis.association.support import Support
from groundwatch.analysis.compiled import compiled
from groundwatch.analysis.detection.evidence import Scores
from groundwatch.analysis.frames import Mask
from groundwatch.analysis.levels import Array, Levels
from groundwatch.analysis.line import Line
from groundwatch.analysis.search_settings import SEARCH

REACH_S = 180
"""A sighting rests on the support this far to both sides of the peak that it was found from."""
_SAME_S = 3.0


@dataclass(frozen=True, eq=False)
class Sighting:
    """What may be one train, in one section. Arrays follow the section's posts, and times are in seconds."""

    section: Section
    northbound: bool
    score: float
    motion: Motion
    times_s: Array
    """Of the closest approach, by the motion."""
    peaks_s: Array
    """The same by each post itself. NaN where it shows no peak."""
    supports: Array
    speeds_mph: Array
    widths_s: Array
    louder_db: float
    likelihoods: Array
    """By cruising speed and length of train, against their mean."""
    plateau: tuple[Post, Levels, Levels] | None = None
    """At a sentinel: its own level while it is closest, and the floor."""
    hidden_in: "Sighting | None" = None
    """The train in the other direction whose passage this is. See `hiding`."""

    @cached_property
    def hiding(self) -> "Sighting":
        """A train the other way that this passage would hide. Nothing shows of its length or loudness."""
        return replace(
            self,
            northbound=not self.northbound,
            score=SEARCH.hidden_score,
            supports=np.zeros_like(self.supports),
            likelihoods=np.ones_like(self.likelihoods),
            plateau=None,
            hidden_in=self,
        )

    @property
    def first_s(self) -> float:
        return float(self.times_s[0 if self.northbound else -1])

    @property
    def last_s(self) -> float:
        return float(self.times_s[-1 if self.northbound else 0])

    @property
    def is_seen_at_gate(self) -> bool:
        return self.section.is_gate and not self.hidden_in

    @property
    def halts_among_posts(self) -> bool:
        return bool(self.motion.halt and self.motion.halt[1])

    @property
    def seen(self) -> Mask:
        return ~np.isnan(self.peaks_s)

    @cached_property
    def witnesses(self) -> int:
        """How many places showed a peak of their own."""
        return len({place for place, seen in zip(self.section.witnesses, self.seen, strict=True) if seen})

    @property
    def best_times_s(self) -> Array:
        return np.where(np.isnan(self.peaks_s), self.times_s, self.peaks_s)


def timing_sigma_s(widths_s: Array) -> Array:
    """The standard error of a peak's time, as the time of closest approach."""
    return 0.2 + 0.04 * widths_s


@compiled
def _try_motions(
    scores: Scores,
    anchor: int,
    second: int,
    fraction: float,
    sign: float,
    times_s: Array,
    widths: NDArray[np.int64],
    totals: Array,
) -> None:
    """Adds to `totals` each motion's support, if the anchor's post is passed at `fraction` past `second`."""
    for motion in range(len(totals)):
        for post in range(len(scores)):
            later_s = fraction + sign * (times_s[motion, post] - times_s[motion, anchor]) - 0.5
            whole = math.floor(later_s)
            row, share = second + whole, later_s - whole
            if 0 <= row < scores.shape[1] - 1:
                for cars in range(totals.shape[1]):
                    width = widths[motion, cars, post]
                    totals[motion, cars] += (1 - share) * scores[post, row, width]
                    totals[motion, cars] += share * scores[post, row + 1, width]


class _Search:
    """Tries every motion of a section through one post's peak."""

    def __init__(self, section: Section, line: Line, supports: Sequence[Support], first_s: int) -> None:
        self.section, self.supports, self.first_s = section, supports, first_s
        self.bank: MotionBank = motion_bank(section, line)
        self.shares = usual_shares(line)
        widest = max(each.scores.shape[1] for each in supports)
        self.scores = np.zeros((len(supports), len(supports[0].scores), widest), dtype=np.float32)
        for stacked, each in zip(self.scores, supports, strict=True):
            stacked[:, : each.scores.shape[1]] = each.scores

    def around(self, anchor: int, second: int) -> Iterator[Sighting]:
        """In each direction the best motion, and the best that halts among the posts if that is better."""
        bank, fraction = self.bank, float(self.supports[anchor].peaks_s[second])
        for sign in (1.0, -1.0):
            totals, beaten = bank.log_shares.copy(), SEARCH.least_sighting
            _try_motions(self.scores, anchor, second, fraction, sign, bank.times_s, bank.widths, totals)
            for first, end in ((0, bank.unhalted), (bank.unhalted, len(totals))):
                if first == end or (top := totals[first:end].max()) < beaten - 5:
                    continue
                motions, cars = np.nonzero(totals[first:end] > top - 7)
                motions += first
                weights = np.exp(totals[motions, cars] - top)
                if (score := top + math.log(weights.sum())) > beaten:
                    beaten = score
                    delays_s = sign * (bank.times_s[motions] - bank.times_s[motions, anchor, None])
                    yield self._sighting(sign > 0, score, second, fraction + delays_s, motions, cars, weights)

    def _sighting(
        self,
        northbound: bool,
        score: float,
        second: int,
        times_s: Array,
        motions: NDArray[np.intp],
        cars: NDArray[np.intp],
        weights: Array,
    ) -> Sighting:
        """The motions' `times_s` count from `second`. Those that are like the best one are averaged."""
        bank, best = self.bank, int(weights.argmax())
        widths = bank.widths[motions[best], cars[best]]
        widths_s = np.array(
            [post.envelopes.widths_s[each] for post, each in zip(self.section.posts, widths, strict=True)]
        )
        supports, louder_db = np.zeros((2, len(widths)))
        peaks_s = np.full(len(widths), np.nan)
        for post, support in enumerate(self.supports):
            row, reach = second + math.floor(times_s[best, post]), round(max(_SAME_S, widths_s[post] / 3))
            if not 0 <= row < len(support.scores):
                continue
            supports[post], louder_db[post] = support.scores[row, widths[post]], support.louder_db[row]
            low = max(row - reach, 0)
            (found,) = np.nonzero(~np.isnan(support.peaks_s[low : row + reach + 1]))
            if len(found):
                peak = low + found[np.abs(low + found - row).argmin()]
                peaks_s[post] = self.first_s + peak + support.peaks_s[peak]
        # The peaks tell the times between the posts more finely than the support does.
        seen, alike = ~np.isnan(peaks_s), np.abs(times_s - times_s[best]).max(axis=1) < 2 * _SAME_S
        errors_s = times_s[:, seen] - (peaks_s[seen] - self.first_s - second)
        precisions = np.minimum(supports[seen].clip(1) / 10, 1) / timing_sigma_s(widths_s[seen]) ** 2
        errors_s -= (errors_s @ precisions / max(precisions.sum(), 1e-9))[:, None]
        weights = weights * alike * (1 + errors_s**2 @ precisions / 6) ** -3.5
        weights /= weights.sum()
        likelihoods, speeds_mph = np.zeros_like(self.shares), weights @ bank.speeds_mph[motions]
        np.add.at(likelihoods, (bank.speed_numbers[motions], cars), weights)
        likeliest = motions[weights.argmax()]
        faster = float(speeds_mph.max() / max(bank.speeds_mph[likeliest].max(), 1.0))
        motion = replace(
            bank.motions[likeliest], cruise_mph=round(bank.motions[likeliest].cruise_mph * faster, 1)
        )
        vouching = np.maximum(supports, 1e-3)
        likelihoods, plateau = likelihoods / self.shares, None
        for gate, support, peak_s, width_s in zip(
            self.section.posts, self.supports, peaks_s - self.first_s, widths_s, strict=True
        ):
            if gate.sentinel and peak_s > 0 and not self.section.witnesses[-1]:
                plateau = gate, *support.plateau_vdb(peak_s, width_s)
                if measured_s := half_power_width_s(support, peak_s, width_s):
                    likelihoods = width_likelihoods(gate, measured_s)
        return Sighting(
            self.section,
            northbound,
            round(score, 3),
            motion,
            self.first_s + second + (weights @ times_s).round(2),
            peaks_s,
            supports,
            speeds_mph,
            widths_s,
            float(louder_db @ vouching / vouching.sum()),
            likelihoods,
            plateau,
        )


def find_sightings(
    section: Section, line: Line, supports: Sequence[Support], first_s: int, between_s: tuple[int, int]
) -> list[Sighting]:
    """The sightings that follow from the posts' peaks in a period. The supports begin at `first_s`.

    One train gives several, from each post's peak and in both directions. `joining` chooses among them.
    """
    low, high = (each - first_s for each in between_s)
    peaks = [
        (post, low + second)
        for post, support in enumerate(supports)
        for second in np.flatnonzero(~np.isnan(support.peaks_s[low:high])).tolist()
    ]
    if not peaks:
        return []
    search = _Search(section, line, supports, first_s)
    return [sighting for peak in peaks for sighting in search.around(*peak)]


def distinct(sightings: Sequence[Sighting]) -> list[Sighting]:
    """One section's sightings in order of time. Of those that put a train at the same times, the best."""
    if not sightings:
        return []
    ranked = sorted(sightings, key=lambda each: (-each.score, each.first_s))
    times_s, northbound = (
        np.array([each.times_s for each in ranked]),
        np.array([each.northbound for each in ranked]),
    )
    same = (np.abs(times_s[:, None] - times_s).max(axis=2) < _SAME_S) & (northbound[:, None] == northbound)
    # A halt can join any two passages, so it needs one that no better sighting explains without it.
    peaks_s, halts = (
        np.array([each.peaks_s for each in ranked]),
        np.array([each.halts_among_posts for each in ranked]),
    )
    explains = (
        np.tri(len(ranked), k=-1, dtype=np.bool_) & ~halts & np.array([each.witnesses > 1 for each in ranked])
    )
    explained = ((peaks_s[:, None] == peaks_s) & explains[..., None]).any(axis=1)
    beaten = np.tril(same, -1).any(axis=1) | (halts & (explained | np.isnan(peaks_s)).all(axis=1))
    kept = (each for each, is_beaten in zip(ranked, beaten, strict=True) if not is_beaten)
    return sorted(kept, key=lambda each: (each.first_s, each.northbound))
