"""The query, the API, mail and the report tell of the same passages alike."""

import json
import re
from dataclasses import replace

import pytest

from groundwatch.alerts.settings import Pace
from groundwatch.analysis.display import SIMULATED, Display
from groundwatch.analysis.measurement.decision import reconsidered
from groundwatch.core.times import SECOND_NS, to_iso
from groundwatch.monitor.monitored import Monitored
from groundwatch.reports.evidence.order import evidence_order
from groundwatch.reports.evidence.report import make_evidence
from groundwatch.simulators.mail_server import mail_server
from tests.support.made_events import BANDS_HZ, made_event
from tests.support.mail_office import Office, event_ids, exceedance, html_of, settings_for, text_of
from tests.support.pdfs import pdf_text
from tests.support.records import NOW_NS, SENSOR, SETUPS, serving, steady, store

pytestmark = pytest.mark.slow

CHEMISTRY = SETUPS[2]
DISPLAY = Display("metric", ("inbound", "outbound"), simulated=True)


def passage(ago_s, own_vdb, predicted_vdb, **fields):
    """In a run, over a very quiet floor, with this level at 20 Hz. The product decides its verdict."""

    def spectrum(at_20_hz, elsewhere):
        return tuple(at_20_hz if band == 20 else elsewhere for band in BANDS_HZ)

    quiet = ("ambient_vdb", "ambient_before_vdb", "ambient_after_vdb", "ambient_max_1s_vdb")
    event = made_event(
        building="chemistry",
        centre_ns=NOW_NS - ago_s * SECOND_NS,
        origin="borrowed",
        direction="northbound",
        speed_mph=31.0,
        measured_vdb=spectrum(own_vdb, 0.0),
        max_1s_vdb=spectrum(own_vdb, 0.0),
        train_vdb=spectrum(own_vdb, None),
        lower_vdb=spectrum(own_vdb - 1, None),
        upper_vdb=spectrum(own_vdb + 1, 0.0),
        predicted_vdb=spectrum(predicted_vdb, 0.0),
        ambient_share=spectrum(0.02 * (own_vdb > predicted_vdb), 0.0),
        **dict.fromkeys(quiet, spectrum(0.0, 0.0)) | fields,
    )
    return reconsidered(event, CHEMISTRY, [], (3, 5))


async def test_a_lorry_during_a_passage_is_nowhere_taken_for_the_train(hub, tmp_path, cli):
    loud_vdb = CHEMISTRY.criteria[0].limit_vdb[20] + 20
    passages = {
        "complies": passage(1200, 5.0, 5.0),
        "exceeds": passage(900, loud_vdb, loud_vdb),
        "candidate": passage(600, loud_vdb, loud_vdb, provisional=True),
        "inconclusive": passage(300, loud_vdb + 5, 5.0),
    }
    lorry, level_vdb = passages["inconclusive"], steady(3600, 0.0)
    assert lorry.disturbed
    for event in passages.values():
        level_vdb[3600 + (event.start_ns - NOW_NS) // SECOND_NS :][:14] = event.measured_vdb
    store(hub, start_ns=NOW_NS - 3600 * SECOND_NS, level_vdb=level_vdb, channel="chemistry.z")

    async with mail_server(tmp_path / "mail") as port:
        settings = settings_for(port, pace=Pace(gather_s=0), display=DISPLAY)
        office = Office(hub.database, tmp_path / "mail", settings, {})
        office.store(*passages.values())
        await office.wait(10)
    (mail,) = office.mails()
    assert event_ids(mail) == {passages["exceeds"].id}
    assert "Chemistry: 20 Hz band 20.0 dB over the limit" in mail["Subject"]
    for words in (SIMULATED, "Train: inbound, 50 km/h", "µm/s RMS"):
        assert words in text_of(mail)

    with serving(replace(hub, display=DISPLAY)) as client:
        report = pdf_text(client.get("/api/v1/report.pdf?day=2026-05-28&building=chemistry").content)
        for words in (
            "1 confirmed exceedance. The largest was +20.0 dB at 20 Hz",
            "1 passage at Chemistry exceeded without being confirmed",
            "1 passage (25.0 % of those judged) could be shown neither to exceed nor to comply",
            *(SIMULATED, "inbound, 50 km/h", "Levels in µm/s"),
        ):
            assert words in report
        assert "VdB" not in report

        def query(event, *words):
            start = to_iso(event.centre_ns - 30 * SECOND_NS)
            place = ("--url", client.base_url, "--building", "chemistry")
            return json.loads(cli("query", *place, "--start", start, "--json", *words)[1])

        for standing, answer, words in (
            ("complies", "quiet", "no train exceeded"),
            ("exceeds", "disturbed", "1 train exceeded Chemistry threshold"),
            ("candidate", "disturbed", "1 passage exceeded Chemistry threshold as a candidate"),
            ("inconclusive", "no_data", "Everything was measured, and the verdict is inconclusive"),
        ):
            reply = query(passages[standing], "--criterion", "threshold")
            (listed,) = reply["events"] + reply["other_events"]
            assert (
                listed["standing"]
                == client.get(f"/api/v1/events/{listed['id']}").json()["standing"]
                == standing
            )
            assert (reply["answer"], reply["trains"]) == (answer, standing == "exceeds")
            assert reply["inconclusive"] == (standing == "inconclusive")
            assert words in reply["sentence"]
        for question in ((), ("--criterion", "vc-e")):
            reply = query(lorry, *question)
            assert (reply["answer"], reply["trains"], reply["loudest"]["cause"]) == (
                "disturbed",
                0,
                "not_the_train",
            )
            assert "something other than the train" in reply["sentence"]
        (stop,) = (each for each in client.get("/api/v1/campus").json()["stops"] if each["id"] == "chemistry")
        assert (stop["state"], stop["exceedances_24h"], stop["trains_24h"]) == ("inconclusive", 1, 4)


@pytest.mark.parametrize(("excess_db", "shown"), [(52.25, "52.2"), (52.349, "52.3")])
async def test_an_excess_is_rounded_alike_in_the_api_the_mail_and_the_pdf(
    hub, client, tmp_path, excess_db, shown
):
    """Rounding halves up would spoil the first figure, and rounding to 0.01 on the way the second."""
    event = exceedance(excess_db, calibration_id=SENSOR.calibration_id)
    async with mail_server(tmp_path / "mail") as port:
        office = Office(hub.database, tmp_path / "mail", settings_for(port, pace=Pace(gather_s=0)), {})
        office.store(event)
        await office.wait(10)
    (mail,) = office.mails()
    reply = client.get(f"/api/v1/events/{event.id}").json()
    monitored = Monitored(hub.site, hub.setups, hub.line)
    order = evidence_order(
        hub.database,
        hub.archive.folder,
        monitored,
        event.id,
        hub.zone,
        NOW_NS,
        "a4",
        hub.display,
        bundle=False,
    )
    texts = {
        "sentence": reply["sentence"],
        "number": f"{reply['worst_excess_db']:.1f}",
        "subject": mail["Subject"],
        "text": text_of(mail),
        "html": html_of(mail),
        "pdf": pdf_text(make_evidence(order)),
    }
    found = {place: set(re.findall(r"(?<![\d.:])52\.\d+", text)) for place, text in texts.items()}
    assert found == {place: {shown} for place in texts}
