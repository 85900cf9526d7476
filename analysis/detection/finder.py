"""Follows one unbroken stretch of frames, and gives its events as they become known."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterable

import numpy as np

from groundwatch.analysis.channel_setup import USUAL_WINDOW_S, ChannelSetup
from groundwatch.analysis.detection.classification import classified, classified_long
from groundwatch.analysis.detection.impacts import impact_rate_hz
from groundwatch.analysis.detection.long_passages import LEAD, LongPassages
from groundwatch.analysis.detection.recent_samples import RecentSamples
from groundwatch.analysis.detection.rises import RiseRecorder
from groundwatch.analysis.detection.spans import LONGEST_SPAN, Detector, Span
from groundwatch.analysis.events import Detection, Event
from groundwatch.analysis.frames import FRAME_NS, FRAMES_PER_S, Frames, Period
from groundwatch.analysis.levels import Array
from groundwatch.analysis.measurement.ambient import AFTER, GUARD, HISTORY, Surroundings
from groundwatch.analysis.measurement.window import measure_window, period_around
from groundwatch.core.copies import amended


class GivenPassages:
    """The times of closest approach that the user gave, to be measured in place of detections."""

    def __init__(self, times_ns: Iterable[int]) -> None:
        self._times_ns = sorted(set(times_ns))
        self._taken = 0

    def between(self, start_ns: int, end_ns: int) -> list[int]:
        return self._times_ns[bisect_left(self._times_ns, start_ns) : bisect_left(self._times_ns, end_ns)]

    def take_before(self, time_ns: float) -> list[int]:
        """Takes the times before `time_ns` that haven't been taken yet."""
        start, self._taken = self._taken, max(bisect_left(self._times_ns, time_ns), self._taken)
        return self._times_ns[start : self._taken]


_UNUSABLE = 2 * FRAMES_PER_S
"""Frames after a start that are never used.

Later ones that are still settling serve as background, and as ambient where a clip has no other.
"""
_SENTINEL_AFTER = 6 * FRAMES_PER_S
"""A sentinel's `AFTER`. A warning can't wait for more ambient, which hardly matters beside the track."""
_LONGEST_REACH = 70 * FRAMES_PER_S
"""No window, with its train's tails, reaches further from its centre."""
_LONGEST_AMBIENT_WINDOW_S = 180
"""The ambient's spread is taken between windows of at most this length, since longer ones are too few."""
_REMEMBERED_LONG = 30

MEMORY = HISTORY + _LONGEST_REACH + LONGEST_SPAN
"""No event depends on frames that are further than this before its end."""


def _ambient_window(window_s: float) -> int:
    return round(min(window_s, _LONGEST_AMBIENT_WINDOW_S) * FRAMES_PER_S)


