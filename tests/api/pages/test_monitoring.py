"""The pages that show what is going on. The record's clock stands at 13:28:20 PDT on 28 May 2026."""

import csv
import io
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from groundwatch.analysis.channel_setup import Place
from groundwatch.monitor.health.status import ChannelHealth, Fault, Health, StationHealth
from groundwatch.monitor.monitored import channel_setup
from groundwatch.storage.results.events import withdraw_event
from tests.support.made_events import BANDS_HZ, CENTRE_NS, SECOND_NS, made_event, made_run
from tests.support.records import NOW_NS, SENSOR, TONE_HZ, empty_record, serving, steady, store

pytestmark = pytest.mark.slow

LAST_TRAIN = f"/events/{made_event().id}"


def test_the_campus_shows_states_margins_estimates_and_the_approaching_train(visit, filled):
    user = visit(filled, "/")
    rows = user.rows("Monitored places")
    expect(rows).to_contain_text(["Wilcox Hall", "Chemistry", "Mechanical Engineering", "south.z"])
    expect(rows).to_contain_text(["Exceeds+11.0 dB at 63 Hz", "No data", "Complies", "Watching"])
    expect(user.tile("Buildings over a limit")).to_contain_text("1 of 3")
    expect(user.main).to_contain_text("Slow order advised for the northbound train seen at 13:28:00. It is 9")
    expect(user.card("Approaching trains")).to_contain_text(re.compile(r"Wilcox Hallin \d+ ± 15 s"))
    expect(user.page.locator(".line-map .train")).to_have_text("Rough")
    expect(user.card("Buildings with no sensor")).to_contain_text(re.compile(r"Roberts Hall≈ \S+ ± 6 dB"))

    user.card("Buildings with no sensor").get_by_role("link", name="Roberts Hall").click()
    expect(user.settle().main).to_contain_text("Nothing on this page was measured here")
    assert "Estimate ± 6 dB" in user.traces("Estimated spectrum")


def test_a_live_page_says_when_it_is_no_longer_live_and_keeps_the_focus(visit, filled):
    user = visit(filled, "/")
    link = user.rows("Monitored places").get_by_role("link", name="Wilcox Hall")
    link.focus()
    with user.cut_off():
        expect(user.page.get_by_role("alert")).to_contain_text("is not live")
    expect(user.page.locator("#offline")).to_be_empty()
    expect(link).to_be_focused()

    with user.cut_off():
        expect(user.press("Events", "link").main).to_contain_text("The hub doesn't answer.")
    expect(user.press("Try again").rows("Events")).to_have_count(25)


def test_a_building_shows_its_spectrum_floor_and_a_heat_map_with_gaps(visit, filled):
    user = visit(filled, "/buildings/wilcox")
    assert list(user.traces("Live spectrum")) == ["Now", "Wilcox Hall threshold", "Predicted train"]
    expect(user.card("Live spectrum")).to_contain_text("VC-G")
    expect(user.card("Ambient and VC class")).to_contain_text("The floor meets VC-E")
    expect(user.card("Quietest hours of the week").get_by_role("listitem")).to_have_count(5)
    assert {"Trains (95 % interval)", "Upper bound (not resolved)"} <= set(user.traces("Stacked train level"))

    user.go("/buildings/wilcox?start=2026-05-28T20:00:00Z&end=2026-05-28T20:10:00Z")
    heat_map = user.plot("Levels by time")
    missing = [second for second, level in enumerate(heat_map["data"][0]["z"][0]) if level is None]
    assert missing == list(range(140, 260))
    assert "13:02" in heat_map["layout"]["xaxis"]["ticktext"]

    user.press("Zoom out")
    assert user.query == {"start": "2026-05-28T19:50:00Z", "end": "2026-05-28T20:20:00Z"}
    area = user.card("Time and frequency").locator(".nsewdrag")
    width = area.bounding_box()["width"]
    middle, end = ({"x": x, "y": 50} for x in (width / 2, width - 2))
    area.drag_to(area, source_position=middle, target_position=end, force=True)
    expect(user.page).to_have_url(re.compile(r"start=2026-05-28T20:0[45]"))
    assert "Jan 2026" in user.press("Year").plot("Levels by time")["layout"]["xaxis"]["ticktext"]


