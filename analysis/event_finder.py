"""Follows one unbroken stretch of frames, and gives its events as they become known."""

from collections import deque

import numpy as np

from analysis.ambient import Ambient, measure_ambient
from analysis.detection import HOP, LONGEST_SPAN, LOOK_AHEAD, Detector, Span
from analysis.events import Event
from analysis.frames import FRAME_NS, FRAMES_PER_S, Frames, Mask
from analysis.given_passages import GivenPassages
from analysis.measurement import measure_event, window_around
from analysis.setup import ChannelSetup

_HISTORY = 600 * FRAMES_PER_S
"""Ambient's variability is taken from this many frames before an event."""
_GUARD = 3 * FRAMES_PER_S
"""Kept clear on both sides of an event, for the part of its rise and fall that is below the trigger."""
_UNUSABLE = 2 * FRAMES_PER_S
"""Frames still settling serve as background after this many, and as ambient where a clip has no other."""
MEMORY = _HISTORY + 2 * LONGEST_SPAN


class EventFinder:
    def __init__(
        self,
        setup: ChannelSetup,
        bands_hz: tuple[float, ...],
        frames: Frames,
        settled: int,
        passages: GivenPassages | None,
    ) -> None:
        self._setup = setup
        self._bands_hz = bands_hz
        self._frames = frames
        self._settled = settled
        self._passages = passages
        self._usable = frames.first + _UNUSABLE
        self._detector = Detector(frames, bands_hz, self._usable)
        self._seen: deque[tuple[Span, bool]] = deque()
        """Recent spans, each with whether it was like a train."""

    def advance(self, *, final: bool) -> list[Event]:
        events = []
        while self._detector.position + (0 if final else HOP + LOOK_AHEAD) < self._frames.end:
            events += self._detected(self._detector.advance())
            if self._passages and self._detector.open_since is None:
                due_ns = (self._detector.position - _GUARD) * FRAME_NS - round(
                    self._setup.usual_window_s * 1e9 / 2
                )
                events += map(self._given, self._passages.take_before(due_ns))
        if final:
            events += self._detected(self._detector.close())
            if self._passages:
                events += map(self._given, self._passages.take_before(self._frames.end * FRAME_NS))
        oldest = self._detector.position - MEMORY
        self._frames.forget_before(oldest)
        while self._seen and self._seen[0][0].end < oldest:
            self._seen.popleft()
        return events

    def _detected(self, spans: list[Span]) -> list[Event]:
        events = []
        for span in spans:
            ambient = self._ambient(span.start, span.end, spans, with_other_events=False)
            event = measure_event(self._setup, self._bands_hz, self._frames, self._settled, ambient, span)
            self._seen.append((span, event.kind == "train"))
            if not self._passages and span.centre >= self._settled:
                events.append(event)
        return events

    def _given(self, centre_ns: int) -> Event:
        start, end = (time_ns // FRAME_NS for time_ns in window_around(centre_ns, self._setup.usual_window_s))
        # Where the detector saw no train, whatever else shakes this floor could have filled the window.
        seen = any(train and span.start <= centre_ns // FRAME_NS < span.end for span, train in self._seen)
        ambient = self._ambient(start, end, [], with_other_events=not seen)
        return measure_event(self._setup, self._bands_hz, self._frames, self._settled, ambient, centre_ns)

    def _ambient(self, start: int, end: int, spans: list[Span], *, with_other_events: bool) -> Ambient:
        examined = self._detector.position
        first = max(start - _HISTORY, examined - MEMORY + HOP)
        last = max(min(end + LOOK_AHEAD, examined + LOOK_AHEAD - HOP), first)
        energy = self._frames.energy(first, last)

        def clear(mask: Mask, low: int, high: int) -> None:
            mask[max(low - _GUARD - first, 0) : max(high + _GUARD - first, 0)] = False

        usual = np.arange(first, last) >= self._usable
        usual &= ~np.isnan(energy).all(axis=1)
        clear(usual, start, end)
        half = round(self._setup.usual_window_s * FRAMES_PER_S / 2)
        for time_ns in self._passages.between(first * FRAME_NS, last * FRAME_NS) if self._passages else ():
            clear(usual, time_ns // FRAME_NS - half, time_ns // FRAME_NS + half)
        quiet = usual.copy()
        for span, train in (*self._seen, *((span, False) for span in spans)):
            clear(quiet, span.start, span.end)
            if train:
                clear(usual, span.start, span.end)
        # What lies ahead of the detector has no spans yet.
        ahead = min(
            max(examined if self._detector.open_since is None else self._detector.open_since, first), last
        )
        for frame in np.flatnonzero(self._detector.active(ahead, last)).tolist():
            clear(quiet, ahead + frame, ahead + frame + 1)
        settled = np.arange(first, last) >= self._settled
        if (quiet & settled).sum() >= 2 * half:
            quiet &= settled
            usual &= settled
        return measure_ambient(
            energy, quiet, usual if with_other_events else quiet, (start - first, end - first), 2 * half
        )
