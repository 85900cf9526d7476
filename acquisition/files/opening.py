"""Recognises files, and joins the stretches in them into channels."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from acquisition.errors import InputError
from acquisition.files.channel import RecordedChannel
from acquisition.files.hints import Hints
from acquisition.files.miniseed import is_miniseed, scan_miniseed
from acquisition.files.stretch import Stretch, Warn, same_rate
from acquisition.files.text import scan_text
from acquisition.files.units import motion_unit
from acquisition.files.wav import is_wav, scan_wav


def open_recordings(
    paths: Sequence[Path], *, rate_hz: float | None = None, warn: Warn, hints: Hints | None = None
) -> list[RecordedChannel]:
    """The files' channels, in the order in which they first appear.

    `rate_hz` is for files that have no rate of their own. One that contradicts a file is refused.
    """
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise InputError(f"the sample rate must be a number above 0 Hz, not {rate_hz:g}")
    by_name: dict[str, list[Stretch]] = {}
    for path in {path.resolve(): path for path in paths}.values():
        for stretch in _scan(path, rate_hz, warn):
            if rate_hz is not None and abs(rate_hz / stretch.sample_rate_hz - 1) > 0.01:
                raise InputError(
                    f"{path}: the file's own sample rate is {stretch.sample_rate_hz:g} Hz, "
                    f"not {rate_hz:g} Hz; leave the rate out"
                )
            by_name.setdefault(stretch.channel, []).append(stretch)
    return [channel for name, stretches in by_name.items() for channel in _channels(name, stretches, warn)]


def _scan(path: Path, rate_hz: float | None, warn: Warn) -> list[Stretch]:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name the files in it")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a pipe or a device, which can't be read twice; save it to a file")
        with path.open("rb") as file:
            head = file.read(4096)
        if not head:
            raise InputError(f"{path}: the file is empty")
        if is_wav(head):
            return scan_wav(path, warn)
        if is_miniseed(head):
            return scan_miniseed(path, warn)
        return scan_text(path, rate_hz, warn)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}") from error


def _channels(name: str, stretches: list[Stretch], warn: Warn) -> list[RecordedChannel]:
    groups: list[list[Stretch]] = []
    for stretch in sorted(stretches, key=lambda stretch: stretch.start_ns):
        if group := next((group for group in groups if _alike(group[0], stretch)), None):
            group.append(stretch)
        else:
            groups.append([stretch])
    if not all(_in_sequence(group) for group in groups):
        groups = [[stretch] for stretch in stretches]
        warn(f"channel {name}: the files have no times, or times that overlap, so they are kept apart")
    elif len(groups) > 1:
        warn(f"channel {name}: its parts differ in sample rate, unit or clock, so they are kept apart")
    if len(groups) == 1:
        return [RecordedChannel(name, groups[0], warn)]
    seen: Counter[str] = Counter()
    channels = []
    for group in groups:
        label = re.sub(r"\s+", "_", group[0].path.name) + f":{name}"
        seen[label] += 1
        channels.append(RecordedChannel(label if seen[label] == 1 else f"{label}#{seen[label]}", group, warn))
    return channels


def _alike(first: Stretch, second: Stretch) -> bool:
    same_kind = (first.format, first.timing, motion_unit(first.unit or "")) == (
        second.format,
        second.timing,
        motion_unit(second.unit or ""),
    )
    return same_kind and same_rate(first.sample_rate_hz, second.sample_rate_hz)


def _in_sequence(group: list[Stretch]) -> bool:
    # Two files with a column "z" for the same minute are two sensors, or two runs: never one record.
    slack_ns = 1.5e9 / group[0].sample_rate_hz
    return all(
        later.names_sensor or (later.timing != "none" and later.start_ns > earlier.end_ns - slack_ns)
        for earlier, later in pairwise(group)
    )
