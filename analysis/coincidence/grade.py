"""How rare a period is on its floor: its rank among other periods of the same length.

A period can be loud in three ways: in its highest second, in its mean over all bands, or in one band against
that band's median. Its one score is how far the best of these lies beyond the loudest tenth's. So a tenth of
all periods are `raised` or `rare`, however many bands are looked at.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from groundwatch.analysis.coincidence.answer import ChannelAnswer
from groundwatch.analysis.frames import column_medians
from groundwatch.analysis.levels import Array, noise_shapes, to_energy, to_vdb

Grade = Literal["usual", "raised", "rare"]

FEWEST_PERIODS = 20
"""The fewest periods that give a rank, counting the one that is ranked."""
_RAISED_SHARE, _RARE_SHARE = 0.9, 0.99
_LEAST_COVERAGE = 0.9
_ONE_BAND_DB = 3.0
"""A band by itself may be faint, so it takes twice the energy to count as much as the whole does."""
_SAME_DB = 0.02
"""Levels are kept to 0.01 dB."""


@dataclass(frozen=True, eq=False)
class OtherPeriods:
    """The periods that one period is ranked among."""

    length_s: int
    level_vdb: Sequence[Array]
    """For each channel, as `period_levels` gives them. A row is the same time at every channel."""
    days: int
    """On how many earlier days they lie at like hours. 0 for those of a young record, at any hour."""


@dataclass(frozen=True)
class Rank:
    grade: Grade | None
    """None for what would be `usual` if the rest of it had been measured."""
    louder_than: float
    """The share of the other periods."""
    periods: int
    length_s: int
    days: int
    band_hz: float | None
    """Where its mean stands out, if that is what makes it loud."""
    rise_db: float | None
    """Its mean there, over the median."""


def period_levels(energy: Array, seconds: Array, max_vdb: Array, length_s: int) -> Array:
    """The levels that periods are ranked by, with shape (periods, 2, bands).

    The two are the mean, which is NaN where too little was measured, and the highest second.

    `energy` is the sum of 10^(level / 10) over so many measured seconds.
    """
    mean_vdb = 10 * np.log10(energy / np.where(seconds >= _LEAST_COVERAGE * length_s, seconds, np.nan))
    return np.stack([mean_vdb, max_vdb], axis=1)


def _scatter_db(bands_hz: Sequence[float], length_s: float) -> Array:
    """Two standard deviations of steady noise's mean. Without it, narrow bands would decide by chance."""
    shape = noise_shapes(bands_hz, length_s)
    return np.asarray(10 * np.log10(1 + 2 / np.sqrt(shape)))


def _own_levels(finding: ChannelAnswer, share: float) -> Array:
    """The ranked period's own levels, with a long gap counted as silence.

    What wasn't measured could only add, so such a period can still be shown to be loud.
    """
    energy = to_energy(finding.measured_vdb) * (share if share < _LEAST_COVERAGE else 1.0)
    return np.array([[to_vdb(energy), finding.max_1s_vdb]], dtype=np.float64)


def rank(findings: Sequence[ChannelAnswer], period_s: float, others: OtherPeriods) -> Rank | None:
    """Ranks a period among `others`. None where it wasn't measured, or they are too few."""
    shares = [1 - each.missing_s / period_s for each in findings]
    own_vdb = np.dstack(list(map(_own_levels, findings, shares)))
    level_vdb = np.vstack([own_vdb, np.dstack(others.level_vdb)])
    known = np.isfinite(level_vdb[:, 0])
    counts = known.sum(axis=0)
    # A sensor or band that was added lately would leave few periods with every column.
    used = known[0] & (counts >= max(FEWEST_PERIODS, counts.max(initial=0) / 2))
    mean_vdb, second_vdb = level_vdb[known[:, used].all(axis=1)][:, :, used].swapaxes(0, 1)
    if not used.any() or len(mean_vdb) < FEWEST_PERIODS:
        return None
    bands_hz = np.concatenate([each.bands_hz for each in findings])[used].tolist()
    rise_db = mean_vdb - column_medians(mean_vdb)
    sure_db = rise_db - _scatter_db(bands_hz, others.length_s)
    ways_db = np.array([sure_db.max(axis=1), second_vdb.max(axis=1), to_vdb(to_energy(mean_vdb).sum(axis=1))])
    ways_db -= np.quantile(ways_db, _RAISED_SHARE, axis=1, keepdims=True)
    ways_db[0] -= _ONE_BAND_DB
    scores_db = ways_db.max(axis=0)
    share = float(np.mean(scores_db[1:] < scores_db[0] - _SAME_DB))

    whole = min(shares) >= _LEAST_COVERAGE and not any(each.unmeasured_hz for each in findings)
    grade: Grade | None = "usual" if whole else None
    if share > _RAISED_SHARE:
        grade = "rare" if share > _RARE_SHARE else "raised"
    band = int(sure_db[0].argmax())
    where = (bands_hz[band], round(float(rise_db[0, band]), 2)) if ways_db[0, 0] > 0 else (None, None)
    return Rank(grade, round(share, 4), len(mean_vdb) - 1, others.length_s, others.days, *where)
