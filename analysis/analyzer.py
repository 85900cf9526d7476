"""The one streaming analyzer, for files, the simulator and live sensors alike."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.channel_setup import LONGEST_TRAIN_S, ChannelSetup
from groundwatch.analysis.detection.finder import MEMORY, EventFinder, GivenPassages
from groundwatch.analysis.detection.recent_samples import RecentSamples
from groundwatch.analysis.detection.spans import LONGEST_SPAN
from groundwatch.analysis.detection.trigger import LONGEST_WAIT
from groundwatch.analysis.events import Event, Gap
from groundwatch.analysis.filters.band_filter import BandFilter
from groundwatch.analysis.filters.design import design_filters
from groundwatch.analysis.findings import Findings, SecondLevels
from groundwatch.analysis.frames import FRAME_NS, FRAMES_PER_S, Frames
from groundwatch.analysis.levels import Array, Levels
from groundwatch.analysis.line import Line
from groundwatch.analysis.measurement.ambient import Surroundings
from groundwatch.analysis.measurement.decision import decided
from groundwatch.analysis.measurement.level_meter import LevelMeter
from groundwatch.analysis.measurement.own_judgement import REMEMBERED_NS, Experience
from groundwatch.analysis.measurement.window import measure_window
from groundwatch.analysis.watch.glitch_finder import GlitchFinder
from groundwatch.analysis.watch.glitch_marks import GlitchMarks
from groundwatch.analysis.watch.level_watch import LevelWatch
from groundwatch.core.errors import AnalysisError
from groundwatch.core.times import SECOND_NS

SETTLING_S = 10
"""Nothing is measured this long after a start or a gap (UW report, chapter 9)."""
LONGEST_DELAY_NS = (LONGEST_SPAN + LONGEST_WAIT) * FRAME_NS + 30 * SECOND_NS
"""An event is reported no later than this after its start."""
LOOK_BACK_NS = MEMORY * FRAME_NS + LONGEST_DELAY_NS
"""No detection depends on samples older than this, so a new analyzer fed from here carries on seamlessly."""

_LONGEST_PIECE = 2**15
"""How many samples are filtered at a time: few enough to stay in the processor's cache."""
_MOST_UNFRAMED_S = 1200


def long_train_ns(setup: ChannelSetup) -> int:
    """What to add to `LONGEST_DELAY_NS` and `LOOK_BACK_NS` where a train may last for minutes."""
    longest_s = setup.durations_s[1]
    return round(longest_s * SECOND_NS) if setup.takes_long_trains else 0


@dataclass
class _UnbrokenState:
    """The state that lasts from one gap to the next."""

    start_ns: int
    filter: BandFilter
    frames: Frames
    finder: EventFinder
    recent: RecentSamples | None
    glitches: GlitchFinder
    next_frame: int
    """The first settled frame whose levels haven't been taken."""
    next_second: int
    samples: int = 0
    samples_unframed: int = 0


