from dataclasses import replace

import numpy as np
import pytest

from groundwatch.analysis.measurement.verdict import judged
from groundwatch.core.times import to_iso
from groundwatch.monitor.monitored import channel_setup
from groundwatch.storage.levels.seconds import expire_seconds
from groundwatch.storage.results.expired_events import BEGINNING, expire_other_events
from tests.support.made_events import BANDS_HZ, SECOND_NS, made_event
from tests.support.records import SENSOR, SETUPS, empty_record, knock, serving, steady, store

START_NS = 1_779_984_000 * SECOND_NS
"""2026-05-28 09:00 at the site."""
NOTHING = (None,) * len(BANDS_HZ)


def at(seconds):
    return START_NS + round(seconds * SECOND_NS)


def ask(client, start_s, end_s, **question):
    period = {"start": to_iso(at(start_s)), "end": to_iso(at(end_s))}
    return client.get("/api/v1/coincidence", params={"building": "wilcox", **period, **question}).json()


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    """Three hours at 27 VdB, with: a train at 4000 s, a knock at 4300, a train lost in the ambient at 4600,
    a pump at 25 Hz from 5000 to 6000, a gap from 7000 to 7010, and 160 Hz missing from 8000 to 8100."""
    level_vdb, train = steady(10_800), made_event(centre_ns=at(4000))
    level_vdb[3993:4007] = train.measured_vdb
    level_vdb[5000:6000, BANDS_HZ.index(25)] = 39.0
    level_vdb[8000:8100, -1] = np.nan
    flat = {"measured_vdb": train.ambient_vdb, "train_vdb": NOTHING, "lower_vdb": NOTHING}
    flat["max_1s_vdb"] = train.ambient_max_1s_vdb
    lost = made_event(centre_ns=at(4600), origin="borrowed", upper_vdb=(26.0,) * 20, **flat)
    lost = judged(replace(lost, confirmed=False, confirmed_hz=()), SETUPS[0])
    door = knock(at(4300), **flat | {"max_1s_vdb": (*train.ambient_max_1s_vdb[:-1], 50.0)})
    with empty_record(tmp_path_factory.mktemp("morning")) as hub:
        store(hub, [train, door, lost], start_ns=at(0), level_vdb=level_vdb[:7000])
        store(hub, start_ns=at(7010), level_vdb=level_vdb[7010:])
        with serving(hub) as client:
            yield client


