import io
from dataclasses import replace

import pytest
from pypdf import PdfReader

from groundwatch.analysis.sensor import Sensor
from groundwatch.core.times import DAY_NS, HOUR_NS, SECOND_NS
from groundwatch.monitor.monitored import channel_setup
from groundwatch.predict.site import uw_site
from groundwatch.reports.monitoring import channel_facts
from groundwatch.reports.monitoring.facts import gather
from groundwatch.reports.monitoring.order import checked_order
from groundwatch.reports.monitoring.period import ReportPeriod
from groundwatch.reports.monitoring.report import monitoring_report
from groundwatch.reports.monitoring.summary_page import findings
from groundwatch.storage.results.calibrations import record_calibration
from groundwatch.storage.results.expired_events import BEGINNING, expire_other_events
from groundwatch.storage.results.health import FaultRow, save_faults
from groundwatch.storage.results.notes import acknowledge, add_note
from tests.support.made_events import BANDS_HZ, made_event, made_period
from tests.support.pdfs import page_texts, pdf_text
from tests.support.records import SENSOR, SETUPS, ZONE, empty_record, faint_passages, knock, steady, store

DAY = ReportPeriod.named("day", "2026-05-20", ZONE)
MARKUP = r"<b>Tom & Jerry</b> $\nosuch$ <img src='x'/> µσ−"


def hour(count):
    return DAY.start_ns + round(count * HOUR_NS)


def order(hub, period=DAY, **fields):
    return checked_order(hub.database, hub.site, hub.setups, hub.line, period, hub.clock_ns(), **fields)


def train(at_hour, excess_db=11.0, **fields):
    event = made_event(centre_ns=hour(at_hour), **fields)
    excess = tuple(
        excess_db if band == 63 else each
        for band, each in zip(BANDS_HZ, event.judgement.excess_db, strict=True)
    )
    return replace(event, judgements=(replace(event.judgement, excess_db=excess, worst_excess_db=excess_db),))


@pytest.fixture(scope="module")
def day_hub(tmp_path_factory):
    """Wilcox Hall measured from 06:00 to 12:00 but for 90 s, and Chemistry never."""
    site = uw_site()
    site = replace(
        site, buildings={**site.buildings, "chemistry": replace(site.building("chemistry"), name=MARKUP)}
    )
    with empty_record(tmp_path_factory.mktemp("day"), site=site, setups=(SETUPS[0], SETUPS[2])) as hub:
        largest = train(7, 14.5, direction="northbound", cars=4)
        candidate = train(8, 20.0, confirmed=False, confirmed_hz=())
        others = [
            train(6.5),
            train(10, verdict="complies"),
            train(11, verdict="inconclusive"),
            knock(hour(8.5), run_id=None),
            knock(hour(9.5)),
        ]
        store(hub, [largest, candidate, *others, train(-0.001, 40.0), train(24, 40.0)])
        store(hub, start_ns=hour(6), level_vdb=steady(3 * 3600))
        store(hub, start_ns=hour(9) + 90 * SECOND_NS, level_vdb=steady(3 * 3600 - 90))
        with hub.database.transaction() as connection:
            expire_other_events(connection, hour(9), BEGINNING, 10)
            acknowledge(connection, largest.id, hour(12), "Op")
            add_note(connection, candidate.id, hour(12), "Op", f"{MARKUP}\x00 地震 {'x' * 5000}")
            save_faults(connection, [FaultRow("silent", "wilcox.z", hour(12), "It sends nothing.")])
            for since, sensitivity in ((-48, 1.5e8), (-24, 2.5e8), (9, 3.5e8), (30, 4.5e8)):
                record_calibration(connection, "wilcox.z", Sensor("velocity", sensitivity), hour(since))
        yield hub


@pytest.fixture(scope="module")
def pdf(day_hub):
    return monitoring_report(order(day_hub)).pdf


@pytest.fixture(scope="module")
def text(pdf):
    return pdf_text(pdf)


