"""Tracking as the hub, `analyze`, `reprocess` and `baseline` do it, on one simulated record."""

import asyncio
import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import zmq
import zmq.asyncio

from groundwatch.config.root import Config
from groundwatch.hub.line_workers import line_workers
from groundwatch.predict.site import uw_site
from groundwatch.simulators import sensors, trains
from groundwatch.simulators.campus import SENTINELS_FT
from groundwatch.simulators.traffic import SimulatedTrain
from groundwatch.storage.mail.intake import waiting_notices
from groundwatch.storage.results.events import earlier_results
from groundwatch.storage.results.runs import add_approach, approaches_after
from tests.support.parts import free_port, wait_for

pytestmark = pytest.mark.slow

S = 10**9
SETTLED_NS = (300 * S, 1600 * S)


def settled(events):
    return [each for each in events if SETTLED_NS[0] <= each.centre_ns < SETTLED_NS[1]]


def assert_same_events(hub, undisturbed):
    found, expected = (
        {each.id: each for each in settled(one.events().values())} for one in (hub, undisturbed)
    )
    assert found.keys() == expected.keys()
    for event in found.values():
        twin = expected[event.id]
        assert (event.kind, event.verdict, event.confirmed, event.run_id) == (
            twin.kind,
            twin.verdict,
            twin.confirmed,
            twin.run_id,
        )
        assert event.measured_vdb == pytest.approx(twin.measured_vdb, abs=0.05)


@pytest.mark.parametrize(("name", "origin"), [("wilcox", "detected"), ("chemistry", "borrowed")])
def test_each_train_is_measured_at_each_building_with_its_own_speed(line, undisturbed, name, origin):
    events, truths = (
        settled(undisturbed.record.events(name, kind="train")),
        line.campus.passages(name, *SETTLED_NS),
    )
    assert len(events) == len(truths) > 7
    for event, truth in zip(events, truths, strict=True):
        assert (event.origin, event.direction, event.cars) == (origin, truth.direction, 4)
        assert event.centre_ns / S == pytest.approx(truth.centre_ns / S, abs=1.5)
        assert event.speed_mph == pytest.approx(truth.speed_mph, abs=1)
        window_s = (event.window_end_ns - event.window_start_ns) / S
        assert window_s == pytest.approx(
            379.5 / (event.speed_mph * 22 / 15) if origin == "detected" else 16, abs=0.02
        )
        at_10 = event.bands_hz.index(10)
        assert event.predicted_vdb[at_10] == pytest.approx(
            uw_site().predicted_vdb(name, event.speed_mph)[10], abs=0.01
        )
        assert event.confirmed == (name == "wilcox")


def test_a_clear_run_is_sure_of_its_direction_and_cars(undisturbed):
    runs = undisturbed.record.runs()
    events = settled(undisturbed.record.events("wilcox", kind="train"))
    assert events
    for run in (runs[each.run_id] for each in events):
        assert run.direction_confidence == 1
        assert 0 < run.cars_sigma < 0.5


def test_only_the_train_with_flats_is_rough(undisturbed):
    (rough,) = [run for run in undisturbed.record.runs().values() if run.roughness]
    assert "over the usual train" in rough.roughness
    assert "wheel flat" in rough.roughness


def test_restarts_change_nothing(line, undisturbed, tmp_path):
    with line.hub(tmp_path) as hub:
        for number, blocks in enumerate(line.steps):
            if number % 23 == 22:
                hub.archive.append(blocks)
                hub.restart()
            else:
                hub.take(blocks)
        assert_same_events(hub, undisturbed)


def test_the_size_of_the_blocks_changes_nothing(line, undisturbed, tmp_path):
    with line.hub(tmp_path) as hub:
        for first in range(0, len(line.steps), 11):
            hub.take([block for blocks in line.steps[first : first + 11] for block in blocks])
        assert_same_events(hub, undisturbed)


@pytest.mark.parametrize("late", [("chemistry.z",), ("wilcox.z", "sentinel-south.z")])
def test_a_late_station_delays_nothing_and_joins_when_it_comes(line, undisturbed, tmp_path, late):
    with line.hub(tmp_path) as hub:
        held = []
        for number, blocks in enumerate(line.steps):
            away = 40 <= number < 80
            held += [block for block in blocks if block.channel in late]
            hub.take(
                [block for block in blocks if block.channel not in late] + ([] if away else held), 16 * number
            )
            held = held if away else []
            if number == 79:
                meanwhile = hub.record.events(
                    "mechanical-engineering", start_ns=700 * S, end_ns=1150 * S, kind="train"
                )
                assert [each.confirmed for each in meanwhile] == [True] * len(
                    line.campus.passages("mechanical-engineering", 690 * S, 1160 * S)
                )
        assert_same_events(hub, undisturbed)