class Analyzer:
    """Measures one channel's third-octave levels, and finds and judges its events.

    Give it samples in time order with `feed`, and take results with `collect` and `finish`. The results
    don't depend on how the samples are cut into blocks, nor on when they are collected. Times are integer
    nanoseconds since 1970, and levels are in VdB re 1 µin/s, in the order of `bands_hz`.

    Args:
        setup: The channel, from `channel_setup`.
        sample_rate_hz: Samples a second.
        passages_ns: Trains' times of closest approach, to measure in place of detecting them.
        mean_between_ns: The start and end of the period that `mean_vdb` covers. All of it by default.
        confirm: A doubtful exceedance is confirmed when its band exceeded in so many of the last so many
            trains.

    Raises:
        AnalysisError: No band can be measured at this rate with this sensor.

    Example:
        >>> import numpy as np
        >>> from groundwatch import Analyzer, Sensor, channel_setup
        >>> analyzer = Analyzer(channel_setup("floor", Sensor("velocity", 1.0), None), sample_rate_hz=1000)
        >>> tone = 2.54e-6 * np.sqrt(2) * np.sin(2 * np.pi * 10 * np.arange(60_000) / 1000)  # 100 µin/s RMS
        >>> analyzer.feed(0, tone)
        >>> analyzer.finish().events
        []
        >>> round(analyzer.mean_vdb()[analyzer.bands_hz.index(10)])
        40
    """

    def __init__(
        self,
        setup: ChannelSetup,
        sample_rate_hz: float,
        *,
        passages_ns: Sequence[int] | None = None,
        mean_between_ns: tuple[int, int] | None = None,
        confirm: tuple[int, int] = Line.confirm,
    ) -> None:
        if not 0 < sample_rate_hz < math.inf:
            raise AnalysisError(
                f"{setup.channel}: the sample rate must be above 0 Hz, not {sample_rate_hz:g}"
            )
        if not 1 <= setup.usual_window_s <= LONGEST_TRAIN_S:
            raise AnalysisError(
                f"the passage window must be from 1 to {LONGEST_TRAIN_S:g} s, not {setup.usual_window_s:g}"
            )
        self.sample_rate_hz = sample_rate_hz
        self.bands_hz = setup.bands_hz(sample_rate_hz) if sample_rate_hz >= FRAMES_PER_S else ()
        if not self.bands_hz:
            low_hz, high_hz = setup.range_hz
            cause = (
                f"a sample rate of {sample_rate_hz:g} Hz is too slow for"
                if setup.bands_hz(math.inf)
                else "the sensor's valid range doesn't hold"
            )
            raise AnalysisError(f"{setup.channel}: {cause} any band from {low_hz:g} to {high_hz:g} Hz")
        self._setup = setup
        self._design = design_filters(setup.sensor, sample_rate_hz, self.bands_hz)
        self._watch = LevelWatch(setup, self.bands_hz)
        self._marks = GlitchMarks(setup, sample_rate_hz, self.bands_hz, self._design.delays_s)
        self._whole_counts = False
        self._passages = None if passages_ns is None else GivenPassages(passages_ns)
        self._meter = LevelMeter(len(self.bands_hz), mean_between_ns)
        self._stretch: _UnbrokenState | None = None
        self._due_ns: int | None = None
        """When the next sample is due, valid or not."""
        self._missing_since_ns: int | None = None
        self._findings = Findings()
        self._confirm = confirm
        self._trains: deque[Event] = deque(maxlen=confirm[1])
        self._recent: deque[Event] = deque()
        self._most_unframed = math.ceil(_MOST_UNFRAMED_S * sample_rate_hz)

    def _duration_ns(self, samples: int) -> int:
        return round(samples * 1e9 / self.sample_rate_hz)

    def feed(self, start_ns: int, samples: NDArray[Any]) -> None:
        """Takes a block of samples in the sensor's raw units, the first of them at `start_ns`.

        Time already seen is dropped. A jump ahead, NaN or an absurd value is a gap.
        """
        late = 0 if self._due_ns is None else round((start_ns - self._due_ns) * self.sample_rate_hz / 1e9)
        if late < 0:
            start_ns, samples = start_ns + self._duration_ns(-late), samples[-late:]
        if not len(samples):
            return
        if late > 0:
            self._break_off(self._due_ns)
        self._due_ns = start_ns + self._duration_ns(len(samples))
        self._whole_counts = samples.dtype.kind in "iu"

        for first in range(0, len(samples), _LONGEST_PIECE):
            raw, piece_ns = samples[first : first + _LONGEST_PIECE], start_ns + self._duration_ns(first)
            piece = raw.astype(np.float64)
            if self._setup.sensor.all_usable(raw):
                self._filter(piece_ns, piece)
                continue
            valid = self._setup.sensor.usable(piece)
            for low, high in pairwise([0, *(np.flatnonzero(np.diff(valid)) + 1).tolist(), len(piece)]):
                if valid[low]:
                    self._filter(piece_ns + self._duration_ns(low), piece[low:high])
                else:
                    self._break_off(piece_ns + self._duration_ns(low))

    def collect(self) -> Findings:
        """Gives the `events`, one-second `levels`, `gaps` and `glitches` that are new since the last call.

        An event is known about 20 s after its end. A period over a limit on all vibration is in `ongoing`
        when it starts and then every 10 s, and in `events` about 70 s after its end.
        """
        self._advance(final=False)
        findings, self._findings = self._findings, Findings()
        findings.ongoing = self._watch.ongoing()
        if any(each.watch for each in findings.events):
            findings.events.sort(key=lambda each: (each.start_ns, each.id))
        findings.reported_until_ns = (
            self._stretch.finder.reported_until * FRAME_NS if self._stretch else self._due_ns
        )
        return findings

    def finish(self) -> Findings:
        """Like `collect`, at the end of the record: nothing waits for later samples."""
        self._break_off(self._due_ns)
        if self._due_ns is not None:
            self._report_gap(self._due_ns)
            self._missing_since_ns = self._due_ns
        self._report_unmeasured(math.inf)
        self._findings.events += self._watch.finish()
        return self.collect()

    def mean_vdb(self) -> Levels:
        """Each band's energy mean in VdB, or None where it wasn't measured.

        It covers the settled record so far, or the part of it within `mean_between_ns`.
        """
        return self._meter.mean_vdb()

    def _filter(self, start_ns: int, samples: Array) -> None:
        stretch = self._stretch = self._stretch or self._begin(start_ns, float(samples[0]))
        drift_ns = start_ns - stretch.start_ns - self._duration_ns(stretch.samples)
        if slip := round(drift_ns * self.sample_rate_hz / 1e9):
            stretch.filter.slip(slip)
            stretch.samples += slip
        stretch.filter.feed(samples)
        stretch.glitches.add(samples)
        if stretch.recent:
            stretch.recent.add(start_ns, samples)
        stretch.samples += len(samples)
        stretch.samples_unframed += len(samples)
        if stretch.samples_unframed >= self._most_unframed:
            self._advance(final=False)

    def _begin(self, start_ns: int, offset: float) -> _UnbrokenState:
        self._report_gap(start_ns)
        self._report_unmeasured(start_ns)
        band_filter = BandFilter(self._design, self.sample_rate_hz, start_ns, offset)
        frames = Frames(band_filter.first_frame, len(self.bands_hz))
        settled = -(-start_ns // FRAME_NS) + SETTLING_S * FRAMES_PER_S
        recent = (
            RecentSamples(self.sample_rate_hz)
            if self._setup.sentinel or self._setup.takes_long_trains
            else None
        )
        finder = EventFinder(self._setup, self.bands_hz, frames, settled, self._passages, recent)
        glitches = GlitchFinder(self._setup.channel, self.sample_rate_hz, whole_counts=self._whole_counts)
        return _UnbrokenState(
            start_ns, band_filter, frames, finder, recent, glitches, settled, -(-settled // FRAMES_PER_S)
        )

    def _break_off(self, time_ns: int | None) -> None:
        self._advance(final=True)
        self._stretch = None
        if self._missing_since_ns is None:
            self._missing_since_ns = time_ns

    def _report_gap(self, end_ns: int) -> None:
        start_ns, self._missing_since_ns = self._missing_since_ns, None
        if start_ns is not None and (end_ns - start_ns) * self.sample_rate_hz > 0.5e9:
            self._findings.gaps.append(Gap(self._setup.channel, start_ns, end_ns))

    def _report_unmeasured(self, before_ns: float) -> None:
        """Given passages that fall where there is no data still get an event, with no levels."""
        for time_ns in self._passages.take_before(before_ns) if self._passages else ():
            frames = Frames(0, len(self.bands_hz))
            ambient = Surroundings(frames, (0, 0)).measure(1, with_other_events=False)
            event = measure_window(self._setup, self.bands_hz, frames, ambient, time_ns)
            self._report(replace(event, reason="Its time was given, but has no data."))

    def _report(self, event: Event) -> None:
        event = self._marks.marked(event)
        if event.watch:
            # A rise gets no verdict here: the level watch judges it. A glitch's ringing is no rise.
            self._findings.events += [] if event.only_glitch else [event]
            return
        event = (
            decided(event, None, self._setup, list(self._trains), self._confirm, Experience(self._recent))
            or event
        )
        self._recent.append(event)
        while self._recent[0].centre_ns < event.centre_ns - REMEMBERED_NS:
            self._recent.popleft()
        self._findings.events.append(event)
        if event.kind == "train":
            self._trains.append(event)

    def _advance(self, *, final: bool) -> None:
        if not (stretch := self._stretch) or not (final or stretch.samples_unframed):
            return
        stretch.samples_unframed = 0
        frames = stretch.frames
        frames.extend(stretch.filter.take_frames(final=final))
        glitches = stretch.glitches.take(stretch.start_ns, stretch.samples, final=final)
        self._findings.glitches += glitches
        self._marks.add(glitches)
        # Levels wait until it is known whether a glitch spoils them.
        self._take_levels(
            stretch, frames.end - (0 if final else math.ceil(stretch.glitches.delay_s * FRAMES_PER_S))
        )
        for event in stretch.finder.advance(final=final):
            self._report(event)
        self._marks.forget_before(stretch.finder.reported_until * FRAME_NS - LONGEST_DELAY_NS)

    def _take_levels(self, stretch: _UnbrokenState, end: int) -> None:
        first, frames = stretch.next_frame, stretch.frames
        if end <= first:
            return
        stretch.next_frame = end
        start_s = stretch.next_second
        oldest = min(first, start_s * FRAMES_PER_S)
        level_vdb = self._meter.take(self._marks.blanked(frames.energy(oldest, end), oldest), oldest, first)
        if len(level_vdb):
            levels = SecondLevels(self._setup.channel, start_s * SECOND_NS, self.bands_hz, level_vdb)
            self._findings.levels.append(levels)
            self._findings.events += self._watch.take(levels)
            stretch.next_second += len(level_vdb)
