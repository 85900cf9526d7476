"""Reads recordings to their end, for the tests of each format."""

from itertools import pairwise

import numpy as np

from acquisition.files import open_recordings


def samples_of(channel):
    return np.concatenate([block.samples for block in channel.blocks()])


def gaps_s(channel):
    """Each gap's start, from the first sample, and its length."""
    return [
        (round((before.end_ns - channel.start_ns) / 1e9, 3), round((after.start_ns - before.end_ns) / 1e9, 3))
        for before, after in pairwise(channel.blocks())
        if abs(after.start_ns - before.end_ns) > 1000
    ]


def opened(*paths, rate_hz=None):
    """The channels, and the list in which warnings gather."""
    warnings = []
    return open_recordings(paths, rate_hz=rate_hz, warn=warnings.append), warnings
