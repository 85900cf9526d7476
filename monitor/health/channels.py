"""Channels, as their archived samples show them."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from groundwatch.acquisition.block import Block
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Glitch
from groundwatch.analysis.sensor_checks.signal_watch import SignalWatch
from groundwatch.core.phrases import rough_duration
from groundwatch.core.times import HOUR_S
from groundwatch.monitor.health.noise_floors import NoiseFloorWatch
from groundwatch.monitor.health.settings import HealthSettings
from groundwatch.monitor.health.stations import StationWatch
from groundwatch.monitor.health.status import Causes, ChannelHealth
from groundwatch.storage.waveforms.block_cuts import usable_parts

_MOST_UNCONFIGURED = 1000
_UNCONFIGURED_FORGOTTEN_S = HOUR_S
_LATE_S = 600
_REPEATED = 3
"""Times in an hour. One restart of a station, or one dropped tool, is no fault."""


@dataclass
class _WatchedChannel:
    setup: ChannelSetup | None
    signal: SignalWatch
    station: str | None = None
    sample_rate_hz: float | None = None
    has_bands: bool = True
    heard_s: float | None = None


class ChannelWatch:
    """Watches each channel's samples for silence, lateness, gaps and clipping. Usable from any thread."""

    def __init__(
        self,
        setups: Sequence[ChannelSetup],
        end_ns: Callable[[str], int | None],
        floors: Mapping[str, NoiseFloorWatch],
        stations: StationWatch,
        settings: HealthSettings,
    ) -> None:
        self._floors, self._stations, self._settings = floors, stations, settings
        self._channels = {
            setup.channel: _WatchedChannel(setup, SignalWatch(setup.sensor.clip_level, end_ns(setup.channel)))
            for setup in setups
        }
        self._most = len(setups) + _MOST_UNCONFIGURED
        self._turn = threading.Lock()

    def hear(self, blocks: Iterable[Block], station_of: Mapping[str, str], now_s: float) -> None:
        """Takes what was new to the archive."""
        with self._turn:
            for block in blocks:
                if (channel := self._channels.get(block.channel)) is None:
                    if len(self._channels) >= self._most:
                        continue
                    channel = self._channels[block.channel] = _WatchedChannel(None, SignalWatch(None))
                if block.sample_rate_hz != channel.sample_rate_hz:
                    channel.sample_rate_hz = block.sample_rate_hz
                    channel.has_bands = not channel.setup or bool(
                        channel.setup.bands_hz(block.sample_rate_hz)
                    )
                channel.station, channel.heard_s = station_of[block.channel], now_s
                for part in _between_bad_samples(block, channel.setup):
                    channel.signal.see(part.start_ns, part.sample_rate_hz, part.samples)

    def hear_glitches(self, glitches: Iterable[Glitch]) -> None:
        with self._turn:
            for glitch in glitches:
                self._channels[glitch.channel].signal.note_glitch(glitch.time_ns)

    def knows(self, channel: str) -> bool:
        return channel in self._channels

    def assess(
        self, now_ns: int, now_s: float, listening_s: float, analysed_until_ns: Callable[[str], int | None]
    ) -> tuple[list[ChannelHealth], Causes]:
        """`listening_s` is how long the hub has been able to take samples. Silence before is its own."""
        healths: list[ChannelHealth] = []
        causes: Causes = {}
        with self._turn:
            for name, channel in list(self._channels.items()):
                if not channel.setup and now_s - (channel.heard_s or 0) > _UNCONFIGURED_FORGOTTEN_S:
                    del self._channels[name]
                    continue
                healths.append(health := self._health(name, channel, now_ns, analysed_until_ns(name)))
                if channel.heard_s is not None:
                    causes["unanalysed", name] = _unanalysed_cause(channel)
                if channel.setup:
                    causes |= self._arrival_causes(health, channel.heard_s, now_s, listening_s)
                    overloads = self._stations.overloaded_minutes(channel.station, name)
                    causes |= _signal_causes(name, channel.signal, overloads)
                    causes |= self._floors[name].causes
        return healths, causes

    def _health(
        self, name: str, channel: _WatchedChannel, now_ns: int, analysed_ns: int | None
    ) -> ChannelHealth:
        setup, signal, end_ns = channel.setup, channel.signal, channel.signal.end_ns
        return ChannelHealth(
            name,
            building=setup.building if setup else None,
            station=channel.station,
            calibration_id=self._floors[name].calibration_id if setup else None,
            sample_rate_hz=channel.sample_rate_hz,
            last_sample_ns=end_ns,
            data_age_s=None if end_ns is None else round((now_ns - end_ns) / 1e9, 3),
            unanalysed_s=None
            if end_ns is None or analysed_ns is None
            else max(end_ns - analysed_ns, 0) / 1e9,
            gaps=signal.gaps,
            gap_s=round(signal.gap_s, 3),
            clipped_samples=signal.clipped_samples,
            glitches=signal.glitches,
            flat=bool(signal.flat),
            noise_floor_shift_db=self._floors[name].shift_db if setup else None,
            clock_offset_s=self._stations.sample_clock_offset_s(channel.station, name),
        )

    def _arrival_causes(
        self, health: ChannelHealth, heard_s: float | None, now_s: float, listening_s: float
    ) -> Causes:
        name, age_s, offset_s = health.channel, health.data_age_s or 0, health.clock_offset_s or 0
        if heard_s is None or now_s - heard_s > self._settings.silent_s:
            if listening_s <= self._settings.silent_s:
                return {}
            if health.last_sample_ns is None:
                what = "No sample has ever arrived."
            else:
                silent_s = max(age_s, listening_s) if heard_s is None else now_s - heard_s
                what = f"Nothing has arrived for {rough_duration(silent_s)}."
            return {("silent", name): f"{what} {self._stations.why_silent(health.station, name, now_s)}"}
        causes: Causes = dict.fromkeys([("silent", name), ("late", name), ("sample_clock", name)])
        if age_s > _LATE_S:
            causes["late", name] = (
                f"Samples arrive {rough_duration(age_s)} after their time, and so do their alerts. "
                "Check the speed of the link, and the clock that times the samples."
            )
        if abs(offset_s) > self._settings.clock_s:
            causes["sample_clock", name] = (
                f"The samples' times are {offset_s:+.1f} s from the station's clock. "
                "Check the time synchronisation of the sensor's own computer, or the sound card's rate."
            )
        return causes


