"""Adds the seconds' evidence up under a passing train's rise and fall."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.bands import bands_between
from groundwatch.analysis.compiled import compiled
from groundwatch.analysis.detection.bursts import Bursts
from groundwatch.analysis.detection.evidence import (
    FAMILY_SHARES,
    LEVEL_STEP_DB,
    LEVELS_DB,
    ExpectedTrain,
    Scores,
    hump_db,
)
from groundwatch.analysis.frames import Mask
from groundwatch.analysis.levels import Array, to_energy, to_vdb
from groundwatch.analysis.search_settings import SEARCH

WIDTH_RATIO = 1.2
LONGEST_REACH_S = 50
"""No envelope reaches further from its centre."""

_FALL_STEPS = 6
"""An envelope ends so many steps of level under its peak."""
_PEAKS_DB = LEVELS_DB[_FALL_STEPS:]
_DAMPING_FT = 300.0
"""Soil takes energy down by a factor of e over about this distance."""
_LOUDNESS_DB, _LOUD_SHARE = (-2.0, 4.0), 0.05
"""Most trains' peaks have this mean and standard deviation against the expected one. A few have any."""
_GUESSED_WIDER = 1.5
"""A spectrum that is only guessed from other places is so much less sure than a predicted one."""
_ROUGH_DB = np.array([0.0, 10.0, 0.0])
_HUMPS = np.array(
    [
        10 ** ((hump_db(centre_hz, fall_db) + peak_db) / 10)
        for centre_hz in bands_between(8, 31.5)
        for fall_db in (3, 5, 8, 12)
        for peak_db in (0, -3, -6, -10)
    ]
)
"""A road vehicle's possible spectra, as energy against that of the loudest band."""


@dataclass(frozen=True, eq=False)
class Envelopes:
    """The shapes of a passage's rise and fall in time that are tried at one sensor."""

    widths_s: Array
    """How long each stays within 3 dB of its peak. Each is `WIDTH_RATIO` times the one before."""
    steps: NDArray[np.int64]
    """By width and second, how many steps of level it lies under its peak."""

    def position(self, width_s: Array) -> NDArray[np.int64]:
        nearest = np.rint(np.log(width_s / self.widths_s[0]) / math.log(WIDTH_RATIO))
        return np.asarray(np.clip(nearest, 0, len(self.widths_s) - 1), dtype=np.int64)


@lru_cache(256)
def envelopes(distance_ft: float, length_ft: float, narrowest_s: float, widest_s: float) -> Envelopes:
    """The envelopes of a moving line of sources at this distance, stretched in time to each width."""
    along_ft = np.linspace(0, length_ft + 12 * distance_ft, 400)
    apart_ft = np.hypot(along_ft[:, None] + np.linspace(-0.5, 0.5, 41) * length_ft, distance_ft)
    energy = (np.exp(-apart_ft / _DAMPING_FT) / apart_ft**2).sum(axis=1)
    fall_db = np.maximum.accumulate(10 * np.log10(energy[0] / energy))
    width_ft = 2 * np.interp(3.0, fall_db, along_ft)
    count = math.ceil(math.log(min(widest_s, LONGEST_REACH_S) / narrowest_s) / math.log(WIDTH_RATIO)) + 1
    widths_s = narrowest_s * np.power(WIDTH_RATIO, np.arange(max(count, 1)), dtype=np.float64)
    seconds = np.abs(np.arange(-LONGEST_REACH_S, LONGEST_REACH_S + 1))
    falls_db = np.interp(seconds * width_ft / widths_s[:, None], along_ft, fall_db)
    return Envelopes(widths_s, np.rint(falls_db / LEVEL_STEP_DB).astype(np.int64))


def _log_priors() -> Array:
    usual = np.exp(-(((_PEAKS_DB - _LOUDNESS_DB[0]) / _LOUDNESS_DB[1]) ** 2) / 2)
    shares = (1 - _LOUD_SHARE) * usual / usual.sum() + _LOUD_SHARE * (_PEAKS_DB > 0) / (_PEAKS_DB > 0).sum()
    return np.asarray(np.log(FAMILY_SHARES[:, None] * shares))


_LOG_PRIORS = _log_priors()
_FAMILIES, _PEAKS = _LOG_PRIORS.shape


