"""Runs recorded files through the analyzer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from acquisition.errors import InputError
from acquisition.files import RecordedChannel
from analysis.analyzer import SETTLING_S, Analyzer
from analysis.events import Event, Gap
from analysis.findings import Findings
from analysis.level_trace import LevelTrace
from analysis.levels import Levels
from analysis.setup import ChannelSetup
from groundwatch.recordings import RecordingOptions, open_calibrated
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
    options: RecordingOptions,
    *,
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
    for recorded, sensor in open_calibrated(paths, options, tell):
        setup = channel_setup(
            recorded.id, sensor, building, criteria, vertical=recorded.vertical, **setup_fields
        )
        results.append(_analyze(recorded, setup, mean_between_s, passages_s, progress))
        if set(results[-1].level_vdb) == {None}:
            tell(f"{recorded.id}: the signal is flat, so no band was measured")
    return results
