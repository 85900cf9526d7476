"""From a `[[station.sources]]` table to its source. Each kind's libraries are imported only if it is used."""

import logging
import time
import zlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from groundwatch.acquisition.source import Source
from groundwatch.acquisition.station_report import Remarks
from groundwatch.config.sources import (
    ReplayConfig,
    SeedLinkConfig,
    ShakeConfig,
    SimulatorConfig,
    SoundCardConfig,
    SourceConfig,
)
from groundwatch.core.errors import InputError
from groundwatch.core.times import SECOND_NS

_log = logging.getLogger(__name__)


def make_source(
    config: SourceConfig, ends_ns: Mapping[str, int], notices: Remarks, spool_dir: Path | None = None
) -> Source:
    """The source that a table describes.

    With `spool_dir`, a source may keep its place there for the station's next start.
    """
    match config:
        case SimulatorConfig():
            return _simulator(config, ends_ns)
        case ReplayConfig():
            return _replay(config, ends_ns.get(config.channel, 0))
        case SoundCardConfig():
            from groundwatch.acquisition.live.sound_card import SoundCardSource

            return SoundCardSource(config.device, config.channels, notices, rate_hz=config.rate_hz)
        case ShakeConfig():
            from groundwatch.acquisition.live.shake import ShakeSource

            return ShakeSource(config.sender, config.port, config.channels, notices, rate_hz=config.rate_hz)
        case SeedLinkConfig():
            from groundwatch.acquisition.live.seedlink import SeedLinkSource

            host, _, port = config.server.rpartition(":")
            # A channel belongs to one source, and its id may hold characters that a file's name can't.
            name = f"seedlink-{zlib.crc32(f'{config.server} {min(config.channels)}'.encode()):08x}.json"
            path = spool_dir / name if spool_dir else None
            return SeedLinkSource(
                host.strip("[]"), int(port), config.channels, ends_ns, notices, numbers_path=path
            )


def _simulator(config: SimulatorConfig, ends_ns: Mapping[str, int]) -> Source:
    from groundwatch.predict.force_density import STANDARD_TRACK
    from groundwatch.predict.site import uw_site
    from groundwatch.simulators.campus import SENTINELS_FT, campus_of
    from groundwatch.simulators.campus_source import CampusSource

    site = uw_site()
    if config.like:
        model = replace(site.building(config.like), track=STANDARD_TRACK)
        own = {each: replace(model, id=each) for each in config.buildings if each not in SENTINELS_FT}
        site = replace(site, buildings={**own, **site.buildings})
    campus = campus_of(config.buildings, site, seed=config.seed)
    start_ns = _start_ns(config.start)
    # The spool leaves out the repeats of channels that had got further than the others.
    end_ns = min(ends_ns.get(channel, 0) for channel in config.channel_ids)
    if end_ns > start_ns and (config.start is not None or config.speed > 1):
        _log.info("The simulator goes on from its last spooled sample. For a fresh start, empty spool_dir")
        start_ns = end_ns
    return CampusSource(campus, start_ns, config.speed)


def _replay(config: ReplayConfig, end_ns: int) -> Source:
    from groundwatch.acquisition.files import open_recordings
    from groundwatch.acquisition.files.channel import choose_channels
    from groundwatch.acquisition.replay import ReplaySource

    channels = open_recordings([config.path], rate_hz=config.rate_hz, warn=_log.warning)
    try:
        chosen = choose_channels(channels, None if config.file_channel is None else str(config.file_channel))
    except InputError as error:
        raise InputError(f"{config.path}: file_channel: {error}") from None
    if len(chosen) > 1:
        names = ", ".join(channel.id for channel in chosen)
        raise InputError(f"{config.path}: set file_channel to the name or number of one of {names}")
    start_ns = None
    if config.start is not None:
        start_ns = _start_ns(config.start)
    elif not chosen[0].has_clock:
        # With no time of its own, a record has no place to go on from: it plays again, after what was sent.
        start_ns = max(_start_ns(None), end_ns)
    if end_ns:
        _log.info(
            "%s goes on from its last spooled sample. For a fresh start, empty spool_dir", config.channel
        )
    return ReplaySource(
        chosen[0].blocks(), config.channel, speed=config.speed, start_ns=start_ns, resume_ns=end_ns
    )


def _start_ns(start: datetime | None) -> int:
    """The given time, or else the present whole second."""
    if start is None:
        return time.time_ns() // SECOND_NS * SECOND_NS
    return (start - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1) * 1000
