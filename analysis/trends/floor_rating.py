"""What a floor is like to work on: its ambient percentiles, its quietest hours and the VC class it meets."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np

from groundwatch.analysis.criteria import missing_vc_hz, strictest_vc, vc_class
from groundwatch.analysis.events import Event
from groundwatch.analysis.level_steps import LevelSteps, Spans, Times
from groundwatch.analysis.levels import Array, Levels, as_levels, to_energy, to_vdb
from groundwatch.analysis.measurement.stacking import levels_in
from groundwatch.core.times import SECOND_NS

EXCEEDED_PERCENTS = (90, 50, 10, 1)
JUDGED_PERCENT = 10
_LEAST_COVERAGE = 0.9
_LEAST_RANKED_S = 1800
_QUIETEST_HOURS = 5
_QUARTER_NS = 900 * SECOND_NS
"""Every time zone's hours begin on a quarter of an hour UTC."""


@dataclass(frozen=True)
class Percentile:
    exceeded_percent: int
    """90 is L90: the level that is exceeded 90 % of the time."""
    level_vdb: Levels
    vc_class: str | None
    """The strictest curve that it stays under. None if it meets none, or lacks a band from 4 to 80 Hz."""


@dataclass(frozen=True)
class WeekHour:
    weekday: int
    """0 is Monday."""
    hour: int
    level_vdb: float
    """The energy mean of all the bands' sum, trains included."""
    measured_s: float


@dataclass(frozen=True)
class Floor:
    """The rating of a building's floor over a period, at one channel."""

    bands_hz: tuple[float, ...]
    step_s: int
    """The percentiles are of energy means over this time."""
    ambient_s: float
    """How much was measured with no train passing."""
    ambient: tuple[Percentile, ...]
    passing_trains: Percentile | None
    """Of the passages' measured levels, ambient included."""
    vc_class: str | None
    """The class that both the ambient's L10 and the passing trains' meet."""
    sentence: str
    week: tuple[WeekHour, ...]
    """The hours of the week, in local time, that have data."""
    quietest: tuple[WeekHour, ...]
    """The quietest first, of those with half an hour of data or more."""


def _percentiles(bands_hz: tuple[float, ...], rows_vdb: Array, percents: Sequence[int]) -> list[Percentile]:
    table = np.full((len(percents), len(bands_hz)), np.nan)
    for band, column in enumerate(rows_vdb.T):
        if len(measured := column[~np.isnan(column)]):
            table[:, band] = np.percentile(measured, [100 - percent for percent in percents])
    return [
        Percentile(percent, as_levels(level_vdb), vc_class(bands_hz, level_vdb))
        for percent, level_vdb in zip(percents, table, strict=True)
    ]


def hours_of_week(times_ns: Times, zone: tzinfo) -> Times:
    """Each time's hour of the week. Hour 0 starts at local midnight on Monday."""
    quarters, quarter_of = np.unique(times_ns // _QUARTER_NS, return_inverse=True)
    times = (
        datetime.fromtimestamp(quarter * _QUARTER_NS // SECOND_NS, zone) for quarter in quarters.tolist()
    )
    return np.array([time.weekday() * 24 + time.hour for time in times], dtype=np.int64)[quarter_of]


def week_hours(steps: LevelSteps, zone: tzinfo) -> tuple[WeekHour, ...]:
    # Only bands that are nearly always there are summed: one that comes and goes would shift the hours.
    steady = np.isnan(steps.mean_vdb).sum(axis=0) <= 0.1 * len(steps.mean_vdb)
    total = to_energy(steps.mean_vdb[:, steady]).sum(axis=1)
    weight_s = np.where(total > 0, steps.measured_s, 0.0)
    cell = hours_of_week(steps.start_ns, zone)
    seconds, energy = np.bincount(cell, weight_s), np.bincount(cell, np.nan_to_num(total) * weight_s)
    return tuple(
        WeekHour(
            each // 24, each % 24, round(float(to_vdb(energy[each] / seconds[each])), 2), float(seconds[each])
        )
        for each in np.flatnonzero(seconds).tolist()
    )


def _sentence(bands_hz: tuple[float, ...], judged_vdb: Array, ambient: Percentile, has_trains: bool) -> str:
    if np.isnan(judged_vdb).all():
        return "Nothing was measured in this period."
    met = strictest_vc(bands_hz, judged_vdb)
    if met and (missing := missing_vc_hz(bands_hz, judged_vdb)):
        listed = ", ".join(f"{band:g}" for band in missing)
        return f"No VC class can be given: nothing was measured at {listed} Hz. The rest is within {met}."
    sentence = f"The floor meets {met} from {bands_hz[0]:g} Hz up" if met else "The floor meets no VC class"
    if has_trains and ambient.vc_class and ambient.vc_class != met:
        return f"{sentence} while trains pass, and {ambient.vc_class} between them."
    return f"{sentence}, passing trains included." if has_trains else f"{sentence}."


def describe_floor(steps: LevelSteps, trains: Spans, passages: Sequence[Event], zone: tzinfo) -> Floor:
    """Rates a floor from a period's levels.

    `trains` are the spans of all trains, and `passages` the events of all or of a fair sample.
    """
    step_s = int((steps.end_ns - steps.start_ns).max(initial=0)) // SECOND_NS
    steps = steps.only(steps.coverage >= _LEAST_COVERAGE)
    steps = steps.in_bands(bands_hz := steps.measured_hz)
    between = steps.only(~steps.touched_by(trains))
    ambient = _percentiles(bands_hz, between.mean_vdb, EXCEEDED_PERCENTS)
    judged = ambient[EXCEEDED_PERCENTS.index(JUDGED_PERCENT)]
    judged_vdb, passing = np.array(judged.level_vdb, dtype=np.float64), None
    if rows := [levels_in(each, each.measured_vdb, bands_hz) for each in passages if not each.disturbed]:
        (passing,) = _percentiles(bands_hz, np.array(rows, dtype=np.float64), [JUDGED_PERCENT])
        judged_vdb = np.fmax(judged_vdb, np.array(passing.level_vdb, dtype=np.float64))
    week = week_hours(steps, zone)
    ranked = sorted((each for each in week if each.measured_s >= _LEAST_RANKED_S), key=lambda h: h.level_vdb)
    return Floor(
        bands_hz,
        step_s,
        ambient_s=float(between.measured_s.sum()),
        ambient=tuple(ambient),
        passing_trains=passing,
        vc_class=vc_class(bands_hz, judged_vdb),
        sentence=_sentence(bands_hz, judged_vdb, judged, passing is not None),
        week=week,
        quietest=tuple(ranked[:_QUIETEST_HOURS]),
    )
