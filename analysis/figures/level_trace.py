"""Overall level against time, in a fixed amount of memory however long the record."""

import numpy as np

from groundwatch.analysis.findings import SecondLevels
from groundwatch.core.times import SECOND_NS

_POINTS = 4096


class LevelTrace:
    """The highest one-second level in each step of `step_s`. Steps with no data are NaN."""

    def __init__(self, start_ns: int) -> None:
        self._start_ns = start_ns
        self.step_s = 1
        self.seconds = 0
        self.level_vdb = np.full(_POINTS, np.nan)

    def add(self, levels: SecondLevels) -> None:
        seconds = (levels.start_ns - self._start_ns) // SECOND_NS + np.arange(len(levels.level_vdb))
        while seconds[-1] >= self.step_s * _POINTS:
            halved = np.fmax(self.level_vdb[::2], self.level_vdb[1::2])
            self.level_vdb = np.concatenate([halved, np.full(_POINTS // 2, np.nan)])
            self.step_s *= 2
        total = np.nansum(10 ** (levels.level_vdb / 10), axis=1)
        np.fmax.at(self.level_vdb, seconds // self.step_s, 10 * np.log10(np.where(total > 0, total, np.nan)))
        self.seconds += len(seconds)
