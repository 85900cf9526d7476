"""Runs recorded files through the analyzer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from acquisition.errors import InputError
from acquisition.files import RecordedChannel, open_recordings
from analysis.analyzer import SETTLING_S, Analyzer
from analysis.events import Event, Gap
from analysis.findings import Findings
from analysis.level_trace import LevelTrace
from analysis.levels import Levels
from analysis.sensor import Geophone, Quantity, Sensor
from analysis.setup import ChannelSetup
from groundwatch.setups import channel_setup


@dataclass(frozen=True)
class ChannelResult:
    setup: ChannelSetup
    sample_rate_hz: float
    start_ns: int
    bands_hz: tuple[float, ...]
    level_vdb: Levels
    gaps: list[Gap]
    events: list[Event]
    trace: LevelTrace


def _sensor(
    recorded: RecordedChannel, quantity: Quantity | None, sensitivity: float | None, geophone: Geophone | None
) -> Sensor:
    quantity = quantity or ("velocity" if geophone else recorded.quantity)
    if sensitivity is None and quantity == recorded.quantity:
        sensitivity = recorded.sensitivity
    if quantity is None or sensitivity is None:
        raise InputError(
            f"{recorded.id}: the units are not known. Give --quantity velocity|acceleration and "
            "--sensitivity, in file units per m/s or per m/s² (1000 for mm/s or mm/s²)"
        )
    return Sensor(quantity, sensitivity, geophone)


def _chosen(channels: list[RecordedChannel], wanted: str | None) -> list[RecordedChannel]:
    if wanted is None:
        return channels
    if named := [each for each in channels if wanted in (each.id, each.id.rpartition(".")[2])]:
        return named
    if wanted.isdecimal() and 1 <= int(wanted) <= len(channels):
        return [channels[int(wanted) - 1]]
    known = ", ".join(f"{number} ({each.id})" for number, each in enumerate(channels, 1))
    raise InputError(f"no channel {wanted!r}; there are {known}")


def _analyze(
    recorded: RecordedChannel,
    setup: ChannelSetup,
    mean_between_s: Sequence[float] | None,
    passages_s: Sequence[float] | None,
    progress: bool,
) -> ChannelResult:
    def time_ns(seconds: float) -> int:
        if not (math.isfinite(seconds) and 0 <= seconds < 1e9):
            raise InputError(f"a time counts in seconds from the first sample, and can't be {seconds:g}")
        return recorded.start_ns + round(seconds * 1e9)

    analyzer = Analyzer(
        setup,
        recorded.sample_rate_hz,
        passages_ns=None if passages_s is None else [time_ns(each) for each in passages_s],
        mean_between_ns=(time_ns(mean_between_s[0]), time_ns(mean_between_s[1])) if mean_between_s else None,
    )
    gaps: list[Gap] = []
    events: list[Event] = []
    trace = LevelTrace(recorded.start_ns)

    def keep(findings: Findings) -> None:
        gaps.extend(findings.gaps)
        events.extend(findings.events)
        for levels in findings.levels:
            trace.add(levels)

    with tqdm(
        total=recorded.sample_count, unit_scale=True, delay=1, leave=False, disable=None if progress else True
    ) as bar:
        for block in recorded.blocks():
            analyzer.feed(block.start_ns, block.samples)
            keep(analyzer.collect())
            bar.update(len(block.samples))
    keep(analyzer.finish())

    level_vdb = analyzer.mean_vdb()
    if np.isnan(np.array(level_vdb, dtype=float)).all():
        length_s = recorded.sample_count / recorded.sample_rate_hz
        if not trace.seconds:
            raise InputError(
                f"{recorded.id}: the record is too short. Its {length_s:.3g} s hold no stretch without gaps "
                f"or NaN that outlasts the {SETTLING_S} s in which the filters settle"
            )
        if mean_between_s:
            raise InputError(
                f"{recorded.id}: --window holds no settled signal. The record has {length_s:g} s of samples, "
                f"and the {SETTLING_S} s after a start or gap don't count"
            )
    return ChannelResult(
        setup, recorded.sample_rate_hz, recorded.start_ns, analyzer.bands_hz, level_vdb, gaps, events, trace
    )


def analyze_files(
    paths: Sequence[Path],
    *,
    quantity: Quantity | None,
    sensitivity: float | None,
    geophone: Geophone | None,
    rate_hz: float | None,
    channel: str | None,
    building: str | None,
    criteria: Sequence[str],
    mean_between_s: Sequence[float] | None,
    passages_s: Sequence[float] | None,
    tell: Callable[[str], None],
    progress: bool,
    **setup_fields: Any,
) -> list[ChannelResult]:
    """`tell` hears warnings, and what was understood of each channel."""
    if mean_between_s and not mean_between_s[0] < mean_between_s[1]:
        raise InputError("--window must end after it starts")
    results = []
    for recorded in _chosen(open_recordings(paths, rate_hz=rate_hz, warn=tell), channel):
        sensor = _sensor(recorded, quantity, sensitivity, geophone)
        setup = channel_setup(
            recorded.id, sensor, building, criteria, vertical=recorded.vertical, **setup_fields
        )
        tell(
            f"{recorded.id}: {recorded.format}, {recorded.sample_count} samples "
            f"at {recorded.sample_rate_hz:g} Hz, "
            f"{sensor.quantity}, {sensor.sensitivity:g} file units per SI unit"
            + ("" if recorded.vertical else "; not vertical, so thresholds don't judge it")
        )
        results.append(_analyze(recorded, setup, mean_between_s, passages_s, progress))
        if set(results[-1].level_vdb) == {None}:
            tell(f"{recorded.id}: the signal is flat, so no band was measured")
    return results