@pytest.mark.slow
@pytest.mark.parametrize(
    ("period_s", "question", "answer", "coverage", "words"),
    [
        ((3000, 3990), {}, "quiet", 1, "nothing stood out from the ambient at 2-160 Hz"),
        ((0, 3990), {}, "quiet", 1, "quiet"),
        ((3000.25, 3000.5), {}, "quiet", 1, "quiet"),
        ((3990, 3994), {}, "disturbed", 1, "1 train stood out"),
        ((4290, 4310), {}, "disturbed", 1, "1 disturbance"),
        ((4590, 4610), {}, "quiet", 1, "1 train, too weak"),
        ((5400, 5405), {}, "disturbed", 1, "above the usual ambient at 25 Hz. The period's mean is 12 dB"),
        (
            (0, 10_000),
            {},
            "disturbed",
            0.989,
            "apart from that, the level was above the usual ambient at 25 Hz",
        ),
        ((6990, 7030), {}, "no_data", 0.75, "no levels for 10 s"),
        ((6100, 10_100), {"high_hz": 80}, "no_data", 0.9975, "no levels for 10 s"),
        ((-100, 100), {}, "no_data", 0.5, "no levels for 100 s"),
        ((20_000, 20_060), {}, "no_data", 0, "measured nothing"),
        ((10_700, 10_780), {}, "no_data", 0.5, "events of the newest 40 s"),
        ((8010, 8020), {}, "no_data", 1, "didn't measure 160 Hz"),
        ((7950, 8050), {}, "no_data", 0.5, "no levels for 50 s"),
        ((7950, 8050), {"high_hz": 100}, "quiet", 1, "2-100 Hz"),
        ((3000, 3060), {"low_hz": 100, "high_hz": 300}, "no_data", 1, "didn't measure 200-315 Hz"),
        ((3000, 3060), {"low_hz": 500}, "no_data", 0, "measured nothing at 500 Hz"),
        ((3900, 4400), {"low_hz": 2, "high_hz": 10}, "quiet", 1, "1 train and 1 other disturbance, too weak"),
        ((4290, 4310), {"low_hz": 150}, "disturbed", 1, "1 disturbance"),
        ((5400, 5500), {"low_hz": 40}, "quiet", 1, "40-160 Hz"),
        ((3000, 6500), {"criterion": "vc-e"}, "quiet", 1, "nothing exceeded VC-E at 2-80 Hz"),
        ((3000, 3060), {"criterion": "vc-e", "low_hz": 1}, "no_data", 1, "didn't measure 1-1.6 Hz"),
        ((3900, 4100), {"criterion": "vc-f"}, "disturbed", 1, "1 train exceeded VC-F"),
        ((5400, 5500), {"criterion": "vc-f"}, "disturbed", 1, "above VC-F at 25 Hz"),
        ((3900, 4100), {"criterion": "threshold"}, "disturbed", 1, "1 train exceeded Wilcox Hall threshold"),
        ((5400, 5500), {"criterion": "threshold"}, "quiet", 1, "no train exceeded"),
        ((4590, 4610), {"criterion": "threshold"}, "no_data", 1, "1 train may or may not have exceeded"),
        ((3000, 3060), {"limit_vdb": "26.9"}, "disturbed", 1, "above your limit at 2-160 Hz"),
        ((3000, 3060), {"limit_vdb": "27"}, "quiet", 1, "quiet"),
        ((3900, 4100), {"limit_vdb": "8:40,63:43"}, "disturbed", 1, "1 train exceeded your limit"),
        ((3900, 4100), {"limit_vdb": "8:40,63:43", "metric": "passage_mean"}, "quiet", 1, "at 8, 63 Hz"),
        ((3000, 3060), {"limit_vdb": "1:40,63:43"}, "no_data", 1, "didn't measure 1 Hz"),
        ((3000, 3060), {"building": "chemistry"}, "no_data", 0, "measured nothing"),
        ((3000, 3060), {"building": "more"}, "no_data", 0, "More Hall has no sensor"),
    ],
)
def test_the_answer_is_quiet_only_when_nothing_can_have_been_missed(
    morning, period_s, question, answer, coverage, words
):
    reply = ask(morning, *period_s, **question)
    assert (reply["answer"], reply["coverage"]) == (answer, coverage)
    assert words in reply["sentence"]
    assert answer == "disturbed" or not reply["events"]


def test_the_reply_holds_the_events_and_the_spectrum_against_the_usual(morning):
    reply = morning.get("/api/v1/coincidence?building=wilcox&start=2026-05-28 10:06").json()
    assert (reply["start"], reply["end"]) == ("2026-05-28T17:06:00Z", "2026-05-28T17:07:00Z")
    assert [event["centre"] for event in reply["events"]] == ["2026-05-28T17:06:40Z"]
    (channel,), band = reply["channels"], BANDS_HZ.index(63)
    mean_vdb = 10 * np.log10((14 * 10**4.13 + 46 * 10**2.7) / 60)
    assert channel["measured_vdb"][band] == pytest.approx(mean_vdb, abs=0.01)
    assert (channel["max_1s_vdb"][band], channel["usual_vdb"][band]) == (41.3, 27)


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"start": "2026-11-01T01:30", "end": ""}, "ambiguous"),
        ({"start": ""}, "give start"),
        ({"start": "2026-01-01"}, "31 days"),
        ({"low_hz": 50, "high_hz": 5}, "lowest frequency first"),
        ({"criterion": "vc-z"}, "unknown criterion"),
        ({"criterion": "ppv-i"}, "no bands"),
        ({"criterion": "vc-a", "low_hz": 125}, "no limit in that frequency range"),
        ({"criterion": "vc-a", "limit_vdb": "40"}, "not both"),
        ({"limit_vdb": "nan"}, "not a limit"),
        ({"limit_vdb": "0:40"}, "not a limit"),
    ],
)
def test_a_question_that_has_no_answer_gets_a_message(morning, question, words):
    assert words in ask(morning, 0, 60, **question)["detail"]


