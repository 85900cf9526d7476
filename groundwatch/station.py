"""The station daemon: sources into the spool, and the spool to the hub."""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from datetime import UTC, datetime, timedelta

from acquisition.errors import InputError
from acquisition.files import RecordedChannel, open_recordings
from acquisition.link import Sender
from acquisition.replay import ReplaySource
from acquisition.source import Source
from acquisition.spool import Spool
from acquisition.station_report import Notices, StationReport
from groundwatch.config.station import ReplayConfig, SimulatorConfig, StationConfig
from groundwatch.daemon import run_together
from predict.site import uw_site
from simulators.campus import Campus, channel_id
from simulators.campus_source import CampusSource

_log = logging.getLogger(__name__)


async def run_station(config: StationConfig, sources: Sequence[Source] | None = None) -> None:
    """Runs until cancelled, also after the sources have ended. `sources` replace the configured ones."""
    if sources is None:
        sources = configured_sources(config)
    notices = Notices()
    with closing(Spool(config.spool_dir, config.spool_limit_mb * 10**6, notices)) as spool:
        _log.info("Station %s sends to %s; %d bytes are spooled", config.name, config.hub, spool.size_bytes)

        def report() -> StationReport:
            return StationReport(
                config.name,
                time.time_ns(),
                spool.size_bytes,
                spool.limit_bytes,
                {},
                tuple(notices.latest),
                spool.held,
                spool.fault,
            )

        sender = Sender(config.hub, config.name, spool, keys=config.keys(), report=report)
        await run_together(sender.run(), spool.keep_synced(), *(_record(each, spool) for each in sources))


async def _record(source: Source, spool: Spool) -> None:
    async for block in source.blocks():
        await spool.put(block)


def configured_sources(config: StationConfig) -> list[Source]:
    if not config.sources:
        raise InputError("station.sources: the station has no source; add a [[station.sources]] table")
    sources: list[Source] = []
    channels: Counter[str] = Counter()
    for source in config.sources:
        if isinstance(source, SimulatorConfig):
            sources.append(_simulator(source))
            channels.update(map(channel_id, source.buildings))
        else:
            sources.append(_replay(source))
            channels[source.channel] += 1
    if repeated := [channel for channel, count in channels.items() if count > 1]:
        raise InputError(f"station.sources: the channel {repeated[0]} is given more than once")
    return sources


def _simulator(config: SimulatorConfig) -> Source:
    site = uw_site()
    campus = Campus([site.building(building) for building in config.buildings], site, seed=config.seed)
    return CampusSource(campus, _start_ns(config.start), config.speed)


def _replay(config: ReplayConfig) -> Source:
    recorded = _chosen_channel(config)
    start_ns = None if recorded.has_clock and config.start is None else _start_ns(config.start)
    return ReplaySource(recorded.blocks(), config.channel, speed=config.speed, start_ns=start_ns)


def _chosen_channel(config: ReplayConfig) -> RecordedChannel:
    channels = open_recordings([config.path], rate_hz=config.rate_hz, warn=_log.warning)
    if config.file_channel is None and len(channels) == 1:
        return channels[0]
    for number, channel in enumerate(channels, 1):
        if config.file_channel in (number, channel.id):
            return channel
    choices = ", ".join(f"{number} ({channel.id})" for number, channel in enumerate(channels, 1))
    raise InputError(f"{config.path}: set file_channel to the number or name of one of {choices}")


def _start_ns(start: datetime | None) -> int:
    """The given time, or else the present whole second."""
    if start is None:
        return time.time_ns() // 10**9 * 10**9
    return (start - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1) * 1000
