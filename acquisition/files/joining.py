"""Which stretches, from however many files, make one channel."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from itertools import pairwise

import numpy as np

from groundwatch.acquisition.block import Samples
from groundwatch.acquisition.files.channel import RecordedChannel, read_stretch
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.stretch import Stretch, Warn
from groundwatch.acquisition.files.units import scaled_unit
from groundwatch.core.errors import InputError
from groundwatch.core.times import DAY_NS

MOST_CHANNELS = 10_000
_SAMPLES_COMPARED = 32


def join_stretches(stretches: Iterable[Stretch], request: Request) -> list[RecordedChannel]:
    channels = []
    for namesakes in _grouped(stretches, lambda stretch: stretch.channel):
        if request.hints.join and not namesakes[0].names_sensor:
            namesakes = _end_to_end(namesakes)
        channels += _named(_records(namesakes, request.warn), request.warn)
    if len(channels) > MOST_CHANNELS:
        raise InputError(f"the files hold {len(channels)} channels, and the limit is {MOST_CHANNELS}")
    return channels


def _grouped(stretches: Iterable[Stretch], key: Callable[[Stretch], Hashable]) -> list[list[Stretch]]:
    groups: dict[Hashable, list[Stretch]] = {}
    for stretch in stretches:
        groups.setdefault(key(stretch), []).append(stretch)
    return list(groups.values())


def _end_to_end(stretches: list[Stretch]) -> list[Stretch]:
    timing = "elapsed" if stretches[0].timing == "none" else stretches[0].timing
    joined, start_ns = [], stretches[0].start_ns
    for stretch in stretches:
        joined.append(stretch.moved_to(start_ns, timing))
        start_ns = joined[-1].end_ns
    return joined


def _records(namesakes: list[Stretch], warn: Warn) -> list[list[Stretch]]:
    name = namesakes[0].channel
    kinds: list[list[Stretch]] = []
    for stretch in sorted(namesakes, key=lambda stretch: stretch.start_ns):
        if kind := next((kind for kind in kinds if _alike(kind[0], stretch)), None):
            kind.append(stretch)
        else:
            kinds.append([stretch])
    if len(kinds) > 1:
        warn(f"channel {name}: its parts differ in sample rate, unit or clock, so they are kept apart")
    records = []
    for kind in kinds:
        if _in_sequence(kind):
            _require_sure_dates(kind)
            records.append(kind)
            continue
        warn(
            f"channel {name}: the files have no times, or differ where their times overlap, so they are "
            "kept apart; if each carries on from the one before, give --join"
        )
        # Several loggers' files for the same hours differ in their folder, or in the words of their names.
        for series in _grouped(kind, lambda each: (each.path.parent, re.sub(r"\d", "", each.path.name))):
            records += [series] if _in_sequence(series) else [[stretch] for stretch in series]
    return records


def _alike(first: Stretch, second: Stretch) -> bool:
    units = {scaled_unit(each.unit or "") or each.unit for each in (first, second)}
    same_scale = len(units) == 1 and (first.format == second.format or first.names_sensor or first.unit)
    same_rate = abs(first.sample_rate_hz / second.sample_rate_hz - 1) < max(
        first.rate_error, second.rate_error
    )
    return bool(same_scale) and same_rate and first.timing == second.timing


def _in_sequence(stretches: list[Stretch]) -> bool:
    """Whether the stretches follow each other as one sensor's would.

    Two files with a column "z" for the same minute are two sensors, unless their samples agree.
    """
    for earlier, later in pairwise(stretches):
        slack_ns = 1.5e9 / later.sample_rate_hz + 1e9 * later.time_error_s
        if later.names_sensor:
            continue
        if later.timing == "none":
            return False
        follows = later.start_ns > max(earlier.start_ns, earlier.end_ns - slack_ns)
        if not (follows or _repeats(earlier, later)):
            return False
    return True


def _repeats(earlier: Stretch, later: Stretch) -> bool:
    """Whether the later stretch opens with the samples that the earlier one has at that time."""
    shared = round((earlier.end_ns - later.start_ns) * later.sample_rate_hz / 1e9)
    opening = _samples_from(later, later.start_ns, min(max(1, shared), _SAMPLES_COMPARED))
    around = _samples_from(earlier, later.start_ns - round(2e9 / later.sample_rate_hz), len(opening) + 4)
    # Silence is the same on every sensor.
    return len(np.unique(opening)) > 1 and any(
        np.array_equal(around[shift : shift + len(opening)], opening, equal_nan=True) for shift in range(5)
    )


def _samples_from(stretch: Stretch, start_ns: int, count: int) -> Samples:
    found = np.empty(0)
    for block in read_stretch(stretch, lambda _: None):
        first = max(0, round((start_ns - block.start_ns) * block.sample_rate_hz / 1e9))
        found = np.append(found, block.samples[first : first + count - len(found)])
        if len(found) == count:
            break
    return found


def _require_sure_dates(stretches: list[Stretch]) -> None:
    guessed = next((stretch for stretch in stretches if stretch.date_is_guessed), None)
    if guessed and any(later.start_ns - earlier.end_ns > DAY_NS for earlier, later in pairwise(stretches)):
        raise InputError(
            f"{guessed.path}: its dates could be day first or month first, which decides how the files "
            "join; give --date-order dmy or mdy"
        )


def _named(records: list[list[Stretch]], warn: Warn) -> list[RecordedChannel]:
    if len(records) == 1:
        return [RecordedChannel(records[0][0].channel, records[0], warn)]
    seen: Counter[str] = Counter()
    channels = []
    for record in records:
        label = re.sub(r"\s+", "_", record[0].path.name) + f":{record[0].channel}"
        seen[label] += 1
        channels.append(
            RecordedChannel(label if seen[label] == 1 else f"{label}#{seen[label]}", record, warn)
        )
    return channels
