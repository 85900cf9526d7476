"""One post's support: its score for or against a passing train at each second."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.detection.bursts import BANDS_HZ, Bursts
from groundwatch.analysis.detection.envelopes import (
    LONGEST_REACH_S,
    Envelopes,
    likeliest_levels_db,
    lorry_misfits,
    misfits,
    passage_scores,
)
from groundwatch.analysis.detection.evidence import ExpectedTrain, Scores
from groundwatch.analysis.frames import Mask, column_means
from groundwatch.analysis.levels import Array, Levels, as_levels, to_energy, to_vdb
from groundwatch.analysis.search_settings import SEARCH

_RIVALS_S, _PEAK_S = 5, 2
MARGIN_S = LONGEST_REACH_S + _RIVALS_S
"""Support at a time rests on the evidence this far to both sides."""
_LEVEL_SCATTER_DB, _VALLEY_DB = 1.0, 3.0
_UNDER_FLOOR = 0.25
_USUAL_WIDTH_S = 8.0
_BURST_RATIO = 8.0
_SHARPNESS = 2.0
"""A passage that scores only half as well as the best one near it gets no support."""


@dataclass(frozen=True, eq=False)
class Support:
    """A post's scores over a period, with the levels behind them. Each array has a row for each second."""

    scores: Scores
    """By envelope, for a passage that is centred on the middle of the second."""
    peaks_s: Array
    """Where the score peaks: from the second's start to the peak. Elsewhere NaN."""
    louder_db: Scores
    watched: Mask
    levels_vdb: Array
    floors_vdb: Array

    def rows(self, chosen: NDArray[np.intp]) -> "Support":
        return Support(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def plateau_vdb(self, centre_s: float, width_s: float) -> tuple[Levels, Levels]:
        """A passage's own level while it is closest, and the floor. `centre_s` counts from the first row."""
        level, floor = (_plateau(each, centre_s, width_s) for each in (self.levels_vdb, self.floors_vdb))
        return less_floor_vdb(level, floor), as_levels(to_vdb(floor))


def less_floor_vdb(energy: Array, floor: Array) -> Levels:
    """A passage's own level, which is taken to be no lower than 6 dB under the floor."""
    return as_levels(to_vdb(np.maximum(energy - floor, _UNDER_FLOOR * floor)))


def _plateau(levels_vdb: Array, centre_s: float, width_s: float) -> Array:
    half_s = max(width_s / 4, 0.75)
    return column_means(
        to_energy(levels_vdb[max(round(centre_s - half_s), 0) : max(round(centre_s + half_s), 0)])
    )


def end_to_end(parts: Sequence[Support]) -> Support:
    return Support(
        *(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Support))
    )


def unwatched(seconds: int, shapes: Envelopes) -> Support:
    scores, levels_vdb = (
        np.zeros((seconds, len(shapes.widths_s)), np.float32),
        np.full((seconds, len(BANDS_HZ)), np.nan),
    )
    return Support(
        scores, levels_vdb[:, 0], scores[:, 0], np.zeros(seconds, np.bool_), levels_vdb, levels_vdb
    )


def _running_max(values: Scores, reach: int) -> Scores:
    """The highest value within `reach` of each. The result is shorter by `reach` at both ends."""
    return np.asarray(np.lib.stride_tricks.sliding_window_view(values, 2 * reach + 1).max(axis=1))


def _single_peaked(evidence: Scores, shapes: Envelopes) -> Scores:
    """By second and width, 1 where the level is at its top, and less in the valley between two trains."""
    levels_db = np.convolve(likeliest_levels_db(evidence), np.ones(3) / 3, mode="same")
    inner = np.arange(LONGEST_REACH_S, len(evidence) - LONGEST_REACH_S)
    apart = np.arange(1, math.ceil(shapes.widths_s[-1] / 2) + 1)
    sides_db = (np.maximum.accumulate(levels_db[inner[:, None] + sign * apart], axis=1) for sign in (-1, 1))
    valley_db = (
        np.minimum(*sides_db)[:, np.ceil(shapes.widths_s / 2).astype(np.intp) - 1] - levels_db[inner, None]
    )
    return np.exp(-np.maximum(valley_db - _LEVEL_SCATTER_DB, 0) / _VALLEY_DB).astype(np.float32)


