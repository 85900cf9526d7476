import asyncio
import mailbox
from contextlib import closing, suppress
from datetime import datetime

import pytest

from groundwatch.analysis.findings import SecondLevels
from groundwatch.config.reports import ReportsConfig
from groundwatch.config.root import checked_config, load_config
from groundwatch.core.errors import InputError
from groundwatch.core.times import DAY_NS, to_ns
from groundwatch.hub import report_schedule
from groundwatch.hub.report_schedule import ReportSchedule, due_periods
from groundwatch.hub.wiring import run_hub
from groundwatch.monitor.monitored import Monitored
from groundwatch.reports.process import Report, ReportError
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import add_levels
from groundwatch.storage.mail.intake import close_notices, waiting_notices
from groundwatch.storage.mail.outbox import fewest_queued
from tests.support.daemons import smtp_server
from tests.support.made_events import BANDS_HZ, SECOND_NS
from tests.support.parts import free_port, wait_for
from tests.support.pdfs import pdf_text
from tests.support.records import NOW_NS, ZONE, empty_record, steady, store

pytestmark = pytest.mark.slow


def due(length, now, *mailed):
    now_ns = to_ns(datetime.fromisoformat(now).replace(tzinfo=ZONE))
    keys = {f"report {length} {label}" for label in mailed}
    return [each.label for each in due_periods(length, 6, ZONE, now_ns, keys)]


def test_a_period_is_due_from_the_hour_on_the_day_after():
    assert due("day", "2026-03-08 05:59", "2026-03-06") == []
    assert due("day", "2026-03-08 06:00", "2026-03-06") == ["2026-03-07"]
    assert due("month", "2026-01-01 05:59", "2025-11") == []
    assert due("month", "2026-01-01 06:00", "2025-11") == ["2025-12"]


def test_a_new_schedule_starts_with_the_latest_period():
    assert due("day", "2026-05-20 12:00") == ["2026-05-19"]
    assert due("day", "2026-05-20 12:05", "2026-05-19") == []


def test_periods_missed_while_down_are_made_up_for_within_bounds():
    assert due("day", "2026-05-20 12:00", "2026-05-16", "2026-05-18") == ["2026-05-17", "2026-05-19"]
    assert due("day", "2026-05-20 12:00", "2025-01-01") == [f"2026-05-{day}" for day in range(13, 20)]


def test_a_clock_that_once_ran_ahead_blocks_nothing():
    assert due("day", "2026-05-20 12:00", "2031-01-01") == ["2026-05-19"]


@pytest.fixture
def hub(tmp_path):
    with empty_record(tmp_path) as context:
        yield context


@pytest.fixture
def made(monkeypatch):
    """Stands in for the making: it notes each period, and first raises whatever is in `failures`."""

    async def make(order):
        if make.failures:
            raise make.failures.pop()
        make.labels.append(order.period.label)
        return Report(b"%PDF", ("All is well.",))

    make.labels, make.failures = [], []
    monkeypatch.setattr(report_schedule, "make_in_subprocess", make)
    return make


async def subjects_after_a_start(hub, now_ns):
    """What a new schedule leaves for the mailer, which is then taken as mailed."""
    config, monitored = ReportsConfig(daily=True, monthly=True), Monitored(hub.site, hub.setups)
    await ReportSchedule(config, monitored, hub.database, ZONE).mail_due(now_ns)
    with hub.database.transaction() as connection:
        notices = waiting_notices(connection)
        close_notices(connection, [each.key for each in notices], now_ns)
    return [each.subject.removeprefix("Ground vibration report for ") for each in notices]


async def test_each_period_is_made_and_mailed_once_across_restarts(hub, made):
    store(hub, start_ns=NOW_NS, level_vdb=steady(180))
    assert await subjects_after_a_start(hub, NOW_NS) == []
    assert await subjects_after_a_start(hub, NOW_NS + 2 * DAY_NS) == ["Friday 29 May 2026"]
    assert await subjects_after_a_start(hub, NOW_NS + 2 * DAY_NS) == []
    later = await subjects_after_a_start(hub, NOW_NS + 4 * DAY_NS)
    assert later == ["Saturday 30 May 2026", "Sunday 31 May 2026", "May 2026"]
    assert made.labels == ["2026-05-29", "2026-05-30", "2026-05-31", "2026-05"]


async def test_a_failure_is_told_once_and_tried_again(hub, made):
    store(hub, start_ns=NOW_NS, level_vdb=steady(180))
    made.failures += [ReportError("out of memory")] * 2
    assert [await subjects_after_a_start(hub, NOW_NS + DAY_NS) for _ in range(3)] == [
        ["The report for Thursday 28 May 2026 could not be made"],
        [],
        ["Thursday 28 May 2026"],
    ]


def test_a_schedule_needs_mail(tmp_path):
    with pytest.raises(InputError, match=r"reports: .* need a \[mail\] section"):
        checked_config({"reports": {"monthly": True}}, "site.toml", tmp_path)


def all_sent(folder):
    with closing(Database(DataFolder(folder).database_path)) as database, database.reading() as connection:
        return not fewest_queued(connection, ["operator@localhost"])


async def test_a_hub_mails_the_report_as_an_attachment(tmp_path):
    def attachments():
        mails = mailbox.Maildir(tmp_path / "mail")
        return [
            part for mail in mails for part in mail.walk() if part.get_content_type() == "application/pdf"
        ]

    with (
        closing(Database(DataFolder(tmp_path / "data").database_path)) as database,
        database.transaction() as connection,
    ):
        add_levels(
            connection, [SecondLevels("other.z", NOW_NS // SECOND_NS * SECOND_NS, BANDS_HZ, steady(180))]
        )
    with smtp_server(tmp_path / "mail") as mail:
        (tmp_path / "site.toml").write_text(
            f"[hub]\ndata_dir = 'data'\nlisten = 'tcp://127.0.0.1:{free_port()}'\n[http]\nport = "
            f"{free_port()}\n{mail}[reports]\ndaily = true\n"
            "[[channels]]\nid = 'wilcox.z'\nbuilding = 'wilcox'\nquantity = 'velocity'\nsensitivity = 1e9\n"
        )
        hub = asyncio.create_task(run_hub(load_config(tmp_path / "site.toml"), lambda: NOW_NS + DAY_NS))
        try:
            await asyncio.to_thread(wait_for, lambda: hub.done() or attachments(), "the report")
            await asyncio.to_thread(wait_for, lambda: all_sent(tmp_path / "data"), "the end of the delivery")
        finally:
            hub.cancel()
            with suppress(asyncio.CancelledError):
                await hub
    (attachment,) = attachments()
    assert attachment.get_filename() == "groundwatch-2026-05-28.pdf"
    assert "Thursday 28 May 2026" in pdf_text(attachment.get_payload(decode=True))
