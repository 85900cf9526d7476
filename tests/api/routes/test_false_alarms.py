"""What is served of a train's false-alarm rate, its speed at each place, and its foreign bands."""

import csv
from dataclasses import replace

import pytest

from groundwatch import Client
from groundwatch.storage.results.runs import put_runs
from tests.support.made_events import made_event, made_run
from tests.support.records import store

RATE = {"false_alarms_per_day": 0.125, "false_alarms_measured": True}
SENTENCE = "Chance alone gives so good a sign of a train about once in 8 days."


@pytest.fixture(autouse=True)
def _train(hub):
    run = made_run(**RATE)
    store(hub, [made_event(**RATE, prediction_extended=True, foreign_hz=(12.5, 16.0))])
    with hub.database.transaction() as connection:
        put_runs(connection, [replace(run, passes=(replace(run.passes[0], speed_mph=22.0), run.passes[1]))])


def test_json(client):
    (event,) = client.get("/api/v1/events").json()["events"]
    (run,) = client.get("/api/v1/runs").json()["runs"]
    assert event["false_alarm_sentence"] == SENTENCE
    assert event["prediction_extended"]
    assert event["foreign_hz"] == [12.5, 16]
    assert run["false_alarm_sentence"] == SENTENCE
    assert [each["speed_mph"] for each in run["passes"]] == [22, None]


def test_the_columns_of_csv(client):
    def cells(route):
        (row,) = csv.DictReader(client.get(f"/api/v1/{route}").text.splitlines())
        return {name: cell.lower() for name, cell in row.items()}.items()

    rate = {"false_alarms_per_day": "0.125", "false_alarms_measured": "true"}
    assert cells("runs.csv") >= rate.items()
    assert cells("events.csv") >= (rate | {"prediction_extended": "true", "foreign_hz": "12.5 | 16"}).items()


def test_the_clients_frames(client):
    hub = Client(str(client.base_url))
    assert hub.runs()["false_alarms_per_day"].tolist() == [0.125]
    assert hub.events()["foreign_hz"].tolist() == [[12.5, 16]]
