"""How well a train could account for an event's spectrum."""

from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.bands import ROUGHNESS_FROM_HZ
from groundwatch.analysis.frames import Mask
from groundwatch.analysis.levels import Array

SIGMA_DB = 6.0
"""Real trains differ from the prediction by about this much in each band (UW report, section 10.1)."""

_MOST_COST_OF_EXCESS = 2.0
"""Something else may have added to a band, so one that is too loud counts for little. Nothing takes away."""
# What a change of level costs: trains are seldom much quieter than expected, but can be far louder or rough.
_QUIETER_SIGMA_DB, _LOUDER_DB_PER_COST, _ROUGHER_DB_PER_COST = 4.0, 12.0, 8.0

# The fit tries every shift from −12 to 40 dB with every roughness up to 20 dB, as steps along _LEVELS_DB.
_STEP_DB = 2.0
_LEVELS_DB = np.arange(-12.0, 62.0, _STEP_DB)
_SHIFTS, _ROUGHNESSES = np.arange(27)[:, None], np.arange(0, 11, 2)
_PRIOR_COSTS = (
    np.maximum(_LEVELS_DB[_SHIFTS], 0) / _LOUDER_DB_PER_COST
    + (np.minimum(_LEVELS_DB[_SHIFTS], 0) / _QUIETER_SIGMA_DB) ** 2 / 2
    + _ROUGHNESSES * _STEP_DB / _ROUGHER_DB_PER_COST
)


@dataclass(frozen=True, eq=False)
class SpectralFit:
    """The best fit of the predicted spectrum to an event's, allowing a shift in level and rough wheels."""

    cost: float
    """Minus the logarithm of the likelihood. A true train costs about a half for each band that counts."""
    bands: int
    """How many bands count: those in which the event or the fitted train stands out from ambient."""
    shift_db: float
    misfit_db: Array
    """By band, over the fitted train. An unresolved band has one only where its upper bound falls short."""
    too_loud: Mask


def _best_fit(over_db: Array, sigma_db: Array, resolved: Mask, high: Mask) -> tuple[float, float, float]:
    """Gives the cost, the shift and the roughness."""
    known = ~np.isnan(over_db)
    sigmas = (over_db[known] - _LEVELS_DB[:, None]) / sigma_db[known]
    costs = np.where(
        sigmas < 0, sigmas**2 / 2, np.minimum(sigmas**2 / 2, _MOST_COST_OF_EXCESS) * resolved[known]
    )
    low_costs, high_costs = costs @ ~high[known], costs @ high[known]
    total = _PRIOR_COSTS + low_costs[_SHIFTS] + high_costs[_SHIFTS + _ROUGHNESSES]
    row, column = np.unravel_index(np.argmin(total), total.shape)
    return float(total[row, column]), float(_LEVELS_DB[row]), float(_ROUGHNESSES[column] * _STEP_DB)


def fit_spectrum(
    bands_hz: Array, own_vdb: Array, upper_vdb: Array, expected_vdb: Array, sigma_db: Array
) -> SpectralFit:
    resolved, high = ~np.isnan(own_vdb), bands_hz > ROUGHNESS_FROM_HZ
    over_db = np.where(resolved, own_vdb, upper_vdb) - expected_vdb
    cost, shift_db, roughness_db = _best_fit(over_db, sigma_db, resolved, high)
    misfit_db = over_db - shift_db - roughness_db * high
    misfit_db[~resolved & (misfit_db > 0)] = np.nan
    bands = int(np.count_nonzero(~np.isnan(misfit_db)))
    return SpectralFit(
        cost, bands, shift_db, misfit_db, too_loud=misfit_db > np.minimum(3 * sigma_db, 2 * SIGMA_DB)
    )
