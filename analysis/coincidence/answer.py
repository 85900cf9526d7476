"""Did the ground move in this period? The answer is `quiet` only if nothing can have been missed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from groundwatch.analysis.coincidence.question import Effect, Question
from groundwatch.analysis.coincidence.raised_levels import RAISED_DB, above_limit, above_usual, usual_levels
from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import Mask, column_maxima, column_means
from groundwatch.analysis.level_steps import LevelSteps, Spans
from groundwatch.analysis.levels import Array, Levels, as_levels, as_spectrum, in_bands, to_energy, to_vdb
from groundwatch.analysis.measurement.stacking import levels_in
from groundwatch.core.times import MINUTE_NS

Answer = Literal["disturbed", "no_data", "quiet"]

EVENT_DELAY_NS = MINUTE_NS
"""An event is known only this long after its levels, since the ambient after it must be measured."""
MOST_LISTED = 100
_NEGLIGIBLE_S = 1e-6


@dataclass(frozen=True, eq=False)
class Observed:
    """What the record holds of one channel for one period."""

    channel: str
    configured_hz: tuple[float, ...]
    start_ns: int
    end_ns: int
    steps: LevelSteps
    """The levels. They cover the period, and the first and last step may reach beyond it."""
    events: Iterable[Event]
    """The events that overlap the period. They are read once, and only as far as needed."""
    spans: Spans
    """The time spans of all the events that overlap the steps."""
    reference: LevelSteps
    """Ambient at other times, clear of events."""
    record_end_ns: int
    expired_events: int = 0
    """How many more events overlapped the period, and have been removed by retention."""


@dataclass(frozen=True)
class ChannelAnswer:
    """One channel's answer. Spectra follow `bands_hz`, the bands that were asked about."""

    channel: str
    answer: Answer
    coverage: float
    """The share of the period that was measured, and whose events are known."""
    missing_s: float
    pending_s: float
    """Measured, but too recent for its events to be known."""
    bands_hz: tuple[float, ...]
    unmeasured_hz: tuple[float, ...]
    raised_hz: tuple[float, ...]
    """Where the levels are over the usual ambient or the limit, apart from the disturbing events."""
    measured_vdb: Levels
    max_1s_vdb: Levels
    usual_vdb: Levels
    limit_vdb: Levels
    disturbing: tuple[Event, ...]
    doubtful: tuple[Event, ...]
    """Events that can't be shown to be either over or under the limit."""
    harmless: tuple[Event, ...]
    by_trains: frozenset[str]
    """The ids of the disturbing events that are a train's own doing."""
    lasting_hz: tuple[float, ...]
    """Where the levels are over the usual ambient apart from any event, whatever the limit."""
    expired_events: int = 0
    """How many events that could bear on the question have been removed by retention."""

    @property
    def is_whole(self) -> bool:
        return self.coverage == 1 and not self.unmeasured_hz and not self.expired_events


def _shows_in(question: Question, period: Event, steps: LevelSteps) -> bool:
    """Whether an over-limit event counts for the question: it may have lulls, or be in other bands."""
    (limit,) = period.judgements
    if question.criterion and question.criterion.id != limit.criterion:
        return False
    within = steps.only((steps.start_ns < period.end_ns) & (steps.end_ns > period.start_ns))
    limit_vdb = in_bands(as_spectrum(period.bands_hz, limit.limit_vdb), steps.bands_hz)
    return bool(len(within.start_ns) and above_limit(within, limit_vdb, limit.metric).any())


def _events_by_effect(
    question: Question, events: Iterable[Event], steps: LevelSteps
) -> dict[Effect, list[Event]]:
    found: dict[Effect, list[Event]] = {"disturbing": [], "doubtful": [], "harmless": []}
    for event in events:
        if event.over_limit and not _shows_in(question, event, steps):
            continue
        effect = "disturbing" if event.over_limit else question.effect_of(event, steps.bands_hz)
        if len(alike := found[effect]) < MOST_LISTED:
            alike.append(event)
        if len(found["disturbing"]) == MOST_LISTED:
            break
    return found


def _seconds_within(steps: LevelSteps, start_ns: int, end_ns: int) -> Array:
    return np.asarray(
        np.maximum(np.minimum(steps.end_ns, end_ns) - np.maximum(steps.start_ns, start_ns), 0) / 1e9
    )


def _raised(question: Question, steps: LevelSteps, usual_vdb: Array, judged: Mask) -> Mask:
    if question.criterion is None:
        return above_usual(steps.only(judged), usual_vdb[judged])
    if question.criterion.trains_only:
        return np.zeros(len(steps.bands_hz), dtype=bool)
    return above_limit(steps.only(judged), question.limit_vdb(steps.bands_hz), question.criterion.metric)


