"""From stored events and notices to the Maildir of a real SMTP server."""

import random
import re
import sqlite3
from collections import Counter
from dataclasses import replace

import pytest

from groundwatch.alerts import mailer
from groundwatch.alerts.intake import LARGEST_ATTACHMENT_BYTES, MOST_WAITING_NOTICES, Notice
from groundwatch.alerts.silences import start_silence
from groundwatch.alerts.subscriptions import end_subscription
from groundwatch.core.times import DAY_NS, HOUR_NS, SECOND_NS
from groundwatch.storage.mail.intake import waiting_notices
from groundwatch.storage.mail.silences import end_silence
from tests.support.made_events import made_event
from tests.support.mail_office import BASE_URL, LOCALITY, OPERATOR, RESEARCHER, event_ids, exceedance, text_of
from tests.support.tasks import in_background, until

DIGEST_S = 7200


pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_pictures")]


def silence(office, building, hours, from_hours=-1):
    start_ns = office.now_ns + from_hours * HOUR_NS
    with office.database.transaction() as connection:
        return start_silence(connection, building, start_ns, office.now_ns + hours * HOUR_NS, "Grinding", "")


async def test_a_day_at_wilcox_is_at_most_25_mails_that_hold_each_exceedance_once(office):
    office.subscribe()
    scatter, events, start_ns = random.Random(5), [], office.now_ns
    for number in range(400):
        rough_wheels_db = 12 if number in (150, 190) else 0
        events.append(office.train(scatter.gauss(12, 2) + rough_wheels_db))
        await office.wait(5)
        if number in (0, 150):
            assert events[-1].id in event_ids(office.mails(RESEARCHER)[-1]), "45 s after the passage"
        if number % 50 == 0:
            office.store(replace(events[-1], speed_mph=29.0))
            office.restart()
        office.now_ns += 211 * SECOND_NS
    assert office.now_ns - start_ns == DAY_NS
    await office.wait(DIGEST_S)

    mails = office.mails(RESEARCHER)
    assert 12 <= len(mails) <= 25
    told = Counter(event_id for mail in mails for event_id in event_ids(mail))
    assert told == Counter(event.id for event in events)


async def test_a_candidate_is_mailed_only_once_it_is_confirmed_and_a_revision_never_again(office):
    candidate = office.train(confirmed=False, confirmed_hz=())
    office.store(made_event(verdict="complies", building="chemistry"))
    await office.wait(60)
    assert office.mails() == []
    office.store(replace(candidate, confirmed=True, confirmed_hz=(80.0,)))
    await office.wait(5)
    assert office.subjects() == ["Wilcox Hall: 80 Hz band 9.0 dB over the limit"]
    office.store(exceedance(25, centre_ns=candidate.centre_ns))
    await office.wait(DIGEST_S)
    assert len(office.mails()) == 1


async def test_a_held_exceedance_goes_with_its_revised_figures_or_not_at_all_if_withdrawn(office):
    office.train()
    await office.wait(300)
    revised = office.train(12)
    await office.wait(300)
    withdrawn = office.train(14)
    await office.wait(300)
    office.store(exceedance(10, centre_ns=revised.centre_ns))
    office.withdraw(withdrawn)
    await office.wait(DIGEST_S)
    assert office.subjects()[1:] == ["Wilcox Hall: 63 Hz band 10.0 dB over the limit"]
    assert [(each.state, each.reason) for each in office.log(event_id=withdrawn.id)] == [
        ("dropped", "withdrawn")
    ]


@pytest.mark.parametrize("withdrawn", [True, False])
async def test_a_mailed_exceedance_that_no_longer_stands_is_corrected_in_the_next_digest(office, withdrawn):
    event = office.train()
    await office.wait(5)
    if withdrawn:
        office.withdraw(event)
    else:
        office.store(made_event(verdict="inconclusive", centre_ns=event.centre_ns))
    await office.wait(600)
    assert len(office.mails()) == 1
    await office.wait(DIGEST_S)
    await office.wait(DIGEST_S)
    assert office.subjects()[1:] == [
        "Wilcox Hall: the exceedance of Thu 2026-05-28 13:26:40 PDT is withdrawn"
    ]


