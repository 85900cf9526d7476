"""The mean train that reports hold against the limits."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from analysis.events import Event
from analysis.levels import as_levels
from analysis.stacking import Stack, is_clean_passage, levels_in, stack


def mean_train(events: Iterable[Event], bands_hz: tuple[float, ...]) -> Stack:
    """A stack whose bounds are no wider than those of its passages taken together.

    The scatter of two or three trains alone gives no lower bound, even when each is 20 dB over the limit.
    """
    passages = list(filter(is_clean_passage, events))
    stacked = stack(passages, bands_hz)
    if not passages:
        return stacked
    lowers = np.array([levels_in(each, each.lower_vdb, bands_hz) for each in passages], dtype=float)
    uppers = np.array([levels_in(each, each.upper_vdb, bands_hz) for each in passages], dtype=float)
    lower, level, upper = np.array([stacked.lower_vdb, stacked.train_vdb, stacked.upper_vdb], dtype=float)
    return replace(
        stacked,
        lower_vdb=as_levels(np.fmax(lower, np.minimum(lowers.min(axis=0), level))),
        upper_vdb=as_levels(np.fmin(upper, np.fmax(np.fmax.reduce(uppers), level))),
    )
