"""Mail about periods over a limit on all vibration."""

import pytest

from groundwatch.storage.mail.silences import add_silence
from tests.support.made_events import SECOND_NS as S
from tests.support.made_events import made_period
from tests.support.mail_office import RESEARCHER

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_pictures")]


async def report(office, start_ns, state="ongoing", **overrides):
    office.store(made_period(start_ns, office.now_ns, state, **overrides))
    await office.wait(10)


async def last_for(office, seconds):
    start_ns = office.now_ns
    await office.wait(40)
    await report(office, start_ns)
    await office.wait(seconds - 50)
    await report(office, start_ns)
    await report(office, start_ns, "ended")


async def test_a_level_that_keeps_coming_back_waits_for_the_digest_until_it_stays(office):
    for _ in range(5):
        await last_for(office, 100)
        await office.wait(100)
    assert [each.reason for each in office.log()] == ["first", "ended"]
    await last_for(office, 1000)
    assert [each.reason for each in office.log()][2:] == ["going_on", "ended"]


async def test_a_brief_period_is_mailed_once_and_only_if_its_train_was_not(office):
    train = office.train()
    office.store(made_period(train.start_ns, train.end_ns, "ended"))
    await office.wait(10)
    assert [each.reason for each in office.log()] == ["same_disturbance", "first"]
    assert office.log(event_id=train.id)[0].exceedances == 1

    await report(office, (start_ns := office.now_ns - 10 * S))
    assert len(office.mails()) == 1
    await office.wait(200)
    office.store(made_period(start_ns, start_ns + 12 * S, "ended"))
    await office.wait(10)
    assert len(office.mails()) == 2


async def test_within_a_period_only_a_clearly_worse_event_is_news(office):
    await report(office, office.now_ns - 300 * S, criterion="threshold", excess_db=10)
    await office.wait(200)
    inside = {"centre_ns": office.now_ns - 300 * S}
    office.train(14, **inside)
    await office.wait(10)
    assert [each.reason for each in office.log()] == ["first", "same_disturbance"]
    office.train(16, centre_ns=inside["centre_ns"] + 30 * S)
    await office.wait(10)
    assert len(office.mails()) == 2


async def test_a_subscriber_hears_of_both_ends_but_only_in_their_bands(office):
    office.subscribe(low_hz=50)
    office.subscribe("other@example.edu", high_hz=20)
    await last_for(office, 100)
    assert len(office.mails(RESEARCHER)) == 2
    assert office.mails("other@example.edu") == []


async def test_a_period_that_outlasts_a_silence_is_mailed_then(office):
    start_ns = office.now_ns - 60 * S
    with office.database.transaction() as connection:
        add_silence(connection, "wilcox", start_ns, start_ns + 600 * S, "Drilling", "operator")
    await report(office, start_ns)
    assert office.mails() == []
    await office.wait(600)
    await report(office, start_ns)
    assert len(office.mails()) == 1
