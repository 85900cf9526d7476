import math

import pytest

from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, parse_time
from groundwatch.monitor.statistics import train_trend
from tests.support.made_events import BANDS_HZ, made_event
from tests.support.records import AS_OPERATOR, NOW_NS, ZONE, store

AT_63_HZ = BANDS_HZ.index(63)


def louder(centre_ns, rise_db):
    event = made_event()
    raised = {
        name: tuple(level and level + rise_db for level in getattr(event, name))
        for name in ("train_vdb", "measured_vdb")
    }
    return made_event(centre_ns=centre_ns, **raised)


def test_a_frozen_baseline_shows_a_later_rise_as_drift_and_in_the_trend(hub, client):
    store(hub, [louder(NOW_NS - each * MINUTE_NS, 4 if each <= 40 else 0) for each in range(1, 200)])
    assert client.get("/api/v1/baseline").json() == {"baseline": None}
    assert client.get("/api/v1/drift").json() == {"drifts": []}
    empty = client.post(
        "/api/v1/baseline", json={"start": "2026-05-01", "end": "2026-05-02"}, headers=AS_OPERATOR
    )
    assert "no train" in empty.json()["detail"]
    period = {"start": "2026-05-28", "end": "2026-05-28T12:48"}
    assert client.post("/api/v1/baseline", json=period, headers=AS_OPERATOR).status_code == 201
    (group,) = client.get("/api/v1/baseline?building=wilcox").json()["baseline"]["groups"]
    assert group["passages"] == 159
    (drift,) = client.get("/api/v1/drift?building=wilcox").json()["drifts"]
    assert (drift["cause"], drift["change_db"][AT_63_HZ]) == ("all_trains", 4)
    trend = client.get("/api/v1/trend?building=wilcox&start=2026-05-27T23:00").json()
    first, *_, before, _, last = trend["points"]
    assert [point["change_db"][AT_63_HZ] for point in (first, before, last)] == [None, 0, 4]
    assert (first["trains"], before["trains"], before["exceedances"]) == (0, 60, 60)
    assert trend["baseline_vdb"][AT_63_HZ] == before["train_vdb"][AT_63_HZ]


def test_a_trends_days_are_local_and_its_counts_exact_when_levels_are_sampled(hub, monkeypatch):
    monkeypatch.setattr("groundwatch.monitor.statistics._TREND_PASSAGES", 30)
    start_ns = parse_time("2026-03-05", ZONE)
    store(hub, [made_event(centre_ns=start_ns + each * MINUTE_NS) for each in range(50)])
    points = train_trend(hub.database, "wilcox.z", start_ns, start_ns + 6 * DAY_NS, ZONE).points
    assert [(point.end_ns - point.start_ns) // HOUR_NS for point in points] == [24, 24, 24, 23, 24, 24, 1]
    assert (points[0].trains, points[0].passages) == (50, 30)


def test_the_stack_is_the_measured_energy_less_the_ambient(filled):
    stack = filled.get("/api/v1/stack?building=wilcox").json()
    assert stack["passages"] == 72
    assert stack["train_vdb"][AT_63_HZ] == pytest.approx(10 * math.log10(10**4.13 - 10**2.7), abs=0.01)
    assert stack["train_vdb"][0] is None and stack["upper_vdb"][0] < 27
    assert filled.get("/api/v1/stack?building=wilcox&direction=southbound").json()["passages"] == 0


def test_the_floor_is_described_between_trains_and_with_them(filled):
    floor = filled.get("/api/v1/floor?building=wilcox").json()
    assert floor["ambient"][-1]["level_vdb"][AT_63_HZ] == pytest.approx(27.5, abs=0.5)
    assert floor["sentence"] == "The floor meets VC-E from 2 Hz up while trains pass, and VC-G between them."
    assert {(hour["weekday"], hour["hour"]) for hour in floor["week"]} == {(3, hour) for hour in range(7, 14)}
    nothing = filled.get("/api/v1/floor?building=chemistry").json()
    assert (nothing["vc_class"], nothing["sentence"]) == (None, "Nothing was measured in this period.")
