"""The real station and hub on a simulated campus."""

import asyncio
import logging
import secrets
import socket
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from groundwatch.config.root import load_config
from groundwatch.config.station import StationConfig
from groundwatch.config.writing import rendered
from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_S, SECOND_NS
from groundwatch.daemon.running import run_together
from groundwatch.hub.wiring import run_hub
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SENTINEL_DISTANCE_FT, SENTINELS_FT, campus_of, channel_id
from groundwatch.simulators.campus_source import CampusSource
from groundwatch.simulators.mail_server import mail_server
from groundwatch.simulators.sensors import ACCELEROMETER
from groundwatch.simulators.traffic import SERVICE
from groundwatch.station.wiring import run_station
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import levels_end_ns
from groundwatch.storage.results.baselines import add_baseline, current_baseline, make_baseline
from groundwatch.storage.waveforms.archive import Archive

BUILDINGS = (
    "wilcox",
    "mechanical-engineering",
    "mechanical-engineering-annex",
    "electrical-engineering",
    "chemistry",
)
NAMES = (*BUILDINGS, *SENTINELS_FT)

_log = logging.getLogger(__name__)
_HISTORY_S = 1800
_BASELINE_S = 2 * HOUR_S
_CORRUGATION_FROM_S = 4 * HOUR_S
_ROUGH_TRAIN_S = 200
"""After the start: late enough for the dashboard to show it coming."""


class _Story(BaseModel):
    """What a demo remembers, so that it carries on as it began."""

    format: Literal[1] = 1
    began_s: int
    token: str


def _story(path: Path) -> _Story:
    try:
        return _Story.model_validate_json(path.read_bytes())
    except (FileNotFoundError, ValidationError):
        story = _Story(began_s=int(time.time()) - _HISTORY_S, token=secrets.token_urlsafe(18))
        path.write_text(story.model_dump_json(), encoding="utf-8")
        return story


def _free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def _written_config(folder: Path, port: int, mail_port: int, token: str) -> Path:
    """The demo runs from this file, so the other commands find its hub and its record through it."""
    (folder / "operator.token").touch(0o600)
    (folder / "operator.token").write_text(f"{token}\n", encoding="utf-8")
    channels = [
        {"id": channel_id(name), "building": name, "chainage_ft": SENTINELS_FT.get(name)} for name in NAMES
    ]
    text = rendered(
        "demo.toml.j2",
        {"port": port, "mail_port": mail_port, "listen": _free_address(), "feed": _free_address()}
        | {"channels": channels, "sensor": ACCELEROMETER, "distance_ft": SENTINEL_DISTANCE_FT},
    )
    (path := folder / "demo.toml").write_text(text, encoding="utf-8")
    return path


async def _freeze_baseline(path: Path, start_ns: int, end_ns: int, clock_ns: Callable[[], int]) -> None:
    """As an operator would, once the first hours of service are in the record."""
    channels = list(map(channel_id, NAMES))

    def try_to_freeze() -> bool:
        with closing(Database(path)) as database, database.transaction() as connection:
            if (levels_end_ns(connection, channels[0]) or 0) < end_ns + 300 * SECOND_NS:
                return False
            if not current_baseline(connection):
                add_baseline(connection, make_baseline(connection, channels, start_ns, end_ns))
            return True

    while clock_ns() < end_ns or not await asyncio.to_thread(try_to_freeze):
        await asyncio.sleep(2)


async def run_demo(folder: Path, port: int, speed: float, seed: int) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--data-dir {folder} is a file, not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    story, data = _story(folder / "demo.json"), DataFolder(folder)
    rough_s = story.began_s + _HISTORY_S + _ROUGH_TRAIN_S
    traffic = replace(
        SERVICE,
        flats_between_s=(rough_s, rough_s + SERVICE.headway_s),
        drift_db=3.0,
        drift_from_s=story.began_s + _CORRUGATION_FROM_S,
    )
    with closing(Archive(data.waveforms_path)) as archive:
        sent_ns = min(archive.end_ns(channel_id(name)) or 0 for name in NAMES)
    start_ns = max(sent_ns, time.time_ns() - _HISTORY_S * SECOND_NS) // SECOND_NS * SECOND_NS
    source = CampusSource(campus_of(NAMES, uw_site(), seed=seed, traffic=traffic), start_ns, speed)
    async with mail_server(folder / "mail") as mail_port:
        config = load_config(path := _written_config(folder, port, mail_port, story.token))
        _log.info(
            "Mail lands in %s. Approaching trains are published on %s",
            folder / "mail" / "new",
            config.line.feed,
        )
        today = datetime.now(config.timezone).date()
        _log.info("Try `groundwatch status %s`, or `groundwatch report day %s %s`", path, path, today)
        _log.info("The operator's token is in %s. Stop with Ctrl-C", folder / "operator.token")
        station = StationConfig(name="demo", hub=config.hub.listen, spool_dir=folder / "spool")
        baseline_ns = story.began_s * SECOND_NS, (story.began_s + _BASELINE_S) * SECOND_NS
        await run_together(
            run_hub(config, source.now_ns, speed),
            run_station(station, [source]),
            _freeze_baseline(data.database_path, *baseline_ns, source.now_ns),
        )
