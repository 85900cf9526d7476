"""Reads from the record what it takes to say whether the ground moved."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.coincidence.answer import (
    EVENT_DELAY_NS,
    MOST_LISTED,
    ChannelAnswer,
    Observed,
    examine,
)
from groundwatch.analysis.coincidence.chance import SURROUNDINGS_NS, Trial, chance_of_hit
from groundwatch.analysis.coincidence.grade import Rank, rank
from groundwatch.analysis.coincidence.question import Question
from groundwatch.analysis.coincidence.size import (
    MEAN_S,
    LimitKept,
    LoudestSecond,
    event_peaks,
    highest_mean_vdb,
    in_seconds,
    limit_kept,
    loudest_moment,
    loudest_steps,
)
from groundwatch.analysis.coincidence.summary import Summary
from groundwatch.analysis.criteria import missing_vc_hz, strictest_vc
from groundwatch.analysis.events import Event
from groundwatch.analysis.level_steps import LevelSteps, Spans, joined
from groundwatch.analysis.levels import Array
from groundwatch.api.context import Context
from groundwatch.core.times import DAY_NS, HOUR_NS, HOUR_S, MINUTE_NS, SECOND_NS
from groundwatch.monitor.like_periods import like_periods
from groundwatch.monitor.statistics import level_steps, stored_minutes
from groundwatch.storage.levels.seconds import levels_end_ns, series_of
from groundwatch.storage.results.event_spans import event_spans
from groundwatch.storage.results.events import channel_events
from groundwatch.storage.results.expired_events import expired_spans
from groundwatch.storage.results.periods import periods_between

_USUAL_DAYS = 7
_LEAST_CLEAR_S = 1800
_LEAST_YOUNG_S = 30
_LONGEST_BY_SECONDS_NS = 6 * HOUR_NS
_LARGEST, _LOUD_STEPS = 5, 30


@dataclass(frozen=True)
class Examined:
    """What was found at one channel in one period, with the levels that it rests on."""

    setup: ChannelSetup
    finding: ChannelAnswer
    steps: LevelSteps


class Inquiry:
    """Answers "did the ground move?" from some channels' record, for any number of periods."""

    def __init__(self, hub: Context, setups: Sequence[ChannelSetup], question: Question) -> None:
        self._hub, self._question = hub, question
        self._setups = question.judged(setups)
        self._earlier_days = lru_cache(64)(self._read_earlier_days)

    def examine(self, start_ns: int, end_ns: int) -> list[Examined]:
        """The finding at each channel.

        A channel is left out if it stood elsewhere, or if it wasn't yet installed while others ran.
        """
        found = []
        for setup in (each for each in self._setups if each.stays_during(start_ns, end_ns)):
            channel = setup.channel
            with self._hub.database.reading() as connection:
                # Read first, so that levels which arrive meanwhile count as too recent.
                record_end_ns = levels_end_ns(connection, channel) or 0
                steps = self._steps(setup, start_ns, end_ns)
                seen = Observed(
                    channel,
                    setup.bands_hz(math.inf),
                    start_ns,
                    end_ns,
                    steps,
                    events=channel_events(connection, channel, *setup.within_stay(start_ns, end_ns)),
                    spans=event_spans(connection, channel, *steps.period_ns),
                    reference=self._reference(setup, start_ns, end_ns),
                    record_end_ns=record_end_ns,
                    expired_events=len(
                        expired_spans(connection, channel, *setup.within_stay(start_ns, end_ns))
                    ),
                )
                begun = any(
                    each.first_second() * SECOND_NS < end_ns for each in series_of(connection, channel)
                )
                examined = Examined(setup, examine(self._question, seen), steps)
            found.append((examined, begun or steps.coverage.any()))
        return [each for each, begun in found if begun] or [each for each, _ in found]

    def summary(self, examined: Sequence[Examined], start_ns: int, end_ns: int) -> Summary:
        moments = filter(None, (self._loudest(each, end_ns - start_ns) for each in examined))
        loudest, to_the_second = max(moments, key=lambda each: each[0].level_vdb, default=(None, True))
        limits: list[LimitKept] = []
        highest: list[tuple[tuple[float, ...], Array]] = []
        whole = bool(examined)
        for each in examined:
            steps = self._finest(each, start_ns, end_ns)
            highest.append((steps.bands_hz, highest_mean_vdb(steps)))
            whole &= not missing_vc_hz(*highest[-1]) and steps.coverage.min() == 1
            periods = [event for event in each.finding.disturbing if event.over_limit]
            watched = [criterion for criterion in each.setup.criteria if criterion.limits_all_vibration]
            if watched and not in_seconds(steps):
                with self._hub.database.reading() as connection:
                    periods = periods_between(connection, each.setup.channel, start_ns + 1, end_ns - 1)
            limits += [limit_kept(each.setup.channel, criterion, steps, periods) for criterion in watched]
        met = min((strictest_vc(*each) or "" for each in highest), default="")
        rank = self._rank(examined, start_ns, end_ns) if loudest else None
        return Summary(rank, loudest, to_the_second, met or None, bool(whole), tuple(limits))

    def largest(self, examined: Sequence[Examined]) -> list[LoudestSecond]:
        """The events with the highest one-second levels, the highest first."""
        peaks = []
        for each in examined:
            finding = each.finding
            events = [*finding.disturbing, *finding.doubtful, *finding.harmless]
            if len(events) >= MOST_LISTED:
                for step_ns in loudest_steps(each.steps.in_bands(finding.bands_hz), _LOUD_STEPS):
                    events += self._events(each.setup, *step_ns)
            peaks += event_peaks(finding, events, _LARGEST)
        return sorted(peaks, key=lambda each: -each.level_vdb)[:_LARGEST]

    def _rank(self, examined: Sequence[Examined], start_ns: int, end_ns: int) -> Rank | None:
        findings, period_s = [each.finding for each in examined], (end_ns - start_ns) / 1e9
        if period_s <= HOUR_S and not in_seconds(examined[0].steps):
            start_ns, end_ns = examined[0].steps.period_ns
        asked = [(each.setup, each.finding.bands_hz) for each in examined]
        choices = like_periods(self._hub.database, asked, start_ns, end_ns, self._hub.zone)
        return next(filter(None, (rank(findings, period_s, others) for others in choices)), None)

    def _events(self, setup: ChannelSetup, start_ns: int, end_ns: int) -> list[Event]:
        with self._hub.database.reading() as connection:
            return list(channel_events(connection, setup.channel, start_ns, end_ns))

    def _loudest(self, examined: Examined, length_ns: int) -> tuple[LoudestSecond, bool] | None:
        """The loudest moment, and whether its time is known to the second."""
        steps = examined.steps.in_bands(examined.finding.bands_hz)
        if not (found := loudest_steps(steps, 1)):
            return None
        if length_ns > HOUR_NS and found[0][1] - found[0][0] > SECOND_NS:
            steps = self._level_steps(examined.setup, *found[0], 1).in_bands(steps.bands_hz)
            found = loudest_steps(steps, 1)
        step = steps.only(steps.start_ns == found[0][0])
        moment = loudest_moment(examined.finding, step, self._events(examined.setup, *found[0]))
        if moment.cause == "ambient":
            with self._hub.database.reading() as connection:
                if expired_spans(connection, moment.channel, *found[0]):
                    moment = replace(moment, cause="expired_event")
        return moment, in_seconds(step)

    def _finest(self, examined: Examined, start_ns: int, end_ns: int) -> LevelSteps:
        """The steps to take means over 9 s from."""
        spare_ns = max(MEAN_S * SECOND_NS - (end_ns - start_ns), 0) // 2
        if spare_ns or HOUR_NS < end_ns - start_ns <= _LONGEST_BY_SECONDS_NS:
            return self._level_steps(examined.setup, start_ns - spare_ns, end_ns + spare_ns, 1)
        return examined.steps

    def trial(self, time_ns: int, tolerance_ns: int) -> Trial | None:
        """One time's trial in the test against chance: whether a train was passing, and how likely that was.

        It comes from the first channel that measured all of the tolerance.
        """
        start_ns, end_ns = time_ns - tolerance_ns, time_ns + tolerance_ns
        for setup in self._setups:
            channel = setup.channel
            with self._hub.database.reading() as connection:
                known_until_ns = (levels_end_ns(connection, channel) or 0) - EVENT_DELAY_NS
                if end_ns > known_until_ns or self._steps(setup, start_ns, end_ns).coverage.min() < 1:
                    continue
                until_ns = min(time_ns + SURROUNDINGS_NS, known_until_ns)
                around = self._level_steps(setup, time_ns - SURROUNDINGS_NS, until_ns, 60)
                trains = event_spans(connection, channel, *around.period_ns, "train")
                hit = len(event_spans(connection, channel, start_ns, end_ns, "train")) > 0
            return Trial(time_ns, hit, chance_of_hit(around, trains, tolerance_ns))
        return None

    def _level_steps(self, setup: ChannelSetup, start_ns: int, end_ns: int, step_s: int) -> LevelSteps:
        return level_steps(self._hub.history, setup.channel, start_ns, end_ns, step_s).known_only(
            *setup.stay_ns
        )

    def _steps(self, setup: ChannelSetup, start_ns: int, end_ns: int) -> LevelSteps:
        """The period's levels by the second. For over an hour, by the minute, with seconds at each end."""
        parts = [(start_ns, end_ns, 1)]
        if end_ns - start_ns > HOUR_NS:
            first_ns, last_ns = start_ns + -start_ns % MINUTE_NS, end_ns - end_ns % MINUTE_NS
            parts = [(start_ns, first_ns, 1), (first_ns, last_ns, 60), (last_ns, end_ns, 1)]
        return joined([self._level_steps(setup, *part) for part in parts if part[0] < part[1]])

    def _reference(self, setup: ChannelSetup, start_ns: int, end_ns: int) -> LevelSteps:
        for reference, least_s in self._references(setup, start_ns, end_ns):
            if reference.measured_s.sum() >= least_s:
                return reference
        return reference.only(np.zeros(len(reference.start_ns), dtype=bool))

    def _references(
        self, setup: ChannelSetup, start_ns: int, end_ns: int
    ) -> Iterator[tuple[LevelSteps, float]]:
        """Candidates for the usual ambient, best first, each with the time that it must cover.

        The same hours of earlier days come first, so that a machine can run for hours and not become usual. A
        young record has only the last day, the last hour, or what came afterwards.
        """
        yield (
            self._earlier_days(self._setups.index(setup), start_ns // HOUR_NS, end_ns // HOUR_NS),
            _LEAST_CLEAR_S,
        )
        minute_ns, before_ns = start_ns - start_ns % MINUTE_NS, start_ns - start_ns % (10 * SECOND_NS)
        yield self._clear(setup, 60, (minute_ns - DAY_NS, minute_ns)), _LEAST_CLEAR_S
        yield self._clear(setup, 10, (before_ns - HOUR_NS, before_ns)), _LEAST_YOUNG_S
        yield self._clear(setup, 10, (end_ns, end_ns + HOUR_NS)), _LEAST_YOUNG_S

    def _read_earlier_days(self, number: int, first_hour: int, last_hour: int) -> LevelSteps:
        start_ns = (first_hour - 1) * HOUR_NS
        length_ns = min((last_hour - first_hour + 3) * HOUR_NS, DAY_NS)
        starts_ns = range(start_ns - _USUAL_DAYS * DAY_NS, start_ns, DAY_NS)
        setup, periods_ns = self._setups[number], [(each, each + length_ns) for each in starts_ns]
        with self._hub.database.reading() as connection:
            minutes = stored_minutes(connection, setup.channel, periods_ns).known_only(*setup.stay_ns)
            spans = np.vstack([event_spans(connection, setup.channel, *each) for each in periods_ns])
        return _clear_of(minutes, spans)

    def _clear(self, setup: ChannelSetup, step_s: int, period_ns: tuple[int, int]) -> LevelSteps:
        steps = self._level_steps(setup, *period_ns, step_s)
        with self._hub.database.reading() as connection:
            return _clear_of(steps, event_spans(connection, setup.channel, *steps.period_ns))


def _clear_of(steps: LevelSteps, spans: Spans) -> LevelSteps:
    return steps.only((steps.coverage > 0.5) & ~steps.touched_by(spans))
