"""What the usual train is like at one channel, learned from passages that other stations corroborate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.bands import ROUGHNESS_FROM_HZ
from groundwatch.analysis.detection.spectral_fit import SIGMA_DB
from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import column_means, column_medians
from groundwatch.analysis.levels import Array, Spectrum, as_levels, as_spectrum, in_bands, to_energy, to_vdb
from groundwatch.analysis.measurement.stacking import is_clean_passage, levels_in

REMEMBERED_PASSAGES = 40
_FEWEST_PASSAGES = 5
_LEAST_OVER_AMBIENT = 0.5
"""The median of a few passages doesn't resolve a band that is further below ambient than this."""
_LEAST_RISE_DB = 6.0
_LEAST_SIGMA_DB = 3.0
"""The next train may run at a speed that the last few didn't."""


@dataclass(frozen=True)
class UsualTrain:
    level_vdb: Spectrum
    sigma_db: Spectrum
    """How much one train differs from the next, in the bands that most of them raise."""
    plateau_vdb: Spectrum
    """Above 30 Hz, while the train is at its loudest. It hardly depends on the train's length."""


def teaches(event: Event) -> bool:
    return event.corroborated and is_clean_passage(event)


def _plateau_vdb(event: Event, bands_hz: tuple[float, ...]) -> Array:
    if not event.detection or event.detection.width_s <= 0:
        return np.full(len(bands_hz), np.nan)
    exposure_vdb, ambient_vdb = (
        np.array(levels_in(event, levels, bands_hz), dtype=np.float64)
        for levels in (event.exposure_vdb, event.ambient_vdb)
    )
    level_vdb = exposure_vdb - 10 * math.log10(event.detection.width_s)
    counts = (np.array(bands_hz) > ROUGHNESS_FROM_HZ) & (level_vdb > ambient_vdb + _LEAST_RISE_DB)
    return np.where(counts, level_vdb, np.nan)


def usual_train(passages: Sequence[Event], predicted_vdb: Spectrum | None) -> UsualTrain | None:
    """Medians, so that rough trains and nuisances teach nothing. `passages` are the newest first."""
    if len(passages) < _FEWEST_PASSAGES:
        return None
    bands_hz = passages[0].bands_hz
    measured = np.array([to_energy(levels_in(each, each.measured_vdb, bands_hz)) for each in passages])
    ambient = np.array([to_energy(levels_in(each, each.ambient_vdb, bands_hz)) for each in passages])
    own, least = column_medians(measured - ambient), _LEAST_OVER_AMBIENT * column_medians(ambient)
    # A band that is lost in ambient keeps its prediction, unless that is plainly too high.
    lost_vdb = np.minimum(in_bands(predicted_vdb or {}, bands_hz), to_vdb(least))
    level_vdb = np.where(own > least, to_vdb(own), lost_vdb)

    levels_vdb = to_vdb(np.maximum(measured - ambient, least / 2))
    spread_db = np.sqrt(column_means(np.minimum(np.abs(levels_vdb - level_vdb), 2 * SIGMA_DB) ** 2))
    sigma_db = np.where(own > least, np.clip(spread_db, _LEAST_SIGMA_DB, SIGMA_DB), np.nan)

    plateaus = np.array([_plateau_vdb(each, bands_hz) for each in passages])
    mostly = np.count_nonzero(~np.isnan(plateaus), axis=0) >= 0.8 * len(passages)
    plateau_vdb = np.where(mostly, column_medians(plateaus), np.nan)
    return UsualTrain(
        *(as_spectrum(bands_hz, as_levels(each)) for each in (level_vdb, sigma_db, plateau_vdb))
    )


def plateau_over_db(event: Event, usual: UsualTrain) -> float | None:
    """The mean over the bands above 30 Hz."""
    over_db = _plateau_vdb(event, event.bands_hz) - in_bands(usual.plateau_vdb, event.bands_hz)
    over_db = over_db[~np.isnan(over_db)]
    return round(float(over_db.mean()), 2) if len(over_db) >= 2 else None
