import asyncio
from dataclasses import replace

import psutil
import pytest

from groundwatch.reports.monitoring.order import checked_order
from groundwatch.reports.monitoring.period import ReportPeriod
from groundwatch.reports.process import ReportError, make_in_subprocess
from tests.support.pdfs import page_texts
from tests.support.records import NOW_NS, ZONE

pytestmark = pytest.mark.slow


def test_the_route_gives_a_buildings_month_so_far(filled):
    reply = filled.get("/api/v1/report.pdf", params={"month": "2026-05", "building": "Wilcox"})
    assert reply.headers["content-type"] == "application/pdf"
    assert reply.headers["content-disposition"] == 'attachment; filename="groundwatch-wilcox-2026-05.pdf"'
    first = page_texts(reply.content)[0]
    assert "Wilcox Hall, May 2026, so far" in first
    assert "71 confirmed exceedances" in first
    assert "Mechanical" not in first


@pytest.mark.parametrize(
    ("query", "status", "detail"),
    [
        ("day=2026-05-28&month=2026-05", 422, "not for both"),
        ("day=yesterday", 422, "write it as 2025-03-01"),
        ("day=2026-05-29", 422, "too early"),
        ("", 422, "the record begins on 2026-05-28, after Wednesday 27 May 2026"),
        ("month=2026-05&building=nowhere", 404, "no building"),
        ("month=2026-05&building=roberts", 422, "has no sensor"),
        ("month=2026-05&paper=a0", 422, "paper"),
    ],
)
def test_the_route_says_why_it_refuses(filled, query, status, detail):
    reply = filled.get(f"/api/v1/report.pdf?{query}")
    assert (reply.status_code, detail in reply.json()["detail"]) == (status, True), reply.text


def test_an_empty_record_has_no_report(client):
    assert "no measurements yet" in client.get("/api/v1/report.pdf").json()["detail"]


@pytest.fixture
def order(filled_hub):
    hub = filled_hub
    return checked_order(
        hub.database, hub.site, hub.setups, hub.line, ReportPeriod.holding("day", NOW_NS, ZONE), NOW_NS
    )


async def test_cancelling_a_report_ends_its_process(order):
    before = set(psutil.Process().children())
    making = asyncio.create_task(make_in_subprocess(order))
    await asyncio.sleep(0)
    (started,) = set(psutil.Process().children()) - before
    making.cancel()
    with pytest.raises(asyncio.CancelledError):
        await making
    assert not started.is_running()


async def test_a_failure_in_the_process_is_told(order, tmp_path):
    with pytest.raises(ReportError, match="can't open the database"):
        await make_in_subprocess(replace(order, record=tmp_path))
