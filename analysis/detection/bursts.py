"""A channel's bursts, such as cars, lorries and doors give: in which bands they begin and end.

A burst can have any spectrum that changes little from one band to the next: its height over the floor is a
Markov chain along the bands. So a lorry doesn't pass for a train by matching it in two of them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from groundwatch.analysis.bands import bands_between
from groundwatch.analysis.frames import Mask
from groundwatch.analysis.levels import Array, noise_shapes
from groundwatch.analysis.search_settings import SEARCH

BANDS_HZ = bands_between(6.3, 125)
"""The bands of the train search."""
HEIGHTS_DB = np.arange(0.0, 48.0, 4.0)
"""Of a burst over the floor, in one band."""
SCATTER_DB = np.hypot(4.34 * np.sqrt(special.polygamma(1, noise_shapes(BANDS_HZ, 1))), 1.8)
"""By band, the standard deviation of a second's level with no burst: noise's, and some unsteadiness."""

_PRIOR_S = 60
"""The usual chances count as much as this many seconds of a channel's own."""
_USUAL_ENDING = 0.4
"""Heights that merely wander reach the floor about this often."""
_SUREST_ENDING = 0.9


@dataclass(frozen=True)
class Bursts:
    """By band, going upwards: the chance that a second's burst begins there, and that it is over there."""

    begin: tuple[float, ...] = (SEARCH.burst_share,) * len(BANDS_HZ)
    end: tuple[float, ...] = (_USUAL_ENDING,) * len(BANDS_HZ)

    @property
    def shares(self) -> Array:
        """By band, the share of the seconds that hold a burst."""
        shares = [0.0]
        for begin, end in zip(self.begin, self.end, strict=True):
            shares.append((1 - shares[-1]) * begin + shares[-1] * (1 - end))
        return np.array(shares[1:])


def counted_bursts(over_floor_db: Array) -> Bursts:
    """Counts a channel's bursts, from its levels by second and band while no train passed."""
    raised, level = over_floor_db > 2 * SCATTER_DB, over_floor_db <= 2 * SCATTER_DB
    was_raised = np.pad(raised[:, :-1], ((0, 0), (1, 0)))

    def share(cases: Mask, hits: Mask, usual: float) -> Array:
        cases = cases & (raised | level)
        return np.asarray(((cases & hits).sum(axis=0) + _PRIOR_S * usual) / (cases.sum(axis=0) + _PRIOR_S))

    least = SEARCH.least_burst_share
    begin = least + share(~was_raised, raised, SEARCH.burst_share - least)
    end = share(was_raised, level, _USUAL_ENDING)
    return Bursts(tuple(begin.round(3).tolist()), tuple(end.round(2).tolist()))


@lru_cache(256)
def height_steps(bursts: Bursts) -> Array:
    """By band: the chance of each height after each in the band below. The last row follows no band."""
    wander = np.exp(-np.abs(HEIGHTS_DB[:, None] - HEIGHTS_DB) / SEARCH.burst_step_db)
    wander = np.vstack([wander, np.exp(-HEIGHTS_DB / (3 * SEARCH.burst_step_db))])
    wander[[0, -1], 0] = 0
    wander /= wander.sum(axis=1, keepdims=True)
    # From the floor, a height is taken only if a burst begins. From any other, only if it doesn't end.
    ending = np.clip((np.array(bursts.end) - _USUAL_ENDING) / (1 - _USUAL_ENDING), 0, _SUREST_ENDING)
    taken = np.repeat(1 - ending[:, None], len(wander), axis=1)
    taken[:, [0, -1]] = np.array(bursts.begin)[:, None]
    steps = taken[..., None] * wander
    steps[..., 0] += 1 - taken
    return np.asarray(steps)
