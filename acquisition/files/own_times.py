"""Which column of times each channel goes by, where channels have one each."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundwatch.acquisition.files.columns import Columns, Values
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.time_column import TimeColumn, is_time_name, named_times, time_in
from groundwatch.acquisition.files.units import split_heading
from groundwatch.core.errors import InputError

_TIME_WORDS = {"t", "time", "timestamp", "s", "sec", "ms", "zeit"}


def times_by_channel(
    columns: Columns, opening: Values, first: TimeColumn, channels: Sequence[int], request: Request
) -> dict[int, TimeColumn]:
    """The time column of each channel, by the channel's index.

    A second clock for the same rows, such as a PC's, is no channel's own.
    """
    if request.hints.time_column:
        return dict.fromkeys(channels, first)
    place = first.indexes[-1]
    for index, kind in enumerate(columns.kinds):
        if (
            kind == "word"
            and columns.headings[index]
            and _are_namesakes(columns, place, index)
            and is_time_name(columns.headings[index])
        ):
            raise InputError(
                f"{columns.path}: the times in column {index + 1} aren't understood; mend them, or give "
                "--time-column if one column is the time of all"
            )
    others = _other_times(columns, opening, first, request)
    times = {place: first} | others
    channels = [each for each in channels if each not in times]
    owners = _by_name(columns, list(times), channels) or _by_place(sorted(times), channels) if others else {}
    if owners:
        chosen = {index: time_in(columns, index, opening, request) for index in others} | {place: first}
        return {channel: chosen[index] for channel, index in owners.items()}
    for index in (index for index, time in others.items() if _differ(time, first, opening)):
        doubt = f"{columns.path}: columns {place + 1} and {index + 1} give different sample rates"
        if _are_namesakes(columns, place, index):
            raise InputError(
                f"{doubt}, and nothing shows which channels each is for; choose one with --time-column, "
                "and its channel with --channel"
            )
        request.warn(f"{doubt}, and the first is used; --time-column settles it")
    return dict.fromkeys(channels, first)


def has_own_rate(columns: Columns, channel: int, time: TimeColumn, rate_hz: float) -> bool:
    """Whether a channel is stated to have another rate than times that are named for others, as desk.t is."""
    tag = _words(columns.headings[time.indexes[-1]]) - _TIME_WORDS
    others = (heading for index, heading in enumerate(columns.headings) if index not in time.indexes)
    stated = columns.own[channel].rates_hz if columns.own else ()
    return (
        any(each.value and abs(each.value / rate_hz - 1) > 0.01 for each in stated)
        and not tag <= _words(columns.headings[channel])
        and any(tag <= _words(heading) for heading in others)
    )


def _other_times(
    columns: Columns, opening: Values, first: TimeColumn, request: Request
) -> dict[int, TimeColumn]:
    place, quiet = first.indexes[-1], replace(request, warn=lambda _: None)
    written = [index for index, kind in enumerate(columns.kinds) if kind in ("moment", "clock")]
    unnamed = [
        index for index, heading in enumerate(columns.headings[:-1]) if not heading and index > place + 1
    ]
    named, others = named_times(columns, opening), {}
    for index in sorted({*named, *written, *unnamed} - (first.parts - {*first.clock})):
        steps = np.diff(opening[np.isfinite(opening[:, index]), index])
        step = float(np.median(steps)) if len(steps) else 0.0
        is_even = len(steps) >= 10 and np.mean(np.abs(steps - step) < step / 5) > 0.99
        if step <= 0 or not (is_even or index in named or index in written):
            continue
        is_namesake = _are_namesakes(columns, place, index)
        try:
            time = time_in(columns, index, opening, quiet)
        except InputError:
            if is_namesake and columns.headings[index]:
                raise
            continue
        if is_namesake or _differ(time, first, opening):
            others[index] = time
    return others


def _words(heading: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_heading(heading)[0])
    return set(re.findall(r"\d+|[^\W\d_]+", spaced.lower()))


def _are_namesakes(columns: Columns, first: int, second: int) -> bool:
    """Such as Time 1 and Time 2, or slab.t and desk.t where there are channels of those names."""
    tags = [_words(columns.headings[index]) - _TIME_WORDS for index in (first, second)]
    others = [
        _words(heading) for index, heading in enumerate(columns.headings) if index not in (first, second)
    ]
    if all(tag and any(tag <= words for words in others) for tag in tags):
        return True
    return (
        len({re.sub(r"[\d\W_]", "", split_heading(columns.headings[index])[0]) for index in (first, second)})
        == 1
    )


def _differ(one: TimeColumn, other: TimeColumn, opening: Values) -> bool:
    shared = opening[np.isfinite(opening[:, [*one.indexes, *other.indexes]]).all(axis=1)]
    if len(shared) < 2:
        return False
    spans_s = [float(np.ptp(time.seconds(shared))) for time in (one, other)]
    return abs(spans_s[0] - spans_s[1]) > 0.01 * max(spans_s)


def _by_name(columns: Columns, times: Sequence[int], channels: Sequence[int]) -> dict[int, int]:
    """As t1 is for z1. Empty unless every channel has just one, and every time a channel."""
    tags = {index: _words(columns.headings[index]) - _TIME_WORDS for index in times}
    owners = {}
    for channel in channels:
        words = _words(columns.headings[channel])
        found = [index for index, tag in tags.items() if tag and tag <= words]
        found = found or [index for index, tag in tags.items() if not tag]
        if len(found) != 1:
            return {}
        owners[channel] = found[0]
    return owners if set(owners.values()) == set(times) else {}


def _by_place(times: Sequence[int], channels: Sequence[int]) -> dict[int, int]:
    """Each time stands before its channels, or each after them."""
    if not channels:
        return {}
    if times[0] < channels[0]:
        owners = {channel: max(each for each in times if each < channel) for channel in channels}
    elif times[-1] > channels[-1]:
        owners = {channel: min(each for each in times if each > channel) for channel in channels}
    else:
        return {}
    return owners if set(owners.values()) == set(times) else {}
