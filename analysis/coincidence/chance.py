"""Whether an experiment's anomalies coincide with trains more often than chance would have it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.level_steps import LevelSteps, Spans, merged
from groundwatch.core.times import SECOND_NS

SIGNIFICANCE = 0.05
SURROUNDINGS_NS = 1800 * SECOND_NS
"""Each anomaly is compared with this much on either side, since both trains and work follow the clock."""
_APART_NS = 30 * SECOND_NS
"""Anomalies closer than this would meet the same train, so they are one piece of evidence."""


@dataclass(frozen=True)
class Trial:
    """One anomaly in the test. It is a `hit` if a train was passing."""

    time_ns: int
    hit: bool
    chance: float
    """The probability that a moment picked at random from its surroundings is a hit."""


@dataclass(frozen=True)
class ChanceTest:
    tested: int
    with_train: int
    expected: float
    """How many would coincide with a train by chance."""
    p_value: float | None
    """The chance of as many or more, if trains had nothing to do with the anomalies."""
    more_than_chance: bool
    sentence: str


def chance_of_hit(surroundings: LevelSteps, trains: Spans, tolerance_ns: int) -> float:
    """The share of the measured time that is within the tolerance of a train."""
    if not (measured_s := float(surroundings.measured_s.sum())):
        return 1.0
    widened = trains + np.array([-tolerance_ns, tolerance_ns])
    near = merged(np.clip(widened, *surroundings.period_ns))
    return min(float(np.diff(near).sum()) / 1e9 / measured_s, 1.0)


def tail_probability(chances: Sequence[float], hits: int) -> float:
    """The probability of `hits` or more in independent trials (Poisson binomial, exact)."""
    distribution = np.ones(1)
    for chance in chances:
        distribution = np.convolve(distribution, [1 - chance, chance])
    return min(float(distribution[hits:].sum()), 1.0)


def _apart(trials: Iterable[Trial]) -> list[Trial]:
    kept: list[Trial] = []
    for trial in sorted(trials, key=lambda each: each.time_ns):
        if not kept or trial.time_ns - kept[-1].time_ns >= _APART_NS:
            kept.append(trial)
    return kept


def against_chance(trials: Sequence[Trial]) -> ChanceTest:
    """Tests whether more anomalies coincide with trains than chance would give.

    `trials` are the anomalies for which it is known whether a train was passing.
    """
    if not (kept := _apart(trials)):
        return ChanceTest(
            0, 0, 0.0, None, False, "No anomaly falls in measured time, so nothing can be tested."
        )
    chances, hits = [trial.chance for trial in kept], sum(trial.hit for trial in kept)
    p_value = tail_probability(chances, hits)
    if p_value < SIGNIFICANCE:
        conclusion = "That is more often than chance"
    elif tail_probability(chances, len(kept)) >= SIGNIFICANCE:
        conclusion = "They are too few to tell trains from chance"
    else:
        conclusion = "That is no more than chance can explain"
    odds = f"p = {p_value:.2g}" if p_value >= 1e-6 else "p < 0.000001"
    sentence = (
        f"{hits} of {len(kept)} anomalies coincide with a train, where chance would give {sum(chances):.1f}. "
        f"{conclusion} ({odds})."
    )
    if repeats := len(trials) - len(kept):
        sentence += f" {repeats} more came within 30 s of another, and don't count separately."
    return ChanceTest(len(kept), hits, round(sum(chances), 3), p_value, p_value < SIGNIFICANCE, sentence)
