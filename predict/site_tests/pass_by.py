"""Force density levels (FDL) from measured passages (UW report, C-6)."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from groundwatch.analysis.events import Direction, Event
from groundwatch.analysis.levels import Array, Spectrum, as_levels, as_spectrum, in_bands
from groundwatch.analysis.measurement.stacking import STACKED_LEVELS, stack
from groundwatch.core.units import FT_S_PER_MPH
from groundwatch.predict.site_tests.finite_line import USUAL_DECAY_DB, finite_line_db
from groundwatch.predict.site_tests.line_source import SurfacePoint
from groundwatch.predict.site_tests.spectra import energy_mean_db


@dataclass(frozen=True, eq=False)
class MeasuringPoint:
    """The ground between the track and one sensor."""

    lsr_db: Spectrum
    lsr_length_ft: float
    """The length of train that the LSR is for."""
    receiver: SurfacePoint | None = None
    """With None, the LSR's finite length is not allowed for."""
    decay_db: Spectrum = field(default_factory=dict)
    """The point source response's fall per doubling of distance, where it is known."""


@dataclass(frozen=True)
class Passage:
    """One train at one sensor."""

    event: Event
    point: MeasuringPoint
    speed_mph: float
    length_ft: float
    direction: Direction | None


@dataclass(frozen=True)
class MeanFdl:
    """An energy mean, in dB re 1 lb/√ft. It lacks the bands in which trains can't be told from ambient."""

    speed_mph: float
    direction: Direction | None
    measurements: int
    fdl_db: Spectrum
    lower_db: Spectrum
    upper_db: Spectrum
    """With `lower_db`, the mean's 95 % interval. It bounds the unresolved bands too."""


@dataclass(frozen=True)
class SpeedFdl:
    """The FDL at one speed, by direction and overall."""

    speed_mph: float
    directions: tuple[MeanFdl, ...]
    fdl_db: Spectrum
    """The directions count equally, however many trains each had."""


def passage_time_s(length_ft: float, speed_mph: float) -> float:
    return length_ft / (speed_mph * FT_S_PER_MPH)


def normalisation_db(window_s: float, length_ft: float, speed_mph: float) -> float:
    """What turns the mean over a window into the level that delivers its energy in the passage time."""
    return 10 * math.log10(window_s / passage_time_s(length_ft, speed_mph))


@lru_cache(maxsize=4096)
def _to_fdl_db(
    point: MeasuringPoint, bands_hz: tuple[float, ...], window_s: float, length_ft: float, speed_mph: float
) -> Array:
    shift_db = normalisation_db(window_s, length_ft, speed_mph) - in_bands(point.lsr_db, bands_hz)
    if point.receiver is None:
        return shift_db
    decay_db = np.nan_to_num(in_bands(point.decay_db, bands_hz), nan=USUAL_DECAY_DB)
    travel_ft = window_s * speed_mph * FT_S_PER_MPH
    return shift_db + finite_line_db(point.receiver, point.lsr_length_ft, length_ft, travel_ft, decay_db)


def _as_force_density(passage: Passage) -> Event:
    """The event with its level and its ambient both turned into FDL, ready to be stacked with others."""
    event = passage.event
    window_s = (event.window_end_ns - event.window_start_ns) / 1e9
    shift_db = _to_fdl_db(passage.point, event.bands_hz, window_s, passage.length_ft, passage.speed_mph)

    shifted: dict[str, Any] = {
        name: as_levels(np.array(getattr(event, name), dtype=np.float64) + shift_db)
        for name in STACKED_LEVELS
    }
    return replace(event, **shifted, control=None)


def _mean(events: Sequence[Event], speed_mph: float, direction: Direction | None) -> MeanFdl:
    bands_hz = tuple(sorted({band_hz for event in events for band_hz in event.bands_hz}))
    stacked = stack(events, bands_hz)
    levels = (stacked.train_vdb, stacked.lower_vdb, stacked.upper_vdb)
    return MeanFdl(speed_mph, direction, stacked.passages, *(as_spectrum(bands_hz, each) for each in levels))


def _speed_fdl(passages: Sequence[Passage]) -> SpeedFdl:
    speed_mph = round(statistics.fmean(passage.speed_mph for passage in passages), 1)
    events: dict[Direction | None, list[Event]] = {}
    for passage in sorted(passages, key=lambda passage: passage.direction or "unknown"):
        events.setdefault(passage.direction, []).append(_as_force_density(passage))
    directions = tuple(_mean(group, speed_mph, direction) for direction, group in events.items())
    balanced_db = {
        band_hz: level_db
        for band_hz, level_db in energy_mean_db(mean.fdl_db for mean in directions).items()
        if all(band_hz in mean.fdl_db for mean in directions)
    }
    # Leaving out a direction that was too quiet to resolve would bias the band upwards. Pooling doesn't.
    pooled_db = _mean([event for group in events.values() for event in group], speed_mph, None).fdl_db
    return SpeedFdl(speed_mph, directions, dict(sorted({**pooled_db, **balanced_db}.items())))


def force_densities(passages: Iterable[Passage], speed_step_mph: float) -> list[SpeedFdl]:
    """Averages the passages whose speeds round to one multiple of the step, under their mean speed."""
    groups: dict[int, list[Passage]] = {}
    for passage in passages:
        groups.setdefault(round(passage.speed_mph / speed_step_mph), []).append(passage)
    return [_speed_fdl(groups[step]) for step in sorted(groups)]
