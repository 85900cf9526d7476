"""What the mails say, as a mail program reads them."""

import io
import re
from dataclasses import replace

import pytest
from matplotlib.image import imread

from groundwatch.alerts.intake import Notice
from groundwatch.alerts.mailer import Mailer
from groundwatch.analysis.events import Judgement
from groundwatch.core.units import METRES_PER_INCH
from tests.support.made_events import made_event
from tests.support.mail_office import BASE_URL, LOCALITY, RESEARCHER, exceedance, html_of, text_of


async def test_a_mail_has_text_html_a_picture_and_the_link(office):
    event = office.train(direction="northbound", speed_mph=30.2, cars=4, clipped=True)
    await office.wait(5)
    (mail,) = office.mails()
    assert mail["Subject"] == "Wilcox Hall: 63 Hz band 11.0 dB over the limit"
    kinds = [part.get_content_type() for part in mail.walk()]
    assert kinds == ["multipart/alternative", "text/plain", "multipart/related", "text/html", "image/png"]
    assert not any(part.defects for part in mail.walk())
    *_, picture = mail.walk()
    assert re.findall(r'src="([^"]*)"', html_of(mail)) == [f"cid:{picture['Content-ID'].strip('<>')}"]
    assert imread(io.BytesIO(picture.get_content())).shape[1] == 900
    for body in (text_of(mail), html_of(mail)):
        assert f"{BASE_URL}/events/{event.id}" in body
        assert "Thu 2026-05-28 13:26:40 PDT" in body
        assert "The train exceeded the limit (Wilcox Hall threshold) by 11.0 dB at 63 Hz." in body
        assert "northbound, 30 mph, 4 cars" in body
        assert "The input clipped" in body
    assert re.search(r"^ +63 +41.0 +30.0 +11.0 +27.0 +39.5$", text_of(mail), re.MULTILINE)


@pytest.mark.usefixtures("no_pictures")
async def test_a_band_that_the_picture_marks_and_the_table_lacks_is_explained(office):
    office.store(made_event(confirmed_hz=(63.0,)))
    await office.wait(5)
    (mail,) = office.mails()
    for body in (text_of(mail), html_of(mail)):
        assert "Also over the limit, but not confirmed: 80 Hz." in body


async def test_a_picture_that_fails_does_not_stop_the_mail(office, monkeypatch):
    monkeypatch.setattr("groundwatch.alerts.compose.spectrum_figure", lambda *_, **__: 1 / 0)
    office.train(13.37)
    await office.wait(5)
    assert "<img" not in html_of(office.mails()[0])


async def test_a_peak_velocity_exceedance_has_no_band(office):
    limit = Judgement(
        "ppv-iv", "PPV 0.12 in/s", "ppv", "exceeds", worst_excess_db=6.0, limit_m_s=0.12 * METRES_PER_INCH
    )
    office.subscribe(low_hz=8.0)
    office.store(
        replace(
            exceedance(), kind="other", judgements=(limit,), confirmed_hz=(), ppv_m_s=0.24 * METRES_PER_INCH
        )
    )
    await office.wait(5)
    assert office.subjects() == ["Wilcox Hall: peak velocity 6.0 dB over the limit"]
    assert "with a peak of 0.24 in/s" in text_of(office.mails()[0])
    assert office.mails(RESEARCHER) == []


@pytest.mark.usefixtures("no_pictures")
async def test_a_digest_sums_up_each_building_and_a_worse_train_says_by_how_much(office):
    office.train(12)
    office.train(9.5, building="chemistry")
    for excess_db in (10, 14, 11):
        await office.wait(600)
        office.train(excess_db)
    await office.wait(7200)
    office.train(21)
    await office.wait(5)
    assert office.subjects() == [
        "Wilcox Hall: 63 Hz band 12.0 dB over the limit (worst of 2)",
        "Wilcox Hall: 63 Hz band 14.0 dB over the limit (worst of 3)",
        "Wilcox Hall: 63 Hz band 21.0 dB over the limit (7 dB worse than before)",
    ]
    assert "Wilcox Hall: 3, mostly at 63 Hz, median +11.0 dB, worst +14.0 dB" in text_of(office.mails()[1])


@pytest.mark.usefixtures("no_pictures")
async def test_the_longest_list_stays_under_the_size_at_which_gmail_clips(office):
    office.store(*(exceedance(centre_ns=office.now_ns - n * 10**10) for n in range(100)))
    await office.wait(5)
    (mail,) = office.mails()
    assert html_of(mail).count("/events/") == 101
    assert len(mail.get_body(("html",)).as_bytes()) < 102_000


@pytest.mark.usefixtures("no_pictures")
async def test_only_a_subscriber_gets_one_click_headers_and_their_link_is_not_encoded(office):
    office.restart(base_url=f"{BASE_URL}/a-long-path-behind-the-campus-proxy/groundwatch")
    url = f"{office.settings.base_url}/mail/unsubscribe/{office.subscribe().unsubscribe_token}"
    office.train()
    await office.wait(5)
    (mail,) = office.mails(RESEARCHER)
    assert dict(mail.raw_items())["List-Unsubscribe"].strip() == f"<{url}>"
    assert mail["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"
    assert url in text_of(mail)
    assert url in html_of(mail)
    assert "List-Unsubscribe" not in office.mails()[0]


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("<i>Hall</i>\r\nBcc: x@example.edu", "<i>Hall</i> Bcc: x@example.edu"),
        ("<i>Hall</i> =?utf-8?q?=0ABcc:_x?=", "<i>Hall</i> = ?utf-8?q?=0ABcc:_x?="),
        ("<i>Bâtiment</i>\u2028µ\x00 {{ 7 }}", "<i>Bâtiment</i> µ {{ 7 }}"),
    ],
)
async def test_names_stay_text_in_headers_and_html(office, name, shown):
    locality = replace(LOCALITY, building_names={"wilcox": name})
    office.mailer = Mailer(office.database, office.settings, locality, lambda: office.now_ns)
    office.notify(Notice("1", name, name, office.now_ns, attachment=(name, "text/csv", b"a")))
    office.train()
    await office.wait(5)
    assert office.subjects() == [shown, f"{shown}: 63 Hz band 11.0 dB over the limit"]
    for mail in office.mails():
        assert "Bcc" not in mail
        assert "<i>" not in html_of(mail)
        assert "&lt;i&gt;" in html_of(mail)


@pytest.mark.usefixtures("no_pictures")
async def test_a_peak_velocity_exceedance_does_not_make_candidate_bands_mailable(office):
    peak = Judgement("ppv-iv", "PPV 0.12 in/s", "ppv", "exceeds", worst_excess_db=2.0, limit_m_s=0.003)
    event = exceedance()
    office.subscribe(low_hz=8.0)
    office.store(replace(event, judgements=(*event.judgements, peak), confirmed_hz=()))
    await office.wait(5)
    assert office.subjects() == ["Wilcox Hall: peak velocity 2.0 dB over the limit"]
    assert office.mails(RESEARCHER) == []


@pytest.mark.usefixtures("no_pictures")
async def test_a_mail_gives_the_false_alarm_rate_foreign_bands_and_an_extended_prediction(office):
    office.train(false_alarms_per_day=1 / 9, foreign_hz=(12.5, 16.0), prediction_extended=True)
    await office.wait(5)
    (mail,) = office.mails()
    for body in (text_of(mail), html_of(mail)):
        assert "so good a sign of a train about once in 9 days. That is a cautious default" in body
        assert "Something else was louder than the train at 12.5 and 16 Hz." in body
        assert "The prediction is extended below the lowest speed" in body
