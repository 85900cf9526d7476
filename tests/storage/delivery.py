"""Storing findings as the hub does, and delivering them to InfluxDB."""

import asyncio
import tomllib
from contextlib import asynccontextmanager
from dataclasses import replace

from groundwatch.analysis.findings import Findings
from groundwatch.config.influxdb import InfluxConfig
from groundwatch.storage.influx.delivery import run_influx
from groundwatch.storage.influx.outbox import MOST_POINTS, depth, queue_findings
from groundwatch.storage.levels.seconds import add_gaps, add_levels
from groundwatch.storage.results.events import add_events
from tests.support.parts import wait_for


def settings_of(server):
    return InfluxConfig.model_validate(tomllib.loads(server.toml)["influxdb"]).settings()


def store(database, most_points=MOST_POINTS, **found):
    findings = Findings(**found)
    with database.transaction() as connection:
        add_levels(connection, findings.levels)
        add_gaps(connection, findings.gaps)
        add_events(connection, findings.events, replace=True)
        queue_findings(connection, findings, "wilcox", most_points)


def drained(database):
    with database.reading() as connection:
        return not depth(connection)


async def until(condition):
    return await asyncio.to_thread(wait_for, condition, "delivery")


@asynccontextmanager
async def delivering(database, settings):
    async with asyncio.TaskGroup() as group:
        task = group.create_task(run_influx(database, replace(settings, poll_s=0.02)))
        yield
        task.cancel()


async def deliver(database, settings):
    async with delivering(database, settings):
        await until(lambda: drained(database))
