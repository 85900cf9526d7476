"""A server that is down or refuses, a disk that fails, and a hub that dies."""

import itertools
import sqlite3
from contextlib import contextmanager
from dataclasses import replace

import pytest

from groundwatch.alerts.intake import Notice
from groundwatch.alerts.notice_mail import MOST_QUEUED
from groundwatch.core.times import DAY_NS
from groundwatch.storage.mail.outbox import OutboxState
from groundwatch.storage.mail.subscriptions import subscriptions
from tests.support.mail_office import OPERATOR, RESEARCHER, event_ids, open_office, text_of
from tests.support.parts import free_port

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_pictures")]

EMPTY = OutboxState(0, None, None, 0)


@contextmanager
def server_down(office):
    working = office.settings.server
    office.restart(server=replace(working, port=free_port()))
    yield
    office.restart(server=working)


def notice(office, subject):
    return Notice(subject, subject, "", office.now_ns)


async def test_after_a_day_without_a_server_comes_the_kept_mail_and_one_digest(office, caplog):
    with server_down(office):
        events = []
        for _ in range(24):
            events.append(office.train())
            await office.wait(3600)
        assert office.state().depth == 1
        assert "refused the connection" in office.state().trouble
    (kept,) = office.log()
    await office.wait(60)
    first, digest = office.mails()
    assert first["Message-ID"] == kept.message_id
    assert event_ids(digest) == {event.id for event in events[1:]}
    assert office.state() == EMPTY
    assert caplog.text.count("refused the connection") == 1


async def test_pauses_between_tries_double_up_to_a_minute(office):
    office.notify(notice(office, "Disk full"))
    with server_down(office):
        attempts = []
        for _ in range(185):
            await office.wait(1)
            attempts.append(office.log()[0].attempts)
    assert [attempts.index(count) + 1 for count in range(2, 10)] == [1, 3, 7, 15, 31, 63, 123, 183]


async def test_notices_stop_filling_the_outbox_while_the_server_is_down_and_none_is_lost(office):
    subjects = [f"Fault {number:03}" for number in range(80)]
    with server_down(office):
        for first in range(0, 80, 5):
            office.notify(*(notice(office, subject) for subject in subjects[first : first + 5]))
            await office.wait(60)
        assert office.state().depth == MOST_QUEUED
    await office.wait(60)
    assert office.subjects() == [*subjects[:MOST_QUEUED], "30 notices, the latest: Fault 079"]
    assert all(subject in text_of(office.mails()[-1]) for subject in subjects[MOST_QUEUED:])


async def test_a_recipient_who_is_put_off_holds_up_nobody_and_gets_notices_in_order(office):
    office.restart(operators=(RESEARCHER, OPERATOR))
    office.refusals[RESEARCHER] = f"450 4.2.0 <{RESEARCHER}>: greylisted"
    for subject in ("Fault started", "Fault ended"):
        office.notify(notice(office, subject))
        await office.wait(100)
    assert (office.subjects(), office.subjects(RESEARCHER)) == (["Fault started", "Fault ended"], [])
    assert office.state().trouble.endswith("put the recipient off: 450 4.2.0 [address] greylisted.")
    office.refusals.clear()
    await office.wait(600)
    assert office.subjects(RESEARCHER) == ["Fault started", "Fault ended"]


async def test_a_refusal_for_good_is_not_retried_and_the_next_digest_makes_up_for_it(office):
    office.subscribe()
    await office.wait(0)
    office.refusals[RESEARCHER] = "550 5.1.1 No such user"
    events = []
    for excess_db in (10, 20):
        events.append(office.train(excess_db))
        await office.wait(600)
    (failed,) = office.log(state="failed")
    assert (failed.recipient, failed.attempts) == (RESEARCHER, 1)
    assert "550 5.1.1 No such user" in failed.detail
    assert (len(office.mails()), office.state()) == (2, replace(EMPTY, refused=1))
    office.refusals.clear()
    await office.wait(7200)
    assert [event_ids(mail) for mail in office.mails(RESEARCHER)] == [{event.id for event in events}]
    assert office.state() == EMPTY


async def test_a_mail_that_is_put_off_for_five_days_is_given_up_without_losing_its_exceedance(office):
    office.refusals[OPERATOR] = "452 Mailbox full"
    event = office.train()
    await office.wait(5)
    await office.wait(5 * 86_400 + 1)
    assert office.log(state="failed")[0].detail.endswith("452 Mailbox full. Given up after 5 days.")
    office.refusals.clear()
    await office.wait(600)
    assert [event_ids(mail) for mail in office.mails()] == [{event.id}]


async def test_a_clock_that_is_set_back_a_year_delays_neither_a_retry_nor_a_first_exceedance(office):
    with server_down(office):
        office.train()
        await office.wait(5)
    office.now_ns -= 365 * DAY_NS
    office.train()
    await office.wait(5)
    assert len(office.mails()) == 2


async def test_a_full_disk_does_not_make_a_sent_mail_go_again(office, monkeypatch):
    office.notify(notice(office, "Disk full"))

    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with monkeypatch.context() as patch:
        patch.setattr("groundwatch.alerts.delivery.mark_sent", full)
        for _ in range(3):
            with pytest.raises(sqlite3.OperationalError):
                await office.wait(1)
    await office.wait(1)
    assert (len(office.mails()), office.state()) == (1, EMPTY)


class Death(BaseException):
    pass


def die_at(office, moment):
    """Counts the moments just before and just after each commit."""
    transaction, moments = office.database.transaction, itertools.count()

    @contextmanager
    def fatal():
        with transaction() as connection:
            yield connection
            if next(moments) == moment:
                raise Death
        if next(moments) == moment:
            raise Death

    office.database.transaction = fatal


async def test_whenever_the_hub_dies_all_is_delivered_and_a_repeat_has_the_same_message_id(tmp_path):
    repeats = 0
    for moment in itertools.count():
        async with open_office(tmp_path / str(moment)) as office:
            office.restart(operators=(OPERATOR, RESEARCHER))
            office.train()
            office.notify(notice(office, "Disk full"))
            die_at(office, moment)
            try:
                await office.wait(5)
                break
            except Death:
                office.restart()
                await office.wait(5)
            for recipient in (OPERATOR, RESEARCHER):
                mails = office.mails(recipient)
                distinct = {mail["Message-ID"]: mail["Subject"][:9] for mail in mails}
                assert sorted(distinct.values()) == ["Disk full", "Wilcox Ha"]
                repeats += len(mails) - len(distinct)
    assert repeats == 4, "each of the four mails, when death came between the server's yes and the record"


@pytest.mark.parametrize("refused", [(RESEARCHER,), (RESEARCHER, OPERATOR)])
async def test_a_week_of_refusals_ends_a_subscription_unless_the_server_refuses_everyone(office, refused):
    office.subscribe()
    await office.wait(0)
    office.refusals.update(dict.fromkeys(refused, "550 No"))
    for _ in range(9):
        office.train()
        await office.wait(5)
        office.now_ns += DAY_NS
    with office.database.reading() as connection:
        kept = bool(subscriptions(connection))
    assert kept == (OPERATOR in refused)
    assert (f"{RESEARCHER} is unsubscribed" in office.subjects()) != kept
