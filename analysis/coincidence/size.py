"""How much the ground moved in a period: its loudest moment, its largest events and its limits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from groundwatch.analysis.channel_setup import USUAL_WINDOW_S
from groundwatch.analysis.coincidence.answer import ChannelAnswer
from groundwatch.analysis.coincidence.question import Question, among, made_by_train, stands_out
from groundwatch.analysis.criteria import Criterion
from groundwatch.analysis.events import Event
from groundwatch.analysis.frames import column_maxima, running_means
from groundwatch.analysis.level_steps import LevelSteps
from groundwatch.analysis.levels import ROUNDING_DB, Array, as_spectrum, in_bands, to_energy, to_vdb
from groundwatch.analysis.wording import worst_excess
from groundwatch.core.times import SECOND_NS

Cause = Literal["train", "not_the_train", "knock", "traffic", "machine", "ambient", "expired_event"]
"""`not_the_train`: something else, while a train was passing. `expired_event`: retention has removed it."""

MEAN_S = round(USUAL_WINDOW_S)
_LONGEST_KNOCK_S, _LONGEST_PASSING_S = 2, 90
_SECOND_OVER_TRAIN_DB = 10.0
"""No second of a passage's window is further than this over the window's mean."""


@dataclass(frozen=True)
class LoudestSecond:
    """The highest one-second level of a period or of an event, in the bands that were asked about."""

    channel: str
    time_ns: int
    band_hz: float
    level_vdb: float
    over_usual_db: float | None
    cause: Cause
    event_id: str | None


@dataclass(frozen=True)
class LimitKept:
    """How a period stands against one of a channel's limits on all vibration."""

    channel: str
    criterion: str
    name: str
    kept: bool | None
    """None if what was measured is under it, and something wasn't measured."""
    worst_band_hz: float | None
    worst_excess_db: float | None
    """Negative for a margin. None for a limit that was kept, where the seconds weren't examined."""


def _cause(event: Event, band_hz: float, level_vdb: float) -> Cause:
    if event.watch:
        return "machine" if not event.over_limit else "ambient"
    if event.only_glitch or band_hz not in event.bands_hz:
        return "ambient"
    band = event.bands_hz.index(band_hz)
    if made_by_train(event)[band] and level_vdb < (event.upper_vdb[band] or 0) + _SECOND_OVER_TRAIN_DB:
        return "train"
    if not stands_out(event, in_any_second=True)[band]:
        return "ambient"
    if event.kind == "train":
        return "not_the_train"
    length_s = event.detection.duration_s if event.detection else (event.end_ns - event.start_ns) / 1e9
    if length_s <= _LONGEST_KNOCK_S or (event.detection and event.detection.impulsive):
        return "knock"
    return "traffic" if length_s <= _LONGEST_PASSING_S else "machine"


def _peak(
    finding: ChannelAnswer, time_ns: int, band_hz: float, level_vdb: float, events: Iterable[Event]
) -> LoudestSecond:
    """A peak with its likely cause, taken from the `events` that overlap it."""
    cause: Cause = "machine" if band_hz in finding.lasting_hz else "ambient"
    event_id = None
    # What a detector made of it says more than a rise that it lies in.
    for event in sorted(events, key=lambda each: each.watch is not None):
        if (found := _cause(event, band_hz, level_vdb)) != "ambient":
            cause, event_id = found, event.id
            break
    usual_vdb = finding.usual_vdb[finding.bands_hz.index(band_hz)]
    over_db = None if usual_vdb is None else round(level_vdb - usual_vdb, 2)
    return LoudestSecond(finding.channel, time_ns, band_hz, round(level_vdb, 2), over_db, cause, event_id)


