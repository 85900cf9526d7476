import json
import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from groundwatch.analysis.events import Gap
from groundwatch.analysis.findings import SecondLevels
from groundwatch.storage.influx.levels import read_influx_levels
from groundwatch.storage.influx.outbox import DeliveryStatus, delivery_status, depth
from groundwatch.storage.influx.server import InfluxServer, InfluxSettings, probe_influx
from tests.storage.delivery import deliver, delivering, drained, settings_of, store, until
from tests.support.made_events import BANDS_HZ, CENTRE_NS, made_event, made_run

pytestmark = pytest.mark.slow

S = 10**9
ALL_WELL = DeliveryStatus(None, 0, None)


def status(database):
    with database.reading() as connection:
        return delivery_status(connection)


def steady(channel, seconds, start_ns=CENTRE_NS):
    return SecondLevels(channel, start_ns, BANDS_HZ, np.full((seconds, len(BANDS_HZ)), 30.25))


@contextmanager
def stand_in(replies):
    """Gives its address and the requests that it has had. Debian packages no InfluxDB 2, and no proxy."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            requests.append((self.path, self.headers["Authorization"]))
            code, body = replies.pop(0)
            self.send_response(code)
            self.send_header("Retry-After", "1" if code == 429 else "0")
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_POST

    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.02,)).start()
        try:
            yield f"http://127.0.0.1:{listener.server_port}", requests
        finally:
            listener.shutdown()


async def test_findings_arrive_and_unmeasured_values_stay_absent(database, server):
    event = made_event(centre_ns=CENTRE_NS + 1, calibration_id='a "b"\n\\', cars=4)
    levels = SecondLevels("a b,c=ü\\", CENTRE_NS, (3.15, 63.0), np.array([[30, np.nan], [np.nan, -np.inf]]))
    gap = Gap("wilcox.z", CENTRE_NS, CENTRE_NS + S)
    store(database, levels=[levels], events=[event], gaps=[gap], runs=[made_run()])
    await deliver(database, settings_of(server))
    assert server.query("SELECT * FROM levels") == [
        {"time": CENTRE_NS, "building": "wilcox", "channel": "a b,c=ü%5C", "schema": "1", "vdb_3_15": 30}
    ]
    (found,) = server.query("SELECT * FROM events WHERE verdict = 'exceeds'")
    assert (found["id"], found["time"], found["centre_ns"]) == (event.id, event.anchor_ns, CENTRE_NS + 1)
    assert (found["calibration_id"], found["cars"]) == ('a "b" \\', 4)
    bands = {row["band_hz"]: row for row in server.query("SELECT * FROM event_bands")}
    assert (bands["63"]["train_vdb"], bands["63"]["excess_db"], bands["2"]["train_vdb"]) == (41, 11, None)
    assert [gap["duration_s"] for gap in server.query("SELECT * FROM gaps")] == [1]
    (run,) = server.query("SELECT * FROM runs")
    assert (run["direction"], run["speed_mph"], run["passes"]) == ("northbound", 30, 2)
    assert status(database) == ALL_WELL


@pytest.mark.parametrize("at_once", [False, True])
async def test_a_revised_or_withdrawn_event_stays_one_point(database, server, at_once):
    event, other, run = made_event(speed_mph=30.0), made_event(centre_ns=CENTRE_NS + 60 * S), made_run()
    revised = made_event(verdict="inconclusive", kind="other", train_vdb=(None,) * len(BANDS_HZ))
    store(database, events=[event, other], runs=[run])
    if not at_once:
        await deliver(database, settings_of(server))
    revised = replace(revised, centre_ns=CENTRE_NS + 2 * S)
    store(database, events=[revised], withdrawn_events=[other], withdrawn_runs=[run])
    await deliver(database, settings_of(server))
    first, second = server.query("SELECT * FROM events")
    assert (first["kind"], first["verdict"], first["centre_ns"]) == (
        "other",
        "inconclusive",
        revised.centre_ns,
    )
    assert not first["withdrawn"] and "speed_mph" in first["absent"]
    assert (second["id"], second["withdrawn"], second["verdict"]) == (other.id, True, "")
    assert len(server.query("SELECT * FROM event_bands")) == 2 * len(BANDS_HZ)
    assert (
        server.query("SELECT train_vdb FROM event_bands WHERE withdrawn = false AND absent !~ /train_vdb/")
        == []
    )
    assert [row["withdrawn"] for row in server.query("SELECT * FROM runs")] == [True]


async def test_an_outage_is_reported_and_what_overflows_the_outbox_arrives_all_the_same(database, server):
    server.stop()
    store(database, events=[made_event()], gaps=[Gap("a", CENTRE_NS - S, CENTRE_NS)], runs=[made_run()])
    for second in range(0, 2400, 30):
        store(database, 100, levels=[steady(channel, 30, CENTRE_NS + second * S) for channel in "ab"])
    with database.reading() as connection:
        assert connection.execute("SELECT count(*) FROM influx_outbox").fetchone() == (101,)
        assert depth(connection) >= 2 * 2400
    async with delivering(database, settings_of(server)):
        assert "that the server runs" in await until(lambda: status(database).failure)
        server.start()
        await until(lambda: drained(database))
    assert status(database) == ALL_WELL
    assert [row["count"] for row in server.query("SELECT count(vdb_63) FROM levels GROUP BY channel")] == [
        2400
    ] * 2
    assert [len(server.query(f"SELECT * FROM {name}")) for name in ("events", "gaps", "runs")] == [1, 1, 1]


def test_even_points_that_cant_be_made_again_are_bounded(database, caplog):
    store(database, 10, runs=[made_run(CENTRE_NS + second * S) for second in range(25)])
    with database.reading() as connection:
        assert depth(connection) == 10
    assert "15 point(s) of runs" in caplog.text


@pytest.mark.parametrize(
    ("change", "advice"),
    [({"password": "not-the-password"}, "username and password"), ({"database": "x"}, "create the database")],
)
async def test_a_wrong_setting_is_explained_and_loses_nothing(database, server, caplog, change, advice):
    wrong = replace(settings_of(server), **change)
    assert advice in probe_influx(wrong)
    store(database, events=[made_event()])
    async with delivering(database, wrong):
        assert advice in await until(lambda: status(database).failure)
    assert "not-the-password" not in caplog.text
    await deliver(database, settings_of(server))
    assert len(server.query("SELECT * FROM events")) == 1


def test_the_probe_tries_both_rights_and_writes_nothing(server):
    assert probe_influx(settings_of(server)) is None
    assert server.query("SHOW MEASUREMENTS") == []
    for right, problem in (("READ", "can't write"), ("WRITE", "can't read")):
        server.query(f"CREATE USER only_{right} WITH PASSWORD '{server.password}'")
        server.query(f"GRANT {right} ON {server.database} TO only_{right}")
        assert problem in probe_influx(replace(settings_of(server), username=f"only_{right}"))


async def test_a_large_batch_is_split_and_only_a_bad_line_is_set_aside(database, server):
    with database.transaction() as connection:
        connection.execute("INSERT INTO influx_outbox (time_ns, line) VALUES (0, 'no line protocol')")
    store(database, levels=[steady("a", 2500)])
    await deliver(database, settings_of(server))
    assert server.query("SELECT count(vdb_63) FROM levels")[0]["count"] == 2500
    assert status(database).refused == 1 and "unable to parse" in status(database).last_refusal


async def test_refused_points_get_another_try_at_the_next_start(database, server):
    server.query(f"ALTER RETENTION POLICY autogen ON {server.database} DURATION 1h SHARD DURATION 1h")
    store(database, levels=[steady("a", 300, start_ns=1_600_000_000 * S)])
    await deliver(database, settings_of(server))
    assert status(database).refused == 300 and "beyond retention policy" in status(database).last_refusal
    server.query(f"ALTER RETENTION POLICY autogen ON {server.database} DURATION INF")
    store(database, levels=[steady("a", 1)])
    await deliver(database, settings_of(server))
    assert server.query("SELECT count(vdb_63) FROM levels")[0]["count"] == 301
    assert status(database) == ALL_WELL


async def test_a_token_uses_the_2x_api_and_only_204_counts_as_delivered(database, caplog):
    store(database, events=[made_event()])
    replies = [
        (200, b"<html>"),
        (400, b"HTTP request to an HTTPS server"),
        (500, b"no Token s3cret"),
        (429, b""),
    ]
    with stand_in([*replies, (204, b"")]) as (url, requests):
        await deliver(database, InfluxSettings(url, "ground", org="uw", token="s3cret"))
    assert requests == [("/api/v2/write?org=uw&bucket=ground&precision=ns", "Token s3cret")] * 5
    assert "next try in 1 s" in caplog.text and "s3cret" not in caplog.text
    assert status(database) == ALL_WELL


NO_ROWS = (200, b'{"results":[{"statement_id":0}]}')


async def test_a_batch_of_expired_points_costs_one_request_on_newer_servers(database):
    """In the words of InfluxDB 2's manual."""
    bound = "at 1970-01-01T00:00:01Z dropped because it violates a Retention Policy Lower Bound at 2025-05-20T19:06:17Z"  # noqa: E501
    message = (
        "failure writing points to database: partial write: dropped 300 points outside retention policy of "
        f"duration 24h0m0s - oldest point levels,channel=a {bound}, newest point levels,channel=a {bound} "
        "dropped=300 for database: 9f282d63c7d3a5c0 for retention policy: autogen"
    )
    store(database, levels=[steady("a", 300)])
    refusal = (422, json.dumps({"code": "unprocessable entity", "message": message}).encode())
    with stand_in([refusal] * 599) as (url, requests):
        await deliver(database, InfluxSettings(url, "ground", org="uw", token="s3cret"))
    assert len(requests) == 1
    assert status(database).refused == 300


