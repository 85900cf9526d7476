"""How rare a period is, how large, and what made it."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.grades import RECORDS, graded_minutes
from groundwatch.analysis.display import Display
from groundwatch.core.times import to_iso
from groundwatch.monitor.monitored import channel_setup
from groundwatch.storage.levels.seconds import expire_seconds
from tests.support.made_events import BANDS_HZ, SECOND_NS, made_event
from tests.support.records import SENSOR, knock, serving, steady, store

START_NS = 1_779_984_000 * SECOND_NS
"""2026-05-28 09:00 at the site."""


def at(seconds):
    return START_NS + round(seconds * SECOND_NS)


def ask(client, start_s, end_s, **question):
    period = {"start": to_iso(at(start_s)), "end": to_iso(at(end_s))}
    return client.get("/api/v1/coincidence", params={"building": "wilcox", **period, **question}).json()


def rising(minutes, step_db=0.05):
    """Each minute is louder than the one before, so its rank is its number."""
    return steady(60 * minutes) + step_db * np.repeat(np.arange(minutes), 60)[:, None]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["road_dense_100hz", "geophone_1000hz"])
def test_most_minutes_of_real_ground_are_usual_and_the_largest_bursts_are_not(recordings, tmp_path, name):
    minutes = graded_minutes(recordings / f"{name}.mseed", RECORDS[name], tmp_path)
    assert 0.85 <= Counter(grade for grade, _ in minutes)["usual"] / len(minutes) <= 0.95
    largest_vdb = max(level_vdb for _, level_vdb in minutes)
    assert {grade for grade, level_vdb in minutes if level_vdb > largest_vdb - 3} <= {"raised", "rare"}


def test_the_grades_part_at_the_loudest_tenth_and_hundredth(hub, client):
    store(hub, start_ns=at(0), level_vdb=rising(201))
    replies = [ask(client, 60 * minute, 60 * minute + 60) for minute in (180, 181, 198, 199)]
    assert [each["grade"] for each in replies] == ["usual", "raised", "raised", "rare"]
    assert [each["rank"]["louder_than"] for each in replies] == [0.9, 0.905, 0.99, 0.995]


def test_a_young_record_grades_from_twenty_periods_on_and_says_so(hub, client):
    store(hub, start_ns=at(0), level_vdb=steady(19 * 60))
    assert ask(client, 0, 60)["summary"].startswith("No grade: the record holds fewer than 20 periods")
    store(hub, start_ns=at(19 * 60), level_vdb=steady(60))
    reply = ask(client, 0, 60)
    assert (reply["grade"], reply["rank"]["days"]) == ("usual", 0)
    assert "The record is young" in reply["summary"]


def test_a_period_is_ranked_among_like_hours(hub, client):
    """Mornings are at 35 VdB and afternoons at 27, so 31 VdB is rare only in the afternoon."""
    for day in (-1, 0):
        for hour, level_vdb in ((0, 35.0), (6, 27.0)):
            levels = steady(3 * 3600, level_vdb)
            levels[5400 : 5400 + 3600 * (day == 0)] = 31.0
            store(hub, start_ns=at(day * 86_400 + hour * 3600), level_vdb=levels)
    for length_s in (4, 60, 300):
        morning, afternoon = (ask(client, each, each + length_s) for each in (5400, 5400 + 6 * 3600))
        assert (morning["grade"], afternoon["grade"]) == ("usual", "rare")
        assert (afternoon["rank"]["days"], afternoon["rank"]["length_s"]) == (1, length_s)


def test_a_hum_in_one_faint_band_is_rare_unless_other_bands_were_asked_about(hub, client):
    level_vdb = steady(3600) + np.random.default_rng(2).normal(0, 1, (3600, 20)) + 20 * (np.arange(20) == 7)
    level_vdb[600:660, BANDS_HZ.index(125)] += 10
    store(hub, start_ns=at(0), level_vdb=level_vdb)
    reply = ask(client, 600, 660)
    assert (reply["grade"], reply["rank"]["band_hz"], round(reply["rank"]["rise_db"])) == ("rare", 125, 10)
    assert ask(client, 600, 660, high_hz=80)["grade"] == "usual"


def test_a_gap_is_never_usual_and_hides_no_burst(hub, client):
    level_vdb = steady(3600)
    level_vdb[600:630] = level_vdb[1200:1230] = level_vdb[1800:1860, -1] = np.nan
    level_vdb[1240] = 60.0
    store(hub, start_ns=at(0), level_vdb=level_vdb)
    replies = [ask(client, each, each + 60) for each in (600, 1200, 1800, 4000)]
    assert [each["grade"] for each in replies] == [None, "rare", None, None]
    assert (replies[0]["vc_class"], replies[3]["loudest"]) == (None, None)


@pytest.fixture
def lab(hub):
    """Held to VC-E (42 VdB). A train at 1000 s, a knock of 54 VdB at 2000 s, and a gap at 3000 s."""
    level_vdb, train = steady(7 * 3600), made_event(centre_ns=at(1000))
    level_vdb[993:1007], level_vdb[2000, 3], level_vdb[3000] = train.measured_vdb, 54.0, np.nan
    loud = tuple(54.0 if band == 4 else 27.0 for band in BANDS_HZ)
    store(hub, [train, knock(at(2000), max_1s_vdb=loud)], start_ns=at(0), level_vdb=level_vdb)
    setups = (channel_setup("wilcox.z", SENSOR, "wilcox", ["vc-e"]),)
    with serving(replace(hub, setups=setups, display=Display("metric"))) as client:
        yield client


def test_the_summary_gives_the_loudest_moment_its_cause_and_the_limits(hub, lab):
    # 41.3 VdB is 2.95 µm/s. The knock's 9 s mean is 10 log((10^5.4 + 8 × 10^2.7) / 9) = 44.5 VdB.
    assert (
        "The loudest moment, at 09:16:33, reached 2.95 µm/s at 63 Hz, 14 dB over the usual, and was probably "
        "a train; the period met VC-E. The limit VC-E was kept, by 0.7 dB at 63 Hz."
    ) in ask(lab, 960, 1020)["summary"]
    for end_s in (2900, 7200, 7 * 3600):
        reply = ask(lab, 0, end_s)
        assert (reply["loudest"]["time"], reply["loudest"]["cause"]) == (to_iso(at(2000)), "knock")
        sizes = [(each["level_vdb"], each["band_hz"], each["cause"]) for each in reply["largest_events"]]
        assert sizes == [(54, 4, "knock"), (44.3, 63, "train")]
    reply = ask(lab, 1998, 2002)
    assert (reply["vc_class"], reply["limits"][0]["kept"]) == ("VC-D", False)
    assert reply["limits"][0]["worst_excess_db"] == pytest.approx(2.5, abs=0.05)
    assert ask(lab, 2990, 3010)["limits"][0]["kept"] is None

    with hub.database.transaction() as connection:
        expire_seconds(connection, at(8 * 3600), 1000)
    assert "in the minute from 09:33:00" in ask(lab, 1998, 2002)["summary"]
