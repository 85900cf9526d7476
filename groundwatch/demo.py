"""The real station and hub on a simulated campus."""

import logging
import socket
import time
from contextlib import closing
from pathlib import Path

from groundwatch.config.root import Config
from groundwatch.config.station import StationConfig
from groundwatch.daemon import run_together
from groundwatch.hub import run_hub
from groundwatch.station import run_station
from predict.site import uw_site
from simulators.campus import Campus, channel_id
from simulators.campus_source import CampusSource
from simulators.mail_server import mail_server
from simulators.sensors import ACCELEROMETER
from storage.archive import Archive

BUILDINGS = (
    "wilcox",
    "mechanical-engineering",
    "mechanical-engineering-annex",
    "electrical-engineering",
    "chemistry",
)
_HISTORY_NS = 600 * 10**9


async def run_demo(folder: Path, port: int, speed: float, seed: int) -> None:
    site = uw_site()
    campus = Campus([site.building(building) for building in BUILDINGS], site, seed=seed)
    with closing(Archive(folder / "waveforms")) as archive:
        ends_ns = [archive.end_ns(channel_id(building)) or 0 for building in BUILDINGS]
    start_ns = max(min(ends_ns), time.time_ns() - _HISTORY_NS) // 10**9 * 10**9
    with socket.create_server(("127.0.0.1", 0)) as probe:
        link = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    sensor = {"quantity": ACCELEROMETER.quantity, "sensitivity": ACCELEROMETER.sensitivity}
    async with mail_server(folder / "mail") as mail_port:
        mail = {"sender": "groundwatch@localhost", "recipients": ["operator@localhost"], "gather_s": 5}
        config = Config.model_validate(
            {
                "hub": {"data_dir": folder, "listen": link, "max_ahead_s": False},
                "http": {"port": port},
                "mail": {**mail, "port": mail_port, "tls": "none", "digest_s": 120},
                "channels": [{"id": channel_id(each), "building": each, **sensor} for each in BUILDINGS],
            }
        )
        logging.getLogger(__name__).info("Mail lands in %s. Stop with Ctrl-C", folder / "mail" / "new")
        station = StationConfig(name="demo", hub=link, spool_dir=folder / "spool")
        await run_together(run_hub(config), run_station(station, [CampusSource(campus, start_ns, speed)]))
