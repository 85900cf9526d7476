import csv
import json
from contextlib import contextmanager

import pytest

from groundwatch.storage.results.runs import add_approach
from tests.support.made_events import BANDS_HZ, SECOND_NS, made_approach, made_run
from tests.support.parts import wait_for
from tests.support.records import NOW_NS, serving

STREAM = "/api/v1/approaches/stream"


def test_runs_come_in_pages_and_as_csv(filled):
    page = filled.get("/api/v1/runs?limit=70&direction=northbound").json()
    rest = filled.get("/api/v1/runs", params={"cursor": page["next_cursor"]}).json()
    assert (len(rest["runs"]), rest["next_cursor"]) == (2, None)
    assert page["runs"][0]["passes"][1]["time"] == "2026-05-28T20:27:00.318000Z"
    rows = list(csv.DictReader(filled.get("/api/v1/runs.csv").text.splitlines()))
    assert [row["id"] for row in rows] == [run["id"] for run in page["runs"] + rest["runs"]]
    assert (rows[0]["speed_mph"], rows[0]["speed_sigma_mph"], rows[0]["passes"]) == ("30.0", "0.6", "2")
    assert filled.get("/api/v1/runs?rough=true").json()["runs"] == []


def test_a_run_has_its_events_and_estimates_by_the_difference_in_lsr(filled_hub, filled):
    run = filled.get(f"/api/v1/runs/{made_run().id}").json()
    assert [event["building"] for event in run["events"]] == ["wilcox", "mechanical-engineering"]
    estimates = {each["building"]: each for each in run["estimates"]}
    assert not estimates.keys() & {"wilcox", "chemistry"}
    near = filled_hub.site.building(estimates["more"]["from_channel"].removesuffix(".z"))
    expected_vdb = 41 + filled_hub.site.building("more").lsr_db[63] - near.lsr_db[63]
    assert estimates["more"]["estimated_vdb"][BANDS_HZ.index(63)] == pytest.approx(expected_vdb)


def announce(hub, seconds_ago, **fields):
    with hub.database.transaction() as connection:
        add_approach(connection, made_approach(NOW_NS - seconds_ago * SECOND_NS, **fields))


@contextmanager
def listening(client, **headers):
    """Gives each announcement's id and speed."""

    def announcements(lines):
        fields = {}
        for line in lines:
            name, _, value = line.partition(": ")
            fields[name] = value
            if not line and fields.pop("event", None) == "approach":
                yield int(fields["id"]), json.loads(fields["data"])["speed_mph"]

    with client.stream("GET", STREAM, headers=headers) as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        yield announcements(reply.iter_lines())


def test_only_each_trains_latest_announcement_counts_and_none_that_is_past(hub, client):
    announce(hub, 600)
    announce(hub, 20)
    announce(hub, 20, speed_mph=35.0)
    (approach,) = client.get("/api/v1/approaches").json()["approaches"]
    assert (approach["number"], approach["arrivals"][0]["time"]) == (3, "2026-05-28T20:30:03Z")
    with listening(client) as heard:
        assert next(heard) == (3, 35)
        announce(hub, 3600)
        announce(hub, 1, speed_mph=40.0)
        assert next(heard) == (5, 40)


@pytest.mark.parametrize(("last_id", "first"), [("1", 2), ("999", 1)])
def test_a_stream_resumes_after_the_last_event_id(hub, client, last_id, first):
    announce(hub, 20)
    announce(hub, 10)
    with listening(client, **{"Last-Event-ID": last_id}) as heard:
        assert next(heard)[0] == first


def test_listeners_are_bounded_and_one_that_leaves_frees_its_place(hub, monkeypatch):
    monkeypatch.setattr("groundwatch.api.routes.approaches.MOST_LISTENERS", 1)

    def status():
        with client.stream("GET", STREAM) as reply:
            return reply.status_code

    with serving(hub) as client:
        with listening(client):
            assert status() == 429
        wait_for(lambda: status() == 200, "the place to be freed")