def _likeness(
    levels_vdb: Array,
    floors_vdb: Array,
    expected: ExpectedTrain,
    bursts: Bursts,
    rows: NDArray[np.intp],
    widths_s: Array,
) -> Array:
    """For the passage about each row, 1 where its spectrum is a train's, and less where it isn't.

    A burst that lasts is much the same in every second, and so adds up to a high score though it fits badly.
    A lorry's flank may even fill a train's bands, but then the lorry alone explains the spectrum better.
    """
    rows, first, back = np.unique(rows, return_index=True, return_inverse=True)
    level, floor = (
        np.array([_plateau(each, *at) for at in zip(rows + 0.5, widths_s[first], strict=True)])
        for each in (levels_vdb, floors_vdb)
    )
    level_vdb, floor_vdb = to_vdb(level), to_vdb(floor)
    misfit = misfits(level_vdb, floor_vdb, expected, bursts)
    beyond = np.maximum(misfit - SEARCH.usual_misfit, 0.0) / SEARCH.misfit_fall
    beaten = np.maximum(
        misfit - np.maximum(lorry_misfits(level_vdb, floor_vdb), SEARCH.least_lorry_misfit), 0.0
    )
    return np.asarray(np.exp(-beyond - beaten)[back])


def support_of(
    evidence: Scores,
    levels_vdb: Array,
    floors_vdb: Array,
    expected: ExpectedTrain,
    bursts: Bursts,
    shapes: Envelopes,
) -> Support:
    """Scores a passage at each second, from the evidence of the seconds around it.

    The first three arguments have a row for each second, and reach `MARGIN_S` beyond the result at both ends.
    """
    measured = np.asarray(~np.isnan(levels_vdb).all(axis=1))
    raw, louder_db = passage_scores(evidence, shapes, measured)
    raw = np.where(raw > 0, raw * _single_peaked(evidence, shapes), raw)
    best, inner = raw.max(axis=1), slice(_RIVALS_S, -_RIVALS_S)
    # A lorry can raise every band at one sensor, so one sensor vouches only so much. It can deny in full.
    top = np.maximum(_running_max(best, _RIVALS_S), 1e-3)[:, None]
    rivals = np.lib.stride_tricks.sliding_window_view(best, 2 * _RIVALS_S + 1).argmax(axis=1) + np.arange(
        len(top)
    )
    # The seconds of a long passage repeat each other more than those of a short one.
    widths_s = shapes.widths_s[raw[rivals].argmax(axis=1)]
    vouched = SEARCH.vouching * np.log1p(top * np.sqrt(_USUAL_WIDTH_S / widths_s)[:, None] / SEARCH.vouching)
    sharpness = np.clip(top / vouched, 1, _SHARPNESS)
    if (high := top[:, 0] > 1).any():
        # A second is judged by its best rival, unless that is a far louder burst, of which it is no part.
        own, rival = np.flatnonzero(high) + MARGIN_S, rivals[high] + LONGEST_REACH_S
        totals = np.nansum(to_energy(levels_vdb), axis=1)
        rows = np.where(totals[own] * _BURST_RATIO < totals[rival], own, rival)
        vouched[high, 0] *= _likeness(levels_vdb, floors_vdb, expected, bursts, rows, widths_s[high])
    scores = np.maximum(vouched * (1 - sharpness * (1 - raw[inner] / top)), np.minimum(raw[inner], 0))
    watched = measured[MARGIN_S:-MARGIN_S]
    scores = np.where(watched[:, None], np.maximum(scores, -SEARCH.most_denial), 0).astype(np.float32)

    here, before, after = (
        best[inner],
        best[_RIVALS_S - 1 : -_RIVALS_S - 1],
        best[_RIVALS_S + 1 : 1 - _RIVALS_S],
    )
    highest = _running_max(best, _PEAK_S)[_RIVALS_S - _PEAK_S : _PEAK_S - _RIVALS_S]
    # A train that is still coming looks like a peak just before the end of the data.
    passed_s = np.ceil(0.6 * shapes.widths_s[raw[inner].argmax(axis=1)]).astype(np.intp) + _PEAK_S + 1
    has_passed = measured[np.arange(len(here)) + MARGIN_S + passed_s]
    is_peak = (here >= highest) & (here > before) & (scores.max(axis=1) >= SEARCH.least_peak) & has_passed
    peaks_s = 0.5 + (after - before) / np.maximum(2 * (2 * here - before - after), 1e-6)
    return Support(
        scores,
        np.where(is_peak, peaks_s.round(2), np.nan).astype(np.float64),
        louder_db[inner],
        watched,
        levels_vdb[MARGIN_S:-MARGIN_S],
        floors_vdb[MARGIN_S:-MARGIN_S],
    )
