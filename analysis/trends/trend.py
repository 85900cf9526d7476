"""How a channel's trains change over time, beside its baseline."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import column_means, column_medians
from groundwatch.analysis.levels import Levels, as_levels, as_spectrum, in_bands, to_energy, to_vdb
from groundwatch.analysis.measurement.stacking import is_clean_passage, stack
from groundwatch.analysis.trends.baseline import Baseline
from groundwatch.analysis.trends.drift import changes_db

_LEAST_RESOLVED = 0.9


@dataclass(frozen=True)
class TrendPoint:
    """The trains of one step of time: their counts and their mean levels."""

    start_ns: int
    end_ns: int
    trains: int
    exceedances: int
    """Confirmed ones."""
    passages: int
    """How many of the trains the levels rest on."""
    train_vdb: Levels
    """Their stack. None where unresolved: `upper_vdb` then bounds it."""
    lower_vdb: Levels
    upper_vdb: Levels
    ambient_vdb: Levels
    change_db: Levels
    """The median passage's level over that of like trains in the baseline."""


@dataclass(frozen=True)
class Trend:
    bands_hz: tuple[float, ...]
    baseline_vdb: Levels
    points: tuple[TrendPoint, ...]
    """Every step of the period, also those with no train."""


def trend_point(
    period_ns: tuple[int, int],
    counts: tuple[int, int],
    events: Sequence[Event],
    bands_hz: tuple[float, ...],
    baseline: Baseline | None,
) -> TrendPoint:
    """Sums up one step. `counts` are of all its trains and exceedances; `events` may be a sample."""
    passages = list(filter(is_clean_passage, events))
    if not passages:
        nothing = (None,) * len(bands_hz)
        return TrendPoint(*period_ns, *counts, 0, nothing, nothing, nothing, nothing, nothing)
    change_db = np.full(len(bands_hz), np.nan)
    if baseline:
        change_db = column_medians(changes_db(baseline, passages, bands_hz))
    stacked = stack(passages, bands_hz)
    levels = stacked.train_vdb, stacked.lower_vdb, stacked.upper_vdb, stacked.ambient_vdb
    return TrendPoint(*period_ns, *counts, len(passages), *levels, as_levels(change_db))


def baseline_vdb(baseline: Baseline | None, channel: str, bands_hz: tuple[float, ...]) -> Levels:
    """The energy mean of all the channel's groups, in the bands where nearly all its trains are resolved."""
    groups = [group for group in baseline.groups if group.channel == channel] if baseline else []
    if not groups:
        return (None,) * len(bands_hz)
    energy = to_energy([in_bands(as_spectrum(each.bands_hz, each.mean_vdb), bands_hz) for each in groups])
    passages = np.array([group.passages for group in groups], dtype=np.float64)
    resolved = passages @ ~np.isnan(energy) >= _LEAST_RESOLVED * passages.sum()
    return as_levels(to_vdb(np.where(resolved, column_means(energy, passages), np.nan)))