def test_the_repeated_hour_of_daylight_saving_is_on_the_time_axis_twice(visit, filled):
    user = visit(filled, "/channels/south.z?start=2025-11-02T07:30:00Z&end=2025-11-02T11:30:00Z")
    ticks = user.plot("Levels by time")["layout"]["xaxis"]["ticktext"]
    assert [tick for tick in ticks if tick.endswith(":00")] == ["01:00", "01:00", "02:00", "03:00"]
    expect(user.card("Time and frequency")).to_contain_text("Nothing was measured in this period")


def test_events_are_filtered_paged_and_exported(visit, filled):
    user = visit(filled, "/events")
    user.field("Verdict").select_option("Confirmed exceedance")
    user.field("From (PDT)").fill("2026-05-28T11:00")
    expect(user.press("Apply").rows("Events")).to_have_count(25)
    expect(user.rows("Events").first).to_contain_text("13:26:4028 May 2026Wilcox Hall")
    expect(user.press("Older", "link").rows("Events")).to_have_count(5)
    expect(user.rows("Events").last).to_contain_text("11:01:40")

    _, contents = user.download("Export CSV")
    assert [row["verdict"] for row in csv.DictReader(io.StringIO(contents.decode()))] == ["exceeds"] * 30
    user.page.go_back()
    expect(user.rows("Events")).to_have_count(25)
    expect(user.go("/events?verdict=candidate").main).to_contain_text("No events match")


def test_an_event_shows_its_verdict_bounds_window_and_diagnosis_in_any_unit(visit, filled):
    user = visit(filled, LAST_TRAIN)
    expect(user.card("Verdict")).to_contain_text("Confirmed exceedanceThe train exceeded the limit")
    traces, event = user.traces("Spectra of the event"), made_event()
    assert traces["Train, with bounds"]["y"] == list(event.train_vdb)
    assert traces["Upper bound (not resolved)"]["y"] == [26.0] * 12 + [None] * 8
    for label in ("Ground velocity against time", "Level against time"):
        (window,) = user.plot(label)["layout"]["shapes"]
        assert (window["x0"], window["x1"]) == (-4.5, 4.5)
    narrow = user.plot("Narrow-band spectrum")
    assert narrow["data"][-1]["x"][0] == TONE_HZ
    # Ties 30 in apart at 44 ft/s.
    assert narrow["layout"]["shapes"][-1]["x0"] == pytest.approx(17.6)
    assert user.download("WAV")[1].startswith(b"RIFF")

    # 41 VdB is 112 µin/s, or 2.85 µm/s.
    for unit, level, bound in (("VdB", "41.0", "26.0"), ("µin/s", "112", "20"), ("µm/s", "2.85", "0.507")):
        user.press(unit).page.get_by_text(f"Band by band, in {unit}").click()
        expect(user.rows("Bands").nth(BANDS_HZ.index(63)).get_by_role("cell").nth(3)).to_have_text(level)
        expect(user.rows("Bands").first.get_by_role("cell").nth(3)).to_have_text(f"≤ {bound}")
    assert user.query == {"units": "um"}
    axis = user.plot("Spectra of the event")["layout"]["yaxis"]
    assert axis["tickvals"][axis["ticktext"].index("1")] == pytest.approx(31.9, abs=0.01)


