"""Whether the train made a band's level, or something else that was shaking the floor just then.

A band shows the louder of the two. The train's level is expected from the prediction, from the last trains
here, and from how loud this one was elsewhere. The last minutes tell how often other vibration
is as loud.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import Mask, column_means, column_medians
from groundwatch.analysis.levels import Array, Levels, as_array, normal_density, to_energy
from groundwatch.analysis.measurement.stacking import leakage, levels_in, modelled_vdb
from groundwatch.analysis.search_settings import SEARCH

REMEMBERED_TRAINS = 8
_UNKNOWN_SIGMA_DB = 15.0
_UNDER_BOUND_DB = 4.0
"""An unresolved level is taken to be this far under its upper bound."""
_BURST_SPREAD_DB = 6.0
_CARRIES_ON = 0.8
"""The chance that a burst in one band fills the next as well."""


@dataclass(frozen=True, eq=False)
class Attribution:
    """An event's levels beside those expected of its train and of other vibration, band by band."""

    level_vdb: Array
    expected_vdb: Array
    sigma_db: Array
    burst_density: Array
    """The probability density, per decibel, of other vibration giving this level."""
    most_vdb: Array
    """The level, or its upper bound where it is unresolved."""

    @property
    def _made(self) -> Array:
        """The probability density of the train giving this level."""
        return normal_density(self.level_vdb, self.expected_vdb, self.sigma_db)

    def _under(self, level_vdb: Array) -> Array:
        """The chance that the train is under a level."""
        return np.asarray(special.ndtr((level_vdb - self.expected_vdb) / self.sigma_db))

    def _spread_density(self) -> Array:
        """`burst_density`, raised where a burst in the bands beside would carry on at about this level.

        A lorry's spectrum is smooth. So a band on its flank may be the lorry's, however well it fits a train.
        """
        made, under = self._made.tolist(), self._under(self.level_vdb).tolist()
        follows = (
            _CARRIES_ON * np.nan_to_num(normal_density(np.diff(self.level_vdb), 0.0, SEARCH.burst_step_db))
        ).tolist()
        upwards, downwards = self.burst_density.tolist(), self.burst_density.tolist()
        for step, density in ((1, upwards), (-1, downwards)):
            for before, band in pairwise(range(len(made))[::step]):
                if follow := follows[min(before, band)]:
                    other = under[before] * density[before]
                    density[band] += follow * other / (made[before] + other or 1.0)
        return np.asarray(np.maximum(upwards, downwards))

    @property
    def foreign(self) -> Array:
        """The chance that something else was louder than the train."""
        other = self._under(self.level_vdb) * self.burst_density
        return np.asarray(other / (self._made + other))

    def kept_limit(self, excess_db: Levels) -> Array:
        """The chance that the train itself was under a limit that the level is `excess_db` over.

        It is 1 where the level is more likely not the train's, since nothing then shows what the train did.
        """
        density, limit_vdb = self._spread_density(), self.level_vdb - as_array(excess_db)
        other = self._under(self.level_vdb) * density
        chance = self._under(limit_vdb) * density / (self._made + other)
        # The train's own, louder neighbouring bands show in this one through the filter's skirts.
        leaked = to_energy(self.level_vdb) - 2 * leakage(to_energy(self.most_vdb)) < to_energy(limit_vdb)
        return np.where(leaked | (other > self._made), 1.0, chance)


def _offset_db(event: Event, bands_hz: tuple[float, ...], predicted: Mask) -> Array:
    """How far an earlier train was over its model. A mere upper bound can't show that it was over."""
    own_vdb, upper_vdb, predicted_vdb = (
        as_array(levels_in(event, each, bands_hz))
        for each in (event.train_vdb, event.upper_vdb, event.predicted_vdb)
    )
    model_vdb = modelled_vdb(event, bands_hz)
    bound_db = np.minimum(upper_vdb - _UNDER_BOUND_DB - model_vdb, np.where(predicted, 0.0, np.inf))
    offset_db = np.where(np.isnan(own_vdb), bound_db, own_vdb - model_vdb)
    return np.where(~np.isnan(predicted_vdb) == predicted, offset_db, np.nan)


def attribution(event: Event, earlier: Sequence[Event]) -> Attribution:
    """Sets up the comparison for a passage in a run. `earlier` are the channel's trains, oldest first."""
    bands_hz, level_vdb = event.bands_hz, as_array(event.train_vdb)
    predicted = ~np.isnan(as_array(event.predicted_vdb))
    alike = (each for each in earlier[-REMEMBERED_TRAINS:] if each.calibration_id == event.calibration_id)
    offsets_db = np.array([_offset_db(each, bands_hz, predicted) for each in alike]).reshape(
        -1, len(bands_hz)
    )
    offset_db = column_medians(np.vstack([offsets_db, np.where(predicted, 0.0, np.nan)]))
    count, unsure_db = (
        (~np.isnan(offsets_db)).sum(axis=0),
        np.where(predicted, SEARCH.predicted_sigma_db, _UNKNOWN_SIGMA_DB),
    )
    scatter = np.nan_to_num(
        column_means(np.minimum(np.abs(offsets_db - offset_db), 1.5 * SEARCH.predicted_sigma_db) ** 2)
    )
    sigma_db = np.maximum(np.sqrt((count * scatter + unsure_db**2) / (count + 1)), SEARCH.least_sigma_db)
    expected_vdb = np.where(np.isnan(offset_db), level_vdb, modelled_vdb(event, bands_hz) + offset_db)
    density = np.maximum(as_array(event.ambient_share) / _BURST_SPREAD_DB, SEARCH.least_burst_chance)
    most_vdb = np.where(np.isnan(level_vdb), as_array(event.upper_vdb), level_vdb)
    return Attribution(level_vdb, expected_vdb, sigma_db, density, most_vdb)
