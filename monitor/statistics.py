"""A channel's statistics from the record, for routes and reports alike."""

import sqlite3
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise

import numpy as np

from groundwatch.analysis.criteria import Criterion
from groundwatch.analysis.level_steps import LevelSteps, joined
from groundwatch.analysis.levels import Array, in_bands
from groundwatch.analysis.trends.floor_rating import Floor, describe_floor
from groundwatch.analysis.trends.run_planning import highest_means_db
from groundwatch.analysis.trends.trend import Trend, baseline_vdb, trend_point
from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, to_datetime, to_ns
from groundwatch.storage.database import Database
from groundwatch.storage.level_history import LevelHistory
from groundwatch.storage.levels.seconds import read_levels, series_of
from groundwatch.storage.results.baselines import current_baseline
from groundwatch.storage.results.event_spans import count_trains, event_spans, sample_trains

LONGEST_FLOOR_NS = 62 * DAY_NS
_SHORT_RECORD_NS = 6 * HOUR_NS
_FLOOR_PASSAGES = 500
_TREND_PASSAGES = 3000
_FEWEST_STEP_PASSAGES = 25


def level_steps(history: LevelHistory, channel: str, start_ns: int, end_ns: int, step_s: int) -> LevelSteps:
    """Steps of 1, 10 or 60 s that cover the period. Where the seconds have expired, they are minutes."""
    step_ns = step_s * SECOND_NS
    first, stop = start_ns // step_ns, -(-end_ns // step_ns)
    grid = history.grid(channel, first * step_ns, stop * step_ns, stop - first)
    edges_ns = grid.start_ns + np.arange(len(grid.coverage) + 1) * grid.step_s * SECOND_NS
    return LevelSteps(
        grid.bands_hz, edges_ns[:-1], edges_ns[1:], grid.mean_vdb, grid.max_vdb, grid.band_coverage
    )


def stored_minutes(
    connection: sqlite3.Connection, channel: str, periods_ns: Sequence[tuple[int, int]]
) -> LevelSteps:
    """The finished minutes that the record itself holds in these periods. It is quick for many periods."""
    periods_s = [(start_ns // SECOND_NS, end_ns // SECOND_NS) for start_ns, end_ns in periods_ns]
    no_times, no_levels = np.zeros(0, dtype=np.int64), np.zeros((0, 0))
    parts = [LevelSteps((), no_times, no_times, no_levels, no_levels, no_levels)]
    for series in series_of(connection, channel):
        if len((sums := series.rolled_in(60, periods_s)).second):
            start_ns = sums.second * SECOND_NS
            levels = sums.mean_vdb, sums.max_vdb, sums.counts / 60
            parts.append(LevelSteps(series.bands_hz, start_ns, start_ns + MINUTE_NS, *levels))
    return joined(sorted(parts, key=lambda each: each.start_ns[:1].tolist()))


def floor_statistics(
    database: Database, history: LevelHistory, channel: str, start_ns: int, end_ns: int, zone: tzinfo
) -> Floor:
    """Rates a channel's floor over a period, which must be no longer than `LONGEST_FLOOR_NS`."""
    steps = level_steps(history, channel, start_ns, end_ns, 60)
    measured = steps.only(steps.coverage > 0)
    if len(measured.start_ns) and measured.end_ns[-1] - measured.start_ns[0] <= _SHORT_RECORD_NS:
        # Between frequent trains, so short a record has few whole minutes.
        first_ns, last_ns = max(int(measured.start_ns[0]), start_ns), min(int(measured.end_ns[-1]), end_ns)
        steps = level_steps(history, channel, first_ns, last_ns, 10)
    with database.reading() as connection:
        trains = event_spans(connection, channel, *steps.period_ns, "train")
        passages = sample_trains(connection, channel, start_ns, end_ns, _FLOOR_PASSAGES)
    return describe_floor(steps, trains, passages, zone)


def minute_excesses(database: Database, channel: str, minutes: LevelSteps, criterion: Criterion) -> Array:
    """Each minute's worst band against a limit, and NaN for a minute with a gap.

    Where the seconds have expired, a limit on the mean is held to the highest second, which is never less.
    """
    limit_vdb = in_bands(criterion.limit_vdb, minutes.bands_hz)
    excess_db = (minutes.max_vdb - limit_vdb).max(axis=1)
    first_ns, end_ns = minutes.period_ns
    for day_ns in range(first_ns, end_ns, DAY_NS) if criterion.metric == "passage_mean" else ():
        day_end_ns = min(day_ns + DAY_NS, end_ns)
        with database.reading() as connection:
            found = read_levels(connection, channel, day_ns - MINUTE_NS, day_end_ns + MINUTE_NS)
        for series in (each for each in found if set(minutes.bands_hz) <= set(each.bands_hz)):
            columns = list(map(series.bands_hz.index, minutes.bands_hz))
            means_db = highest_means_db(series.level_vdb[:, columns] - limit_vdb)
            from_ns = max(series.start_ns + -series.start_ns % MINUTE_NS, day_ns)
            until_ns = min(series.start_ns + len(means_db) * SECOND_NS, day_end_ns)
            if (count := (until_ns - from_ns) // MINUTE_NS) > 0:
                whole_db = means_db[(from_ns - series.start_ns) // SECOND_NS :][: 60 * count]
                excess_db[(from_ns - first_ns) // MINUTE_NS :][:count] = whole_db.reshape(count, 60).max(
                    axis=1
                )
    return np.where(minutes.band_coverage.min(axis=1) == 1, excess_db, np.nan)


def _trend_edges(start_ns: int, end_ns: int, zone: tzinfo) -> Iterator[int]:
    """The edges of a trend's steps, at most about 130: ten minutes, hours, local days, or 1 or 4 weeks.

    Weeks start on Monday.
    """
    yield start_ns
    if (length_ns := end_ns - start_ns) <= 5 * DAY_NS:
        step_ns = HOUR_NS // 6 if length_ns <= 12 * HOUR_NS else HOUR_NS
        yield from range(start_ns - start_ns % step_ns + step_ns, end_ns, step_ns)
    else:
        days = 1 if length_ns <= 130 * DAY_NS else 7 if length_ns <= 900 * DAY_NS else 28
        day = to_datetime(start_ns).astimezone(zone).date()
        midnight = datetime.combine(
            day - timedelta(day.weekday() if days > 1 else 0), datetime.min.time(), zone
        )
        while to_ns(midnight := midnight + timedelta(days)) < end_ns:
            yield to_ns(midnight)
    yield end_ns


def train_trend(database: Database, channel: str, start_ns: int, end_ns: int, zone: tzinfo) -> Trend:
    """A channel's trains step by step. Counts are exact, but a long period's levels rest on a sample."""
    periods_ns = list(pairwise(_trend_edges(start_ns, end_ns, zone)))
    with database.reading() as connection:
        baseline = current_baseline(connection)
        counts = [count_trains(connection, channel, *each) for each in periods_ns]
        most = max(_TREND_PASSAGES // max(sum(trains > 0 for trains, _ in counts), 1), _FEWEST_STEP_PASSAGES)
        samples = [sample_trains(connection, channel, *each, most) for each in periods_ns]
    bands_hz = tuple(sorted({band for sample in samples for event in sample for band in event.bands_hz}))
    points = (
        trend_point(*step, bands_hz, baseline) for step in zip(periods_ns, counts, samples, strict=True)
    )
    return Trend(bands_hz, baseline_vdb(baseline, channel, bands_hz), tuple(points))