def test_usual_is_this_time_of_day_so_neither_daytime_nor_a_long_running_machine_misleads(hub, client):
    for day in (-1, 0):
        level_vdb = steady(86_400, 15.0)
        level_vdb[12 * 3600 : 20 * 3600] = 27.0
        if day == 0:
            level_vdb[: 18 * 3600, 5] = 40.0
        store(hub, start_ns=at(day * 86_400), level_vdb=level_vdb)
    assert ask(client, 17 * 3600, 17.1 * 3600)["channels"][0]["raised_hz"] == [BANDS_HZ[5]]
    assert ask(client, 18 * 3600, 19 * 3600)["answer"] == "quiet"


def test_a_machine_that_runs_through_a_passage_is_told_apart_from_the_train(hub, client):
    humming = (40.0, *[27.0] * 19)
    train = made_event(centre_ns=at(3000), ambient_before_vdb=humming, ambient_after_vdb=humming)
    store(hub, [train], start_ns=at(0), level_vdb=steady(4000))
    assert (
        "apart from that, the level was above the usual ambient at 2 Hz"
        in ask(client, 2995, 3005)["sentence"]
    )


def test_the_scatter_of_steady_noise_is_no_disturbance(hub, client):
    shape = 0.2316 * np.array(BANDS_HZ) + 0.5
    level_vdb = 27 + 10 * np.log10(np.random.default_rng(5).gamma(shape, 1 / shape, (9000, len(shape))))
    store(hub, start_ns=at(0), level_vdb=level_vdb)
    loudest_s = 4000 + int(level_vdb[4000:8000, 0].argmax())
    assert level_vdb[loudest_s, 0] > 27 + 6
    assert ask(client, loudest_s, loudest_s + 1)["answer"] == ask(client, 4000, 7600)["answer"] == "quiet"


def test_once_seconds_expire_a_train_in_the_same_minute_is_not_blamed(hub, client):
    level_vdb = steady(7200)
    level_vdb[4003:4017] = 50.0
    store(hub, [made_event(centre_ns=at(4010))], start_ns=at(0), level_vdb=level_vdb)
    with hub.database.transaction() as connection:
        expire_seconds(connection, at(7200), 1000)
    assert ask(client, 3965, 3975)["answer"] == "quiet"
    assert ask(client, 4005, 4006)["answer"] == "disturbed"
    assert ask(client, 3965, 3975, limit_vdb="45")["answer"] == "no_data"


def test_all_of_a_buildings_channels_are_needed_for_quiet_from_when_they_begin(hub):
    sideways = channel_setup("wilcox.x", SENSOR, "wilcox", vertical=False)
    store(hub, start_ns=at(0), level_vdb=steady(3000))
    store(
        hub,
        [knock(at(1500), channel="wilcox.x")],
        start_ns=at(1200),
        level_vdb=steady(800),
        channel="wilcox.x",
    )
    with serving(replace(hub, setups=(*hub.setups, sideways))) as client:
        answers = [ask(client, start_s, start_s + 60)["answer"] for start_s in (500, 1300, 1480, 2500)]
        assert answers == ["quiet", "quiet", "disturbed", "no_data"]
        assert ask(client, 2500, 2560, channel="wilcox.z")["answer"] == "quiet"


def test_a_period_whose_other_events_were_removed_is_not_called_quiet(hub, client):
    level_vdb = steady(7200)
    level_vdb[4000, -1] = 30.0
    store(hub, [knock(at(4000), run_id=None)], start_ns=at(0), level_vdb=level_vdb)
    with hub.database.transaction() as connection:
        expire_other_events(connection, at(7200), BEGINNING, 10)
    found = ask(client, 3990, 4010)
    assert found["answer"] == "no_data"
    assert not found["inconclusive"]
    assert "retention has removed 1 other event" in found["sentence"]
    assert found["loudest"]["cause"] == "expired_event"
    assert ask(client, 3990, 4010, criterion="threshold")["answer"] == "quiet"
    assert ask(client, 4010, 4030)["answer"] == "quiet"
    assert client.get("/api/v1/events").json()["expired_until"] == to_iso(at(4001))
    assert client.get("/api/v1/events?kind=train").json()["expired_until"] is None
