"""Recomputes an event from raw samples, and compares the outcome with what a bundle states."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.analysis.analyzer import SETTLING_S, Analyzer
from groundwatch.analysis.channel_setup import LONGEST_TRAIN_S, ChannelSetup
from groundwatch.analysis.events import Event, Window
from groundwatch.analysis.filters.band_filter import BandFilter
from groundwatch.analysis.filters.design import design_filters
from groundwatch.analysis.frames import FRAME_NS, FRAMES_PER_S, Frames
from groundwatch.analysis.levels import Levels, as_levels, as_spectrum, to_energy, to_vdb
from groundwatch.analysis.measurement.ambient import HISTORY, Ambient
from groundwatch.analysis.measurement.decision import decided, reconsidered
from groundwatch.analysis.measurement.own_level import own_level
from groundwatch.analysis.measurement.placing import Placing, ambient_known_ns, waited_for
from groundwatch.analysis.measurement.verdict import judged
from groundwatch.analysis.measurement.window import measure_window, period_of
from groundwatch.analysis.plans import NEIGHBOURS_S, PassagePlan
from groundwatch.analysis.wording import worst_excess
from groundwatch.core.times import SECOND_NS
from groundwatch.monitor.evidence.contents import Background
from groundwatch.storage.waveforms.block_cuts import stretches, usable_parts

TOLERANCE_DB = 0.1
"""Levels are stored to 0.01 dB, and filters that start at another time differ by a little more."""
_TOLERANCE = 10 ** (TOLERANCE_DB / 10) - 1
_MOST_EXCESS_DB = 0.5
"""The tolerance on an excess. A level barely over its ambient magnifies the filters' difference."""
_LONGEST_S = 3 * LONGEST_TRAIN_S
_LEVEL_NAMES = {
    "measured_vdb": "measured level",
    "max_1s_vdb": "highest second",
    "ambient_vdb": "ambient",
    "ambient_max_1s_vdb": "ambient's highest second",
    "train_vdb": "own level",
    "lower_vdb": "lower bound",
    "upper_vdb": "upper bound",
}


@dataclass(frozen=True)
class Recomputed:
    """An event as the samples give it, and a sentence for each way in which the stated one differs."""

    event: Event | None
    """None where the samples give none."""
    differences: tuple[str, ...]


def own_period_ns(event: Event) -> tuple[int, int]:
    """The time whose samples make an event's levels.

    For a period over a limit, which can last for weeks, it is the worst window.
    """
    if event.over_limit:
        return event.window_start_ns, event.window_end_ns
    own = (event.detection and event.detection.own_window) or event
    start_ns = min(event.start_ns, event.window_start_ns, own.window_start_ns)
    return start_ns, max(event.end_ns, event.window_end_ns, own.window_end_ns)


def _shown(level_vdb: float | None) -> str:
    return "nothing" if level_vdb is None else f"{level_vdb:.2f} VdB"


def _differing(stated: Event, again: Event, field: str, sign: int = 0) -> Iterator[str]:
    """A sentence for each band in which the stated and recomputed levels of `field` disagree.

    With a `sign`, the stated level may lie anywhere on that side of the other.
    """
    levels: list[Levels] = [getattr(each, field) for each in (stated, again)]
    own, other = np.nan_to_num(to_energy(levels[0])), np.nan_to_num(to_energy(levels[1]))
    # What is left after a subtraction is only as exact as the levels that went into it.
    scale = np.fmax(np.fmax(own, other), to_energy(stated.measured_vdb) * ("ambient" not in field))
    apart = np.abs(own - other) if not sign else sign * (other - own)
    for at in np.flatnonzero(apart > _TOLERANCE * scale).tolist():
        yield (
            f"the {_LEVEL_NAMES[field]} at {stated.bands_hz[at]:g} Hz is stated as {_shown(levels[0][at])}, "
            f"and the samples give {_shown(levels[1][at])}"
        )


def _differing_verdicts(stated: Event, again: Event) -> Iterator[str]:
    def told(event: Event) -> list[tuple[str, str]]:
        return [(each.criterion, each.verdict) for each in event.judgements]

    if told(stated) != told(again) or stated.standing != again.standing:
        yield f"the verdict is stated as {stated.standing}, and recomputed as {again.standing}"
    for own, other in zip(stated.judgements, again.judgements, strict=False):
        if (own.limit_vdb, own.limit_m_s) != (other.limit_vdb, other.limit_m_s):
            yield f"the limit in the verdict ({own.name}) is not the one in the settings"
        own_db, other_db = (np.array((*each.excess_db, each.worst_excess_db), float) for each in (own, other))
        if not np.allclose(own_db, other_db, rtol=0, atol=_MOST_EXCESS_DB, equal_nan=True):
            yield f"the excesses over the limit ({own.name}) don't follow from the levels"
    if abs((worst_excess(stated)[1] or 0) - (worst_excess(again)[1] or 0)) > _MOST_EXCESS_DB:
        yield "the greatest excess doesn't follow from the levels"
    if stated.ppv_m_s and not math.isclose(stated.ppv_m_s, again.ppv_m_s or 0, rel_tol=_TOLERANCE):
        yield f"the peak velocity is stated as {stated.ppv_m_s:g} m/s, and the samples give {again.ppv_m_s}"


