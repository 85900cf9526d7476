"""The mean train that reports hold against the limits."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from analysis.events import Event
from analysis.levels import as_levels
from analysis.stacking import Stack, is_clean_passage, levels_in, stack


def mean_train(events: Iterable[Event], bands_hz: tuple[float, ...]) -> Stack:
    """A stack whose lower bound is at least the level that every one of its passages surely reached.

    The scatter of two or three trains alone gives no lower bound, even when each is 20 dB over the limit.
    """
    passages = list(filter(is_clean_passage, events))
    stacked = stack(passages, bands_hz)
    if not passages:
        return stacked
    reached_vdb = np.array([levels_in(each, each.lower_vdb, bands_hz) for each in passages], dtype=float).min(
        axis=0
    )
    lower_vdb, level_vdb = np.array([stacked.lower_vdb, stacked.train_vdb], dtype=float)
    return replace(stacked, lower_vdb=as_levels(np.fmax(lower_vdb, np.minimum(reached_vdb, level_vdb))))
