import csv
import math

import pytest

from groundwatch.storage.levels.seconds import expire_seconds
from tests.support.made_events import SECOND_NS, made_event
from tests.support.records import NOW_NS, steady, store

AROUND_THE_GAP = {"building": "wilcox", "start": "13:02:00", "end": "13:05:00"}


def test_missing_seconds_are_a_gap_in_json_and_csv(filled):
    seconds = filled.get("/api/v1/levels", params=AROUND_THE_GAP).json()
    runs = [(run["start"], len(run["level_vdb"])) for run in seconds["runs"]]
    assert runs == [("2026-05-28T20:02:00Z", 20), ("2026-05-28T20:04:20Z", 40)]
    assert seconds["gaps"] == [{"start": "2026-05-28T20:02:20Z", "end": "2026-05-28T20:04:20Z"}]
    rows = list(csv.DictReader(filled.get("/api/v1/levels.csv", params=AROUND_THE_GAP).text.splitlines()))
    assert (len(rows), rows[20]["time"]) == (60, "2026-05-28T20:04:20Z")
    assert float(rows[20]["level_vdb_2"]) == seconds["runs"][1]["level_vdb"][0][0]


def test_a_grid_holds_energy_means_maxima_and_nulls(hub, client):
    level_vdb = steady(90, 20.0)
    level_vdb[:6] = 40.0
    store(hub, start_ns=NOW_NS - 200 * SECOND_NS, level_vdb=level_vdb)
    asked = {"building": "wilcox", "start": "13:25", "end": "13:28", "steps": 3}
    grid = client.get("/api/v1/levels/grid", params=asked).json()
    assert (grid["start"], grid["step_s"], grid["coverage"]) == ("2026-05-28T20:25:00Z", 60, [1, 0.5, 0])
    mean_vdb = [row[0] for row in grid["mean_vdb"]]
    assert mean_vdb == [pytest.approx(10 * math.log10(0.1 * 1e4 + 0.9 * 1e2), abs=0.01), 20, None]
    rows = list(csv.DictReader(client.get("/api/v1/levels/grid.csv", params=asked).text.splitlines()))
    assert [row["max_vdb_63"] for row in rows] == ["40.0", "20.0", ""]


def test_an_events_levels_outlive_their_seconds(hub, client):
    store(hub, [event := made_event()], start_ns=NOW_NS - 200 * SECOND_NS, level_vdb=steady(200))
    grid = client.get(f"/api/v1/events/{event.id}/levels").json()
    assert (grid["start"], grid["step_s"], len(grid["mean_vdb"])) == ("2026-05-28T20:26:03Z", 1, 74)
    with hub.database.transaction() as connection:
        expire_seconds(connection, NOW_NS, 100)
    assert client.get(f"/api/v1/events/{event.id}/levels").json()["step_s"] == 60
    assert (
        sum(len(run["level_vdb"]) for run in client.get("/api/v1/levels?building=wilcox").json()["runs"])
        == 20
    )