def _in_run(
    stated: Event, setup: ChannelSetup, analyzer: Analyzer, known: Background, plan: PassagePlan
) -> Event | None:
    found = analyzer.finish()
    near_ns = plan.after_ns(NEIGHBOURS_S[0]), ambient_known_ns(plan)
    near = [each for each in found.events if each.end_ns > near_ns[0] and each.start_ns < near_ns[1]]
    own, detected = waited_for(plan, near)
    period = period_of(plan.centre_ns - HISTORY * FRAME_NS, plan.passed_ns if own else near_ns[1])
    levels = [replace(each, level_vdb=each.level_vdb.round(2)) for each in found.levels]
    one_train_db = -10 * math.log10(stated.trains)
    placing = Placing(
        plan,
        analyzer.bands_hz,
        Frames.from_seconds(levels, analyzer.bands_hz, period),
        detected,
        known.other_periods,
        known.train_periods,
        {hz: vdb + one_train_db for hz, vdb in as_spectrum(stated.bands_hz, stated.predicted_vdb).items()},
        stated.prediction_extended,
    )
    return decided(own, placing, setup, known.earlier_trains, setup.line.confirm, None)


def from_nothing(
    stated: Event, setup: ChannelSetup, blocks: Sequence[Block], known: Background
) -> Recomputed:
    """Recomputes an event in full, as the hub did: detection, ambient, bounds, verdict, confirmation.

    Only its kind is taken as stated.
    """
    analyzer = Analyzer(setup, blocks[-1].sample_rate_hz)
    for block in (each for each in blocks if each.sample_rate_hz == analyzer.sample_rate_hz):
        analyzer.feed(block.start_ns, block.samples)
    if (plan := known.plan) and max(
        plan.reach_s, plan.tolerance_s, plan.window_s or 0, plan.borrowed_window_s
    ) < _LONGEST_S:
        again = _in_run(stated, setup, analyzer, known, plan)
    elif again := next((each for each in analyzer.finish().events if each.id == stated.id), None):
        again = reconsidered(
            replace(again, kind=stated.kind), setup, known.earlier_trains, setup.line.confirm
        )
    if not again or again.bands_hz != stated.bands_hz:
        return Recomputed(None, ("the samples hold no such event",))
    differences = [each for field in _LEVEL_NAMES for each in _differing(stated, again, field)]
    if (
        max(
            abs(stated.window_start_ns - again.window_start_ns),
            abs(stated.window_end_ns - again.window_end_ns),
        )
        > FRAME_NS
    ):
        differences.append("its window is not the stated one")
    return Recomputed(again, (*differences, *_differing_verdicts(stated, again)))


