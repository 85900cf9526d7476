"""The limits and the prediction that a channel's trains are held against."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.criteria import THRESHOLD, Metric
from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import column_means
from groundwatch.analysis.levels import Array, Levels, as_levels, as_spectrum, in_bands, to_energy, to_vdb
from groundwatch.analysis.measurement.mean_train import MeanVerdict, clipped_trains, judge_mean
from groundwatch.analysis.measurement.stacking import Stack, is_clean_passage, levels_in


@dataclass(frozen=True)
class Limit:
    name: str
    metric: Metric
    level_vdb: Levels


@dataclass(frozen=True)
class References:
    """The limits and the prediction that one channel's mean train is compared with."""

    bands_hz: tuple[float, ...]
    limits: tuple[Limit, ...]
    """As the latest trains were judged, which a later change of the configuration doesn't alter."""
    limits_changed: bool
    predicted_vdb: Levels
    highest_second_vdb: Levels
    """Of any passage. Empty unless a limit is on it."""
    prediction_extended: bool = False
    """For some of the trains, below the FDL table's lowest speed."""
    clipped: int = 0

    @property
    def mean_limit_vdb(self) -> Array:
        """The strictest limit on the passage mean in each band."""
        rows = [each.level_vdb for each in self.limits if each.metric == "passage_mean"]
        table = np.array(rows, dtype=np.float64).reshape(-1, len(self.bands_hz))
        return np.asarray(np.fmin.reduce(table, initial=np.nan))

    def verdict(self, stacked: Stack) -> MeanVerdict | None:
        return judge_mean(stacked, as_spectrum(self.bands_hz, as_levels(self.mean_limit_vdb)), self.clipped)

    def excess_db(self, stacked: Stack) -> Array:
        return np.array(stacked.train_vdb, dtype=np.float64) - self.mean_limit_vdb

    def surely_over(self, stacked: Stack) -> Array:
        """The excess where the mean's lower bound is over the limit, and NaN elsewhere."""
        mean = self.verdict(stacked)
        over = np.isin(self.bands_hz, mean.exceeded_hz if mean else ())
        return np.where(over, self.excess_db(stacked), np.nan)


def _limit(criterion_id: str, name: str, metric: Metric, level_vdb: Array) -> Limit:
    return Limit("Threshold" if criterion_id == THRESHOLD else name, metric, as_levels(level_vdb))


def _table(events: Sequence[Event], spectrum: str, bands_hz: tuple[float, ...]) -> Array:
    rows = [levels_in(each, getattr(each, spectrum), bands_hz) for each in events]
    return np.array(rows, dtype=np.float64).reshape(-1, len(bands_hz))


def references(setup: ChannelSetup, trains: Sequence[Event], bands_hz: tuple[float, ...]) -> References:
    """The limits and the prediction as they held for these trains, which are oldest first."""
    limits = {
        each.id: _limit(each.id, each.name, each.metric, in_bands(each.limit_vdb, bands_hz))
        for each in setup.criteria
        if each.limit_vdb and not trains and (setup.vertical or not each.vertical_only)
    }
    versions = dict.fromkeys(
        (each.criterion, each.name, each.metric, train.bands_hz, each.limit_vdb)
        for train in reversed(trains)
        for each in train.judgements
        if each.limit_vdb
    )
    configured = {each.id: each.limit_vdb for each in setup.criteria}
    changed = False
    for criterion_id, name, metric, judged_hz, limit_vdb in versions:
        # A band that wasn't measured is not in the judgement, but its limit still stands.
        unjudged = {hz: vdb for hz, vdb in configured.get(criterion_id, {}).items() if hz not in judged_hz}
        spectrum = unjudged | as_spectrum(judged_hz, limit_vdb)
        limit = _limit(criterion_id, name, metric, in_bands(spectrum, bands_hz))
        changed |= limits.setdefault(criterion_id, limit) != limit

    predicted_vdb = in_bands(setup.predicted_vdb or {}, bands_hz)
    clean = list(filter(is_clean_passage, trains))
    if clean:
        at_own_speeds = to_vdb(column_means(to_energy(_table(clean, "predicted_vdb", bands_hz))))
        predicted_vdb = np.where(np.isnan(at_own_speeds), predicted_vdb, at_own_speeds)
    highest_vdb: Levels = ()
    if any(each.metric == "max_1s" for each in limits.values()):
        highest_vdb = as_levels(np.fmax.reduce(_table(clean, "max_1s_vdb", bands_hz), initial=np.nan))
    return References(
        bands_hz,
        tuple(limits.values()),
        changed,
        as_levels(predicted_vdb),
        highest_vdb,
        prediction_extended=any(each.prediction_extended for each in clean),
        clipped=clipped_trains(trains),
    )
