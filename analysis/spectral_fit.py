"""How well a train could account for an event's spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from analysis.bands import ROUGHNESS_FROM_HZ
from analysis.levels import Array

SIGMA_DB = 6.0
"""Real trains differ from the prediction by about this much in each band (UW report, section 10.1)."""

_MOST_COST_OF_EXCESS = 2.0
"""Something else may have added to a band, so one that is too loud counts for little. Nothing takes away."""
# What a change of level costs: trains are seldom much quieter than expected, but can be far louder or rough.
_QUIETER_SIGMA_DB, _LOUDER_DB_PER_COST, _ROUGHER_DB_PER_COST = 4.0, 12.0, 8.0


@dataclass(frozen=True, eq=False)
class SpectralFit:
    cost: float
    """Minus the logarithm of the likelihood. A true train costs about a half for each band that counts."""
    bands: int
    """Those in which the event or the fitted train stands out from ambient."""
    shift_db: float
    roughness_db: float
    """A further shift above 30 Hz."""
    misfit_db: Array
    """By band, over the fitted train. An unresolved band has one only where its upper bound falls short."""


@njit(cache=True, nogil=True)
def _best_fit(over_db: Array, resolved: Array, high: Array) -> tuple[float, float, float]:
    best = (math.inf, 0.0, 0.0)
    for shift in range(-12, 42, 2):
        for roughness in range(0, 24, 4):
            cost = roughness / _ROUGHER_DB_PER_COST
            cost += shift / _LOUDER_DB_PER_COST if shift > 0 else (shift / _QUIETER_SIGMA_DB) ** 2 / 2
            for band in range(len(over_db)):
                sigmas = (over_db[band] - shift - roughness * high[band]) / SIGMA_DB
                if sigmas < 0:
                    cost += sigmas**2 / 2
                elif sigmas > 0 and resolved[band]:
                    cost += min(sigmas**2 / 2, _MOST_COST_OF_EXCESS)
            if cost < best[0]:
                best = (cost, float(shift), float(roughness))
    return best


def fit_spectrum(bands_hz: Array, own_vdb: Array, upper_vdb: Array, expected_vdb: Array) -> SpectralFit:
    resolved, high = ~np.isnan(own_vdb), bands_hz > ROUGHNESS_FROM_HZ
    over_db = np.where(resolved, own_vdb, upper_vdb) - expected_vdb
    cost, shift_db, roughness_db = _best_fit(over_db, resolved, high)
    misfit_db = over_db - shift_db - roughness_db * high
    misfit_db[~resolved & (misfit_db > 0)] = np.nan
    return SpectralFit(cost, int(np.count_nonzero(~np.isnan(misfit_db))), shift_db, roughness_db, misfit_db)