def test_a_channel_with_nothing_new_is_measured_when_slower_stations_reveal_trains(line, tmp_path):
    blocks = [block for step in line.steps[:50] for block in step]
    with line.hub(tmp_path) as hub:
        hub.take([block for block in blocks if block.channel == "chemistry.z"])
        hub.take([block for block in blocks if block.channel != "chemistry.z"])
        found = hub.record.events("chemistry", start_ns=300 * S, end_ns=650 * S, kind="train")
    assert len(found) == len(line.campus.passages("chemistry", 300 * S, 650 * S)) > 1


def test_a_train_that_the_neighbouring_station_did_not_see_is_none(line, tmp_path):
    sensor, lookalike = (
        line.campus.sensor("wilcox.z"),
        SimulatedTrain(0, "northbound", 30, 4, 0, False, False),
    )
    first, second = line.campus.passages("wilcox", 900 * S, 1300 * S)[:2]
    centre_s = round((first.centre_ns + second.centre_ns) / 2 / S)
    velocity = trains.velocity(
        lookalike, uw_site().predicted_vdb("wilcox"), 149, 500, np.random.default_rng(1)
    )
    added = np.pad(sensors.sensed(sensor, velocity, 500), ((centre_s - 60) * 500, 2000 * 500))
    with line.hub(tmp_path) as hub:
        for number, blocks in enumerate(line.steps[:100]):
            hub.take(
                [replace(blocks[0], samples=blocks[0].samples + added[number * 8000 :][:8000]), *blocks[1:]]
            )
            assert not any(
                each.confirmed
                for each in hub.record.events("wilcox", start_ns=centre_s * S, end_ns=centre_s * S + 1)
            )
        (event,) = hub.record.events("wilcox", start_ns=centre_s * S, end_ns=centre_s * S + 1)
        assert (event.kind, event.verdict) == ("other", None)
        assert event.reason.endswith("But the sensors together have found no train at this time.")


def waiting_advice(database):
    with database.reading() as connection:
        return waiting_notices(connection)


async def test_the_feed_announces_a_rough_train_that_is_still_ahead_and_operators_are_advised(
    line, undisturbed
):
    database = undisturbed.record.database
    with database.reading() as connection:
        rough = next(each for _, each in approaches_after(connection, 0) if each.roughness)
    address, now_ns = f"tcp://127.0.0.1:{free_port()}", [2**62]
    mail = {"sender": "a@localhost", "recipients": ["b@localhost"], "tls": "none"}
    config = Config.model_validate({"line": {"feed": address}, "mail": mail})
    announcer, drift = line_workers(config, line.monitored, database, lambda: now_ns[0])
    drift.close()
    task = asyncio.create_task(announcer)
    with zmq.asyncio.Context() as context, context.socket(zmq.SUB) as feed:
        feed.linger = 0
        feed.subscribe(b"approach.v1")
        feed.connect(address)
        now_ns[0] = rough.seen_ns
        # A subscriber misses what is sent before it has joined, so it is announced until it is heard.
        while not (
            await feed.poll(300) and (heard := json.loads((await feed.recv_multipart())[1]))["roughness"]
        ):
            with database.transaction() as connection:
                add_approach(connection, rough)
    advice = await asyncio.to_thread(wait_for, lambda: waiting_advice(database), "the advice")
    task.cancel()
    await asyncio.wait([task])
    assert heard["run_id"] == rough.run_id
    assert heard["arrivals"][0]["time"].startswith("1970-01-01T00:2")
    assert [each.subject.split(":")[0] for each in advice] == ["Slow order advised"]
    assert "wheel flat" in advice[0].text


def hub_toml(folder, line, sensitivity_factor=1.0):
    tables = [f"[hub]\ndata_dir = '{folder}'\n"]
    for setup in line.monitored.setups:
        place = (
            f"building = '{setup.building}'"
            if setup.building
            else f"sentinel = true\nchainage_ft = {setup.place.chainage_ft}"
        )
        sensitivity = setup.sensor.sensitivity * (1 if setup.sentinel else sensitivity_factor)
        tables.append(
            f"[[channels]]\nid = '{setup.channel}'\nquantity = 'acceleration'\n"
            f"sensitivity = {sensitivity}\n{place}\n"
        )
    (folder / "hub.toml").write_text("timezone = 'UTC'\n" + "\n".join(tables))
    return folder / "hub.toml"


