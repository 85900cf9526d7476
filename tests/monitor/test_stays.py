"""A sensor moves from Wilcox Hall to Chemistry, and another is renamed."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from groundwatch.acquisition.block import Block
from groundwatch.analysis.channel_setup import ALWAYS_NS
from groundwatch.config.root import Config
from groundwatch.core.times import DAY_NS, HOUR_NS, MINUTE_NS, to_iso
from groundwatch.monitor.stays import record_stays, with_stays
from groundwatch.reports.monitoring.order import checked_order
from groundwatch.reports.monitoring.period import ReportPeriod
from groundwatch.storage import database as storage
from groundwatch.storage.results.calibrations import record_calibration
from groundwatch.storage.results.stays import read_stays
from tests.support.made_events import made_event
from tests.support.records import NOW_NS, ZONE, empty_record, serving, steady, store

START_NS = (NOW_NS - 3 * DAY_NS) // HOUR_NS * HOUR_NS
MOVED_NS = START_NS + HOUR_NS
BEFORE = {"start": to_iso(START_NS + 10 * MINUTE_NS), "end": to_iso(START_NS + 11 * MINUTE_NS)}
ACROSS = {"start": to_iso(MOVED_NS - MINUTE_NS), "end": to_iso(MOVED_NS + MINUTE_NS)}
EVENT = made_event(channel="old.z", building="roberts", centre_ns=START_NS + 630 * 10**9)


def started(hub, buildings, **more):
    sensor = {"quantity": "velocity", "sensitivity": 1e9}
    channels = [{"id": name, "building": building, **sensor, **more} for name, building in buildings.items()]
    monitored = Config.model_validate({"channels": channels}).monitored()
    with hub.database.transaction() as connection:
        for setup in monitored.setups:
            record_calibration(connection, setup.channel, setup.sensor, 0)
        record_stays(connection, monitored)
        monitored = with_stays(connection, monitored)
    return replace(hub, setups=monitored.setups, past_setups=monitored.past)


def changed(hub):
    started(hub, {"a.z": "wilcox", "old.z": "roberts"})
    for channel in ("a.z", "old.z"):
        store(hub, start_ns=START_NS, level_vdb=steady(3600, 20.0), channel=channel)
    store(hub, [EVENT])
    hub.archive.append([Block("old.z", START_NS + 600 * 10**9, 500.0, np.arange(30_000, dtype=np.int32))])
    hub = started(hub, {"a.z": "chemistry", "new.z": "roberts"})
    store(hub, start_ns=MOVED_NS, level_vdb=steady(3600, 10.0), channel="a.z")
    return hub


@pytest.fixture(scope="module")
def get(tmp_path_factory):
    with empty_record(tmp_path_factory.mktemp("stays")) as hub, serving(changed(hub)) as client:
        yield lambda route, **asked: client.get(f"/api/v1/{route}", params=asked)


def levels(reply):
    return [row[0] for series in reply.json()["runs"] for row in series["level_vdb"]]


def test_each_building_has_only_its_own_time_of_a_channel_that_moved(get):
    assert levels(get("levels", building="wilcox", **ACROSS)) == [20] * 60
    assert levels(get("levels", building="chemistry", **ACROSS)) == [10] * 60
    assert get("levels", building="chemistry", **BEFORE).status_code == 404


def test_the_channel_itself_has_all_of_it(get):
    assert levels(get("levels", channel="a.z", **ACROSS)) == [20] * 60 + [10] * 60


def test_statistics_do_not_mix_two_places(get):
    assert get("floor", channel="a.z", **ACROSS).json()["start"] == to_iso(MOVED_NS)


def test_a_building_answers_only_for_the_time_that_it_had_the_sensor(get):
    assert get("coincidence", building="wilcox", **BEFORE).json()["answer"] == "quiet"
    assert get("coincidence", building="chemistry", **BEFORE).json()["answer"] == "no_data"
    assert get("coincidence", building="chemistry", **ACROSS).json()["coverage"] == 0.5


def test_a_retired_channel_stays_readable(get):
    assert levels(get("levels", channel="old.z", **BEFORE)) == [20] * 60
    assert levels(get("levels", building="roberts", **BEFORE)) == [20] * 60
    assert get("waveform.mseed", channel="old.z", **BEFORE).status_code == 200
    assert get(f"events/{EVENT.id}/waveform").status_code == 200
    assert [each["id"] for each in get("channels").json()["channels"]] == ["a.z", "new.z"]


def test_a_channel_that_returns_leaves_the_time_between_to_its_stand_in(hub):
    store(changed(hub), start_ns=MOVED_NS, level_vdb=steady(3600, 30.0), channel="new.z")
    during = {"start": to_iso(MOVED_NS), "end": to_iso(MOVED_NS + MINUTE_NS)}
    for _restart in range(2):
        with serving(started(hub, {"old.z": "roberts"})) as client:
            for period, level_vdb in ((BEFORE, 20), (during, 30)):
                reply = client.get("/api/v1/levels", params={"building": "roberts", **period})
                assert levels(reply) == [level_vdb] * 60


def test_a_channel_that_returns_with_no_stand_in_has_one_stay(hub):
    assert started(changed(hub), {"old.z": "roberts"}).setups[0].stay_ns == ALWAYS_NS


def test_a_report_has_the_channels_that_stood_in_the_building_then(hub):
    hub = changed(hub)
    day = ReportPeriod.holding("day", START_NS, ZONE)
    order = checked_order(hub.database, hub.site, hub.setups, hub.line, day, NOW_NS, "wilcox")
    assert [(each.channel, each.stay_ns[1]) for each in order.setups] == [("a.z", MOVED_NS)]


def test_building_since_corrects_a_building_that_was_wrong_all_along(hub):
    hub = started(changed(hub), {"a.z": "chemistry"}, building_since="2000-01-01")
    assert hub.setups[0].stay_ns[0] < START_NS
    assert not any(each.stays_during(START_NS, NOW_NS) for each in hub.stays("wilcox", None))


def test_an_older_record_gets_its_stays_from_its_events(hub):
    places = ["wilcox", "wilcox", "chemistry", "wilcox"]
    events = [
        made_event(channel="a.z", building=each, centre_ns=START_NS + n * HOUR_NS)
        for n, each in enumerate(places)
    ]
    store(hub, events)
    with closing(sqlite3.connect(hub.archive.folder.parent / "record.sqlite")) as connection:
        script = (Path(storage.__file__).parent / "schema/2/stays.sql").read_text()
        connection.executescript(f"DROP TABLE stays; {script}")
        found = [(each.building, each.since_ns, each.until_ns) for each in read_stays(connection)]
    assert found == [
        ("wilcox", ALWAYS_NS[0], events[2].start_ns),
        ("chemistry", events[2].start_ns, events[3].start_ns),
        ("wilcox", events[3].start_ns, None),
    ]
