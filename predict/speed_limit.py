"""The speeds at which a building stays within its threshold."""

import math
from collections.abc import Mapping
from itertools import pairwise

from groundwatch.analysis.levels import Spectrum

SpeedRange = tuple[float, float]


def complying_speeds_mph(excess_db: Mapping[float, Spectrum]) -> tuple[SpeedRange, ...]:
    """Where no band is over its threshold, given the excess at each tabulated speed.

    The FDL's peaks move from band to band with speed, so a faster train can be the quieter one and there
    may be several ranges. Their ends are rounded inwards to 0.1 mph.
    """
    speeds = sorted(excess_db)
    tabulated = [(speed, speed) for speed in speeds if max(excess_db[speed].values(), default=math.inf) <= 0]
    between = [_between(slow, fast, excess_db[slow], excess_db[fast]) for slow, fast in pairwise(speeds)]
    ranges: list[SpeedRange] = []
    for low, high in sorted([*tabulated, *filter(None, between)]):
        if ranges and low <= ranges[-1][1]:
            ranges[-1] = (ranges[-1][0], max(high, ranges[-1][1]))
        else:
            ranges.append((low, high))
    return tuple(ranges)


def _between(slow: float, fast: float, slow_db: Spectrum, fast_db: Spectrum) -> SpeedRange | None:
    """Each band's excess is a straight line between two speeds, so it crosses zero at most once."""
    low, high = slow, fast
    bands = slow_db.keys() & fast_db.keys()
    for band in bands:
        start, end = slow_db[band], fast_db[band]
        if start > 0 and end > 0:
            return None
        if start > 0 or end > 0:
            tenths = round(10 * (slow + (fast - slow) * start / (start - end)), 9)
            if start > 0:
                low = max(low, math.ceil(tenths) / 10)
            else:
                high = min(high, math.floor(tenths) / 10)
    return (low, high) if bands and low <= high else None
