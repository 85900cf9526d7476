"""Trains that stop, and buildings that only the mean train can answer for."""

import re

import pytest
from playwright.sync_api import expect

from groundwatch.analysis.runs import Arrival, Timing
from groundwatch.storage.results.runs import add_approach, put_runs
from tests.support.made_events import CENTRE_NS, SECOND_NS, made_approach, made_event, made_run
from tests.support.records import NOW_NS, faint_passages, steady, store

pytestmark = pytest.mark.slow


def test_a_far_building_reads_as_answered(visit, hub, client):
    store(hub, faint_passages(hub, 40))
    store(hub, start_ns=NOW_NS - 10 * SECOND_NS, level_vdb=steady(10), channel="chemistry.z")
    user = visit(client, "/")
    row = user.rows("Monitored places").filter(has_text="Chemistry")
    expect(row).to_contain_text("Mean complies")
    expect(user.rows("Mean trains")).to_have_text(re.compile(r"Chemistry.*Complies.*Up to −\d+\.\d dB40"))
    expect(user.tile("Buildings over a limit")).not_to_contain_text("inconclusive")
    user.go("/buildings/chemistry")
    expect(user.tile("State")).to_contain_text("Mean complies")
    expect(user.main).to_contain_text("The mean train of 40 passages is under the limit in every band")


def test_the_map_draws_the_line_and_holds_a_train_at_its_platform(visit, hub, client):
    # From the platform to Wilcox Hall takes about 25 s, so this train has about a minute to wait.
    arrivals = (
        Arrival("chdd", NOW_NS - 60 * SECOND_NS, 1.0, {}, None),
        Arrival("wilcox", NOW_NS + 85 * SECOND_NS, 10.0, {}, None),
    )
    with hub.database.transaction() as connection:
        add_approach(connection, made_approach(NOW_NS - 60 * SECOND_NS, arrivals=arrivals))
    drawn = visit(client, "/").page.locator(".line-map")
    expect(drawn.locator(".platform")).to_contain_text(
        ["University of Washington Station", "Brooklyn Station"]
    )
    expect(drawn.locator(".speed-limit title")).to_contain_text(["55 mph", "40 mph"])
    expect(drawn.locator(".train")).to_have_text("At stop")


def test_a_trains_way_waits_at_the_platform_for_the_time_that_running_leaves(visit, hub, client):
    # 30 mph is 44 ft/s, so 880 ft take 20 s. Braking or pulling out at 2.5 mph/s loses 6 s more.
    passes = (
        Timing("south.z", 120_600 - 880, CENTRE_NS - 90 * SECOND_NS, 0.3, "a", 30.0),
        Timing("wilcox.z", 120_600 + 880, CENTRE_NS, 0.3, "b", 30.0),
    )
    run = made_run(passes=passes, false_alarms_per_day=1 / 9)
    with hub.database.transaction() as connection:
        put_runs(connection, [run])
    user = visit(client, f"/runs/{run.id}")
    way = user.traces("Position against time")["Likely way"]
    at_platform_s = [s for s, ft in zip(way["x"], way["y"], strict=True) if ft == 120_600]
    assert at_platform_s == pytest.approx([26, 90 - 26], abs=0.1)
    expect(user.main).to_contain_text("about once in 9 days. That is a cautious default")


def test_an_event_gives_its_rate_its_foreign_bands_and_marks_an_extended_prediction(visit, hub, client):
    event = made_event(false_alarms_per_day=0, prediction_extended=True, foreign_hz=(16.0,))
    store(hub, [event])
    user = visit(client, f"/events/{event.id}")
    expect(user.card("Verdict")).to_contain_text("less than once in 10 years")
    expect(user.main).to_contain_text("Something else was louder than the train at 16 Hz")
    assert "Predicted (extended)" in user.traces("Spectra of the event")
