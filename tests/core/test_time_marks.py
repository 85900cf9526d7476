from zoneinfo import ZoneInfo

import pytest

from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import read_times
from groundwatch.core.times import site_time_ns, to_iso

SEATTLE = ZoneInfo("America/Los_Angeles")


def first_time(text, site=SEATTLE, **options):
    return to_iso(site_time_ns(read_times(text.encode(), site=site, **options).times[0].time, site))


@pytest.mark.parametrize(
    "text",
    [
        "Time (UTC),note\n2025-03-13 21:32:05,blur\n",
        "time_utc\n2025-03-13 21:32:05\n",
        "UTC\n2025-03-13 21:32:05\n",
        "Time (UTC+05:30)\n2025-03-14 03:02:05\n",
        "Date;Time GMT-4\n13.03.2025;17:32:05\n",
        "All times are CET\nwhen,what\n2025-03-13 22:32:05,blur\n",
        "Exported 2025-04-01 09:00 UTC\nwhen,what\n2025-03-13 14:32:05,blur\n",
        "time,zone\n2025-03-13 21:32:05,UTC\n",
        "tz,time\nEurope/Berlin,2025-03-13 22:32:05\n",
        "time,UTC offset\n2025-03-13 16:32:05,-5\n",
        "time,zone\n2025-03-13 14:32:05,B\n",
        "2025-03-14 08:32:05 AEDT lost lock\n",
        "2025-03-13 17:32:05 America/New_York\n",
        "2025-03-13 17:32:05 Eastern Daylight Time\n",
        "date,time,half\n3/13/2025,2:32:05,PM\n",
        "when;half;zone\n3/13/2025 9:32:05;p.m.;UTC\n",
        "Time (Eastern)\n2025-03-13 17:32:05\n",
        "time,offset\n2025-03-13 22:32:05,+01:00\n",
        "2025-03-13 21:32:05\n# UTC\n",
        "3824746325\n",
        "Date,Time (p.m.)\n2025-03-13,2:32:05\n",
        "Date (yy.mm.dd),Time\n25.03.13,14:32:05\n",
        "time,UTC offset (min)\n2025-03-13 16:32:05,-300\n",
    ],
)
def test_a_zone_or_a_half_of_the_day_counts_wherever_it_stands(text):
    assert first_time(text) == "2025-03-13T21:32:05Z"


@pytest.mark.parametrize(
    "text",
    ["2025-01-13 21:32:05 CST\n", "Time (CST)\n2025-01-13 21:32:05\n", "t,zone\n2025-01-13 21:32:05,CST\n"],
)
def test_an_ambiguous_zone_is_refused_unless_it_is_the_sites(text):
    with pytest.raises(InputError, match=r"'CST' is ambiguous.*write its offset"):
        first_time(text)
    assert first_time(text, ZoneInfo("America/Chicago")) == "2025-01-14T03:32:05Z"


def test_an_offset_that_could_be_minutes_is_refused():
    with pytest.raises(InputError, match="'-300' is ambiguous"):
        first_time("time,utc_offset\n2025-03-13 16:32:05,-300\n")


def test_two_zones_for_one_time_are_refused():
    with pytest.raises(InputError, match="line 2: the time is said to be in both UTC and PDT"):
        first_time("Time (UTC),zone\n2025-03-13 21:32:05,PDT\n")


def test_a_year_that_may_come_first_is_asked_about():
    with pytest.raises(InputError, match=r"day first or year first.*--date-order"):
        first_time("25/03/13 14:32:05\n")
    assert first_time("25/03/13 14:32:05\n", order="ymd") == "2025-03-13T21:32:05Z"
