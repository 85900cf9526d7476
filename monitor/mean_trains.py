"""Each channel's mean train of the last 24 hours, kept between requests because it is slow to work out."""

import sqlite3
import threading
from collections.abc import Sequence
from dataclasses import dataclass

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.measurement.mean_train import MeanVerdict, clipped_trains, judge_mean, mean_limit
from groundwatch.analysis.measurement.stacking import stack
from groundwatch.core.times import DAY_NS, HOUR_NS
from groundwatch.storage.results.event_spans import count_trains, sample_trains

MOST_PASSAGES = 200
"""The most passages in one channel's mean. Where a day has more, it rests on a random sample."""
MOST_READ = 1000
"""The most passages that one call reads, over all channels. Those that have waited longest go first."""
_FRESH_NS = HOUR_NS // 6
_USABLE_NS = HOUR_NS
_MORE_TRAINS = 0.1
"""A change of this share in the number of trains calls for a new mean at once."""


@dataclass(frozen=True)
class _Kept:
    made_ns: int
    trains: int
    verdict: MeanVerdict | None


def _made(connection: sqlite3.Connection, setup: ChannelSetup, trains: int, now_ns: int) -> _Kept:
    events = sample_trains(
        connection, setup.channel, *setup.within_stay(now_ns - DAY_NS, 2**63), MOST_PASSAGES
    )
    if not events:
        return _Kept(now_ns, trains, None)
    stacked = stack(events, events[-1].bands_hz)
    return _Kept(now_ns, trains, judge_mean(stacked, mean_limit(setup), clipped_trains(events)))


class MeanTrains:
    """A cache of each channel's verdict on its mean train, renewed a few channels at a time."""

    def __init__(self) -> None:
        self._kept: dict[str, _Kept] = {}
        self._renewing = threading.Lock()

    def verdicts(
        self, connection: sqlite3.Connection, setups: Sequence[ChannelSetup], now_ns: int
    ) -> dict[str, MeanVerdict | None]:
        """Each channel's verdict; None with no limit or no passage. One that waits its turn is left out."""
        limited = [each for each in setups if mean_limit(each)]
        # While one caller renews, the others take what there is.
        if self._renewing.acquire(blocking=False):
            try:
                self._renew(connection, limited, now_ns)
            finally:
                self._renewing.release()
        verdicts: dict[str, MeanVerdict | None] = dict.fromkeys(each.channel for each in setups)
        for setup in limited:
            if self._age_ns(setup, now_ns) < _USABLE_NS:
                verdicts[setup.channel] = self._kept[setup.channel].verdict
            else:
                del verdicts[setup.channel]
        return verdicts

    def _age_ns(self, setup: ChannelSetup, now_ns: int) -> float:
        kept = self._kept.get(setup.channel)
        return abs(now_ns - kept.made_ns) if kept else float("inf")

    def _renew(self, connection: sqlite3.Connection, setups: Sequence[ChannelSetup], now_ns: int) -> None:
        read = 0
        for setup in sorted(setups, key=lambda each: -self._age_ns(each, now_ns)):
            kept, is_fresh = self._kept.get(setup.channel), self._age_ns(setup, now_ns) < _FRESH_NS
            if kept and is_fresh and kept.trains >= MOST_PASSAGES:
                continue
            trains, _ = count_trains(connection, setup.channel, *setup.within_stay(now_ns - DAY_NS, 2**63))
            if kept and is_fresh and abs(trains - kept.trains) <= _MORE_TRAINS * kept.trains:
                continue
            if (read := read + min(trains, MOST_PASSAGES)) > MOST_READ:
                return
            self._kept[setup.channel] = _made(connection, setup, trains, now_ns)