def test_reprocessing_corrects_a_period_keeps_the_earlier_results_and_mails_nothing(
    line, undisturbed, tmp_path, cli
):
    period = ("--start", "1970-01-01T00:10:00", "--end", "1970-01-01T00:20:00")
    undisturbed.copy_to(tmp_path)
    with line.hub(tmp_path) as hub:
        before = hub.events()
        with hub.record.database.transaction() as connection:
            connection.execute("DELETE FROM mail_arrivals")
        code, out, _ = cli(
            "reprocess",
            hub_toml(tmp_path, line, 0.5),
            *period,
            "--channel",
            "wilcox.z",
            "--channel",
            "chemistry.z",
        )
        assert (code, out.count("0.17 h")) == (0, 2)
        after = hub.events()
        assert after.keys() == before.keys()
        with hub.record.database.reading() as connection:
            assert connection.execute("SELECT count(*) FROM mail_arrivals").fetchone() == (0,)
            for event in after.values():
                old = before[event.id]
                if event.building in ("wilcox", "chemistry") and 660 * S < event.centre_ns < 1140 * S:
                    assert np.median(np.subtract(event.measured_vdb, old.measured_vdb)) == pytest.approx(
                        6.02, abs=0.1
                    )
                    assert event.calibration_id != old.calibration_id
                    kept = earlier_results(connection, event.id)
                    assert (
                        [each.event for each in kept if "Reprocessed" in each.cause]
                        == [old]
                        == [kept[0].event]
                    )
                elif not 600 * S <= old.start_ns < 1200 * S:
                    assert event == old
    code, _, err = cli("reprocess", tmp_path / "hub.toml", "--start", "2001-01-01", "--end", "2001-01-02")
    assert (code, "no waveforms" in err) == (2, True)


def test_a_baseline_is_frozen_and_shown(line, tmp_path, cli):
    config = hub_toml(tmp_path, line)
    assert "hasn't run" in cli("baseline", config)[2]
    with line.hub(tmp_path) as hub:
        for blocks in line.steps[:60]:
            hub.take(blocks)
    assert "no baseline" in cli("baseline", config)[2]
    code, out, _ = cli("baseline", config, "--start", "1970-01-01T00:05:00", "--end", "1970-01-01T00:12:30")
    assert (code, "wilcox.z: Only 0 passages" in out) == (0, True)
    groups = json.loads(cli("baseline", config, "--json")[1])["groups"]
    assert sum(each["passages"] for each in groups if each["building"] == "wilcox") == 3


@pytest.mark.parametrize("jobs", [1, 2])
def test_analyze_follows_the_same_trains_as_the_hub(line, undisturbed, tmp_path, cli, jobs):
    samples = np.hstack([[block.samples for block in blocks] for blocks in line.steps]).T
    soundfile.write(tmp_path / "line.wav", samples, 500, "FLOAT")
    places = [
        f"--building={n}={name}"
        for n, name in enumerate(("wilcox", "mechanical-engineering", "chemistry"), 1)
    ]
    places += [f"--sentinel={n}={chainage_ft}" for n, chainage_ft in enumerate(SENTINELS_FT.values(), 4)]
    command = (
        "analyze",
        tmp_path / "line.wav",
        "--quantity",
        "acceleration",
        "--sensitivity",
        10 / 9.80665,
        *places,
        "--jobs",
        jobs,
    )
    if jobs == 2:
        code, out, _ = cli(
            *command,
            "--narrow-band",
            "--estimates",
            "--plot",
            tmp_path / "line.png",
            "--save-baseline",
            tmp_path / "b.json",
        )
        assert code == 0
        assert all(
            words in out for words in ("First seen, s", "Rough. It is", "Roberts Hall: ESTIMATE", "Peaks at")
        )
        assert json.loads((tmp_path / "b.json").read_text())["format"] == 1
        return
    result = json.loads(cli(*command, "--json", "--narrow-band")[1])
    for channel, name in zip(
        result["channels"], ("wilcox", "mechanical-engineering", "chemistry"), strict=False
    ):
        found = [
            each for each in channel["events"] if each["kind"] == "train" and 300 <= each["centre_s"] < 1600
        ]
        for event, twin in zip(found, settled(undisturbed.record.events(name, kind="train")), strict=True):
            assert (event["direction"], event["speed_mph"], event["verdict"]) == (
                twin.direction,
                twin.speed_mph,
                twin.verdict,
            )
            assert event["measured_vdb"] == pytest.approx(twin.measured_vdb, abs=0.05)
            assert event["narrow_band"]["speed_mph"] == twin.speed_mph
    assert sum(bool(each["roughness"]) for each in result["runs"]) == 1
    assert {each["run_id"] for each in result["approaches"]} >= {each["id"] for each in result["runs"][2:]}
