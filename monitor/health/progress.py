"""Whether the results are up to date, and how far the hub has come with a backlog."""

from collections.abc import Sequence

from groundwatch.core.phrases import counted, rough_duration
from groundwatch.monitor.health.status import Behind, ChannelHealth

STALE_S = 30
"""Results that are older than this are not live."""
_STALLED_S = 20


class ProgressWatch:
    def __init__(self, silent_s: float, clock_speed: float, now_s: float) -> None:
        self._silent_s, self._started_s = silent_s, now_s
        # In a fast simulation, a moment's real delay is many seconds on the hub's clock.
        self._stale_s = STALE_S * max(clock_speed, 1)
        self._moved: dict[str, tuple[float | None, float]] = {}
        """By channel: how far it is analysed, and when that last changed."""
        self._worst_s = 0.0

    def assess(self, channels: Sequence[ChannelHealth], now_s: float) -> Behind | None:
        """How far the results are behind, or None if they are live.

        A channel that has stood still for `silent_s` is left out, since that is a fault.
        """
        moving_s, waiting = [], 0
        for each in (each for each in channels if each.calibration_id):
            until_s = each.last_sample_ns and round(each.last_sample_ns / 1e9 - (each.unanalysed_s or 0), 1)
            before_s, moved_s = self._moved.setdefault(each.channel, (until_s, self._started_s - _STALLED_S))
            if until_s != before_s:
                self._moved[each.channel] = until_s, (moved_s := now_s)
            age_s = None if each.data_age_s is None else each.data_age_s + (each.unanalysed_s or 0)
            if age_s is not None and age_s <= self._stale_s:
                continue
            if age_s is not None and now_s - moved_s < _STALLED_S:
                moving_s.append(age_s)
            elif now_s - max(moved_s, self._started_s) <= self._silent_s:
                waiting += 1
        if not moving_s:
            self._worst_s = 0.0
            sentence = f"Waiting for data from {counted(waiting, 'channel')}."
            return Behind("waiting", waiting, None, None, sentence) if waiting else None
        behind_s = max(moving_s)
        self._worst_s = max(self._worst_s, behind_s)
        done = 1 - behind_s / self._worst_s
        sentence = (
            f"Catching up, {int(100 * done)} % done: the results of {counted(len(moving_s), 'channel')} are "
            f"up to {rough_duration(behind_s)} behind."
        )
        return Behind("catching_up", len(moving_s), round(behind_s, 1), round(done, 3), sentence)
