"""A channel's levels over any period, on an even grid: from the local record, and InfluxDB beyond it."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, count

import numpy as np

from groundwatch.analysis.bands import WIDEST_RANGE_HZ, bands_between
from groundwatch.analysis.levels import Array
from groundwatch.core.errors import InputError
from groundwatch.core.times import DAY_S, HOUR_S, SECOND_NS
from groundwatch.storage.database import Database
from groundwatch.storage.influx.levels import read_influx_levels
from groundwatch.storage.influx.server import InfluxError, InfluxServer, InfluxSettings
from groundwatch.storage.levels.seconds import series_of, whole_seconds
from groundwatch.storage.levels.series import MINUTE_S, Series
from groundwatch.storage.levels.sums import LevelSums

log = logging.getLogger(__name__)

MOST_STEPS = 100_000
_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_INFLUX_TIMEOUT_S = 5
_INFLUX_REST_S = 60
"""After a failure, so that a server that hangs doesn't slow every page."""

_Part = tuple[tuple[float, ...], LevelSums]
"""Bands, and levels in them."""


@dataclass(frozen=True, eq=False)
class LevelGrid:
    start_ns: int
    step_s: int
    bands_hz: tuple[float, ...]
    mean_vdb: Array
    """Shape (steps, bands): the energy mean of the measured seconds, or NaN where there are none."""
    max_vdb: Array
    """Shape (steps, bands): the highest one-second level."""
    coverage: Array
    """Shape (steps,): the share of each step's seconds that were measured."""
    band_coverage: Array
    """Shape (steps, bands): the same for each band by itself."""


class LevelHistory:
    """Usable from any thread."""

    def __init__(
        self, database: Database, influx: InfluxSettings | None, clock_s: Callable[[], float] = time.monotonic
    ) -> None:
        self._database, self._influx, self._clock_s = database, influx, clock_s
        self._rest_until_s = -np.inf

    def grid(self, channel: str, start_ns: int, end_ns: int, max_steps: int) -> LevelGrid:
        """The finest round step that covers the period in `max_steps`, so the grid may start before it.

        Where the seconds have expired and InfluxDB can't supply them, the step is at least a minute.
        """
        if end_ns <= start_ns:
            raise InputError("the period must end after it starts")
        if not 1 <= max_steps <= MOST_STEPS:
            raise InputError(f"the number of steps must be from 1 to {MOST_STEPS}, not {max_steps}")
        first, stop = whole_seconds(start_ns, end_ns)
        choices = _choices(first, max(stop, first + 1), max_steps)
        # Seconds that are gone for the finest step are gone for every step under a minute.
        minutes = (self._grid(channel, steps) for steps in choices if steps.step >= MINUTE_S)
        return self._grid(channel, next(choices)) or next(filter(None, minutes))

    def _grid(self, channel: str, steps: range) -> LevelGrid | None:
        with self._database.reading() as connection:
            every = series_of(connection, channel)
            local_from = min((series.first_second() for series in every), default=steps.stop)
            expired: list[int] = []
            if steps.step < MINUTE_S:
                expired = sorted(
                    chain(*(series.expired_minutes(steps.start, steps.stop) for series in every))
                )
            if expired:
                local_from = expired[-1] + MINUTE_S
            first = min(max(steps.start, local_from), steps.stop)
            parts = [(series.bands_hz, sums) for series in every for sums in _local(series, first, steps)]
        known_hz = tuple(sorted({band for series in every for band in series.bands_hz}))
        remote = self._remote(channel, known_hz, range(steps.start, first, steps.step))
        held = {second - second % MINUTE_S for _, sums in remote for second in sums.second.tolist()}
        if not held.issuperset(expired):
            return None
        parts = [(bands_hz, sums) for bands_hz, sums in parts + remote if sums.seconds.any()]
        shown_hz = tuple(sorted({band for bands_hz, _ in parts for band in bands_hz}))
        return _on_grid(parts, shown_hz or known_hz, steps)

    def _remote(self, channel: str, bands_hz: tuple[float, ...], steps: range) -> list[_Part]:
        if not self._influx or not steps or self._clock_s() < self._rest_until_s:
            return []
        try:
            with closing(InfluxServer(self._influx, _INFLUX_TIMEOUT_S)) as server:
                return [
                    read_influx_levels(server, channel, bands_hz or bands_between(*WIDEST_RANGE_HZ), steps)
                ]
        except InfluxError as error:
            self._rest_until_s = self._clock_s() + _INFLUX_REST_S
            log.warning("Can't read levels from InfluxDB at %s: %s", self._influx.url, error)
            return []


def _choices(first: int, stop: int, max_steps: int) -> Iterator[range]:
    """The starts of a grid's steps, for each step that is long enough, finest first."""
    for step_s in chain(_STEPS_S, count(max((stop - first) // max_steps // DAY_S, 1) * DAY_S, DAY_S)):
        # Longer steps start on the hour asked for, which may be a local midnight.
        start = first - first % min(step_s, HOUR_S)
        if (length := len(range(start, stop, step_s))) <= max_steps:
            yield range(start, start + length * step_s, step_s)


def _local(series: Series, first: int, steps: range) -> list[LevelSums]:
    if steps.step < MINUTE_S:
        return [LevelSums.of_seconds(*series.seconds(first, steps.stop))]
    return [
        series.rolled(MINUTE_S if steps.step < HOUR_S else HOUR_S, steps.start, steps.stop),
        LevelSums.of_seconds(*series.open_seconds(steps.start, steps.stop)),
    ]


def _on_grid(parts: Sequence[_Part], bands_hz: tuple[float, ...], steps: range) -> LevelGrid:
    shape = (len(steps), len(bands_hz))
    total = LevelSums(
        second=np.arange(steps.start, steps.stop, steps.step),
        seconds=np.zeros(len(steps), dtype=np.int64),
        energy=np.zeros(shape),
        max_vdb=np.full(shape, np.nan),
        counts=np.zeros(shape, dtype=np.int64),
    )
    for part_hz, fine in parts:
        sums = fine.in_steps(steps.step, steps.start)
        rows = (sums.second - steps.start) // steps.step
        cells = np.ix_(rows, np.array([bands_hz.index(band) for band in part_hz]))
        total.seconds[rows] += sums.seconds
        total.energy[cells] += sums.energy
        total.counts[cells] += sums.counts
        total.max_vdb[cells] = np.fmax(total.max_vdb[cells], sums.max_vdb)
    return LevelGrid(
        start_ns=steps.start * SECOND_NS,
        step_s=steps.step,
        bands_hz=bands_hz,
        mean_vdb=total.mean_vdb,
        max_vdb=total.max_vdb,
        coverage=np.minimum(total.seconds / steps.step, 1),
        band_coverage=np.minimum(total.counts / steps.step, 1),
    )
