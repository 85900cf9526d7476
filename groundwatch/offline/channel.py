"""One recorded channel through the analyzer. This runs in a worker, so all of it can be pickled."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from groundwatch.acquisition.files import RecordedChannel
from groundwatch.analysis.analyzer import SETTLING_S, Analyzer
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event, Gap, Glitch
from groundwatch.analysis.figures.level_trace import LevelTrace
from groundwatch.analysis.findings import Findings, SecondLevels
from groundwatch.analysis.levels import Levels
from groundwatch.analysis.measurement.narrowband import NarrowBand
from groundwatch.analysis.trends.drift import Drift
from groundwatch.core.errors import InputError

_COLLECT_S = 1200


@dataclass(frozen=True)
class ChannelJob:
    """One recorded channel to analyse, and how."""

    recorded: RecordedChannel
    setup: ChannelSetup
    mean_between_s: Sequence[float] | None = None
    passages_s: Sequence[float] | None = None
    record: Path | None = None
    """A database for the one-second levels, where trains are to be followed from channel to channel."""
    keeps_levels: bool = False


@dataclass(frozen=True)
class ChannelResult:
    """All that the analysis found in one recorded channel."""

    setup: ChannelSetup
    sample_rate_hz: float
    start_ns: int
    bands_hz: tuple[float, ...]
    level_vdb: Levels
    gaps: list[Gap]
    events: list[Event]
    trace: LevelTrace
    warnings: list[str]
    narrow_bands: dict[str, NarrowBand] = field(default_factory=dict)
    """By event id."""
    drift: Drift | None = None
    glitches: list[Glitch] = field(default_factory=list)
    advice: str | None = None
    """Why it can hardly tell trains from road traffic, and what would help."""
    levels: list[SecondLevels] = field(default_factory=list)
    """Only where the job asks for them."""


def _time_ns(recorded: RecordedChannel, seconds: float) -> int:
    if not (math.isfinite(seconds) and 0 <= seconds < 1e9):
        raise InputError(f"a time counts in seconds from the first sample, and can't be {seconds:g}")
    return recorded.start_ns + round(seconds * 1e9)


def _store(record: Path, levels: Sequence[SecondLevels], gaps: Sequence[Gap]) -> None:
    from groundwatch.storage.database import Database
    from groundwatch.storage.levels.seconds import add_gaps, add_levels

    with closing(Database(record)) as database, database.transaction() as connection:
        add_levels(connection, levels)
        add_gaps(connection, gaps)


def _require_settled(job: ChannelJob, trace: LevelTrace) -> None:
    length_s = job.recorded.sample_count / job.recorded.sample_rate_hz
    if not trace.seconds:
        raise InputError(
            f"{job.recorded.id}: the record is too short. Its {length_s:.3g} s hold no stretch without gaps "
            f"or NaN that outlasts the {SETTLING_S} s in which the filters settle"
        )
    if job.mean_between_s:
        raise InputError(
            f"{job.recorded.id}: --window holds no settled signal. The record has {length_s:g} s of samples, "
            f"and the {SETTLING_S} s after a start or gap don't count"
        )


def analyze_channel(job: ChannelJob, advanced: Callable[[int], object] = lambda _: None) -> ChannelResult:
    """Analyses one channel from start to end. `advanced` is called with each block's count of samples."""
    recorded, between_s = job.recorded, job.mean_between_s
    analyzer = Analyzer(
        job.setup,
        recorded.sample_rate_hz,
        passages_ns=None if job.passages_s is None else [_time_ns(recorded, each) for each in job.passages_s],
        mean_between_ns=(_time_ns(recorded, between_s[0]), _time_ns(recorded, between_s[1]))
        if between_s
        else None,
    )
    gaps: list[Gap] = []
    events: list[Event] = []
    glitches: list[Glitch] = []
    warnings: list[str] = []
    kept: list[SecondLevels] = []
    trace = LevelTrace(recorded.start_ns)

    def keep(findings: Findings) -> None:
        gaps.extend(findings.gaps)
        events.extend(findings.events)
        glitches.extend(findings.glitches)
        for levels in findings.levels:
            trace.add(levels)
        kept.extend(findings.levels if job.keeps_levels else ())
        if job.record:
            _store(job.record, findings.levels, findings.gaps)

    uncollected = 0
    for block in recorded.blocks(warnings.append):
        analyzer.feed(block.start_ns, block.samples)
        advanced(len(block.samples))
        if (uncollected := uncollected + len(block.samples)) >= _COLLECT_S * recorded.sample_rate_hz:
            keep(analyzer.collect())
            uncollected = 0
    keep(analyzer.finish())
    events.sort(key=lambda event: event.start_ns)

    level_vdb = analyzer.mean_vdb()
    if set(level_vdb) == {None}:
        _require_settled(job, trace)
        warnings.append(f"{recorded.id}: the signal is flat, so no band was measured")
    if clipped := sum(event.clipped for event in events):
        warnings.append(f"{recorded.id}: {clipped} event(s) clipped, so their true levels are higher")
    rate_hz, start_ns = recorded.sample_rate_hz, recorded.start_ns
    return ChannelResult(
        job.setup,
        rate_hz,
        start_ns,
        analyzer.bands_hz,
        level_vdb,
        gaps,
        events,
        trace,
        warnings,
        glitches=glitches,
        levels=kept,
    )
