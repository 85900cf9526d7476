"""Blocks whose samples say where they belong."""

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.storage.waveforms.archive import Archive

S = 10**9
DAY_S = 86_400
NEW_YEAR_NS = 1_767_225_600 * S


def ramp(first, stop, channel="wilcox.z", rate_hz=100):
    """Each sample's value is its number since the start of 2026."""
    return Block(
        channel, NEW_YEAR_NS + first * S // rate_hz, float(rate_hz), np.arange(first, stop, dtype=np.int32)
    )


def values(blocks):
    return [value for block in blocks for value in block.samples.tolist()]


def everything(folder, channel="wilcox.z"):
    """As a second process would read it."""
    return list(Archive(folder).read(channel, 0, 10**20))


def filed(folder, blocks):
    archive = Archive(folder)
    archive.append(blocks)
    archive.close()


def day_files(folder):
    return sorted(folder.rglob("*.D.*"))
