"""How much one second's band levels speak for a train, against all else that shakes a floor.

The ambient is a steady floor, on which a burst may lie: a car, a lorry, a door. A band shows the louder of
the ambient and the train. With the ambient's density f and distribution F, and the train's g and G, the
level x then has the density g(x) F(x) + G(x) f(x). So a level under the train's denies it, and a burst far
over it says nothing either way.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from groundwatch.analysis.compiled import compiled, inner
from groundwatch.analysis.detection.bursts import BANDS_HZ, HEIGHTS_DB, SCATTER_DB, Bursts, height_steps
from groundwatch.analysis.levels import Array

LEVEL_STEP_DB = 3.0
LEVELS_DB = np.arange(-30.0, 31.0, LEVEL_STEP_DB)
"""The train's levels that are tried, against the expected one. The lowest are for its rise and fall."""
FAMILY_SHARES = np.array([0.7, 0.2, 0.1])
"""How likely each of an expected train's spectra is."""

Scores = NDArray[np.float32]

_OVER_FLOOR_DB = np.arange(-30.0, 80.0, 0.5)
_SIGMAS = np.arange(-20.0, 20.0, 0.05)
_HIDDEN_DB, _DENIED = 9.0, 1e-5
"""A train this far under the floor in every band can't show, and one this unlikely is plainly absent."""
_TONE_SHARE, _TONE_DB = 0.01, 8.0
"""How often a machine or a knock raises one band by itself, and by about how much."""


@dataclass(frozen=True, eq=False)
class ExpectedTrain:
    """What a train gives at one channel while it is closest, in `BANDS_HZ`."""

    spectra_vdb: Array
    """One row for each of `FAMILY_SHARES`, such as a usual train and a rough one."""
    sigma_db: Array
    over_floor_db: float | None = None
    """Where only the spectra's shapes are known: how far their clearest band is over the floor."""

    def spectra_on(self, floors_vdb: Array) -> Array:
        """By floor, spectrum and band."""
        trains_vdb = np.repeat(self.spectra_vdb[None], len(floors_vdb), axis=0)
        if self.over_floor_db is not None:
            clearest_db = np.fmax.reduce(trains_vdb - floors_vdb[:, None], axis=2, keepdims=True)
            trains_vdb += self.over_floor_db - np.nan_to_num(clearest_db)
        return trains_vdb


def hump_db(centre_hz: float, fall_db: float) -> Array:
    return np.asarray(-fall_db * np.log2(np.array(BANDS_HZ) / centre_hz) ** 2)


def _student(sigmas: Array) -> tuple[Array, Array]:
    """The density and distribution of Student's t with four degrees of freedom, whose tails are long."""
    return 0.375 * (1 + sigmas**2 / 4) ** -2.5, special.stdtr(4, sigmas)


@cache
def _tables() -> tuple[Array, Array, Array]:
    """The ambient's f and F by band, level and height, and the train's g and G."""
    scales_db = 0.55 * SCATTER_DB[:, None, None]
    over_db = _OVER_FLOOR_DB[:, None] - HEIGHTS_DB
    usual, tone = special.expit(over_db / scales_db), special.expit(over_db / _TONE_DB - 1)
    density = (1 - _TONE_SHARE) * usual * (1 - usual) / scales_db + _TONE_SHARE * tone * (1 - tone) / _TONE_DB
    distribution = (1 - _TONE_SHARE) * usual + _TONE_SHARE * tone
    return density, distribution, np.array(_student(_SIGMAS))


@inner
def _likelihood(
    rows: Array, train: Array, density: Array, distribution: Array, steps: Array, room: Array
) -> float:
    """Of one second's levels, over all bursts. `train` holds g and G by band, and `rows` the levels."""
    heights, total, begun = len(HEIGHTS_DB), 1.0, False
    for band in range(len(rows)):
        if rows[band] < 0:
            continue
        for height in range(heights):
            room[1, height] = 0.0 if begun else steps[band, heights, height]
        for before in range(heights if begun else 0):
            share = room[0, before]
            if share > 1e-4 * total:
                for height in range(heights):
                    room[1, height] += share * steps[band, before, height]
        row, total, begun = np.uintp(rows[band]), 0.0, True
        for height in range(heights):
            chance = (
                train[0, band] * distribution[band, row, height] + train[1, band] * density[band, row, height]
            )
            room[0, height] = room[1, height] * chance
            total += room[0, height]
    return total


@compiled
def _weigh(
    levels_vdb: Array,
    floors_vdb: Array,
    trains_vdb: Array,
    sigma_db: Array,
    tables: tuple[Array, Array, Array, Array],
    rows: Array,
    train: Array,
    room: Array,
    ratios: Scores,
) -> None:
    """`trains_vdb` is by second, spectrum and band. `rows` to `room` are to work in."""
    density, distribution, student, steps = tables
    for second in range(len(levels_vdb)):
        for band in range(len(rows)):
            over_db = levels_vdb[second, band] - floors_vdb[second, band]
            row = min(max((over_db - _OVER_FLOOR_DB[0]) * 2 + 0.5, 0), len(_OVER_FLOOR_DB) - 1)
            rows[band], train[0, band], train[1, band] = -1 if np.isnan(over_db) else row, 0.0, 1.0
        ambient = _likelihood(rows, train, density, distribution, steps, room)
        for family in range(ratios.shape[1]):
            for level in range(len(LEVELS_DB)):
                shows, allowed = False, 1.0
                for band in range(len(rows)):
                    if rows[band] >= 0:
                        train_vdb = trains_vdb[second, family, band] + LEVELS_DB[level]
                        sigmas = (levels_vdb[second, band] - train_vdb) / sigma_db[band]
                        column = min(max(int((sigmas - _SIGMAS[0]) * 20 + 0.5), 0), len(_SIGMAS) - 1)
                        train[0, band], train[1, band] = (
                            student[0, column] / sigma_db[band],
                            student[1, column],
                        )
                        shows |= train_vdb > floors_vdb[second, band] - _HIDDEN_DB
                        allowed *= min(train[1, band] + 10 * train[0, band], 1.0)
                if allowed < _DENIED:
                    ratios[second, family, level] = np.log(allowed)
                elif shows:
                    likelihood = _likelihood(rows, train, density, distribution, steps, room)
                    ratios[second, family, level] = np.log(likelihood / ambient)


def second_evidence(
    levels_vdb: Array, medians_vdb: Array, floors_vdb: Array, expected: ExpectedTrain, bursts: Bursts
) -> Scores:
    """The score by second, spectrum and level of `LEVELS_DB`. It is zero where nothing was measured."""
    trains_vdb = expected.spectra_on(medians_vdb)
    ratios = np.zeros((len(levels_vdb), len(FAMILY_SHARES), len(LEVELS_DB)), dtype=np.float32)
    rooms = np.empty(len(BANDS_HZ)), np.empty((2, len(BANDS_HZ))), np.empty((2, len(HEIGHTS_DB)))
    _weigh(
        levels_vdb,
        floors_vdb,
        trains_vdb,
        expected.sigma_db,
        (*_tables(), height_steps(bursts)),
        *rooms,
        ratios,
    )
    return ratios
