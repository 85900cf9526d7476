"""Finds every period in which a channel's level is over a limit that holds for all vibration."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from groundwatch.analysis.bands import bandwidth_hz
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.criteria import Criterion
from groundwatch.analysis.events import Event, PeriodState, watch_anchor_ns
from groundwatch.analysis.findings import SecondLevels
from groundwatch.analysis.frames import column_maxima, running_means
from groundwatch.analysis.levels import ROUNDING_DB, Array, as_levels, in_bands, to_energy, to_vdb
from groundwatch.analysis.watch.periods import (
    AVERAGING_S,
    HOLD_OFF_S,
    anchored,
    blank_period,
    in_state,
    with_levels,
)
from groundwatch.core.times import SECOND_NS

REPORT_EVERY_S = 10
"""A period that goes on is reported when it starts, and then this often."""

_EDGE_SHARE, _STEADY_WIDTH_HZ = 0.25, 4.0
"""A period starts and ends with a second that has this share of the limit's energy.

The seconds of a narrower band scatter more, so its share is less in proportion.
"""
_BATCH_S = 5
"""While a period goes on, seconds are taken this many at a time, which costs a hub much less."""
_KEPT_S = HOLD_OFF_S + AVERAGING_S


@dataclass
class _OpenPeriod:
    """A period over a limit that hasn't ended. Times are in seconds, and levels are mean squares by band."""

    start: int
    end: int
    highest_mean: Array
    highest_second: Array
    worst_ratio: float = 0.0
    worst_window: int = 0
    worst_second: int = 0
    reported_at: int | None = None


class _LimitWatch:
    """Finds one channel's periods over one limit."""

    def __init__(self, blank: Event, criterion: Criterion) -> None:
        self._blank, self._criterion = blank, criterion
        self._limit_vdb = in_bands(criterion.limit_vdb, blank.bands_hz) + ROUNDING_DB
        self._limit = to_energy(self._limit_vdb)
        widths_hz = np.array([bandwidth_hz(band) for band in blank.bands_hz])
        self._edge = self._limit * _EDGE_SHARE * np.minimum(widths_hz / _STEADY_WIDTH_HZ, 1.0)
        self._open: _OpenPeriod | None = None
        self._latest_start = -(2**62)

    def advance(self, level_vdb: Array, first: int) -> list[Event]:
        """Gives the periods that have ended. The first `_KEPT_S` rows, from second `first`, aren't new."""
        ended = []
        skipped = _KEPT_S - AVERAGING_S + 1
        # No mean is over the limit unless one of its seconds is.
        if (level_vdb[skipped:] > self._limit_vdb).any():
            ended = self._take_windows(to_energy(level_vdb), skipped, first)
        if self._open and first + len(level_vdb) - AVERAGING_S >= self._open.end + HOLD_OFF_S:
            ended.append(self._close(self._open, level_vdb, first))
        return ended

    @property
    def is_over(self) -> bool:
        return self._open is not None

    def ongoing(self, now: int) -> Event | None:
        period = self._open
        if not period or (period.reported_at is not None and now < period.reported_at + REPORT_EVERY_S):
            return None
        period.reported_at = now
        return self._event(period, "ongoing")

    def _take_windows(self, energy: Array, skipped: int, first: int) -> list[Event]:
        # Seconds that weren't measured add nothing, so a mean that lacks some is still a lower bound.
        means = running_means(np.where(np.isnan(energy[skipped:]), 0.0, energy[skipped:]), AVERAGING_S)
        over = means > self._limit
        if not len(rows := np.flatnonzero(over.any(axis=1))):
            return []
        means, over, firsts = means[rows], over[rows], first + skipped + rows
        seconds = sliding_window_view(energy[skipped:], AVERAGING_S, axis=0)[rows]
        means[np.isnan(seconds).any(axis=2) & ~over] = np.nan
        loud = np.asarray(((seconds > self._edge[:, None]) & over[:, :, None]).any(axis=1))
        starts = np.maximum.accumulate(np.maximum(firsts + loud.argmax(axis=1), self._latest_start))
        ends = np.maximum.accumulate(firsts + AVERAGING_S - loud[:, ::-1].argmax(axis=1))
        if self._open:
            ends = np.maximum(ends, self._open.end)
        self._latest_start = int(starts[-1])

        ended = []
        breaks = np.flatnonzero(starts[1:] - ends[:-1] > HOLD_OFF_S) + 1
        for low, high in pairwise([0, *breaks.tolist(), len(rows)]):
            if self._open and starts[low] - self._open.end > HOLD_OFF_S:
                ended.append(self._close(self._open, energy, first))
            none = np.full(len(self._limit), np.nan)
            period = self._open = self._open or _OpenPeriod(int(starts[low]), 0, none, none)
            period.end = int(ends[high - 1])
            self._take_levels(period, means[low:high], seconds[low:high], firsts[low:high])
        return ended

    def _take_levels(
        self, period: _OpenPeriod, means: Array, seconds: Array, firsts: NDArray[np.intp]
    ) -> None:
        """`seconds` has the shape (window, band, second), and `firsts` is each window's first second."""
        period.highest_mean = np.fmax(period.highest_mean, column_maxima(means))
        period.highest_second = np.fmax(period.highest_second, np.fmax.reduce(seconds, axis=(0, 2)))
        ratios = means / self._limit
        window, band = np.unravel_index(np.nanargmax(ratios), ratios.shape)
        if ratios[window, band] > period.worst_ratio:
            period.worst_ratio, period.worst_window = float(ratios[window, band]), int(firsts[window])
            period.worst_second = period.worst_window + int(np.nanargmax(seconds[window, band]))

    def _close(self, period: _OpenPeriod, levels: Array, first: int) -> Event:
        """Closes a period. It is `cut_off` unless the bands that were over were measured afterwards."""
        self._open = None
        after = levels[max(period.end - first, 0) :][:HOLD_OFF_S, period.highest_mean > self._limit]
        seen = np.count_nonzero(~np.isnan(after).any(axis=1)) >= AVERAGING_S
        return self._event(period, "ended" if seen else "cut_off")

    def _event(self, period: _OpenPeriod, state: PeriodState) -> Event:
        event = replace(
            in_state(self._blank, state),
            start_ns=period.start * SECOND_NS,
            end_ns=period.end * SECOND_NS,
            centre_ns=max(period.worst_second, period.start) * SECOND_NS + SECOND_NS // 2,
            window_start_ns=period.worst_window * SECOND_NS,
            window_end_ns=(period.worst_window + AVERAGING_S) * SECOND_NS,
        )
        event = anchored(event, watch_anchor_ns(event.start_ns, self._criterion.id))
        levels = (as_levels(to_vdb(each)) for each in (period.highest_mean, period.highest_second))
        return with_levels(event, self._criterion, *levels)


