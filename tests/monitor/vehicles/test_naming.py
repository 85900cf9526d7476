"""Runs get their vehicles from a feed or a log, and a doubtful one gets none."""

from dataclasses import replace

import pytest

from benchmarks.vehicles import ROUGH, score
from groundwatch.analysis.vehicles.matching import Identification, agreed, identify
from groundwatch.analysis.vehicles.ranking import VehicleRun, ranked_vehicle
from groundwatch.analysis.vehicles.trips import Call, Trip
from groundwatch.core.times import to_datetime
from groundwatch.simulators.vehicle_feed import FeedFaults
from groundwatch.storage.results.runs import put_runs
from tests.support.made_events import CENTRE_NS, SECOND_NS, made_run
from tests.support.records import AS_OPERATOR, ZONE, serving

STARTS_S = (-3000, -2690, -2300, -2110, -1700, -1390, -1200, -800)
RUNS = [made_run(CENTRE_NS + each * SECOND_NS) for each in STARTS_S]


@pytest.mark.slow
async def test_a_rush_hour_with_a_late_and_lossy_feed(hub):
    result = await score(hub, 101, FeedFaults(), hours=(1, 3.3))
    assert result.runs > 100
    assert result.right >= 0.9 * result.runs
    assert result.wrong < 0.01 * result.runs
    assert {each.vehicle for each in result.ranking[:2]} == set(ROUGH)
    assert len(result.ranking) == 20


def trips(starts_s, late_s=0):
    """Each passes Wilcox Hall, and is named after its time."""
    times_ns = (CENTRE_NS + (each + late_s) * SECOND_NS for each in starts_s)
    return [
        Trip(str(name), "northbound", (Call(121_429, "passing", each, each + SECOND_NS),))
        for name, each in zip(starts_s, times_ns, strict=True)
    ]


def vehicles(hub, its_trips, runs=RUNS):
    found = identify(runs, its_trips, hub.line, "log")
    return [found[run.id].vehicle if run.id in found else None for run in runs]


@pytest.mark.parametrize("late_s", [0, 90, -400])
def test_a_delay_that_all_times_share_is_found_from_the_pattern_of_trains(hub, late_s):
    assert vehicles(hub, trips(STARTS_S, late_s)) == list(map(str, STARTS_S))


def test_a_run_between_two_trips_or_with_none_is_left_open(hub):
    told_s = (*STARTS_S[:2], STARTS_S[2] - 20, STARTS_S[2] + 20, *STARTS_S[3:5], *STARTS_S[6:])
    named = vehicles(hub, trips(told_s))
    assert [each is None for each in named] == [False, False, True, False, False, True, False, False]
    assert vehicles(hub, [replace(each, direction="southbound") for each in trips(STARTS_S)]) == [None] * 8


def test_a_feed_and_a_log_that_disagree_leave_the_run_open():
    feed = Identification("101", 0.99, "feed")
    assert agreed(feed, Identification("101", 0.97, "log")).vehicle == "101"
    assert agreed(feed, Identification("102", 0.97, "log")).vehicle is None


def test_a_flats_onset_and_its_repair_are_dated_and_one_loud_run_is_neither():
    levels_db = [0, 9, 1, -1, 0, 1, 10, 8, 9, 2, 9, 10, None, 9, 1, 0, -1, 0]
    runs = [VehicleRun(str(n), n, None, 1, each) for n, each in enumerate(levels_db)]
    assert ranked_vehicle("101", runs[:6], 6).state == "usual"
    assert (ranked_vehicle("101", runs[:14], 6).state, ranked_vehicle("101", runs[:14], 6).latest_db) == (
        "rough",
        9,
    )
    assert [(each.to, each.time_ns) for each in ranked_vehicle("101", runs, 6).turns] == [
        ("rough", 6),
        ("usual", 14),
    ]


@pytest.fixture
def client(hub):
    with serving(hub) as served:
        yield served


def upload(client, rows, header="Date;Time;Vehicle;Direction;Stop"):
    text = "\r\n".join([header, *rows])
    return client.post(
        "/api/v1/fleet/log", files={"file": ("log.csv", text.encode("cp1252"))}, headers=AS_OPERATOR
    )


def test_an_uploaded_log_names_the_runs_and_a_second_one_corrects_it(hub, client):
    with hub.database.transaction() as connection:
        put_runs(connection, RUNS)
    # They leave the station 829 ft before Wilcox Hall about 25 s earlier, and the log gives only the minute.
    left = [to_datetime(run.start_ns - 25 * SECOND_NS).astimezone(ZONE) for run in RUNS]
    for name, replaced in (("Zug ä", 0), ("=car ", 8)):
        rows = [
            f"{each:%Y-%m-%d;%H:%M};{name}{n};NB;University of Washington Station"
            for n, each in enumerate(left)
        ]
        assert upload(client, rows).json() == {
            "rows": 8,
            "replaced_rows": replaced,
            "runs": 8,
            "named_runs": 8,
        }
        listed = client.get("/api/v1/runs").json()["runs"]
        assert [each["vehicle"]["vehicle"] for each in reversed(listed)] == [f"{name}{n}" for n in range(8)]
    assert ",'=car 7," in client.get("/api/v1/runs.csv").text
    assert client.get("/api/v1/changes?kind=train_log").json()["changes"][0]["after"] == "log.csv: 8 rows"


def test_a_zone_in_a_logs_heading_holds(hub, client):
    with hub.database.transaction() as connection:
        put_runs(connection, RUNS)
    rows = [f"{to_datetime(run.start_ns):%Y-%m-%d %H:%M:%S};{n};NB;wilcox" for n, run in enumerate(RUNS)]
    assert upload(client, rows, "Timestamp (UTC);Vehicle;Direction;Stop").json()["named_runs"] == 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["2026-05-28;13:00;101;sideways;wilcox"], "line 2: the direction must be northbound or southbound"),
        (["2026-05-28;13:00;101;north;Atlantis"], "'Atlantis' is neither a stop nor a building"),
        (["2026-05-28;soon;101;north;wilcox"], "is not a date and time"),
        (["05/06/2026;13:00;101;north;wilcox"], "day first or month first; write them as"),
        (["2026-05-28;13:00;;north;wilcox"], "column 'vehicle' has no value"),
        (["2026-05-28;13:00;101;north;wilcox", "2026-08-28;13:00;101;north;wilcox"], "at most 32 days"),
    ],
)
def test_a_bad_log_is_refused_whole(client, rows, cause):
    reply = upload(client, rows)
    assert (reply.status_code, cause in reply.json()["detail"]) == (422, True), reply.text
    assert client.get("/api/v1/changes").json()["changes"] == []
