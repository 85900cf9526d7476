"""Runs the demo: the campus, the station and the hub, with the agency's feed, a mail server and a webhook."""

import logging
import math
import secrets
import socket
import time
from collections.abc import Mapping
from contextlib import AsyncExitStack, closing
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from groundwatch.config.root import load_config
from groundwatch.config.station import StationConfig
from groundwatch.config.writing import rendered
from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_S, SECOND_NS, to_datetime, to_iso
from groundwatch.daemon.running import run_together
from groundwatch.demo.operator import EARLIER_LIMITS_NS, REVISED_BUILDING, DemoOperator, train_log
from groundwatch.hub.wiring import run_hub
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SENTINEL_DISTANCE_FT, SENTINELS_FT, campus_of, channel_id
from groundwatch.simulators.campus_source import CampusSource
from groundwatch.simulators.mail_server import mail_server
from groundwatch.simulators.sensors import ACCELEROMETER
from groundwatch.simulators.traffic import SERVICE, Traffic
from groundwatch.simulators.vehicle_feed import ROUTE, FeedFaults, SimulatedFeed, stops_of
from groundwatch.simulators.web_server import Answer, web_server
from groundwatch.station.wiring import run_station
from groundwatch.storage.data_folder import DataFolder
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
_CORRUGATION_FROM_S = 4 * HOUR_S
_ROUGH_TRAIN_S = 200
"""After the start: late enough for the dashboard to show it coming."""
_REPAIRED_AFTER_S = 3 * HOUR_S
_REVISION_S = 90
_VEHICLES = 12
_CALIBRATION_DUE_DAYS = 20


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


def _traffic(story: _Story) -> Traffic:
    """The demo's trains.

    One vehicle has had wheel flats all along. Another gets them just after the start, and is repaired.
    """
    rough_s = story.began_s + _HISTORY_S + _ROUGH_TRAIN_S
    traffic = replace(
        SERVICE, vehicles=_VEHICLES, drift_db=3.0, drift_from_s=story.began_s + _CORRUGATION_FROM_S
    )
    number = math.ceil(rough_s / traffic.headway_s - 0.5)
    new, old = (str(traffic.vehicle_of(each)) for each in (number, number - 5))
    return replace(traffic, flat_wheels=((new, rough_s, rough_s + _REPAIRED_AFTER_S), (old, 0, math.inf)))


def _receive(path: Path, _headers: object, body: bytes) -> tuple[int, bytes]:
    with path.open("ab") as file:
        file.write(body + b"\n")
    return 204, b""


def _written_config(folder: Path, story: _Story, addresses: Mapping[str, object]) -> Path:
    """The demo runs from this file, so the other commands find its hub and its record through it."""
    (folder / "operator.token").touch(0o600)
    (folder / "operator.token").write_text(f"{story.token}\n", encoding="utf-8")
    channels = [
        {"id": channel_id(name), "building": name, "chainage_ft": SENTINELS_FT.get(name)} for name in NAMES
    ]
    due = to_datetime(story.began_s * SECOND_NS).date() + timedelta(days=_CALIBRATION_DUE_DAYS)
    text = rendered(
        "demo.toml.j2",
        {**addresses, "listen": _free_address(), "feed": _free_address(), "route": ROUTE}
        | {"stops": list(stops_of(SERVICE.railway).items())[1:-1], "revised": REVISED_BUILDING}
        | {"limits_since": to_iso(story.began_s * SECOND_NS + EARLIER_LIMITS_NS)}
        | {"due": due, "year": timedelta(days=365), "half_year": timedelta(days=180)}
        | {"channels": channels, "sensor": ACCELEROMETER, "distance_ft": SENTINEL_DISTANCE_FT},
    )
    (path := folder / "demo.toml").write_text(text, encoding="utf-8")
    return path


async def run_demo(folder: Path, port: int, speed: float, seed: int) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--data-dir {folder} is a file, not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    story, data = _story(folder / "demo.json"), DataFolder(folder)
    traffic, is_new = _traffic(story), not data.database_path.exists()
    with closing(Archive(data.waveforms_path)) as archive:
        sent_ns = min(archive.end_ns(channel_id(name)) or 0 for name in NAMES)
    start_ns = max(sent_ns, time.time_ns() - _HISTORY_S * SECOND_NS) // SECOND_NS * SECOND_NS
    source = CampusSource(campus_of(NAMES, uw_site(), seed=seed, traffic=traffic), start_ns, speed)
    feed = SimulatedFeed(traffic, seed, FeedFaults())
    async with mail_server(folder / "mail") as mail_port, AsyncExitStack() as servers:
        answers: dict[str, Answer] = {
            "vehicles_url": lambda *_: (200, feed.message(source.now_ns() / 1e9)),
            "webhook_url": partial(_receive, folder / "webhook.jsonl"),
        }
        urls = {name: servers.enter_context(web_server(answer)) for name, answer in answers.items()}
        config = load_config(
            path := _written_config(folder, story, {"port": port, "mail_port": mail_port, **urls})
        )
        _log.info(
            "Mail lands in %s, and the webhook's messages in %s. Approaching trains are published on %s",
            folder / "mail" / "new",
            folder / "webhook.jsonl",
            config.line.feed,
        )
        today = datetime.now(config.timezone).date()
        _log.info("Try `groundwatch status %s`, or `groundwatch report day %s %s`", path, path, today)
        _log.info("The operator's token is in %s. Stop with Ctrl-C", folder / "operator.token")
        station = StationConfig(name="demo", hub=config.hub.listen, spool_dir=folder / "spool")
        operator = DemoOperator(config, story.began_s * SECOND_NS, source.now_ns)
        if is_new:
            operator.begin(train_log(traffic, seed, start_ns, source.now_ns()))
        await run_together(
            run_hub(config, source.now_ns, speed),
            run_station(station, [source]),
            operator.revise_after((story.began_s + _HISTORY_S + _REVISION_S) * SECOND_NS),
            operator.freeze_baseline(),
        )
