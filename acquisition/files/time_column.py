"""Which column of a text file holds the time, and in what unit."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import InputError
from acquisition.files.stretch import Warn
from acquisition.files.text_layout import Layout
from acquisition.files.time_fit import typical_step
from acquisition.files.units import plain_spelling, split_heading

_SECONDS = {
    "s": 1.0,
    "ms": 1e-3,
    "millis": 1e-3,
    "us": 1e-6,
    "micros": 1e-6,
    "ns": 1e-9,
    "min": 60.0,
    "h": 3600.0,
}
_TIME_NAME = re.compile(
    r"(t|time|timestamp|elapsed|seconds?|millis|micros|zeit|temps)([ _/].*)?", re.IGNORECASE
)
_COUNTER_NAME = re.compile(r"|#|n|i|no\.?|index|row|sample([ _]?(no\.?|number|index))?", re.IGNORECASE)
_UNIX_TIMES_S = (946_684_800, 4_102_444_800)
"""The years 2000 to 2100."""


@dataclass(frozen=True)
class TimeColumn:
    index: int
    unit_s: float
    is_utc: bool


def counter_columns(layout: Layout, opening: NDArray[np.float64]) -> list[int]:
    """The columns that only number the rows."""
    return [
        index
        for index, heading in enumerate(layout.headings[:-1])
        if _COUNTER_NAME.fullmatch(heading) and len(opening) > 1 and (np.diff(opening[:, index]) == 1).all()
    ]


def find_time_column(
    layout: Layout, opening: NDArray[np.float64], rate_hz: float | None, warn: Warn
) -> TimeColumn | None:
    if layout.date:
        if datetime.fromisoformat(layout.date).tzinfo is None:
            warn(f"{layout.path}: the times name no zone, and are taken as UTC")
        return TimeColumn(0, 1.0, is_utc=True)
    names = [split_heading(heading)[0] for heading in layout.headings]
    index = next(
        (
            index
            for index, name in enumerate(names)
            if _TIME_NAME.fullmatch(name) and _rises(opening[:, index])
        ),
        None,
    )
    if index is None:
        counters = counter_columns(layout, opening)
        index = next(index for index in range(len(names)) if index not in counters)
        if index == len(names) - 1 or not (_rises(opening[:, index]) or _TIME_NAME.fullmatch(names[index])):
            return None
    times = opening[:, index]
    if not typical_step(times) > 0:
        raise InputError(
            f"{layout.path}: the times in column {index + 1} don't advance, so they give no sample rate"
        )
    unit_s = _stated_unit_s(layout, index) or _implied_unit_s(layout, times, rate_hz, warn)
    return TimeColumn(index, unit_s, _is_unix_time(times[0] * unit_s))


def _rises(values: NDArray[np.float64]) -> bool:
    return typical_step(values) > 0 and bool(np.mean(np.diff(values) >= 0) >= 0.95)


def _is_unix_time(time_s: float) -> bool:
    return bool(_UNIX_TIMES_S[0] < time_s < _UNIX_TIMES_S[1])


def _stated_unit_s(layout: Layout, index: int) -> float | None:
    name, unit = split_heading(layout.headings[index])
    if unit and plain_spelling(unit) not in _SECONDS:
        raise InputError(
            f"{layout.path}: column {index + 1} looks like the time, but its unit is {unit!r}; "
            "use s, ms, us or ns"
        )
    words = (plain_spelling(word) for word in [unit, *re.split(r"[ _/]", name)])
    return next((_SECONDS[word] for word in words if word in _SECONDS), None)


def _implied_unit_s(layout: Layout, times: NDArray[np.float64], rate_hz: float | None, warn: Warn) -> float:
    step = typical_step(times)
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if (
            abs(step * unit_s * rate_hz - 1) < 0.2
            if rate_hz
            else _is_unix_time(times[0] * unit_s) and step * unit_s < 0.5
        ):
            return unit_s
    if step >= 0.5:
        raise InputError(
            f"{layout.path}: the times step by {step:g} and have no unit, and as seconds that is too "
            "slow for any band; head the column 'time (ms)' or the like, or give the sample rate"
        )
    if rate_hz is None:
        warn(f"{layout.path}: the times have no unit and are taken as seconds: about {1 / step:.4g} Hz")
    return 1.0