class EventFinder:
    """Detects disturbances in the frames, or takes given passages, and measures each against its ambient."""

    def __init__(
        self,
        setup: ChannelSetup,
        bands_hz: tuple[float, ...],
        frames: Frames,
        settled: int,
        passages: GivenPassages | None,
        samples: RecentSamples | None,
    ) -> None:
        self._setup = setup
        self._bands_hz = bands_hz
        self._frames = frames
        self._settled = settled
        self._passages = passages
        self._samples = samples
        self._usable = frames.first + _UNUSABLE
        self._after = _SENTINEL_AFTER if setup.sentinel else AFTER
        self._window = _ambient_window(setup.usual_window_s)
        line = setup.line
        reach_s = (
            line.vehicle.reach_s(None, setup.place.distance_ft, line.usual_speed_mph) if setup.place else 0
        )
        self._given_reach = max(
            round(reach_s * FRAMES_PER_S), round(setup.usual_window_s * FRAMES_PER_S) // 2
        )
        self._detector = Detector(frames, bands_hz, self._usable, setup)
        self._rises = RiseRecorder(setup, bands_hz, frames, settled)
        self._long = (
            LongPassages(frames, samples, bands_hz, self._usable, setup.durations_s[1])
            if samples and setup.takes_long_trains
            else None
        )
        self._long_spans: deque[Span] = deque(maxlen=_REMEMBERED_LONG)
        self._waiting: deque[Span] = deque()
        self._seen: deque[tuple[Span, bool]] = deque()
        """Recent spans, each with whether it was like a train."""

    @property
    def reported_until(self) -> int:
        """Every detected event that starts before this frame has been given."""
        decided = min(each.start for each in self._waiting) if self._waiting else self._detector.decided
        return min(decided, self._long.decided - LEAD) if self._long else decided

    def _is_due(self, span: Span) -> bool:
        if self._long and span.centre >= self._long.decided - LEAD:
            return False
        return self._extent(span)[1] + self._after <= self._frames.end

    def _long_span_at(self, frame: float) -> Span | None:
        return next((each for each in self._long_spans if each.start <= frame < each.end), None)

    def advance(self, *, final: bool) -> list[Event]:
        """Examines the new frames, and gives the events that are now complete."""
        events = []
        self._waiting += self._detector.advance(final=final)
        if self._long and (long_spans := self._long.advance(final=final)):
            self._long_spans += long_spans
            self._waiting = deque(sorted([*self._waiting, *long_spans], key=lambda each: each.centre))
        while self._waiting and (final or self._is_due(self._waiting[0])):
            span = self._waiting.popleft()
            # What rises and falls within a long train is part of it.
            if self._long_span_at(span.centre) not in (None, span):
                continue
            event = self._detected(span)
            self._seen.append((span, bool(event.detection and event.detection.has_train_signs)))
            if not self._passages and span.centre >= self._settled:
                events.append(event)
        rises, reported = self._detector.trigger.take_rises(), self.reported_until
        if self._passages:
            due = self._frames.end if final else reported - self._given_reach - AFTER - GUARD
            events += map(self._given, self._passages.take_before(due * FRAME_NS))
        elif rises or self._rises.is_following:
            spans = ((span.start, span.end) for span, _ in self._seen)
            risen = self._rises.advance(rises, spans, reported, final=final)
            events += (each for each in risen if not self._long_span_at(each.end_ns / FRAME_NS))

        oldest = reported - HISTORY - 2 * max(_LONGEST_REACH, self._given_reach)
        self._frames.forget_before(oldest)
        while self._seen and self._seen[0][0].end < oldest:
            self._seen.popleft()
        if self._samples:
            self._samples.forget_before((reported - self._window) * FRAME_NS)
        return events

    def _window_s(self, span: Span) -> float:
        """The length of a span's window. A long train is measured over its own plateau."""
        is_long = self._long and not self._setup.window_s and span.width_s > 2 * USUAL_WINDOW_S
        return span.width_s if is_long else self._setup.usual_window_s

    def _extent(self, span: Span) -> Period:
        start, end = period_around(round(span.centre * FRAME_NS), self._window_s(span))
        return min(span.start, start), max(span.end, end)

    def _surroundings(self, event: Period, after: int) -> Surroundings:
        around = Surroundings(self._frames, event, after)
        around.leave_out_trains([(event[0] - HISTORY, self._usable)], guard=0)
        around.leave_out_trains((span.start, span.end) for span, train in self._seen if train)
        around.leave_out_others((span.start, span.end) for span, train in self._seen if not train)
        return around

    def _standing_out(self, start: int, end: int, background: Array) -> list[Period]:
        active = np.concatenate(
            [[False], self._detector.trigger.standing_out(start, end, background), [False]]
        )
        return [(start + low, start + high) for low, high in np.flatnonzero(np.diff(active)).reshape(-1, 2)]

    def _detected(self, span: Span) -> Event:
        extent = self._extent(span)
        around = self._surroundings(extent, self._after)
        # Later spans may not be known yet, and no result may depend on when it is collected.
        around.leave_out_others(self._standing_out(extent[1], extent[1] + self._after, span.last_background))
        around.leave_out_if_possible([(self._usable, self._settled)], self._window)
        ambient = around.measure(_ambient_window(self._window_s(span)), with_other_events=False)

        centre_ns, half_ns = round(span.centre * FRAME_NS), round(span.width_s * 1e9 / 2)
        samples = self._samples if self._setup.sentinel and not span.impulsive else None
        detection = Detection(
            span.start * FRAME_NS,
            span.end * FRAME_NS,
            centre_ns,
            span.duration_s,
            span.width_s,
            span.impulsive,
            impact_rate_hz=impact_rate_hz(
                samples.between(centre_ns - half_ns, centre_ns + half_ns), samples.sample_rate_hz
            )
            if samples
            else None,
            ragged_db=span.ragged_db,
            known_ns=max(span.known, extent[1] + self._after) * FRAME_NS,
        )
        event = measure_window(
            self._setup,
            self._bands_hz,
            self._frames,
            ambient,
            centre_ns,
            self._settled,
            window_s=self._window_s(span),
            detection=detection,
        )
        if span in self._long_spans:
            return amended(event, detection=classified_long(detection, event, span.comb_hz))
        return amended(event, detection=classified(detection, event, self._setup))

    def _given(self, centre_ns: int) -> Event:
        centre = centre_ns // FRAME_NS
        window, window_s = period_around(centre_ns, self._setup.usual_window_s), self._setup.usual_window_s
        after = centre + self._given_reach + AFTER - window[1]
        if span := self._long_span_at(centre):
            window, after = (min(window[0], span.start), max(window[1], span.end)), AFTER
            if not self._setup.window_s:
                centre_ns, window_s = round(span.centre * FRAME_NS), span.width_s
        around = self._surroundings(window, after)
        reach_ns = (HISTORY + 2 * _LONGEST_REACH) * FRAME_NS
        times_ns = (
            self._passages.between(centre_ns - reach_ns, centre_ns + reach_ns) if self._passages else []
        )
        around.leave_out_trains(period_around(each, self._setup.usual_window_s) for each in times_ns)
        around.leave_out_if_possible([(self._usable, self._settled)], self._window)
        tails = [
            (each // FRAME_NS - self._given_reach, each // FRAME_NS + self._given_reach) for each in times_ns
        ]
        around.leave_out_if_possible(tails, 2 * self._window)
        seen = any(train and span.start <= centre < span.end for span, train in self._seen)
        ambient = around.measure(_ambient_window(window_s), with_other_events=not seen)
        event = measure_window(
            self._setup, self._bands_hz, self._frames, ambient, centre_ns, self._settled, window_s=window_s
        )
        return amended(event, reason="Its time was given.")
