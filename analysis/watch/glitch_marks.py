"""Blanks the levels that a glitch spoils: those to which its energy, known from its size, adds noticeably."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.bands import bandwidth_hz, edges_hz, exact_hz
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event, Glitch
from groundwatch.analysis.frames import FRAME_NS, FRAMES_PER_S, Mask
from groundwatch.analysis.levels import Array, Levels, to_energy
from groundwatch.core.times import SECOND_NS

_SPOILING_SHARE = 0.1
"""A glitch spoils a band if it gives this share of the energy, which is 0.4 dB."""
_SPOILING_PEAK_SHARE = 0.2
_DECAY_DB_PER_CYCLE = 1.2
"""A band filter rings down by 1.6 dB in a cycle, and more slowly near half the sample rate."""
_LONGEST_RINGING_NS = 150 * SECOND_NS
_FRAMES_AT_ONCE = 64
_DESCRIPTIONS = {
    "spike": "one sample is far from its neighbours",
    "step": "the samples jump to another level and stay there",
    "splice": "the samples jump, as where two pieces are joined",
}


def _without(levels: Levels, spoiled: Mask) -> Levels:
    return tuple(None if gone else level for level, gone in zip(levels, spoiled, strict=True))


class GlitchMarks:
    """Remembers one channel's recent glitches, and takes what they spoil out of frames and events."""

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
        """Drops the glitches whose ringing can't reach `time_ns`. Nothing earlier may be asked about then."""
        while self._recent and self._recent[0].time_ns < time_ns - _LONGEST_RINGING_NS:
            self._recent.popleft()

    def blanked(self, energy: Array, first: int) -> Array:
        """Frames from `first`, with NaN where a glitch may be a noticeable part of them."""
        if not self._about(first * FRAME_NS, (first + len(energy)) * FRAME_NS):
            return energy
        power = np.zeros_like(energy)
        for low in range(0, len(energy), _FRAMES_AT_ONCE):
            starts_ns = (first + np.arange(low, min(low + _FRAMES_AT_ONCE, len(energy)))) * FRAME_NS
            if glitches := self._about(int(starts_ns[0]), int(starts_ns[-1]) + FRAME_NS):
                exposures = self._exposures(glitches, starts_ns[:, None, None], FRAME_NS)
                power[low : low + len(starts_ns)] = exposures.sum(axis=1)
        power *= np.minimum(self._widths_hz, FRAMES_PER_S)
        return np.where(power > _SPOILING_SHARE * energy, np.nan, energy)

    def marked(self, event: Event) -> Event:
        """The event without the levels that a glitch spoils. Its upper bounds still hold."""
        span_ns = min(event.start_ns, event.window_start_ns), max(event.end_ns, event.window_end_ns)
        if not (glitches := self._about(*span_ns)):
            return event
        window_s = (event.window_end_ns - event.window_start_ns) / 1e9
        in_window = self._exposures(glitches, event.window_start_ns, round(window_s * 1e9))
        in_span = self._exposures(glitches, span_ns[0], span_ns[1] - span_ns[0])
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
        return self._explained(event, glitch)

    def _explained(self, event: Event, glitch: Glitch) -> Event:
        """Marks a detected event as `only_glitch` if nothing else in it stands out."""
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

    def _exposures(self, glitches: list[Glitch], start_ns: NDArray[np.int64] | int, length_ns: int) -> Array:
        """By glitch and band: the most of its energy that can fall in a time, in (m/s)² × s."""
        sizes, samples = np.array([(each.size, each.samples) for each in glitches]).T[:, :, None]
        turns = np.pi * self._centres_hz / self._sample_rate_hz
        step = sizes / (2 * self._sample_rate_hz * np.sin(turns))
        # A jump there and back is two steps. They cancel in the bands that are slower than the time between.
        spectrum = step * np.where(samples > 0, np.minimum(2 * turns * samples, 2.0), 1.0)
        whole = 2 * self._widths_hz * (spectrum / self._gains) ** 2

        after_s = (start_ns - np.array([[each.time_ns] for each in glitches])) / 1e9
        spread_s = 1 / self._widths_hz + (samples + 1) / self._sample_rate_hz
        ringing_db = np.clip((after_s - spread_s) * self._decay_db_s, 0.0, 300.0)
        # Each band is moved back by its lag, so a glitch shows in it before its time.
        begun = (after_s + length_ns / 1e9 > -self._lags_s) & (after_s < _LONGEST_RINGING_NS / 1e9)
        return np.asarray(whole * begun * np.exp(ringing_db * (-np.log(10) / 10)))

    def _peak_m_s(self, glitch: Glitch, start_ns: int, end_ns: int) -> float:
        """The peak velocity that a glitch can fake in a period.

        A step lasts until the high-pass below the lowest band has taken it off.
        """
        lowest_hz = float(self._centres_hz[0]) / 2
        if not start_ns - 3 * SECOND_NS / lowest_hz < glitch.time_ns < end_ns:
            return 0.0
        frequency_hz = self._sample_rate_hz / (2 * np.pi * glitch.samples) if glitch.samples else lowest_hz
        return glitch.size / self._setup.sensor.gain(max(frequency_hz, lowest_hz))
