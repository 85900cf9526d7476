"""Tries a station's spool, its sensors and its way to the hub."""

import asyncio
from collections.abc import AsyncIterator

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.link import probe_hub
from groundwatch.acquisition.link.keys import is_loopback
from groundwatch.analysis.sensor import CLIP_SHARE
from groundwatch.checks.folders import try_folder
from groundwatch.checks.result import CheckResult
from groundwatch.checks.units import unit_may_write
from groundwatch.config.root import Config
from groundwatch.config.sources import SimulatorConfig, SoundCardConfig
from groundwatch.config.station import StationConfig
from groundwatch.core.errors import InputError
from groundwatch.station.listening import is_locked, listen, longest_unbroken, station_is_running

_LISTEN_S = 2


async def check_station(
    config: Config, station: StationConfig, patience_s: float
) -> AsyncIterator[CheckResult]:
    yield try_folder("spool", station.spool_dir, station.spool_limit_mb * 1e6, "Lower spool_limit_mb")
    for finding in unit_may_write("spool", station.spool_dir, "groundwatch-station"):
        yield finding
    if not station.sources:
        yield CheckResult("fix", "station", "it has no source: add a [[station.sources]] table")
    elif station_is_running(station):
        yield CheckResult(
            "note", "sensors", "the station is running and has them: `groundwatch status` shows them"
        )
    else:
        for findings in await asyncio.gather(
            *(_try_source(config, station, number, patience_s) for number in range(len(station.sources)))
        ):
            for finding in findings:
                yield finding
    yield await _try_hub(config, station, patience_s)


async def _try_source(
    config: Config, station: StationConfig, number: int, patience_s: float
) -> list[CheckResult]:
    source = station.sources[number]
    try:
        heard = await listen(station, source.channel_ids, _LISTEN_S, patience_s)
    except InputError as error:
        return [CheckResult("fix", f"source {number + 1}", str(error))]
    clip_levels = {channel.id: channel.sensor().clip_level for channel in config.channels}
    full_scale = CLIP_SHARE if isinstance(source, SoundCardConfig) else None
    findings = []
    for channel, blocks in heard.blocks.items():
        if blocks:
            findings.append(_judge_samples(channel, blocks, clip_levels.get(channel) or full_scale))
        else:
            cause = heard.troubles.get(
                channel, "Check that the device is on, and the channel's code or number"
            )
            findings.append(CheckResult("fix", channel, f"no samples came. {cause}"))
    if isinstance(source, SimulatorConfig):
        findings.append(
            CheckResult("note", f"source {number + 1}", "is a simulator, so nothing is really measured")
        )
    return findings


def _judge_samples(channel: str, blocks: list[Block], clip_level: float | None) -> CheckResult:
    samples, rate_hz = longest_unbroken(blocks)
    if not len(samples) or np.ptp(samples) == 0:
        return CheckResult(
            "fix",
            channel,
            "the samples don't move. Check the sensor's cable and power, and for a muted input",
        )
    peak = float(np.abs(samples).max())
    seen = f"{rate_hz:g} samples a second, {samples.std():.3g} raw units RMS"
    if clip_level is None:
        return CheckResult("ok", channel, seen)
    if peak >= clip_level:
        return CheckResult(
            "fix", channel, f"the input clips (peak {peak:.3g}, clip level {clip_level:.3g}). Lower the gain"
        )
    return CheckResult(
        "ok", channel, f"{seen}, peaks {20 * np.log10(clip_level / peak):.0f} dB under clipping"
    )


async def _try_hub(config: Config, station: StationConfig, patience_s: float) -> CheckResult:
    if config.channels and is_loopback(station.hub):
        if station.hub.rpartition(":")[2] != config.hub.listen.rpartition(":")[2]:
            return CheckResult(
                "fix",
                "link",
                f"the station sends to {station.hub}, but the hub listens on {config.hub.listen}",
            )
        if not is_locked(config.hub.data_dir / "hub.lock"):
            return CheckResult("note", "link", "not tried, since the hub in this file isn't running yet")
    try:
        probe = await probe_hub(station.hub, station.channels, keys=station.keys(), timeout_s=patience_s)
    except InputError as error:
        return CheckResult("fix", "link", str(error))
    if probe.declined:
        declined = "; ".join(f"{channel}: {reason}" for channel, reason in probe.declined.items())
        return CheckResult("fix", "link", f"the hub declines {declined}")
    if abs(probe.clock_offset_s) > config.health.clock_s:
        return CheckResult(
            "fix",
            "link",
            f"this computer's clock is {probe.clock_offset_s:+.1f} s from the hub's. Turn on time "
            "synchronisation (NTP) on both",
        )
    return CheckResult(
        "ok", "link", f"the hub at {station.hub} takes this station's channels, and the clocks agree"
    )
