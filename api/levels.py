"""Routes for the channels and their one-second levels."""

import sqlite3
import time
from collections.abc import Mapping, Sequence
from typing import Any
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException
from pydantic import AwareDatetime

from analysis.frames import column_means
from analysis.levels import as_levels, in_bands, to_energy, to_vdb
from analysis.setup import ChannelSetup
from api.times import to_iso, to_ns, with_times
from storage.database import Database
from storage.levels import levels_end_ns, read_gaps, read_levels

_SECOND_NS = 10**9
_LONGEST_HISTORY_S = 6 * 3600
_LIVE_S = 5


def _live(connection: sqlite3.Connection, setup: ChannelSetup) -> dict[str, Any] | None:
    if (end_ns := levels_end_ns(connection, setup.channel)) is None:
        return None
    run = read_levels(connection, setup.channel, end_ns - _LIVE_S * _SECOND_NS, end_ns)[-1]
    return {
        "end": to_iso(end_ns),
        "age_s": max(round(time.time() - end_ns / 1e9), 0),
        "bands_hz": run.bands_hz,
        "level_vdb": as_levels(to_vdb(column_means(to_energy(run.level_vdb)))),
        "predicted_vdb": as_levels(in_bands(setup.predicted_vdb or {}, run.bands_hz)),
        "limits": [
            {"name": each.name, "limit_vdb": as_levels(in_bands(each.limit_vdb, run.bands_hz))}
            for each in setup.criteria
        ],
    }


def level_routes(
    database: Database, setups: Sequence[ChannelSetup], names: Mapping[str, str], zone: ZoneInfo
) -> APIRouter:
    router = APIRouter()

    @router.get("/api/v1/channels")
    def channels() -> dict[str, Any]:
        """Each channel, with the energy mean of its last five seconds."""
        with database.reading() as connection:
            found = [
                {
                    "id": setup.channel,
                    "building": setup.building,
                    "name": names.get(setup.building or "", setup.channel),
                    "live": _live(connection, setup),
                }
                for setup in setups
            ]
        return {"timezone": zone.key, "channels": found}

    @router.get("/api/v1/levels")
    def levels(channel: str, start: AwareDatetime, end: AwareDatetime) -> dict[str, Any]:
        """Runs of consecutive one-second levels. Time that no run covers was not measured."""
        if channel not in {setup.channel for setup in setups}:
            raise HTTPException(404, f"no channel {channel!r}")
        if not 0 < (end - start).total_seconds() <= _LONGEST_HISTORY_S:
            raise HTTPException(422, "end must be after start, by at most 6 hours")
        with database.reading() as connection:
            runs = read_levels(connection, channel, to_ns(start), to_ns(end))
            gaps = read_gaps(connection, channel, to_ns(start), to_ns(end))
        return {
            "runs": [
                {
                    "start": to_iso(run.start_ns),
                    "bands_hz": run.bands_hz,
                    "level_vdb": list(map(as_levels, run.level_vdb)),
                }
                for run in runs
            ],
            "gaps": [with_times(gap) for gap in gaps],
        }

    return router