def _raised_around(events: Sequence[Event], bands_hz: tuple[float, ...], usual_vdb: Array) -> Mask:
    """By band: whether the ambient was raised both before and after an event, and so during it."""
    sides = [
        [levels_in(event, side, bands_hz) for side in (event.ambient_before_vdb, event.ambient_after_vdb)]
        for event in events
    ]
    around_vdb = np.array(sides, dtype=np.float64).reshape(len(events), 2, len(bands_hz)).min(axis=1)
    return np.asarray((around_vdb > column_maxima(usual_vdb) + RAISED_DB).any(axis=0))


def examine(question: Question, seen: Observed) -> ChannelAnswer:
    """Answers the question for one channel and one period."""
    measured_hz = seen.steps.measured_hz
    # A band that the channel measures at other times is missing now, not outside the question.
    expected_hz = set(seen.reference.measured_hz) & set(seen.configured_hz)
    bands_hz = question.bands_hz(tuple(sorted(expected_hz.union(measured_hz))))
    steps = seen.steps.in_bands(bands_hz)
    events = _events_by_effect(question, seen.events, steps)
    usual_vdb = usual_levels(seen.reference.in_bands(bands_hz), steps.start_ns)

    # Once its seconds have expired, a minute at the period's edge may be loud from an event outside it.
    inside_s, length_s = (
        _seconds_within(steps, seen.start_ns, seen.end_ns),
        (steps.end_ns - steps.start_ns) / 1e9,
    )
    in_events = steps.touched_by(seen.spans)
    blurred = in_events & (length_s > 1) & (inside_s < length_s)
    passing = any(not each.watch for each in events["disturbing"])
    raised = _raised(question, steps, usual_vdb, ~in_events if passing else ~blurred)
    if question.criterion is None:
        raised |= _raised_around(events["disturbing"], bands_hz, usual_vdb)
    lasting = above_usual(steps.only(~in_events), usual_vdb[~in_events]) if question.criterion else raised
    undecided = blurred & (
        question.criterion is not None and _raised(question, steps, usual_vdb, blurred).any()
    )

    is_measured = np.isin(bands_hz, measured_hz)
    share = steps.band_coverage[:, is_measured].min(axis=1, initial=float(is_measured.any())) * ~undecided
    known_until_ns = max(min(seen.end_ns, seen.record_end_ns - EVENT_DELAY_NS), seen.start_ns)
    period_s = (seen.end_ns - seen.start_ns) / 1e9
    measured_s, known_s = share @ inside_s, share @ _seconds_within(steps, seen.start_ns, known_until_ns)
    all_known = known_s > 0 and period_s - known_s < _NEGLIGIBLE_S

    expired = 0 if question.criterion and question.criterion.trains_only else seen.expired_events
    settled = all_known and is_measured.all() and not events["doubtful"] and not expired
    answer: Answer = "quiet" if settled else "no_data"
    weight_s = inside_s * steps.coverage
    return ChannelAnswer(
        seen.channel,
        "disturbed" if events["disturbing"] or raised.any() else answer,
        coverage=1.0 if all_known else float(np.floor(known_s / period_s * 1e6 + 1e-3) / 1e6),
        missing_s=round(max(period_s - float(measured_s), 0.0), 6),
        pending_s=round(float(measured_s - known_s), 6),
        bands_hz=bands_hz,
        unmeasured_hz=tuple(band for band in bands_hz if band not in measured_hz),
        raised_hz=tuple(band for band, is_raised in zip(bands_hz, raised, strict=True) if is_raised),
        measured_vdb=as_levels(to_vdb(column_means(to_energy(steps.mean_vdb), weight_s))),
        max_1s_vdb=as_levels(column_maxima(steps.max_vdb)),
        usual_vdb=as_levels(to_vdb(column_means(to_energy(usual_vdb), inside_s))),
        limit_vdb=as_levels(question.limit_vdb(bands_hz)),
        disturbing=tuple(events["disturbing"]),
        doubtful=tuple(events["doubtful"]),
        harmless=tuple(events["harmless"]),
        by_trains=frozenset(
            each.id for each in events["disturbing"] if question.blames_train(each, bands_hz)
        ),
        lasting_hz=tuple(np.array(bands_hz)[lasting].tolist()),
        expired_events=expired,
    )


def deciding(findings: Sequence[ChannelAnswer]) -> ChannelAnswer:
    """Of a building's channels, the one that decides: any one disturbs, and all are needed for quiet."""
    order: tuple[Answer, ...] = ("disturbed", "no_data", "quiet")
    return min(
        findings,
        key=lambda each: (order.index(each.answer), -len(each.disturbing), each.is_whole, each.coverage),
    )
