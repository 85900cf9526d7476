"""The hub daemon: wires the link, the pipeline, the outboxes and the HTTP server together."""

import asyncio
import logging
import socket
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import uvicorn
from fastapi import FastAPI
from filelock import FileLock, Timeout

from acquisition.block import Block
from acquisition.errors import InputError
from acquisition.link import Receiver
from alerts.mailer import run_mailer
from api.app import create_app
from groundwatch.config.http import HttpConfig
from groundwatch.config.root import Config
from groundwatch.daemon import run_together
from groundwatch.pipeline import Pipeline
from storage.archive import Archive
from storage.database import Database
from storage.influx import run_influx

_log = logging.getLogger(__name__)
_WAITING_BATCHES = 16
_IDLE_S = 5


async def _serve_http(app: FastAPI, config: HttpConfig) -> None:
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        listener = socket.create_server((config.host, config.port), family=family)
    except OSError as error:
        raise InputError(
            f"can't serve HTTP on port {config.port} of {config.host}: {error.strerror}"
        ) from None
    server = uvicorn.Server(
        uvicorn.Config(app, log_level="warning", lifespan="off", timeout_graceful_shutdown=2)
    )
    _log.info("The dashboard is at http://%s:%d/", config.host, config.port)
    # In a thread of its own, uvicorn leaves the signals to the daemon.
    try:
        await asyncio.to_thread(server.run, [listener])
    finally:
        server.should_exit = True
    raise RuntimeError("the HTTP server stopped")


async def run_hub(config: Config) -> None:
    """Runs until cancelled."""
    folder, zone, loop = config.hub.data_dir, config.timezone, asyncio.get_running_loop()
    folder.mkdir(parents=True, exist_ok=True)
    monitored = config.monitored()
    setups = monitored.setups
    names = {building.id: building.name for building in monitored.site.buildings.values()}
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(folder / "hub.lock", timeout=0))
        except Timeout:
            raise InputError(f"another hub is using {folder}") from None
        database = held.enter_context(closing(Database(folder / "groundwatch.sqlite")))
        archive = held.enter_context(closing(Archive(folder / "waveforms")))
        analyst = held.enter_context(ThreadPoolExecutor(1))
        pipeline = Pipeline(
            monitored, database, archive, influx=bool(config.influxdb), mail=bool(config.mail)
        )
        archived: asyncio.Queue[list[Block]] = asyncio.Queue(_WAITING_BATCHES)

        async def accept(_station: str, blocks: Sequence[Block]) -> None:
            await archived.put(await asyncio.to_thread(archive.append, blocks))

        async def analyse() -> None:
            while True:
                try:
                    async with asyncio.timeout(_IDLE_S):
                        blocks = await archived.get()
                except TimeoutError:
                    blocks = []
                await loop.run_in_executor(analyst, pipeline.take, blocks, time.monotonic())

        async def measure() -> None:
            await loop.run_in_executor(analyst, pipeline.catch_up, time.monotonic())
            await run_together(Receiver(config.hub.listen, accept).run(), analyse())

        workers = [_serve_http(create_app(database, setups, names, zone), config.http), measure()]
        if config.influxdb:
            workers.append(run_influx(database, config.influxdb.settings()))
        if config.mail:
            workers.append(run_mailer(database, config.mail.settings(), names, zone))
        await run_together(*workers)
