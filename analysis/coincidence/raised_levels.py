"""Finds what made no event and still shows in the levels, such as a machine that stays on."""

import numpy as np
from scipy import special

from groundwatch.analysis.channel_setup import USUAL_WINDOW_S
from groundwatch.analysis.criteria import Metric
from groundwatch.analysis.frames import Mask, column_medians
from groundwatch.analysis.level_steps import LevelSteps, Times
from groundwatch.analysis.levels import Array, noise_shapes, to_energy, to_vdb
from groundwatch.core.times import HOUR_NS

RAISED_DB = 6.0
_LASTING_S = 30
_UNSTEADINESS_DB = 3.0
_CHANCE_BY_SCATTER = 1e-6
"""The false-alarm probability for one band in one stretch. An hour has some 2000 such tests."""
_LEAST_HOURLY_S = 1800


def usual_levels(reference: LevelSteps, times_ns: Times) -> Array:
    """For each time, the reference's median within an hour of that hour of the day, or else all of it."""
    hours, hour_of = np.unique(times_ns // HOUR_NS % 24, return_inverse=True)
    rows = []
    for hour in hours:
        near = (reference.start_ns // HOUR_NS - hour + 1) % 24 <= 2
        enough = reference.measured_s[near].sum() >= _LEAST_HOURLY_S
        rows.append(column_medians(reference.mean_vdb[near] if enough else reference.mean_vdb))
    return np.array(rows).reshape(len(hours), len(reference.bands_hz))[hour_of]


def _running_means(steps: LevelSteps, values: Array, length_s: float) -> tuple[Array, Array]:
    """Each stretch's mean and measured seconds. A stretch is at least a step, and at most all of them."""
    weight_s = steps.measured_s[:, None] * ~np.isnan(values)
    stops = np.searchsorted(steps.start_ns, steps.start_ns + round(length_s * 1e9))
    whole = steps.start_ns + round(length_s * 1e9) <= steps.end_ns.max(initial=0)
    whole[:1] = True
    sums, seconds = (
        np.cumsum(np.pad(each, ((1, 0), (0, 0))), axis=0)
        for each in (np.nan_to_num(values) * weight_s, weight_s)
    )
    sums, seconds = ((each[stops] - each[:-1])[whole] for each in (sums, seconds))
    return sums / np.where(seconds > 0.5, seconds, np.nan), seconds


def above_usual(steps: LevelSteps, usual_vdb: Array) -> Mask:
    """By band: whether half a minute is 6 dB over the usual level, and more than noise scatters by."""
    ratio, seconds = _running_means(steps, 10 ** ((steps.mean_vdb - usual_vdb) / 10), _LASTING_S)
    rows, bands = np.nonzero(ratio > 10 ** (RAISED_DB / 10))
    shape = noise_shapes(steps.bands_hz, seconds)[rows, bands]
    chance = special.gammaincc(shape, shape * ratio[rows, bands] / 10 ** (_UNSTEADINESS_DB / 10))
    return np.isin(np.arange(len(steps.bands_hz)), bands[chance < _CHANCE_BY_SCATTER])


def above_limit(steps: LevelSteps, limit_vdb: Array, metric: Metric) -> Mask:
    """By band: whether any second is over the limit, or for a limit on the mean, any passage's length."""
    level_vdb = steps.max_vdb
    if metric == "passage_mean":
        level_vdb = to_vdb(_running_means(steps, to_energy(steps.mean_vdb), USUAL_WINDOW_S)[0])
    return np.asarray((level_vdb > limit_vdb + 1e-6).any(axis=0))