@pytest.mark.slow
def test_the_first_page_counts_the_days_own_trains_and_keeps_candidates_apart(pdf):
    first = page_texts(pdf)[0]
    assert "Wednesday 20 May 2026" in first
    assert "2 confirmed exceedances. The largest was +14.5 dB at 63 Hz (07:00)" in first
    assert "Wilcox Hall 24.8 % 5 2 1 1 1 +14.5 dB at 63 Hz" in first
    assert "+20.0" not in first


def test_confirmed_exceedances_and_candidates_are_listed_apart(text):
    confirmed, candidates = text.split("3.1 Confirmed")[1].split("3.2 Candidates")
    assert "07:00:00 Wilcox Hall +14.5 dB at 63 Hz 63 and 80 Hz northbound, 4 cars Op" in confirmed
    assert "08:00:00" not in confirmed
    assert "08:00:00 Wilcox Hall +20.0 dB at 63 Hz" in candidates


def test_gaps_and_faults_are_stated(text):
    for gap in ("00:00 06:00 6 h", "09:00 09:02 1 min 30 s", "12:00 21 May 00:00 12 h"):
        assert f"Wilcox Hall {gap}" in text
    assert "wilcox.z 12:00 Open It sends nothing." in text


def test_a_place_with_no_data_is_never_called_quiet(text):
    assert f"There is no data at all from {MARKUP}" in text
    assert "No data – – – – – – –" in text
    assert "Nothing was measured in this period" in text


def test_the_spectrum_table_has_bounds_limits_and_ambient(text):
    # 41.3 VdB was measured at 63 Hz, over an ambient of 27: that leaves 41.1, and the limit is 30.
    mean = text.split("Mean train ")[1].split()[: len(BANDS_HZ)]
    assert mean[BANDS_HZ.index(63)] == "41.1"
    assert mean[0].startswith("<")
    assert f"Threshold {'30.0 ' * 18}– –" in text
    assert f"Ambient L50 {'27.0 ' * 20}" in text


def test_only_the_calibrations_in_force_in_the_period_are_listed(text):
    assert [f"{each}.5e+08 per m/s" in text for each in (1, 2, 3, 4)] == [False, True, True, False]


def test_what_users_wrote_stays_text(text):
    assert f"Op {MARKUP} �� xxx" in text


def test_pages_are_numbered_and_bookmarked_and_fonts_are_embedded(pdf):
    pages, reader = page_texts(pdf), PdfReader(io.BytesIO(pdf))
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
    titles = [each.title.split()[1] for each in reader.outline if not isinstance(each, list)]
    assert titles == ["Coverage", "Trains", "Exceedances", "Place", "Calibration", "Method"]
    fonts = reader.pages[0]["/Resources"]["/Font"].values()
    assert all("DejaVuSans" in font["/BaseFont"] for font in fonts)


def test_a_day_lost_to_an_outage_claims_nothing(day_hub):
    lost = monitoring_report(order(day_hub, ReportPeriod.named("day", "2026-05-25", ZONE), paper="a4"))
    assert lost.findings[0] == "Nothing was measured in this period, so nothing can be said about the limits."
    assert "0 confirmed" not in page_texts(lost.pdf)[0]
    assert PdfReader(io.BytesIO(lost.pdf)).pages[0].mediabox.height == pytest.approx(841.89)


def test_counts_stay_exact_where_spectra_rest_on_a_sample(day_hub, monkeypatch):
    monkeypatch.setattr(channel_facts, "MOST_PASSAGES", 3)
    wilcox = gather(order(day_hub, ReportPeriod.named("month", "2026-05", ZONE))).channels[0]
    assert wilcox.stacked.passages == 3
    assert wilcox.trains["exceeds"][18:21].tolist() == [1, 2, 1]
    assert [each.excess_db for each in wilcox.largest["exceeds"]] == [40, 40, 14.5, 11]


def test_a_mean_over_the_limit_is_found_where_no_single_passage_is(hub):
    store(
        hub,
        [train(each, verdict="inconclusive") for each in range(9)],
        start_ns=hour(0),
        level_vdb=steady(120),
    )
    found = findings(gather(order(hub)))
    assert found["Limits"].startswith("No exceedance was confirmed")
    assert found["Means"] == "The mean train is over the limit at Wilcox Hall (+11.1\xa0dB at 63\xa0Hz)."