async def test_one_train_past_three_buildings_makes_two_mails(office):
    office.subscribe(buildings=("roberts",))
    for building in ("wilcox", "chemistry", "roberts"):
        office.train(building=building)
        await office.wait(5)
        await office.wait(25)
    assert (len(office.mails()), len(office.mails(RESEARCHER))) == (1, 1)
    await office.wait(60)
    assert [len(event_ids(mail)) for mail in office.mails()] == [1, 2]


async def test_days_of_late_data_make_two_mails_and_do_not_hold_up_a_live_exceedance(office):
    old = [exceedance(5 + n / 20, centre_ns=office.now_ns - 3 * DAY_NS + n * 10**11) for n in range(600)]
    for first in range(0, 600, 150):
        office.store(*old[first : first + 150])
        await office.wait(20)
    assert office.subjects() == [
        "Wilcox Hall: 63 Hz band 12.4 dB over the limit (worst of 150, late data from 2026-05-25)"
    ]
    live = office.train(10)
    await office.wait(5)
    first, second = office.mails()
    assert second["Subject"] == "Wilcox Hall: 63 Hz band 10.0 dB over the limit (and 450 more)"
    assert event_ids(first) | event_ids(second) == {event.id for event in (*old, live)}
    assert [part.get_filename() for part in second.iter_attachments()] == ["exceedances.txt"]


async def test_each_subscriber_gets_what_they_asked_for_in_one_mail(office):
    office.subscribe("low@example.edu", high_hz=50.0)
    office.subscribe("high@example.edu", low_hz=80.0)
    office.subscribe("night@example.edu", hours=(22, 6))
    office.subscribe("elsewhere@example.edu", buildings=("chemistry",))
    office.subscribe("vc@example.edu", criterion="vc-e")
    office.subscribe("twice@example.edu", hours=(13, 14))
    office.subscribe("twice@example.edu", buildings=("wilcox",), criterion="threshold")
    office.subscribe(OPERATOR)
    office.train()
    await office.wait(5)
    assert {each.recipient: each.subject for each in office.log() if each.kind == "exceedances"} == {
        "high@example.edu": "Wilcox Hall: 80 Hz band 9.0 dB over the limit",
        "twice@example.edu": "Wilcox Hall: 63 Hz band 11.0 dB over the limit",
        OPERATOR: "Wilcox Hall: 63 Hz band 11.0 dB over the limit",
    }
    assert len(office.mails("twice@example.edu")) == len(office.mails()) == 1
    assert "by 9.0 dB at 80 Hz" in text_of(office.mails("high@example.edu")[0])


async def test_after_unsubscribing_or_leaving_the_configuration_nothing_more_comes(office):
    subscription = office.subscribe()
    for _ in range(2):
        office.train()
        await office.wait(300)
    with office.database.transaction() as connection:
        end_subscription(connection, subscription.id, office.settings, office.now_ns)
    office.restart(operators=("successor@example.edu",))
    await office.wait(DIGEST_S)
    assert len(office.mails(RESEARCHER)) == len(office.mails()) == 1


async def test_a_silence_covers_its_building_and_period_by_sample_time_and_is_logged(office):
    silence(office, "wilcox", 1)
    covered, elsewhere = office.train(), office.train(building="chemistry")
    await office.wait(2 * 3600)
    office.store(covered, late := exceedance(centre_ns=covered.centre_ns + 10**11))
    after = office.train()
    await office.wait(DIGEST_S)
    assert [event_ids(mail) for mail in office.mails()] == [{elsewhere.id}, {after.id}]
    assert [(each.event_id, each.detail) for each in office.log(state="silenced")] == [
        (covered.id, "Grinding"),
        (late.id, "Grinding"),
    ]


async def test_a_silence_that_is_set_afterwards_takes_back_what_is_still_held(office):
    for _ in range(2):
        office.train()
        await office.wait(300)
    silence(office, None, 1)
    await office.wait(DIGEST_S)
    assert len(office.mails()) == 1