@compiled
def _add_up(
    evidence: Scores,
    measured: Mask,
    steps: NDArray[np.int64],
    weight: float,
    sums: Scores,
    scores: Scores,
    louder_db: Scores,
) -> None:
    """`sums` is room to work in."""
    for second in range(len(scores)):
        if not measured[second + LONGEST_REACH_S]:
            continue
        best = -np.inf
        for width in range(len(steps)):
            for family in range(_FAMILIES):
                for peak in range(_PEAKS):
                    sums[family, peak] = 0
            for offset in range(steps.shape[1]):
                if steps[width, offset] <= _FALL_STEPS:
                    lowest = np.uintp(_FALL_STEPS - steps[width, offset])
                    for family in range(_FAMILIES):
                        for peak in range(_PEAKS):
                            sums[family, peak] += evidence[second + offset, family, lowest + np.uintp(peak)]
            top, total = -np.inf, 0.0
            for family in range(_FAMILIES):
                for peak in range(_PEAKS):
                    sums[family, peak] = weight * sums[family, peak] + _LOG_PRIORS[family, peak]
                    top = max(top, sums[family, peak])
                    if sums[family, peak] > best:
                        best, louder_db[second] = sums[family, peak], _PEAKS_DB[peak] + _ROUGH_DB[family]
            for family in range(_FAMILIES):
                for peak in range(_PEAKS):
                    if sums[family, peak] > top - 6:
                        total += math.exp(sums[family, peak] - top)
            scores[second, width] = top + math.log(total)


def passage_scores(evidence: Scores, shapes: Envelopes, measured: Mask) -> tuple[Scores, Scores]:
    """The score of a passage by the second of its centre and its width, and how much louder than expected
    the likeliest one is above 30 Hz.

    `evidence`, and which of its seconds were `measured`, reach `LONGEST_REACH_S` further at both ends.
    """
    count = len(evidence) - 2 * LONGEST_REACH_S
    scores, louder_db = np.zeros((count, len(shapes.widths_s)), np.float32), np.zeros(count, np.float32)
    _add_up(
        evidence,
        measured,
        shapes.steps,
        SEARCH.second_weight,
        np.empty(_LOG_PRIORS.shape, np.float32),
        scores,
        louder_db,
    )
    return scores, louder_db


def misfits(levels_vdb: Array, floors_vdb: Array, expected: ExpectedTrain, bursts: Bursts) -> Array:
    """How unlike any train each of these peak spectra is, as minus a log likelihood. Most trains give 2 to 5.

    A band that is too loud costs little, since something else may have added to it. Nothing takes away.
    """
    trains = to_energy(expected.spectra_on(floors_vdb))[:, :, None] * 10 ** (_PEAKS_DB[:, None] / 10)
    over_db = levels_vdb[:, None, None] - to_vdb(trains + to_energy(floors_vdb)[:, None, None])
    sigma_db = expected.sigma_db * (1 if expected.over_floor_db is None else _GUESSED_WIDER)
    sigmas = np.nan_to_num(over_db / sigma_db)
    most = np.minimum(-SEARCH.usual_excess_weight * np.log(bursts.shares), SEARCH.most_excess_cost)
    costs = np.minimum(sigmas**2 / 2, np.where(sigmas > 0, most, np.inf)).sum(axis=3)
    return np.asarray((costs - _LOG_PRIORS).min(axis=(1, 2)) + _LOG_PRIORS.max())


def lorry_misfits(levels_vdb: Array, floors_vdb: Array) -> Array:
    """The same against the floor and one smooth hump, such as a lorry gives. Nothing else may have added."""
    humps = to_energy(np.fmax.reduce(levels_vdb, axis=1))[:, None, None] * _HUMPS
    over_db = levels_vdb[:, None] - to_vdb(humps + to_energy(floors_vdb)[:, None])
    return np.asarray(np.nansum(over_db**2, axis=2).min(axis=1) / (2 * SEARCH.lorry_sigma_db**2))


def likeliest_levels_db(evidence: Scores) -> Array:
    """By second, the train's level above 30 Hz against the expected one, if all of that second is a train."""
    weights = np.exp(evidence - evidence.max(axis=(1, 2), keepdims=True)) * FAMILY_SHARES[:, None]
    return np.asarray(
        (weights * (LEVELS_DB + _ROUGH_DB[:, None])).sum(axis=(1, 2)) / weights.sum(axis=(1, 2))
    )