def loudest_steps(steps: LevelSteps, most: int) -> list[tuple[int, int]]:
    """The start and end of the steps with the highest one-second level, the highest first."""
    highest_vdb = np.fmax.reduce(steps.max_vdb, axis=1, initial=-np.inf)
    order = np.argsort(-highest_vdb, kind="stable")[:most]
    return [(int(steps.start_ns[n]), int(steps.end_ns[n])) for n in order if highest_vdb[n] > -np.inf]


def loudest_moment(finding: ChannelAnswer, step: LevelSteps, events: Iterable[Event]) -> LoudestSecond:
    """A period's peak. `step` is its loudest step in the bands asked about, which `events` overlap."""
    band = int(np.nanargmax(step.max_vdb[0]))
    return _peak(finding, int(step.start_ns[0]), step.bands_hz[band], float(step.max_vdb[0, band]), events)


def event_peaks(finding: ChannelAnswer, events: Iterable[Event], most: int) -> list[LoudestSecond]:
    """The peaks of the largest events: at least `most`, if there are so many.

    Each is taken in its loudest band, of those in which it stands out.
    """
    sized = []
    for event in {each.id: each for each in events if not (each.over_limit or each.only_glitch)}.values():
        shown = among(event, finding.bands_hz) & stands_out(event, in_any_second=True)
        levels = zip(event.max_1s_vdb, event.bands_hz, shown.tolist(), strict=True)
        if found := [(level, band) for level, band, is_shown in levels if is_shown and level is not None]:
            sized.append((*max(found), event))
    largest = sorted(sized, key=lambda each: -each[0])[: 2 * most]
    peaks = [_peak(finding, event.centre_ns, band, level, [event]) for level, band, event in largest]
    # What shook the floor during a passage is often an event of its own too.
    named = {(each.band_hz, round(each.level_vdb)) for each in peaks if each.cause != "not_the_train"}
    return [
        each
        for each in peaks
        if each.cause != "not_the_train" or (each.band_hz, round(each.level_vdb)) not in named
    ]


def in_seconds(steps: LevelSteps) -> bool:
    return bool((steps.end_ns - steps.start_ns).max(initial=0) <= SECOND_NS)


def highest_mean_vdb(steps: LevelSteps) -> Array:
    """By band, the highest mean over 9 s. Longer steps give their highest second, which is never less."""
    if not in_seconds(steps):
        return column_maxima(steps.max_vdb)
    # As in the level watch, a second that wasn't measured adds nothing.
    means = running_means(np.nan_to_num(to_energy(steps.mean_vdb)), min(MEAN_S, len(steps.start_ns)))
    return np.where(np.isnan(steps.mean_vdb).all(axis=0), np.nan, to_vdb(column_maxima(means)))


def limit_kept(channel: str, criterion: Criterion, steps: LevelSteps, periods: Sequence[Event]) -> LimitKept:
    """Whether the levels kept a limit on all vibration.

    `periods` are the over-limit events in that time. Where steps are longer than a second, only they show an
    exceedance that a step's mean hides.
    """
    steps = steps.in_bands(Question(criterion=criterion).bands_hz(steps.measured_hz))
    level_vdb = highest_mean_vdb(steps) if in_seconds(steps) else column_maxima(steps.mean_vdb)
    excess_db = np.round(level_vdb - in_bands(criterion.limit_vdb, steps.bands_hz), 2)
    found = as_spectrum(
        steps.bands_hz, tuple(None if np.isnan(each) else each for each in excess_db.tolist())
    )
    worst = max(found.items(), key=lambda each: each[1], default=None)
    named = channel, criterion.id, criterion.name
    over = [worst_excess(each) for each in periods if each.judgements[0].criterion == criterion.id]
    if worst and worst[1] > ROUNDING_DB and (in_seconds(steps) or not over):
        return LimitKept(*named, False, *worst)
    if over:
        return LimitKept(*named, False, *max(over, key=lambda each: each[1] or 0))
    whole = bool(steps.band_coverage.min(initial=1) == 1)
    return LimitKept(*named, whole or None, *(worst if worst and in_seconds(steps) else (None, None)))