async def test_a_notice_goes_to_each_operator_once_with_its_link_and_attachment(office):
    office.restart(operators=(OPERATOR, "deputy@example.edu"))
    office.subscribe()
    pdf = ("May.pdf", "application/pdf", bytes(range(256)))
    notice = Notice("report 2026-05", "Report for May", "Attached.", office.now_ns, None, "/reports", pdf)
    for _ in range(2):
        office.notify(notice, notice)
        await office.wait(40 * 86_400)
    (mail,) = office.mails("deputy@example.edu")
    assert (office.subjects(), office.subjects(RESEARCHER)) == (["Report for May"], [])
    assert f"{BASE_URL}/reports" in text_of(mail)
    (part,) = mail.iter_attachments()
    assert (part.get_filename(), part.get_content_type(), part.get_content()) == pdf


@pytest.mark.parametrize(
    ("subject", "headings"),
    [("Fault: a.z: no data", []), ("Fault: a.z and 1 more: no data", ["a.z: no data"])],
)
async def test_a_fault_has_a_heading_unless_the_subject_says_the_same(office, subject, headings):
    office.notify(Notice("1", subject, "a.z: no data\nCheck the cable.", office.now_ns, link="/health"))
    await office.wait(1)
    html = office.mails()[0].get_body(("html",)).get_content()
    assert re.findall(r"<h2[^>]*>(.*?)</h2>", html) == headings
    assert ">Check the cable.</p>" in html


async def test_an_attachment_that_no_server_would_take_is_left_off_and_named(office):
    huge = ("May.pdf", "application/pdf", bytes(LARGEST_ATTACHMENT_BYTES + 1))
    office.notify(Notice("report", "Report", "For May.", office.now_ns, attachment=huge))
    await office.wait(0)
    assert "May.pdf is too large to attach (7 MB)" in text_of(office.mails()[0])


async def test_notices_about_a_silenced_building_come_together_afterwards(office):
    maintenance = silence(office, None, 5)
    office.notify(
        Notice("1", "Sensor lost", "", office.now_ns, "wilcox"),
        Notice("2", "Sensor back", "", office.now_ns, "wilcox"),
        Notice("3", "Disk full", "", office.now_ns),
    )
    await office.wait(600)
    assert office.subjects() == ["Disk full"]
    with office.database.transaction() as connection:
        end_silence(connection, maintenance.id, office.now_ns)
    await office.wait(1)
    assert office.subjects() == ["Disk full", "2 notices, the latest: Sensor back"]


async def test_a_flood_of_notices_is_bounded_and_bundled(office):
    office.notify(*(Notice(str(n), f"Fault {n}", "", office.now_ns) for n in range(MOST_WAITING_NOTICES + 5)))
    with office.database.reading() as connection:
        assert waiting_notices(connection)[0].subject == "Fault 5"
    await office.wait(0)
    assert office.subjects() == ["1000 notices, the latest: Fault 1004"]


async def test_after_a_month_nothing_is_left_in_the_tables(office):
    office.train()
    await office.wait(5)
    await office.wait(31 * 86_400)
    with office.database.reading() as connection:
        for table in ("mails", "mail_items", "mail_arrivals"):
            assert connection.execute(f"SELECT count(*) FROM {table}").fetchone() == (0,)


async def test_an_idle_mailer_writes_nothing_even_while_a_digest_is_pending(office, monkeypatch):
    for _ in range(2):
        office.train()
        await office.wait(5)
    monkeypatch.setattr(office.database, "transaction", lambda: pytest.fail("a write transaction was opened"))
    await office.wait(60)
    assert len(office.mails()) == 1


async def test_the_worker_outlives_a_database_that_fails(office, monkeypatch, caplog):
    office.notify(Notice("1", "Disk full", "", office.now_ns))
    transaction, failures = office.database.transaction, [sqlite3.OperationalError("disk I/O error")] * 3

    def failing():
        if failures:
            raise failures.pop()
        return transaction()

    monkeypatch.setattr(office.database, "transaction", failing)
    monkeypatch.setattr(mailer, "_DATABASE_PAUSE_S", 0)
    async with in_background(
        mailer.run_mailer(office.database, office.settings, {}, LOCALITY.zone)
    ) as worker:
        await until(lambda: office.log(state="sent") or worker.done())
    assert office.subjects() == ["Disk full"]
    assert caplog.text.count("disk I/O error") == 1
