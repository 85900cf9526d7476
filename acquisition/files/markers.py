"""Numbers such as -9999, which loggers write in place of a missing sample."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from groundwatch.acquisition.block import Block, Samples
from groundwatch.acquisition.files.stretch import Stretch, Warn

_USUAL = (
    -999,
    -999.25,
    -999.9,
    -999.99,
    -7999,
    -9999,
    -9999.9,
    -9999.99,
    -99999,
    -999999,
    9999,
    99999,
    9.9e37,
    9.91e37,
)
_FORMATS = ("text", "XLS", "XLSX", "LVM", "TDMS", "MAT")
"""Those that loggers write rows to. The others hold a digitiser's samples, and have gaps of their own."""
_SMALLEST = min(map(abs, _USUAL))
_APART = 10
"""A marker that the file doesn't state must be this many times larger than the other samples."""


def without_markers(stretch: Stretch) -> Stretch:
    """The stretch with gaps where its samples are a marker that the file states, or plainly a usual one."""
    if stretch.format not in _FORMATS:
        return stretch
    return replace(stretch, read=partial(_read, stretch))


def _read(stretch: Stretch, warn: Warn) -> Iterator[Block]:
    markers = [each.value for each in stretch.stated.markers if each.value is not None]
    for block in stretch.read(warn):
        for marker in _plain_markers(block.samples, markers):
            markers.append(marker)
            warn(f"{stretch.path}: in {stretch.channel}, {marker:g} is taken to mark a missing sample")
        if markers:
            block = replace(block, samples=np.where(_are(block.samples, markers), np.nan, block.samples))
        yield block


def _are(samples: Samples, markers: Sequence[float]) -> NDArray[np.bool_]:
    """A marker may have been rounded to single precision."""
    return np.isin(samples, [*markers, *np.array(markers, dtype=np.float32).tolist()])


def _plain_markers(samples: Samples, known: Sequence[float]) -> list[float]:
    sizes = np.abs(samples)
    if not (sizes >= _SMALLEST).any():
        return []
    largest = np.fmax.reduce(sizes[~_are(samples, [*known, *_USUAL])], initial=0.0)
    return [
        each
        for each in _USUAL
        if each not in known and abs(each) > _APART * largest and _are(samples, [each]).any()
    ]
