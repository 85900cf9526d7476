import pytest

from tests.support.made_events import SECOND_NS, made_event
from tests.support.records import NOW_NS, faint_passages, steady, store


def stops_of(client):
    return {stop["id"]: stop for stop in client.get("/api/v1/campus").json()["stops"]}


def test_the_campus_is_in_order_with_each_state_and_margin(filled):
    stops = stops_of(filled)
    chainages_ft = [stop["chainage_ft"] for stop in stops.values()]
    assert len(stops) == 25 and chainages_ft == sorted(chainages_ft)
    states = [stops[each]["state"] for each in ("wilcox", "mechanical-engineering", "chemistry", "more")]
    assert states == ["exceeds", "complies", "no_data", "no_sensor"]
    assert (stops["wilcox"]["latest"]["worst_excess_db"], stops["wilcox"]["exceedances_24h"]) == (11, 72)
    assert stops["south.z"]["kind"] == "sentinel"
    assert stops["more"]["estimate"]["sigma_db"] == 6
    assert stops["wilcox"]["estimate"] is stops["chemistry"]["estimate"] is None


@pytest.mark.parametrize(
    ("fields", "age_s", "state"),
    [({"confirmed": False}, 5, "candidate"), ({"verdict": "complies"}, 31, "no_data")],
)
def test_neither_a_candidate_nor_old_data_passes_for_a_verdict(hub, client, fields, age_s, state):
    store(hub, [made_event(**fields)], start_ns=NOW_NS - (age_s + 10) * SECOND_NS, level_vdb=steady(10))
    assert (stops_of(client)["wilcox"]["state"], stops_of(client)["wilcox"]["data_age_s"]) == (state, age_s)


def test_the_live_spectrum_comes_with_its_limit_and_the_site_with_the_vc_curves(hub, client):
    level_vdb = steady(10, 90.0)
    level_vdb[5:] = 30.0
    store(hub, start_ns=NOW_NS - 10 * SECOND_NS, level_vdb=level_vdb)
    (channel,) = client.get("/api/v1/channels?building=wilcox").json()["channels"]
    live = channel["live"]
    assert live["level_vdb"] == [30] * 20 and not live["stale"]
    limit_vdb = dict(zip(live["bands_hz"], live["limits"][0]["limit_vdb"], strict=True))
    assert (limit_vdb[63], limit_vdb[160]) == (hub.site.building("wilcox").threshold_vdb[63], None)
    criteria = {each["id"]: each for each in client.get("/api/v1/site").json()["criteria"]}
    assert set(criteria["vc-e"]["level_vdb"]) == {42}


def test_the_site_gives_the_stops_and_speed_limits(client):
    line = client.get("/api/v1/site").json()["line"]
    assert line["stops"][1] == {"name": "Brooklyn Station", "chainage_ft": 126_100}
    assert line["speed_limits"][1] == {"start_ft": 124_600, "end_ft": 126_100, "speed_mph": 40}


def test_a_far_building_is_answered_by_its_mean_train_and_keeps_its_state(hub, client):
    store(hub, faint_passages(hub, 40))
    store(hub, start_ns=NOW_NS - 10 * SECOND_NS, level_vdb=steady(10), channel="chemistry.z")
    stops = stops_of(client)
    assert stops["chemistry"]["state"] == "inconclusive"
    assert stops["chemistry"]["mean_train"]["verdict"] == "complies"
    assert stops["chemistry"]["mean_train"]["passages"] == 40
    assert stops["chemistry"]["mean_train_channel"] == "chemistry.z"
    assert (
        client.get("/api/v1/stack?building=chemistry").json()["mean_train"]
        == stops["chemistry"]["mean_train"]
    )
    assert stops["wilcox"]["mean_train"] is None
    assert not stops["wilcox"]["mean_train_pending"]
