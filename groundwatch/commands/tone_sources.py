"""Where `calibrate` gets its tones: from recordings, or from a configured channel."""

import asyncio
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files import open_recordings
from groundwatch.acquisition.files.channel import choose_channels
from groundwatch.analysis.sensor_checks.tone import Tone, find_tone
from groundwatch.analysis.sensor_checks.tone_calibration import require_clean
from groundwatch.config.root import Config
from groundwatch.core.errors import AnalysisError, InputError
from groundwatch.station.listening import is_locked, listen, longest_unbroken, station_is_running
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.waveforms.archive import Archive

_MOST_SAMPLES = 12_000_000
_PATIENCE_S = 20


@dataclass(frozen=True)
class ToneSearch:
    """Finds and measures a calibration tone."""

    near_hz: float | None
    tell: Callable[[str], None]

    def in_file(self, path: Path, channel: str | None, rate_hz: float | None) -> Tone:
        chosen = choose_channels(open_recordings([path], rate_hz=rate_hz, warn=self.tell), channel)
        if len(chosen) > 1:
            names = ", ".join(f"{number} ({each.id})" for number, each in enumerate(chosen[:20], 1))
            raise InputError(f"{path}: choose the tone's channel with --channel; there are {names}")
        if chosen[0].sample_count > _MOST_SAMPLES:
            raise InputError(f"{path}: has over {_MOST_SAMPLES:,} samples; cut it down to the tone")
        return self._measure(str(path), list(chosen[0].blocks()), chosen[0].full_scale)

    def in_channel(self, config: Config, channel: str, seconds: float, clip_level: float | None) -> Tone:
        """A live channel's tone: from the device if its station is stopped, else from the hub's archive."""
        station, folder = config.station, DataFolder(config.hub.data_dir)
        if station and channel in station.channels and not station_is_running(station):
            self.tell(f"Listening to {channel} for {seconds:g} s: keep the tone on")
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                heard = runner.run(listen(station, [channel], seconds, _PATIENCE_S))
            if not heard.blocks[channel]:
                raise InputError(f"{channel}: no samples came. {heard.troubles.get(channel, '')}".strip())
            return self._measure(channel, heard.blocks[channel], clip_level)
        if not is_locked(folder.path / "hub.lock"):
            raise InputError(
                f"can't reach {channel} from here: stop its station and calibrate there, or calibrate at the "
                "hub while both run"
            )
        self.tell(f"Taking the next {seconds:g} s of {channel} from the hub's archive: keep the tone on")
        return self._measure(channel, _next_archived(folder, channel, seconds), clip_level)

    def _measure(self, name: str, blocks: list[Block], clip_level: float | None) -> Tone:
        if not blocks:
            raise InputError(f"{name}: has no samples")
        try:
            tone = find_tone(*longest_unbroken(blocks), self.near_hz)
            require_clean(tone, clip_level)
        except AnalysisError as error:
            raise InputError(f"{name}: {error}") from None
        return tone


def _next_archived(folder: DataFolder, channel: str, seconds: float) -> list[Block]:
    with closing(Archive(folder.waveforms_path)) as archive:
        start_ns, deadline_s = archive.end_ns(channel), time.monotonic() + seconds + _PATIENCE_S
        while start_ns is not None and time.monotonic() < deadline_s:
            end_ns = start_ns + round(seconds * 1e9)
            if (archive.end_ns(channel) or 0) >= end_ns:
                return list(archive.read(channel, start_ns, end_ns))
            time.sleep(0.5)
    raise InputError(f"{channel} isn't reaching the hub: see `groundwatch status`")