def _frames(stated: Event, setup: ChannelSetup, blocks: Sequence[Block]) -> Frames:
    """The frames that cover the event. Those that are missing, or still settling, are NaN."""
    first, end = period_of(*own_period_ns(stated))
    first, end = first // FRAMES_PER_S * FRAMES_PER_S, -(-end // FRAMES_PER_S) * FRAMES_PER_S
    frames = Frames(first, len(stated.bands_hz))
    rows = frames.between(first, end)
    for part in (each for whole in stretches(blocks) for each in usable_parts(whole, setup.sensor)):
        design = design_filters(setup.sensor, part.sample_rate_hz, stated.bands_hz)
        band_filter = BandFilter(design, part.sample_rate_hz, part.start_ns, float(part.samples[0]))
        band_filter.feed(part.samples.astype(np.float64))
        own = Frames(band_filter.first_frame, len(stated.bands_hz))
        own.extend(band_filter.take_frames(final=True))
        own.forget_before(-(-part.start_ns // FRAME_NS) + SETTLING_S * FRAMES_PER_S)
        rows = np.fmax(rows, own.between(first, end))
    frames.extend(rows)
    return frames


def _by_the_second(frames: Frames) -> Frames:
    seconds = frames.rows.reshape(-1, FRAMES_PER_S, frames.rows.shape[1]).mean(axis=1)
    coarse = Frames(frames.first, frames.rows.shape[1] - 2)
    coarse.extend(np.repeat(seconds, FRAMES_PER_S, axis=0))
    return coarse


def _where_stated(stated: Levels, again: Levels) -> Levels:
    """The recomputed levels, less those that aren't stated, since a glitch may have spoilt them."""
    return tuple(None if own is None else other for own, other in zip(stated, again, strict=True))


def with_stated_ambient(stated: Event, setup: ChannelSetup, blocks: Sequence[Block]) -> Recomputed:
    """Recomputes an event from its own samples alone, taking its ambient as stated.

    Its bounds may be no tighter than a steady ambient allows.
    """
    start_ns, end_ns = own_period_ns(stated)
    if not 0 < end_ns - start_ns < _LONGEST_S * SECOND_NS:
        return Recomputed(None, ("its times are impossible",))
    frames, window_s = _frames(stated, setup, blocks), (stated.window_end_ns - stated.window_start_ns) / 1e9
    unknown = np.full(len(stated.bands_hz), np.nan)
    steady = Ambient(
        to_energy(stated.ambient_vdb), unknown, unknown, unknown, np.zeros(len(unknown)), unknown, math.inf
    )

    def measured(source: Frames, window: Event | Window) -> Event:
        centre_ns = (window.window_start_ns + window.window_end_ns) // 2
        length_s = (window.window_end_ns - window.window_start_ns) / 1e9
        return measure_window(
            setup, stated.bands_hz, source, steady, centre_ns, window_s=length_s, detection=stated.detection
        )

    # A run's window is measured from one-second levels, and what the channel detected from quarter seconds.
    own_window = stated.detection and stated.detection.own_window
    whole = measured(frames if stated.detection else _by_the_second(frames), own_window or stated)
    mean_vdb = measured(_by_the_second(frames), stated).measured_vdb if own_window else whole.measured_vdb
    again = replace(stated, measured_vdb=_where_stated(stated.measured_vdb, mean_vdb))
    if stated.over_limit:
        return _period(stated, setup, mean_vdb)
    if not stated.glitch:
        again = replace(again, max_1s_vdb=_where_stated(stated.max_1s_vdb, whole.max_1s_vdb))
        again = replace(again, ppv_m_s=stated.ppv_m_s and whole.ppv_m_s)
    energy = to_energy(again.measured_vdb)
    best = own_level(stated.bands_hz, energy, energy, window_s, steady)
    own_vdb, lower_vdb, upper_vdb = (
        as_levels(to_vdb(each)) for each in (best.energy, best.lower, best.upper)
    )
    again = replace(again, train_vdb=_where_stated(stated.train_vdb, own_vdb))
    tightest = replace(again, lower_vdb=lower_vdb, upper_vdb=_where_stated(stated.upper_vdb, upper_vdb))
    differences = [
        *(
            each
            for name in ("measured_vdb", "max_1s_vdb", "train_vdb")
            for each in _differing(stated, again, name)
        ),
        *_differing(stated, tightest, "lower_vdb", -1),
        *_differing(stated, tightest, "upper_vdb", 1),
    ]
    verdicts = _differing_verdicts(stated, _judged_again(replace(stated, ppv_m_s=again.ppv_m_s), setup))
    return Recomputed(again, (*differences, *verdicts))


def _judged_again(stated: Event, setup: ChannelSetup) -> Event:
    """The event with fresh verdicts. Its confirmation stays as stated."""
    again = judged(stated, setup).judgements
    confirmed_hz = {each.criterion: each.confirmed_hz for each in stated.judgements}
    return replace(
        stated,
        judgements=tuple(replace(each, confirmed_hz=confirmed_hz.get(each.criterion)) for each in again),
    )


def _period(stated: Event, setup: ChannelSetup, window_vdb: Levels) -> Recomputed:
    """Checks a period over a limit against the levels of its worst window.

    A period's levels are each band's highest. So the window must match in the worst band, and be no higher in
    any other.
    """
    worst_hz, window = worst_excess(stated)[0], replace(stated, measured_vdb=window_vdb)
    pairs = zip(stated.bands_hz, stated.measured_vdb, window_vdb, strict=True)
    level_vdb = tuple(other if band == worst_hz else own for band, own, other in pairs)
    again = replace(
        stated, measured_vdb=level_vdb, train_vdb=level_vdb, lower_vdb=level_vdb, upper_vdb=level_vdb
    )
    differences = [
        *(
            each
            for name in ("measured_vdb", "train_vdb", "lower_vdb")
            for each in _differing(stated, again, name)
        ),
        *_differing(
            stated,
            replace(window, measured_vdb=_where_stated(stated.measured_vdb, window_vdb)),
            "measured_vdb",
            1,
        ),
    ]
    return Recomputed(again, (*differences, *_differing_verdicts(stated, _judged_again(stated, setup))))
