"""The steady part of a channel's ambient, second by second: all that isn't passing."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from groundwatch.analysis.levels import Array
from groundwatch.analysis.search_settings import SEARCH

_STEP_S = 10
_FLAT_DB, _FLAT_SHARE = 5.0, 0.6
"""A level is held while this share of the seconds lies within so much of the lowest. Two trains' doesn't."""
LEAD_S = SEARCH.noise_floor_s - _STEP_S
LONGEST_LASTING_S = 55
"""A floor rests on the levels from `LEAD_S` before its second to this long after it."""


def lasting_s(length_ft: float, slowest_ft_s: float) -> int:
    """No train holds a band up for this long."""
    return min(math.ceil(1.25 * length_ft / slowest_ft_s), LONGEST_LASTING_S)


def steady_floors(levels_vdb: Array, lasting: int) -> tuple[Array, Array]:
    """The recent median, and that or the level which a band holds for `lasting` seconds if that is higher.

    So a machine is part of the floor from its start, and so is a rise that hasn't yet been seen to fall.
    `levels_vdb` begins `LEAD_S` before a whole number of ten-second steps, and ends `lasting` after them.
    """
    count = len(levels_vdb) - LEAD_S - lasting
    ordered = np.sort(
        sliding_window_view(levels_vdb[:-lasting], SEARCH.noise_floor_s, axis=0)[::_STEP_S], axis=2
    )
    middles = np.count_nonzero(~np.isnan(ordered), axis=2) // 2
    medians_vdb = np.repeat(np.take_along_axis(ordered, middles[..., None], axis=2)[..., 0], _STEP_S, axis=0)
    windows_vdb = sliding_window_view(levels_vdb[LEAD_S - lasting + 1 :], lasting, axis=0)
    lowest_vdb = np.fmin.reduce(windows_vdb, axis=2)
    near, known = (
        np.count_nonzero(each, axis=2)
        for each in (windows_vdb < lowest_vdb[..., None] + _FLAT_DB, ~np.isnan(windows_vdb))
    )
    lowest_vdb[near < _FLAT_SHARE * known] = np.nan
    held_vdb = np.fmax.reduce(sliding_window_view(lowest_vdb, lasting, axis=0), axis=2)[:count]
    return medians_vdb, np.fmax(medians_vdb, held_vdb + 1)