def test_a_loud_building_hides_no_other_from_the_list(hub):
    store(hub, [train(each / 10, 30.0) for each in range(1, 40)], start_ns=hour(0), level_vdb=steady(120))
    store(hub, [faint := train(5, 2.0, building="chemistry")])
    assert gather(order(hub)).listed["exceeds"][-1] == faint


def test_drift_is_judged_from_a_baseline_that_ended_before_the_period_did(filled_hub):
    today = ReportPeriod.holding("day", filled_hub.clock_ns(), ZONE)
    assert findings(gather(order(filled_hub, today)))["Drift"].startswith(
        "Trains match the baseline at Wilcox"
    )
    earlier = replace(order(filled_hub, today), now_ns=filled_hub.clock_ns() - 4 * HOUR_NS)
    assert [each.drift for each in gather(earlier).channels] == [None] * 4


def test_a_limit_in_bands_that_were_not_measured_is_no_pass(tmp_path):
    setups = (channel_setup("wilcox.z", SENSOR, "wilcox", ["vc-c"]),)
    with empty_record(tmp_path, setups=setups, clock_ns=lambda: DAY.end_ns + DAY_NS) as hub:
        event = made_event(centre_ns=hour(1), verdict="inconclusive")
        judgement = replace(
            event.judgement, criterion="vc-c", name="VC-C", limit_vdb=(54.0,) * 17 + (None,) * 3
        )
        store(hub, [replace(event, judgements=(judgement,))], start_ns=hour(0), level_vdb=steady(7200))
        text = pdf_text(monitoring_report(order(hub)).pdf)
    assert "Nothing was measured at 1–1.6 Hz, where a limit holds." in text
    assert "under the limit in every band" not in text


def test_a_lone_sensor_with_no_prediction_is_told_what_would_help(tmp_path, pdf):
    setups = (channel_setup("wilcox.z", SENSOR, None, ["vc-c"]),)
    with empty_record(tmp_path, setups=setups, clock_ns=lambda: DAY.end_ns + DAY_NS) as hub:
        store(hub, start_ns=hour(0), level_vdb=steady(120))
        assert "point out five trains" in pdf_text(monitoring_report(order(hub)).pdf)
    assert "point out five trains" not in pdf_text(pdf)


@pytest.mark.slow
def test_a_far_building_is_answered_by_its_mean_train_and_an_extended_prediction_is_marked(tmp_path):
    with empty_record(tmp_path, setups=(SETUPS[2],), clock_ns=lambda: DAY.end_ns + DAY_NS) as hub:
        passages = faint_passages(replace(hub, clock_ns=lambda: hour(12)), 40)
        store(hub, [replace(each, prediction_extended=True) for each in passages])
        store(hub, start_ns=hour(11), level_vdb=steady(120), channel="chemistry.z")
        text = pdf_text(monitoring_report(order(hub)).pdf)
    assert "At Chemistry the mean train gives the answer." in text
    assert "Complies (40)" in text
    assert "The mean train of 40 passages is under the limit in every band" in text
    assert "Predicted (extended)" in text


def test_a_sentinel_with_no_train_and_no_limit_still_has_its_page(tmp_path):
    with empty_record(tmp_path, setups=(SETUPS[3],), clock_ns=lambda: DAY.end_ns + DAY_NS) as hub:
        store(hub, start_ns=hour(11), level_vdb=steady(120), channel="south.z")
        assert "No train was identified here." in pdf_text(monitoring_report(order(hub)).pdf)


def test_a_period_that_began_days_before_counts_for_its_part_of_the_day(hub):
    store(hub, [made_period(hour(-72), hour(2.5))], start_ns=hour(0), level_vdb=steady(60))
    assert findings(gather(order(hub)))["All vibration"].replace("\xa0", " ") == (
        "The level was over a limit that holds for every source at Wilcox Hall for 2 h 30 min. "
        "The largest excess was +6.0 dB at 63 Hz (VC-D)."
    )


@pytest.mark.slow
def test_other_events_that_retention_removed_are_counted_and_said_to_be_gone(pdf):
    text = " ".join(pdf_text(pdf).split())
    assert "The channels recorded 2 events of other kinds" in text
    assert "Retention has since removed 1 of them" in text
