import pytest

from groundwatch.core.errors import InputError
from groundwatch.core.times import parse_time, to_iso
from tests.support.records import NOW_NS, ZONE


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("2026-01-15T14:32", "2026-01-15T22:32:00Z"),
        ("2026-07-15 14:32:05.5", "2026-07-15T21:32:05.500000Z"),
        ("2026-07-15", "2026-07-15T07:00:00Z"),
        ("2026-07-15T14:32:00 02:00", "2026-07-15T12:32:00Z"),
        ("2026-11-01T01:30:00-08:00", "2026-11-01T09:30:00Z"),
        ("2026-11-01 01:30 PDT", "2026-11-01T08:30:00Z"),
        ("7/15/2026 2:32 PM", "2026-07-15T21:32:00Z"),
        ("9:05", "2026-05-28T16:05:00Z"),
    ],
)
def test_a_time_with_no_zone_is_the_sites(text, utc):
    assert to_iso(parse_time(text, ZONE, NOW_NS)) == utc


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2026-11-01T01:30", "ambiguous.*01:30:00-07:00 for the first or 2026-11-01T01:30:00-08:00"),
        ("2026-03-08T02:30", "doesn't exist in America/Los_Angeles"),
        ("01/02/2026 10:00", "not a time"),
        ("2026010112", "not a time"),
        ("2026-02-30T10:00", "not a time"),
        ("yesterday", "not a time"),
    ],
)
def test_a_doubtful_time_gets_a_message(text, words):
    with pytest.raises(InputError, match=words):
        parse_time(text, ZONE, NOW_NS)
