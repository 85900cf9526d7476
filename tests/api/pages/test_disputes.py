"""From a list of exceedances to the evidence, the vehicle and the log."""

import io
import zipfile
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from groundwatch.analysis.events import Detection
from groundwatch.analysis.vehicles.matching import Identification
from groundwatch.storage.results.fleet import NamedRun, put_named_runs
from groundwatch.storage.results.runs import put_runs
from tests.support.made_events import CENTRE_NS, SECOND_NS, made_event, made_run
from tests.support.mail_office import exceedance
from tests.support.pdfs import pdf_text
from tests.support.records import OPERATOR_TOKEN, SENSOR, fill, serving, store

pytestmark = pytest.mark.slow

MARKUP = "<i>104</i>"


def test_an_operator_triages_edits_a_note_and_finds_both_in_the_log(visit, hub):
    # Rounding halves up would give 13.3, and rounding to 0.01 on the way 12.2. Mail and the PDF do neither.
    events = [
        exceedance(each, centre_ns=CENTRE_NS - n * 300 * SECOND_NS)
        for n, each in enumerate((10, 13.25, 12.149))
    ]
    start_ns, end_ns, centre_ns = events[1].start_ns, events[1].end_ns, events[1].centre_ns
    detection = Detection(start_ns, end_ns, centre_ns, duration_s=9.0, width_s=7.0, impulsive=False)
    events[1] = replace(events[1], detection=detection)
    store(hub, events)
    with serving(replace(hub, access=replace(hub.access, names={OPERATOR_TOKEN: "control-room"}))) as client:
        user = visit(client, "/events?acknowledged=false&order=excess", token=OPERATOR_TOKEN)
        expect(user.rows("Events")).to_contain_text(["+13.2 dB", "+12.1 dB", "+10.0 dB"])
        user.field("Select").check()
        user.press("Acknowledge selected")
        expect(user.rows("Events")).to_have_count(2)
        user.press("Acknowledge all that match")
        expect(user.main).to_contain_text("No events match")

        user.go(f"/events/{events[1].id}")
        expect(user.card("Verdict")).to_contain_text("by 13.2 dB")
        expect(user.tile("Against the limit")).to_contain_text("+13.2 dB")
        expect(user.main).to_contain_text("Lasts9 s within 6 dB of its peak")
        expect(user.main).to_contain_text("With rise and fall14.0 s")
        expect(user.main).not_to_contain_text("Duration")
        user.field("Note").fill(MARKUP)
        user.press("Add note").press("Edit").field("Edited note").fill("A flat.")
        user.press("Save")
        expect(user.card("Acknowledgement and notes").locator("li")).to_contain_text("A flat.control-room")

        user.go("/settings")
        expect(user.rows("Channels").first).to_contain_text("Wilcox Hall threshold")
        user.press("Change log", "link")
        expect(user.rows("Changes")).to_contain_text(
            [
                f"Edited a notecontrol-room: {MARKUP}",
                "Wrote a note",
                "Acknowledged 2 events",
                "Acknowledged 1 event",
            ]
        )


def test_the_fleet_leads_to_a_vehicles_history_and_its_train_to_the_evidence(visit, hub, client):
    event = made_event(run_id=made_run().id, calibration_id=SENSOR.calibration_id)
    store(hub, [event])
    fill(hub, hours=1)
    levels_db = {MARKUP: (9, 10, 9, 0, 1, 0), "117": (-1, 0, 1, 8, 9, 10)}
    runs = [made_run(CENTRE_NS - (11 - n) * 300 * SECOND_NS) for n in range(12)]
    named = [
        NamedRun(run.id, run.start_ns, Identification(vehicle, 0.99, "feed"), over_db, True, ())
        for first, (vehicle, own_db) in enumerate(levels_db.items())
        for run, over_db in zip(runs[first::2], own_db, strict=True)
    ]
    with hub.database.transaction() as connection:
        put_runs(connection, runs)
        put_named_runs(connection, named)
    user = visit(client, "/fleet")
    expect(user.rows("Vehicles")).to_contain_text(["117Rough+8.0 dB", f"{MARKUP}Usual+1.0 dB"])
    drawn = user.press(MARKUP, "link").traces("Level above 30 Hz against like trains")
    assert (drawn["Turned rough"]["y"], drawn["Usual again"]["y"]) == ([9], [0])
    user.go("/runs")
    expect(user.rows("Trains").first).to_contain_text(
        "117 (99 % sure)Exceeds+11.0 dB at 63 HzWilcox Hall, 41.0 VdB"
    )
    name, contents = user.go(f"/events/{event.id}").download("Evidence bundle")
    assert name == "evidence-wilcox.z-20260528-132640.zip"
    assert "It was vehicle 117" in pdf_text(zipfile.ZipFile(io.BytesIO(contents)).read("evidence.pdf"))
