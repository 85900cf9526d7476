"""The pages that answer questions. The record's clock stands at 13:28:20 PDT on 28 May 2026."""

import io
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from groundwatch.analysis.display import Display
from groundwatch.monitor.health.status import Behind, Health
from tests.support.made_events import BANDS_HZ, made_run
from tests.support.records import NOW_NS, serving

pytestmark = pytest.mark.slow


def test_one_period_is_disturbed_quiet_or_unknown(visit, filled):
    user = visit(filled, "/ask?building=wilcox")
    for start, grade, answer in (
        ("13:23:00", "Usual", "Quiet"),
        ("13:02:30", "No data", "No data"),
        ("13:21:20", "Usual", "Disturbed"),
    ):
        user.field("From").fill(start)
        expect(user.press("Check").card("Verdict").get_by_role("heading")).to_have_text(grade)
        expect(user.card("Did anything stand out?").locator(".badge")).to_have_text(answer)
    expect(user.rows("What disturbed it")).to_contain_text(["13:21:40"])
    expect(user.rows("Largest events")).to_contain_text(["44.3 VdB at 63 Hz+17 dBA train"])
    drawn = user.plot("The level in the period")
    assert (max(drawn["data"][1]["y"]), len(drawn["layout"]["shapes"])) == (41.3, 1)
    assert "Usual ambient" in user.traces("The period against the usual ambient")
    assert user.query == {"building": "wilcox", "start": "2026-05-28T13:21:20-07:00"}

    user.page.get_by_text("Narrow it").click()
    user.field("Criterion").select_option("VC-A")
    expect(user.press("Check").card("Against VC-A").locator(".badge")).to_have_text("Quiet")

    user.go("/ask?building=wilcox&start=13:21:20&low_hz=63&high_hz=63")
    assert user.traces("The period against the usual ambient")["Usual ambient"]["marker"]["size"] == [18]

    user.field("From").fill("2025-11-02 01:30")
    expect(user.foresee("422").press("Check").main).to_contain_text("comes twice, as daylight saving ends")


def test_a_file_of_anomaly_times_is_marked_and_tested_against_chance(visit, filled):
    times = [f"2026-05-28 {hour}:{minute}1:40" for hour in (10, 11) for minute in range(6)]
    text = "\n".join(["time", *times, "2026-05-28 13:03:00"])
    user = visit(filled, "/anomalies?building=wilcox")
    file = {"name": "glitches.csv", "mimeType": "text/csv", "buffer": text.encode()}
    user.field("File of times").set_input_files(file)
    expect(user.press("Check the times").card("Verdict")).to_contain_text("They coincide with trains")
    expect(user.tile("With a train")).to_contain_text("12 of 12")
    expect(user.rows("Anomalies").last).to_contain_text("No dataNot known")
    assert user.download("Marked CSV")[1].count(b",disturbed,") == 12

    user.field("File of times").set_input_files(file | {"buffer": b"time\n2026-05-28 10:00\nnoon"})
    expect(user.foresee("422").press("Check the times").main).to_contain_text("line 3")
    expect(user.card("Verdict")).to_have_count(0)


def test_a_metric_site_plans_a_run_and_compares_buildings_in_its_own_units(visit, filled_hub):
    behind = Behind("catching_up", 3, 900.0, 0.5, "Catching up, 50 % done.")
    display, health = Display("metric", ("inbound", "outbound")), Health(NOW_NS, behind=behind)
    with serving(replace(filled_hub, display=display, health=lambda: health)) as client:
        user = visit(client, "/plan?building=wilcox")
        expect(user.page.get_by_role("progressbar")).to_have_attribute("value", "0.5")
        expect(user.page.get_by_text("Monitor healthy")).to_have_count(0)
        user.field("Run length, minutes").fill("1")
        user.field("Or your own limit, µm/s").fill("2")
        # A train of 2.95 µm/s passes in every fifth minute.
        hours = user.press("Find the hours").rows("Likeliest hours")
        expect(hours.filter(has_text="Thu 10:00")).to_contain_text("80 %")

        lines = user.go("/compare?hz=63&statistic=max").traces("Level at 63 Hz against time")
        assert set(lines) == {"Wilcox Hall", "Mechanical Engineering Bldg"}
        assert any(each.startswith("<b>2.95 µm/s") for each in lines["Wilcox Hall"]["text"])
        assert None in lines["Wilcox Hall"]["y"]
        expect(user.main).to_contain_text("Not measured at Chemistry")

        expect(user.go("/runs").rows("Trains").first).to_contain_text("Inbound48.3 ± 1.0")
        for path in ("/", "/what-if", f"/runs/{made_run().id}"):
            assert not re.search(r"VdB|mph|\bft\b|(?i:north|south)bound", user.go(path).main.inner_text()), (
                path
            )
            expect(user.main.get_by_role("alert")).to_have_count(0)


def test_what_if_draws_the_measurements_over_the_prediction(visit, filled):
    user = visit(filled, "/what-if?building=wilcox")
    user.field("Speed, mph").fill("45")
    user.field("Speed, mph").press("Enter")
    expect(user.card("Wilcox Hall at 45 mph")).to_be_visible()
    traces = user.settle().traces("Predicted and measured spectra")
    wanted = {"building": "wilcox", "speed_mph": 45}
    (prediction,) = filled.get("/api/v1/predictions", params=wanted).json()["predictions"]
    assert traces["Predicted ± 6 dB"]["y"] == prediction["level_vdb"]
    assert traces["Measured trains"]["y"][BANDS_HZ.index(63)] == pytest.approx(41, abs=0.3)
    expect(user.rows("Predictions")).to_have_count(24)

    expect(user.press("Burke Museum", "link").card("Burke Museum at 45 mph")).to_contain_text("No train has")
    user.foresee("422").go("/what-if?speed_mph=90")
    expect(user.main.get_by_role("alert")).to_contain_text("55 mph")


def test_the_trend_is_drawn_against_the_baseline(visit, filled):
    user = visit(filled, "/trends?building=wilcox")
    expect(user.card("Verdict")).to_contain_text("SteadyThe last 36 passages match the baseline")
    expect(user.field("Period")).to_have_value("12h")
    _, baseline, threshold, trains = user.plot("Train level at 63 Hz")["data"]
    assert threshold["y"] == [25, 25]
    assert trains["y"][-1] == pytest.approx(baseline["y"][0], abs=0.1)
    expect(user.rows("Baseline groups")).to_contain_text(["Northbound30436"])
    expect(user.card("Change from the baseline")).to_be_visible()

    user.field("Band").select_option("4 Hz")
    *_, bounds = user.press("Apply").plot("Train level at 4 Hz")["data"]
    assert bounds["marker"]["symbol"] == "triangle-down-open"


def test_a_report_and_levels_are_downloaded_for_a_period_in_site_time(visit, filled):
    user = visit(filled, "/reports?building=wilcox")
    user.field("Report on").select_option("A month")
    name, contents = user.download("Make the PDF")
    assert name.endswith(".pdf")
    assert "May 2026" in PdfReader(io.BytesIO(contents)).pages[0].extract_text()
    assert user.query == {"building": "wilcox", "month": "2026-05"}

    user.field("From (PDT)").fill("2026-05-28T13:00")
    user.field("Until").fill("2026-05-28T13:01")
    _, *rows = user.download("Download")[1].decode().splitlines()
    assert (len(rows), rows[0][:20]) == (60, "2026-05-28T20:00:00Z")

    user.field("From (PDT)").fill("2026-05-27T13:00")
    expect(user.foresee("422").press("Download").card("Data")).to_contain_text("ask for it in parts")
