from datetime import datetime

import pytest

from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_NS, to_ns
from groundwatch.reports.monitoring.period import ReportPeriod
from tests.support.records import ZONE


def at(text):
    return to_ns(datetime.fromisoformat(text))


@pytest.mark.parametrize(("day", "hours"), [("2026-03-08", 23), ("2026-05-28", 24), ("2026-11-01", 25)])
def test_a_day_runs_between_the_sites_midnights(day, hours):
    period = ReportPeriod.named("day", day, ZONE)
    assert period.end_ns - period.start_ns == hours * HOUR_NS
    assert len(period.edges_ns) == hours + 1


@pytest.mark.parametrize(
    ("month", "days"), [("2024-02", 29), ("2026-02", 28), ("2026-12", 31), ("2026-4", 30)]
)
def test_a_month_is_divided_into_its_days(month, days):
    period = ReportPeriod.named("month", month, ZONE)
    assert len(period.edges_ns) == days + 1
    assert (period.edges_ns[0], period.edges_ns[-1]) == (period.start_ns, period.end_ns)


def test_a_time_belongs_to_the_sites_day_and_month():
    time_ns = at("2026-01-01T07:59Z")
    assert ReportPeriod.holding("day", time_ns, ZONE).title == "Wednesday 31 December 2025"
    assert ReportPeriod.holding("month", time_ns + HOUR_NS, ZONE).previous.label == "2025-12"


def test_a_time_that_comes_twice_names_its_zone():
    period = ReportPeriod.named("day", "2026-11-01", ZONE)
    times = ("2026-11-01T08:30Z", "2026-11-01T09:30Z", "2026-11-01T10:30Z", "2026-11-02T08:00Z")
    assert [period.moment(at(each)) for each in times] == ["01:30 PDT", "01:30 PST", "02:30", "2 Nov 00:00"]


@pytest.mark.parametrize(
    ("length", "label"),
    [
        ("day", "2026-02-30"),
        ("day", "2026-05"),
        ("month", "2026-05-28"),
        ("month", "May"),
        ("month", "9999-12"),
    ],
)
def test_a_wrong_name_is_refused(length, label):
    with pytest.raises(InputError, match=length):
        ReportPeriod.named(length, label, ZONE)
