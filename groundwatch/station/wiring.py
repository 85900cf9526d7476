"""The station daemon: sources into the spool, and the spool to the hub."""

import asyncio
import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import closing

from groundwatch.acquisition.link import Sender
from groundwatch.acquisition.live.pc_clock import watch_for_steps
from groundwatch.acquisition.source import LiveSource, Source
from groundwatch.acquisition.spool import Spool
from groundwatch.acquisition.station_report import Remarks, StationReport
from groundwatch.config.station import StationConfig
from groundwatch.core.errors import InputError
from groundwatch.daemon.running import run_together
from groundwatch.daemon.watchdog import feed_watchdog
from groundwatch.station.sources import make_source

_log = logging.getLogger(__name__)
_RETRY_S = 10


async def run_station(config: StationConfig, sources: Sequence[Source] | None = None) -> None:
    """Runs until cancelled, also after the sources have ended. `sources` replace the configured ones."""
    notices = Remarks()
    with closing(Spool(config.spool_dir, config.spool_limit_mb * 10**6, notices)) as spool:
        if sources is None:
            sources = configured_sources(config, ends_ns=spool.ends_ns, notices=notices)
        live = [source for source in sources if isinstance(source, LiveSource)]
        _log.info("Station %s sends to %s; %d bytes are spooled", config.name, config.hub, spool.size_bytes)

        def report() -> StationReport:
            return StationReport(
                config.name,
                time.time_ns(),
                spool.size_bytes,
                spool.limit_bytes,
                {channel: each for source in live for channel, each in source.clock_offsets_s().items()},
                notices.latest,
                spool.held,
                spool.fault,
            )

        await run_together(
            Sender(config.hub, config.name, spool, keys=config.keys(), report=report).run(),
            spool.keep_synced(),
            watch_for_steps(notices),
            feed_watchdog(),
            *(_keep_recording(source, spool, notices, alone=len(sources) == 1) for source in sources),
        )


def configured_sources(
    config: StationConfig, *, ends_ns: Mapping[str, int] | None = None, notices: Remarks | None = None
) -> list[Source]:
    """One for each of `config.sources`. Those that can do so go on from their channels' `ends_ns`."""
    if not config.sources:
        raise InputError("station.sources: the station has no source; add a [[station.sources]] table")
    notices = notices or Remarks()
    return [make_source(source, ends_ns or {}, notices, config.spool_dir) for source in config.sources]


async def _keep_recording(source: Source, spool: Spool, notices: Remarks, *, alone: bool) -> None:
    """Records a source into the spool.

    If it fails, the others and the delivery go on, and a live one is retried.
    """
    while True:
        try:
            await _record(source, spool)
            return
        except Exception as error:
            if alone and isinstance(error, InputError):
                raise
            _log.debug("A source has failed", exc_info=True)
            cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            notices.add("source_trouble", None, f"A source has failed: {cause}")
        if not isinstance(source, LiveSource):
            return
        await asyncio.sleep(_RETRY_S)


async def _record(source: Source, spool: Spool) -> None:
    live = isinstance(source, LiveSource)
    async for block in source.blocks():
        if live:
            spool.put_live(block)
        else:
            await spool.put(block)