class LevelWatch:
    """Holds one channel's one-second levels, given in time order, to its limits on all vibration.

    Each limit has periods of its own.
    """

    def __init__(self, setup: ChannelSetup, bands_hz: tuple[float, ...]) -> None:
        blank = blank_period(setup.channel, setup.building, bands_hz, setup.sensor.calibration_id)
        self._limits = [_LimitWatch(blank, each) for each in setup.criteria if each.limits_all_vibration]
        self._unmeasured = self._recent_vdb = np.full((_KEPT_S, len(bands_hz)), np.nan)
        self._next = 0
        """The second after the last one that was examined."""
        self._waiting_vdb = self._unmeasured[:0]

    def take(self, levels: SecondLevels) -> list[Event]:
        """Gives the periods that have ended."""
        if not self._limits:
            return []
        first, ended = levels.start_ns // SECOND_NS, []
        if (missing := first - self._next - len(self._waiting_vdb)) > 0:
            ended, self._next = self._advance(self._unmeasured[:missing]), first
        if len(self._waiting_vdb) + len(levels.level_vdb) < _BATCH_S and any(
            each.is_over for each in self._limits
        ):
            self._waiting_vdb = np.concatenate([self._waiting_vdb, levels.level_vdb])
            return ended
        return ended + self._advance(levels.level_vdb)

    def ongoing(self) -> list[Event]:
        """The periods that go on, and are due to be reported."""
        return [period for each in self._limits if (period := each.ongoing(self._next))]

    def finish(self) -> list[Event]:
        return self._advance(self._unmeasured)

    def _advance(self, level_vdb: Array) -> list[Event]:
        first, both = self._next - _KEPT_S, np.concatenate([self._recent_vdb, self._waiting_vdb, level_vdb])
        self._next, self._recent_vdb = first + len(both), both[-_KEPT_S:].copy()
        self._waiting_vdb = self._unmeasured[:0]
        return [period for each in self._limits for period in each.advance(both, first)]
