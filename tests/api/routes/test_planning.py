import numpy as np
import pytest

from groundwatch.core.times import DAY_NS, to_iso
from tests.support.made_events import BANDS_HZ, SECOND_NS
from tests.support.records import empty_record, serving, steady, store

START_NS = 1_779_951_600 * SECOND_NS
"""Thursday 2026-05-28 00:00 at the site."""


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Four hours. Every ten minutes but from 02:00 to 03:30, 20 s at 50 VdB and 63 Hz. A gap at 00:05, and
    one second at 02:45 that is over VC-E (42 VdB) while its 9 s mean is not."""
    level_vdb = steady(4 * 3600)
    for first in (each for each in range(20, 4 * 3600, 600) if not 7200 <= each < 12_600):
        level_vdb[first : first + 20, BANDS_HZ.index(63)] = 50.0
    level_vdb[9930, BANDS_HZ.index(8)] = 48.0
    level_vdb[310] = np.nan
    with empty_record(tmp_path_factory.mktemp("night")) as hub:
        store(hub, start_ns=START_NS, level_vdb=level_vdb)
        with serving(hub) as client:
            yield client


def plan(client, **question):
    period = {"start": to_iso(START_NS), "end": to_iso(START_NS + DAY_NS)}
    return client.get("/api/v1/planning", params={"building": "wilcox", **period, **question}).json()


def shares(reply):
    return {each["hour"]: (round(each["share"] * each["runs"]), each["runs"]) for each in reply["week"]}


def test_runs_are_counted_by_the_hour_of_their_start(night):
    # Of the ten starts from one burst to the next, five leave five clear minutes.
    reply = plan(night, criterion="vc-e", run_minutes=5)
    assert shares(reply) == {0: (25, 55), 1: (34, 60), 2: (60, 60), 3: (41, 56)}
    assert "on Thursday between 02:00 and 03:00: 100 % did" in reply["sentence"]
    assert [each["hour"] for each in reply["best"]] == [2, 3, 1, 0]


def test_only_the_bands_and_the_metric_that_were_asked_for_count(night):
    assert plan(night, criterion="vc-e", run_minutes=5, high_hz=40)["share"] == 1
    assert shares(plan(night, limit_vdb="42", run_minutes=5))[2] == (55, 60)
    assert plan(night, criterion="vc-e", run_minutes=600)["best"] == []


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({}, "a limit on all vibration"),
        ({"criterion": "threshold"}, "a limit on all vibration"),
        ({"limit_vdb": "200:40"}, "doesn't measure 200 Hz"),
        ({"criterion": "vc-e", "run_minutes": 0}, "run_minutes"),
        ({"criterion": "vc-e", "building": "more"}, "More Hall has no sensor"),
    ],
)
def test_a_plan_that_cannot_be_made_is_refused(night, question, words):
    assert words in plan(night, **question)["detail"]
