"""The feed as the GTFS-Realtime specification has it, and feeds that are down or wrong."""

import asyncio

import pytest
from google.transit import gtfs_realtime_pb2 as gtfs

from groundwatch.analysis.vehicles.trips import trips_of
from groundwatch.monitor.vehicles.feed import LARGEST_BYTES, FeedPoller, FeedReader, FeedSettings
from groundwatch.simulators.web_server import web_server
from groundwatch.storage.results.agency import add_stop_reports, stop_reports
from tests.support.made_events import SECOND_NS
from tests.support.parts import free_port
from tests.support.records import NOW_NS

NOW_S = NOW_NS // SECOND_NS
STOPS_FT = {"a": 1000.0, "b": 5000.0, "c": 9000.0}
STOPPED = {"current_status": "STOPPED_AT", "current_stop_sequence": 1}


def message(*positions, made_s=NOW_S, **entity):
    entities = [{"id": "entity", "vehicle": {"vehicle": {"id": "101"}} | each} for each in positions]
    header = {"gtfs_realtime_version": "2.0", "timestamp": made_s}
    return gtfs.FeedMessage(header=header, entity=entities + [entity] * bool(entity)).SerializeToString()


def reports(*positions, **settings):
    return FeedReader(FeedSettings("", STOPS_FT, **settings)).reports(message(*positions), NOW_NS)


def test_a_status_counts_only_with_the_stops_sequence_number():
    positions = (STOPPED, {"current_status": "STOPPED_AT"}, {"current_stop_sequence": 1})
    assert [each.stopped for each in reports(*({"stop_id": "a"} | each for each in positions))] == [
        True,
        False,
        False,
    ]


def test_optional_fields_may_be_missing():
    at_a = {"stop_id": "a"}
    assert reports(at_a)[0].first_ns == NOW_NS
    assert reports(at_a | {"timestamp": NOW_S - 70})[0].first_ns == NOW_NS - 70 * SECOND_NS
    assert reports(at_a | {"vehicle": {"label": "Car\r\n7"}})[0].vehicle == "Car 7"
    assert reports(at_a | {"vehicle": {}}, {}, at_a | {"timestamp": NOW_S * 1000}) == []
    # Zero is a direction like the other, and not the lack of one.
    both = reports(at_a, at_a | {"trip": {"direction_id": 0}}, northbound_id=0)
    assert [each.direction for each in both] == [None, "northbound"]
    assert len(reports(*(at_a | {"trip": {"route_id": each}} for each in "12"), routes=("1",))) == 1


def test_a_frozen_position_with_a_fresh_time_does_not_hold_a_vehicle_back(hub):
    reader = FeedReader(FeedSettings("", STOPS_FT))
    way = [(0, 1, "a", STOPPED), *((each, 2, "b", {}) for each in range(20, 200, 20)), (200, 3, "c", {})]
    with hub.database.transaction() as connection:
        for time_s, latitude, stop, status in way:
            position = {"stop_id": stop, "position": {"latitude": latitude, "longitude": 0}, **status}
            now_s = NOW_S + time_s
            add_stop_reports(connection, reader.reports(message(position, made_s=now_s), now_s * SECOND_NS))
        (trip,) = trips_of(stop_reports(connection, 0, 2 * NOW_NS))
    left_s = {
        each.chainage_ft: ((each.earliest_ns - NOW_NS) / 1e9, (each.latest_ns - NOW_NS) / 1e9)
        for each in trip.calls
        if each.moment == "departure"
    }
    assert (trip.direction, left_s) == ("northbound", {1000: (0, 20), 5000: (20, 200)})


@pytest.mark.slow
async def test_a_feed_that_is_down_or_wrong_is_reported_and_polled_again(hub):
    replies = {
        "answers 503": (503, b""),
        "not GTFS-Realtime": (200, b"<html>Sign in</html>"),
        "over 10 MB": (200, bytes(LARGEST_BYTES + 1)),
        "2 h behind": (200, message(made_s=NOW_S - 7200)),
        "no vehicle positions": (200, message(id="update", trip_update={"trip": {}})),
    }
    waiting, keys, told = list(replies.values()), [], asyncio.Queue()

    def answer(headers, _):
        keys.append(headers["x-api-key"])
        return waiting.pop(0) if waiting else (200, message({"stop_id": "a"}))

    port = free_port()
    settings = FeedSettings(
        f"http://127.0.0.1:{port}/", STOPS_FT, headers={"x-api-key": "secret"}, poll_s=0.1
    )
    task = asyncio.create_task(
        FeedPoller(hub.database, settings, hub.clock_ns).run(lambda *each: told.put_nowait(each[2]))
    )
    assert "can't be reached" in await told.get()
    with web_server(answer, port):
        for cause in replies:
            while "can't be reached" in (sentence := await told.get()):
                pass
            assert cause in sentence
        while len(keys) < len(replies) + 2:
            await asyncio.sleep(0.05)
    task.cancel()
    await asyncio.wait([task])
    with hub.database.reading() as connection:
        assert [each.vehicle for each in stop_reports(connection, 0, 2 * NOW_NS)] == ["101"]
    assert set(keys) == {"secret"}