def test_candidates_borrowed_windows_and_withdrawn_events_are_told_apart(visit, hub, client):
    candidate = made_event(origin="borrowed", confirmed=False, confirmed_hz=(), ppv_m_s=None)
    withdrawn = made_event(centre_ns=CENTRE_NS - 300 * SECOND_NS)
    store(hub, [candidate, withdrawn], start_ns=NOW_NS - 10 * SECOND_NS, level_vdb=steady(10))
    with hub.database.transaction() as connection:
        withdraw_event(connection, withdrawn, "It was a truck.")

    user = visit(client, "/")
    expect(user.rows("Monitored places").filter(has_text="Wilcox")).to_contain_text("Candidate")
    expect(user.tile("Buildings over a limit")).to_contain_text("0 of 3")
    expect(user.go("/events").rows("Events")).to_contain_text([re.compile("Candidate.*Borrowed window")])
    expect(user.press("13:26:40", "link").card("Verdict")).to_contain_text("Candidate exceedance")
    expect(user.card("Waveform")).to_contain_text("No waveform")
    expect(user.go(f"/events/{withdrawn.id}").main).to_contain_text("no longer counts. It was a truck.")
    user.foresee("404").go("/events/nothing")
    expect(user.main).to_contain_text("No event 'nothing'")


def test_a_train_has_its_direction_speed_and_cars_with_their_uncertainties(visit, filled):
    user = visit(filled, "/runs")
    expect(user.rows("Trains").first).to_contain_text("Northbound30.0 ± 0.64 ± 0.5")
    user.press("13:26:40", "link")
    assert user.page.url.endswith(f"/runs/{made_run().id}")
    expect(user.rows("Events")).to_contain_text(["Wilcox Hall", "Mechanical Engineering"])
    way, passes = user.plot("Position against time")["data"]
    # With no stop between them, the way is a straight line at 30 mph, which is 44 ft/s.
    assert way["y"] == pytest.approx([passes["y"][0] + 44 * s for s in way["x"]], abs=1)
    assert way["y"][-1] == pytest.approx(passes["y"][-1], abs=1)
    expect(user.card("Buildings with no sensor")).to_contain_text("Estimates")


def test_the_fault_that_stops_the_hub_is_listed_before_older_ones(visit, tmp_path):
    faults = Fault("flat", "wilcox.z", "Plug it in.", CENTRE_NS), Fault("storing", "hub", "No room.", NOW_NS)
    with empty_record(tmp_path, health=lambda: Health(NOW_NS, faults=faults)) as hub, serving(hub) as client:
        user = visit(client, "/health")
        expect(user.main).to_contain_text("The hub isn't monitoring")
        expect(user.rows("Faults")).to_contain_text(["can't storeStops all monitoring", "flat signal"])
        user.page.close()


def test_faults_come_first_among_500_channels(visit, tmp_path):
    names = [f"pier-{n}.z" for n in range(500)]
    setups = tuple(channel_setup(name, SENSOR, None, place=Place(120_000, 40)) for name in names)
    well = ChannelHealth("", station="north", calibration_id="0123", last_sample_ns=NOW_NS, data_age_s=1)
    health = Health(
        NOW_NS,
        channels=tuple(replace(well, channel=name) for name in names),
        stations=(StationHealth("north", 2, 0.01, 5 * 10**6, 10**8),),
        faults=(Fault("clipping", "pier-499.z", "Turn the gain down.", NOW_NS - 600 * SECOND_NS),),
    )
    with empty_record(tmp_path, setups=setups, health=lambda: health) as hub, serving(hub) as client:
        user = visit(client, "/health")
        expect(user.page.get_by_role("banner")).to_contain_text("1 fault")
        expect(user.rows("Faults")).to_contain_text([re.compile("13:18:20.*Turn the gain down")])
        expect(user.rows("Channels").first).to_contain_text("pier-499.zClipping")
        expect(user.rows("Stations")).to_contain_text(["5.0 MB (5 %)"])
        expect(user.press("Show more (50 of 500)").rows("Channels")).to_have_count(250)

        user.go("/").field("Find in Monitored places").fill("pier-321")
        expect(user.rows("Monitored places")).to_contain_text(["pier-321.zNo data"])
        expect(user.press("pier-321.z", "link").card("Live spectrum")).to_contain_text("No data yet")
        user.page.close()
