"""Faults get out while the record can't be written."""

import sqlite3

import pytest

from groundwatch.alerts import from_memory, mailer
from groundwatch.alerts.from_memory import MemoryOutbox
from groundwatch.alerts.intake import Notice
from tests.support.mail_office import LOCALITY
from tests.support.tasks import in_background, until

pytestmark = pytest.mark.slow


@pytest.fixture
def memory(office, monkeypatch):
    monkeypatch.setattr(from_memory, "_GRACE_S", 0)
    monkeypatch.setattr(mailer, "_DATABASE_PAUSE_S", 0.01)
    monkeypatch.setattr(mailer, "_POLL_S", 0.01)
    return MemoryOutbox(office.database)


def mailing(office, memory, failed=lambda _: None):
    settings = office.database, office.settings, {}, LOCALITY.zone
    return in_background(mailer.run_mailer(*settings, lambda: office.now_ns, memory, failed))


def full():
    raise sqlite3.OperationalError("database or disk is full")


async def then_one_more(office):
    office.notify(Notice("last", "Last", "", office.now_ns))
    await until(lambda: "Last" in office.subjects())


@pytest.mark.parametrize("stored_first", [False, True])
async def test_a_fault_is_mailed_once_although_the_disk_is_full(office, memory, monkeypatch, stored_first):
    memory.hold(notice := Notice("1", "Disk full", "", office.now_ns))
    if stored_first:
        office.notify(notice)
    async with mailing(office, memory):
        with monkeypatch.context() as disk:
            disk.setattr(office.database, "transaction", full)
            await until(office.subjects)
        office.notify(notice)
        await then_one_more(office)
    assert office.subjects() == ["Disk full", "Last"]


async def test_with_a_sound_disk_the_copy_is_not_sent(office, memory):
    memory.hold(notice := Notice("1", "No data", "", office.now_ns))
    office.notify(notice)
    async with mailing(office, memory):
        await until(office.subjects)
        await then_one_more(office)
    assert office.subjects() == ["No data", "Last"]


async def test_a_failing_stage_is_reported_and_holds_up_no_notice(office, memory, monkeypatch):
    monkeypatch.setattr(mailer, "queue_exceedance_mails", lambda *_: 1 / 0)
    memory.hold(notice := Notice("1", "No data", "", office.now_ns))
    office.notify(notice)
    failures = []
    async with mailing(office, memory, failures.append):
        await until(lambda: failures)
        await then_one_more(office)
    assert office.subjects() == ["No data", "Last"]
    assert isinstance(failures[0], ZeroDivisionError)
