"""The LSR as a direct sum over a line of impacts (UW report, C-6.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.levels import Spectrum, in_bands
from groundwatch.core.errors import AnalysisError
from groundwatch.predict.site_tests.line_source import SurfacePoint
from groundwatch.predict.site_tests.mobility import PointResponse

_MOST_UNRELIABLE_SHARE = 0.1
"""Noise in the far impacts of a line may add this share of the sum, which is 0.5 dB."""


@dataclass(frozen=True)
class LineSum:
    """One sensor's LSR, summed over one line of impacts."""

    line: str
    receiver: SurfacePoint
    impacts: int
    length_ft: float
    """The track that the impacts stand for."""
    lsr_db: Spectrum


def line_sums(points: Sequence[PointResponse], train_length_ft: float) -> list[LineSum]:
    """One for each sensor of each line, from the impacts that lie under a train opposite it."""
    groups: dict[tuple[str, SurfacePoint], list[PointResponse]] = {}
    for point in points:
        position = point.position
        if abs(position.along_ft) <= train_length_ft / 2:
            receiver = SurfacePoint(position.offset_ft, position.depth_ft, position.building)
            groups.setdefault((position.borehole, receiver), []).append(point)
    if not groups:
        raise AnalysisError(
            f"no impact lies within half a train, {train_length_ft / 2:.4g} ft, of the sensors;"
            " along_ft counts from the point opposite them"
        )
    return [_line_sum(line, receiver, group) for (line, receiver), group in groups.items()]


def _line_sum(line: str, receiver: SurfacePoint, points: Sequence[PointResponse]) -> LineSum:
    along_ft, place, repeats = np.unique(
        [point.position.along_ft for point in points], return_inverse=True, return_counts=True
    )
    if len(along_ft) < 2:
        raise AnalysisError(
            f"{line}: the sensor at {receiver.label} has one impact position only. A sum needs a line of"
            " them, each with its own along_ft"
        )
    # Each impact stands for the track halfway to its neighbours, and an end one for as much beyond it.
    lengths_ft = (np.gradient(along_ft) / repeats)[place]
    bands_hz = sorted({band_hz for point in points for band_hz in point.psr_db})
    reliable_db = np.array([in_bands(point.psr_db, bands_hz) for point in points])
    unreliable_db = np.array([in_bands(point.unreliable_db, bands_hz) for point in points])
    total = lengths_ft @ 10 ** (np.fmax(reliable_db, unreliable_db) / 10)
    doubtful = lengths_ft @ np.nan_to_num(10 ** (unreliable_db / 10))
    lsr_db = {
        band_hz: float(10 * np.log10(energy))
        for band_hz, energy, noise in zip(bands_hz, total, doubtful, strict=True)
        if noise <= _MOST_UNRELIABLE_SHARE * energy
    }
    return LineSum(line, receiver, len(along_ft), float(lengths_ft.sum()), lsr_db)
