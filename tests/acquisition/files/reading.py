"""Reads recordings to their end, for the tests of each format."""

from itertools import pairwise

import numpy as np

from groundwatch.acquisition.files import Hints, open_recordings

SIGNAL = np.round(np.sin(np.arange(400)), 4)
MARCH_FIRST_NS = 1740787200 * 10**9
"""2025-03-01 00:00 UTC."""


def samples_of(channel):
    return np.concatenate([block.samples for block in channel.blocks()])


def gaps_s(channel):
    """Each gap's start, from the first sample, and its length."""
    return [
        (round((before.end_ns - channel.start_ns) / 1e9, 3), round((after.start_ns - before.end_ns) / 1e9, 3))
        for before, after in pairwise(channel.blocks())
        if abs(after.start_ns - before.end_ns) > 1000
    ]


def opened(*paths, rate_hz=None, **hints):
    """The channels, and the list in which warnings gather."""
    warnings = []
    return open_recordings(paths, rate_hz=rate_hz, warn=warnings.append, hints=Hints(**hints)), warnings
