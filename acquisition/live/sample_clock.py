"""Times for the samples of a device that has a crystal of its own, and no idea of the date."""

from collections import deque

from groundwatch.acquisition.live.pc_clock import Reading

_WINDOW_S = 20.0
_SETTLING_S = 1.0
_STEER_SAMPLES = 0.3
"""How far a block may start from the last one's end. Within half a sample, it counts as continuous."""
_CLOSE_ENOUGH_NS = 2_000_000
"""Keeps the jitter of the estimate out of the samples' times."""
_JUMP_NS = 100_000_000


class SampleClock:
    """Gives UTC times to one unbroken run of samples, and follows the device's drift against the PC.

    A buffer can arrive late but never early, so the promptest of the last 20 s says when the run's first
    sample would have been taken at the nominal rate. Blocks are steered towards that a little at a time.
    """

    def __init__(self, block_rate_hz: float) -> None:
        self._steer_ns = round(_STEER_SAMPLES * 1e9 / block_rate_hz)
        self._promptest: deque[tuple[float, int]] = deque()
        """(sample time in s, steady origin in ns), the origins rising."""
        self._setting_ns = self._last_setting_ns = 0
        self._origin_ns: int | None = None
        self.settled = False
        self.slipped_s = 0.0
        """The jump before the last block, if there was one that no step of the PC's clock explains."""

    def observe(self, elapsed_s: float, arrival: Reading) -> None:
        """The samples up to `elapsed_s` into the run, by their count, have just arrived."""
        origin_ns = arrival.steady_ns - round(elapsed_s * 1e9)
        while self._promptest and self._promptest[-1][1] >= origin_ns:
            self._promptest.pop()
        self._promptest.append((elapsed_s, origin_ns))
        while self._promptest[0][0] < elapsed_s - _WINDOW_S:
            self._promptest.popleft()
        self._setting_ns = arrival.setting_ns
        self.settled = elapsed_s >= _SETTLING_S

    @property
    def offset_s(self) -> float:
        """The blocks' time less the PC's."""
        return 0.0 if self._origin_ns is None else (self._origin_ns - self._target_ns) / 1e9

    @property
    def _target_ns(self) -> int:
        return self._promptest[0][1] + self._setting_ns

    def start_ns(self, elapsed_s: float) -> int:
        """The time of the next block, which begins `elapsed_s` into the run. Call it once for each block."""
        self.slipped_s = 0.0
        if self._origin_ns is None:
            self._origin_ns, self._last_setting_ns = self._target_ns, self._setting_ns
        error_ns = self._target_ns - self._origin_ns
        if abs(error_ns) > _JUMP_NS:
            self._origin_ns += error_ns
            if abs(self._setting_ns - self._last_setting_ns) < abs(error_ns) / 2:
                self.slipped_s = error_ns / 1e9
        elif abs(error_ns) > _CLOSE_ENOUGH_NS:
            move_ns = min(abs(error_ns) - _CLOSE_ENOUGH_NS, self._steer_ns)
            self._origin_ns += move_ns if error_ns > 0 else -move_ns
        self._last_setting_ns = self._setting_ns
        return self._origin_ns + round(elapsed_s * 1e9)