def test_the_probe_names_org_when_influxdb_2_lacks_it():
    refusal = {"code": "not found", "message": 'organization name "-" not found'}
    with stand_in([(404, json.dumps(refusal).encode())]) as (url, _):
        assert "InfluxDB 2 needs org" in probe_influx(InfluxSettings(url, "ground", token="s3cret"))


def test_the_probe_passes_an_influxdb_3_that_refuses_an_empty_write():
    with stand_in([(400, b"incoming write was empty"), NO_ROWS]) as (url, _):
        assert probe_influx(InfluxSettings(url, "ground", token="s3cret")) is None


def test_levels_are_asked_for_as_influxdb_3_can_answer():
    with (
        stand_in([NO_ROWS] * 2) as (url, requests),
        closing(InfluxServer(InfluxSettings(url, "g"))) as influx,
    ):
        read_influx_levels(influx, "a.z", (8.0, 63.0), range(0, 60, 10))
    first, second = (parse_qs(urlsplit(path).query) for path, _ in requests)
    assert "params" not in first
    assert ";" not in first["q"][0]
    assert "channel = 'a.z'" in second["q"][0]


async def test_a_channel_with_quotes_in_its_name_is_read_back_alone(database, server):
    odd = "a' OR 'b' = 'b\\"
    store(database, levels=[steady(odd, 5), steady("a", 7)])
    await deliver(database, settings_of(server))
    with closing(InfluxServer(settings_of(server))) as influx:
        _, sums = read_influx_levels(influx, odd, (63.0,), range(CENTRE_NS // S, CENTRE_NS // S + 60, 60))
    assert sums.seconds.tolist() == [5]
