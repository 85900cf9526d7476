"""What a glitch spoils. Its size gives its energy in each band, and there nothing is measured."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from groundwatch.analysis.bands import bandwidth_hz, edges_hz, exact_hz
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event, Glitch
from groundwatch.analysis.frames import FRAME_NS, FRAMES_PER_S, Mask
from groundwatch.analysis.levels import Array, Levels, to_energy
from groundwatch.analysis.measurement.verdict import judged
from groundwatch.core.times import SECOND_NS

_SPOILING_SHARE = 0.1
"""Of a band's energy, which is 0.4 dB."""
_SPOILING_PEAK_SHARE = 0.2
_DECAY_DB_PER_CYCLE = 1.2
"""A band filter rings down by 1.6 dB in a cycle, and more slowly near half the sample rate."""
_LONGEST_RINGING_NS = 150 * SECOND_NS
_DESCRIPTIONS = {
    "spike": "one sample is far from its neighbours",
    "step": "the samples jump to another level and stay there",
    "splice": "the samples jump, as where two pieces are joined",
}


def _without(levels: Levels, spoiled: Mask) -> Levels:
    return tuple(None if gone else level for level, gone in zip(levels, spoiled, strict=True))


class GlitchMarks:
    """Remembers one channel's recent glitches."""

    def __init__(
        self, setup: ChannelSetup, sample_rate_hz: float, bands_hz: tuple[float, ...], lags_s: Array
    ) -> None:
        self._setup, self._sample_rate_hz, self._lags_s = setup, sample_rate_hz, lags_s
        self._centres_hz = np.array([exact_hz(band) for band in bands_hz])
        self._widths_hz = np.array([bandwidth_hz(band) for band in bands_hz])
        self._gains = np.array([setup.sensor.gain(each) for each in self._centres_hz])
        warping = np.sinc([2 * edges_hz(band)[1] / sample_rate_hz for band in bands_hz])
        self._decay_db_s = _DECAY_DB_PER_CYCLE * self._centres_hz * np.sqrt(warping)
        self._recent: deque[Glitch] = deque()

    def add(self, glitches: Iterable[Glitch]) -> None:
        self._recent += glitches

    def forget_before(self, time_ns: int) -> None:
        """Nothing earlier will be asked about."""
        while self._recent and self._recent[0].time_ns < time_ns - _LONGEST_RINGING_NS:
            self._recent.popleft()

    def blanked(self, energy: Array, first: int) -> Array:
        """Frames from `first`, with NaN where a glitch may be a noticeable part of them."""
        if not (glitches := self._about(first * FRAME_NS, (first + len(energy)) * FRAME_NS)):
            return energy
        power = np.zeros_like(energy)
        for glitch in glitches:
            low = max(glitch.time_ns // FRAME_NS - first - round(self._lags_s.max() + 1) * FRAMES_PER_S, 0)
            high = min((glitch.time_ns + _LONGEST_RINGING_NS) // FRAME_NS - first, len(energy))
            after_s = (first * FRAME_NS - glitch.time_ns + np.arange(low, high)[:, None] * FRAME_NS) / 1e9
            reach = self._reach(glitch, after_s, after_s + 1 / FRAMES_PER_S)
            power[low:high] += self._exposure(glitch) * np.minimum(self._widths_hz, FRAMES_PER_S) * reach
        return np.where(power > _SPOILING_SHARE * energy, np.nan, energy)

    def marked(self, event: Event) -> Event:
        """The event without the levels that a glitch spoils. Its upper bounds still hold."""
        span_ns = min(event.start_ns, event.window_start_ns), max(event.end_ns, event.window_end_ns)
        if not (glitches := self._about(*span_ns)):
            return event
        window_s = (event.window_end_ns - event.window_start_ns) / 1e9
        in_window = self._exposures(glitches, event.window_start_ns, event.window_end_ns)
        in_span = self._exposures(glitches, *span_ns)
        spoiled = in_window.sum(axis=0) > _SPOILING_SHARE * window_s * to_energy(event.measured_vdb)
        in_second = in_span.max(axis=0) > _SPOILING_SHARE * to_energy(event.max_1s_vdb)
        peak_m_s = max(self._peak_m_s(each, *span_ns) for each in glitches)
        in_peak = peak_m_s > _SPOILING_PEAK_SHARE * (event.ppv_m_s or np.inf)
        if not (spoiled.any() or in_second.any() or in_peak):
            return event

        glitch = glitches[int(in_span.sum(axis=1).argmax())]
        event = replace(
            event,
            glitch=glitch.kind,
            glitch_hz=tuple(band for band, gone in zip(event.bands_hz, spoiled, strict=True) if gone),
            measured_vdb=_without(event.measured_vdb, spoiled),
            train_vdb=_without(event.train_vdb, spoiled),
            lower_vdb=_without(event.lower_vdb, spoiled),
            exposure_vdb=_without(event.exposure_vdb, spoiled | in_second),
            max_1s_vdb=_without(event.max_1s_vdb, spoiled | in_second),
            ppv_m_s=None if in_peak else event.ppv_m_s,
        )
        return judged(self._explained(event, glitch), self._setup)

    def _explained(self, event: Event, glitch: Glitch) -> Event:
        # A knock hardly shows in a mean, so its highest second counts too.
        lasting = to_energy(event.lower_vdb) > np.nan_to_num(to_energy(event.ambient_vdb)) / 2
        brief = to_energy(event.max_1s_vdb) > 10 * to_energy(event.ambient_max_1s_vdb)
        if event.origin != "detected" or lasting.any() or brief.any():
            return event
        reason = f"It is the instrument's glitch, not ground motion: {_DESCRIPTIONS[glitch.kind]}."
        detection = event.detection and replace(event.detection, likeness="unlike", reason=reason)
        none = (None,) * len(event.bands_hz)
        return replace(
            event,
            kind="other",
            reason=reason,
            detection=detection,
            only_glitch=True,
            train_vdb=none,
            lower_vdb=none,
            ppv_m_s=None,
        )

    def _about(self, start_ns: int, end_ns: int) -> list[Glitch]:
        if not self._recent:
            return []
        start_ns, end_ns = start_ns - _LONGEST_RINGING_NS, end_ns + round(self._lags_s.max() * 1e9)
        return [each for each in self._recent if start_ns < each.time_ns < end_ns]

    def _exposure(self, glitch: Glitch) -> Array:
        """Its whole energy in each band, in (m/s)² × s."""
        step = glitch.size / (
            2 * self._sample_rate_hz * np.sin(np.pi * self._centres_hz / self._sample_rate_hz)
        )
        # A jump there and back is two steps. They cancel in the bands that are slower than the time between.
        both = min(glitch.samples / self._sample_rate_hz, 1.0) * 2 * np.pi * self._centres_hz
        spectrum = step * (np.minimum(both, 2.0) if glitch.samples else 1.0)
        return np.asarray(2 * self._widths_hz * (spectrum / self._gains) ** 2)

    def _reach(self, glitch: Glitch, start_s: Array | float, end_s: Array | float) -> Array:
        """At most this share of it falls between two times after it. A band is moved back by its lag."""
        spread_s = 1 / self._widths_hz + (glitch.samples + 1) / self._sample_rate_hz
        ringing_db = np.maximum(start_s - spread_s, 0.0) * self._decay_db_s
        return np.where(end_s > -self._lags_s, 10 ** (-np.minimum(ringing_db, 300) / 10), 0.0)

    def _exposures(self, glitches: list[Glitch], start_ns: int, end_ns: int) -> Array:
        return np.array(
            [
                self._exposure(each)
                * self._reach(each, (start_ns - each.time_ns) / 1e9, (end_ns - each.time_ns) / 1e9)
                for each in glitches
            ]
        )

    def _peak_m_s(self, glitch: Glitch, start_ns: int, end_ns: int) -> float:
        """A step lasts until the high-pass below the lowest band has taken it off."""
        lowest_hz = float(self._centres_hz[0]) / 2
        if not start_ns - 3 * SECOND_NS / lowest_hz < glitch.time_ns < end_ns:
            return 0.0
        frequency_hz = self._sample_rate_hz / (2 * np.pi * glitch.samples) if glitch.samples else lowest_hz
        return glitch.size / self._setup.sensor.gain(max(frequency_hz, lowest_hz))
