import asyncio
import threading
import tomllib
from contextlib import asynccontextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from analysis.events import Gap
from analysis.findings import Findings, SecondLevels
from groundwatch.config.influxdb import InfluxConfig
from storage.influx import InfluxSettings, run_influx
from storage.influx_outbox import queue_findings, waiting
from tests.influx_server import influxd
from tests.made_events import BANDS_HZ, CENTRE_NS, made_event
from tests.parts import wait_for


@pytest.fixture
def server(tmp_path):
    with influxd(tmp_path) as running:
        yield running


def settings_of(server):
    return InfluxConfig.model_validate(tomllib.loads(server.toml)["influxdb"]).settings()


def queue(database, **findings):
    with database.transaction() as connection:
        queue_findings(connection, Findings(**findings), "wilcox")


def drained(database):
    with database.reading() as connection:
        return not waiting(connection, 1)


async def until(condition):
    await asyncio.to_thread(wait_for, condition, "delivery", 30)


@asynccontextmanager
async def delivering(database, settings):
    async with asyncio.TaskGroup() as group:
        task = group.create_task(run_influx(database, replace(settings, poll_s=0.02)))
        yield
        task.cancel()


async def deliver(database, settings):
    async with delivering(database, settings):
        await until(lambda: drained(database))


async def test_findings_arrive_and_unmeasured_values_stay_absent(database, server):
    event = made_event(centre_ns=CENTRE_NS + 1)
    levels = SecondLevels("a b,c=ü\\", CENTRE_NS, (3.15, 63.0), np.array([[30, np.nan], [np.nan, np.nan]]))
    queue(database, levels=[levels], events=[event], gaps=[Gap("wilcox.z", CENTRE_NS, CENTRE_NS + 10**9)])
    await deliver(database, settings_of(server))
    assert server.query("SELECT * FROM levels") == [
        {"time": CENTRE_NS, "building": "wilcox", "channel": "a b,c=ü%5C", "schema": "1", "vdb_3_15": 30}
    ]
    (found,) = server.query("SELECT * FROM events")
    assert (found["id"], found["time"], found["verdict"]) == (event.id, event.centre_ns, "exceeds")
    bands = {row["band_hz"]: row for row in server.query("SELECT * FROM event_bands")}
    assert (bands["63"]["train_vdb"], bands["63"]["excess_db"], bands["2"]["train_vdb"]) == (41, 11, None)
    assert [gap["duration_s"] for gap in server.query("SELECT * FROM gaps")] == [1]


async def test_points_outlast_an_outage(database, server, caplog):
    server.stop()
    queue(database, events=[made_event()])
    async with delivering(database, settings_of(server)):
        await until(lambda: "points are kept" in caplog.text)
        server.start()
        await until(lambda: drained(database))
    assert len(server.query("SELECT * FROM events")) == 1


@pytest.mark.parametrize(
    ("change", "advice"),
    [({"password": "not-the-password"}, "username and password"), ({"database": "x"}, "create the database")],
)
async def test_a_wrong_setting_is_explained_and_loses_nothing(database, server, caplog, change, advice):
    queue(database, events=[made_event()])
    async with delivering(database, replace(settings_of(server), **change)):
        await until(lambda: advice in caplog.text)
    assert "not-the-password" not in caplog.text
    await deliver(database, settings_of(server))
    assert len(server.query("SELECT * FROM events")) == 1


async def test_a_large_batch_is_split_and_only_a_bad_line_is_set_aside(database, server):
    with database.transaction() as connection:
        connection.execute("INSERT INTO influx_outbox (line) VALUES ('no line protocol')")
    queue(database, levels=[SecondLevels("a", CENTRE_NS, BANDS_HZ, np.full((2500, len(BANDS_HZ)), 30.25))])
    await deliver(database, settings_of(server))
    assert server.query("SELECT count(vdb_63) FROM levels")[0]["count"] == 2500
    with database.reading() as connection:
        ((line, refusal),) = connection.execute("SELECT line, refusal FROM influx_outbox")
    assert line == "no line protocol" and "unable to parse" in refusal


async def test_a_token_uses_the_2x_api_and_only_204_counts_as_delivered(database, caplog):
    """Against a stand-in, since Debian packages no InfluxDB 2."""
    requests, statuses = [], [200, 429, 204]

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            requests.append((self.path, self.headers["Authorization"]))
            self.send_response(statuses.pop(0))
            self.send_header("Retry-After", "1")
            self.end_headers()

    queue(database, events=[made_event()])
    with HTTPServer(("127.0.0.1", 0), Handler) as stand_in:
        threading.Thread(target=stand_in.serve_forever, args=(0.02,)).start()
        try:
            url = f"http://127.0.0.1:{stand_in.server_port}"
            await deliver(database, InfluxSettings(url, "ground", org="uw", token="t"))
        finally:
            stand_in.shutdown()
    assert requests == [("/api/v2/write?org=uw&bucket=ground&precision=ns", "Token t")] * 3
    assert "next try in 1 s" in caplog.text