def _between_bad_samples(block: Block, setup: ChannelSetup | None) -> list[Block]:
    """So that each NaN or absurd value counts as the gap that it is to the analysis."""
    if setup is None or setup.sensor.all_usable(block.samples):
        return [block]
    return usable_parts(block, setup.sensor) or [block]


def _unanalysed_cause(channel: _WatchedChannel) -> str | None:
    if channel.setup is None:
        return (
            f"Station {channel.station} sends it, and the hub has no [[channels]] table with this id. "
            "Add one and restart the hub, which then analyses what it has archived."
        )
    if not channel.has_bands:
        return (
            f"At {channel.sample_rate_hz:g} samples a second, no band is within the sensor's range and "
            "range_hz."
        )
    return None


def _signal_causes(name: str, signal: SignalWatch, overloaded_minutes: int) -> Causes:
    causes: Causes = {}
    if signal.flat is not None:
        still = (
            "The samples don't move, so nothing is measured. Check the sensor's cable and power, and for a "
            "muted input."
        )
        causes["flat", name] = still if signal.flat else None
    # Between none and a few, an open fault stays open and a new one doesn't start.
    for kind, count, sentence in (
        (
            "gaps",
            signal.recent_gaps,
            "The past hour has {} or more gaps, and nothing is judged for 10 s after each. "
            "`groundwatch status` shows what the station has noticed.",
        ),
        (
            "glitches",
            signal.recent_glitches,
            "The past hour has {} or more spikes, steps or splices in the samples, and the levels around "
            "each are not measured. Check the cable, its plugs and the recorder's power.",
        ),
        (
            "clipping",
            max(signal.recent_clipped_minutes, overloaded_minutes),
            "The input overloaded in {} minutes of the past hour, so the true levels are higher than the "
            "measured ones. Lower the gain, then calibrate again.",
        ),
    ):
        if count >= _REPEATED:
            causes[kind, name] = sentence.format(count)
        elif not count and signal.watched_long_enough:
            causes[kind, name] = None
    return causes
