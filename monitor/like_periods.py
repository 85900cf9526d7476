"""Finds the periods in the record that one period is ranked among."""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from datetime import timedelta, tzinfo

import numpy as np

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.coincidence.grade import OtherPeriods, period_levels
from groundwatch.analysis.levels import Array
from groundwatch.core.times import DAY_S, HOUR_S, SECOND_NS, to_datetime, to_ns
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import series_of
from groundwatch.storage.levels.series import Series
from groundwatch.storage.levels.sums import LevelSums

_WANTED_PERIODS = 100
"""It takes so many to tell the loudest hundredth."""
_MOST_WEEKS = 4
_YOUNG_PERIODS = 30
"""In a young record, at least so many periods are taken on either side."""


Asked = tuple[ChannelSetup, tuple[float, ...]]
"""A channel, and the bands that were asked about."""


def _sums(series: Series, stretches_s: Sequence[range], step_s: int) -> list[LevelSums]:
    periods_s = [(each.start, each.stop) for each in stretches_s]
    if step_s == 1:
        return [LevelSums.of_seconds(*series.seconds(*each)) for each in periods_s]
    return [series.rolled_in(step_s, periods_s)]


def _levels(connection: sqlite3.Connection, asked: Asked, stretches_s: Sequence[range], step_s: int) -> Array:
    """A row for the period that begins at each time in each stretch, oldest first."""
    (setup, bands_hz), length_s = asked, stretches_s[0].step
    starts_s = np.concatenate([np.arange(each.start, each.stop, length_s) for each in stretches_s])
    shape = len(starts_s), len(bands_hz)
    energy, seconds, max_vdb = np.zeros(shape), np.zeros(shape), np.full(shape, np.nan)
    for series in series_of(connection, setup.channel):
        shared_hz = [band for band in bands_hz if band in series.bands_hz]
        columns, own = (
            np.array(list(map(each.index, shared_hz)), int) for each in (bands_hz, series.bands_hz)
        )
        for sums in _sums(series, stretches_s, step_s):
            rows, firsts = np.unique(np.searchsorted(starts_s, sums.second, "right") - 1, return_index=True)
            if len(rows):
                cells = np.ix_(rows, columns)
                energy[cells] += np.add.reduceat(sums.energy, firsts)[:, own]
                seconds[cells] += np.add.reduceat(sums.counts, firsts)[:, own]
                max_vdb[cells] = np.fmax(max_vdb[cells], np.fmax.reduceat(sums.max_vdb, firsts)[:, own])
    first_s, last_s = (each // SECOND_NS for each in setup.stay_ns)
    seconds[(starts_s < first_s) | (starts_s + length_s > last_s)] = 0
    return period_levels(energy, seconds, max_vdb, length_s)


def _around(start_s: int, length_s: int, either_side: int) -> range:
    return range(start_s - either_side * length_s, start_s + (either_side + 1) * length_s, length_s)


def _step_s(length_s: float) -> int:
    """The longest stored step that a period is a multiple of, or else a fair one to round it to."""
    if length_s > 6 * HOUR_S or length_s % HOUR_S == 0:
        return HOUR_S
    return 60 if length_s > 120 or length_s % 60 == 0 else 1


def like_periods(
    database: Database, channels: Sequence[Asked], start_ns: int, end_ns: int, zone: tzinfo
) -> Iterator[OtherPeriods]:
    """Sets of periods to rank one among, the better first.

    The first is at like hours on earlier days. The second, for a young record, is the nearest on either side.
    """
    step_s = _step_s(exact_s := (end_ns - start_ns) / 1e9)
    length_s = max(round(exact_s / step_s), 1) * step_s
    own_s = round(start_ns / 1e9 / step_s) * step_s

    def levels(stretches_s: Sequence[range]) -> list[Array]:
        with database.reading() as connection:
            return [_levels(connection, each, stretches_s, step_s) for each in channels]

    either_side = (HOUR_S if step_s > 1 else 300 if length_s < 10 else 600) // length_s
    days = 7 * min(math.ceil(_WANTED_PERIODS / (7 * (2 * either_side + 1))), _MOST_WEEKS)
    local, apart = to_datetime(own_s * SECOND_NS).astimezone(zone), timedelta(math.ceil(length_s / DAY_S))
    earlier_s = (to_ns(local - apart * number) // SECOND_NS for number in range(days, 0, -1))
    found = levels([_around(each - each % step_s, length_s, either_side) for each in earlier_s])
    if measured := int(np.isfinite(np.dstack(found)[:, 0]).reshape(days, -1).any(axis=1).sum()):
        yield OtherPeriods(length_s, found, measured)

    starts_s = _around(
        own_s, length_s, max((DAY_S if step_s > 1 else HOUR_S) // 2 // length_s, _YOUNG_PERIODS)
    )
    # A period that starts within a step lies partly in two of these.
    others = np.abs(np.array(starts_s) + length_s / 2 - (start_ns + end_ns) / 2e9) > 0.75 * length_s
    yield OtherPeriods(length_s, [each[others] for each in levels([starts_s])], 0)
