"""A time is put together from every column and heading that gives a part of it."""

import pytest

from groundwatch.core.errors import InputError
from groundwatch.core.times import to_iso
from tests.acquisition.files.reading import SIGNAL, opened
from tests.acquisition.files.test_statements import START, TIMED, short, stamped

UNIX_S = 1_741_876_200
"""Of `START`."""


def rows(times):
    return "".join(f"{times(row)},{value}\n" for row, value in enumerate(SIGNAL))


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time (PM),z\n" + stamped("2025-03-13,2:30:{}"),
        "Time (AM/PM),z\n" + stamped("2025-03-13 2:30:{} PM"),
        "Date (yy.mm.dd),Time,z\n" + stamped("25.03.13,14:30:{}"),
        "Date,Time,z\n" + stamped("45729,14:30:{}"),
        "Year,Month,Day,Hour,Minute,Second,z\n" + stamped("2025,3,13,14,30,{}"),
        "Date,,,Time,,,Velocity (mm/s)\nYear,Month,Day,Hour,Minute,Second,z\n"
        + stamped("2025,3,13,14,30,{}"),
        "Date,Seconds since midnight,z\n" + rows(lambda row: f"2025-03-13,{52_200 + row / 200}"),
        "secs,nsecs,z\n" + rows(lambda row: f"{UNIX_S + row // 200},{row % 200 * 5_000_000}"),
        "Timestamp,Elapsed (s),z\n" + rows(lambda row: f"2025-03-13 14:30:0{row // 200},{7 + row / 200}"),
        "seconds_elapsed,time,z\n" + rows(lambda row: f"{row / 200},{UNIX_S * 1000 + 5 * row}"),
        "time (seconds since 2025-03-13 14:30:00),z\n" + TIMED,
        *(
            f"{header}\nt (s),z\n{TIMED}"
            for header in (
                "Start: 13.03.2025 14.30.00",
                "Start date: 2025-03-13\nStart time: 143000",
                "Start of measurement: 2025-03-13 14h30",
                "First sample: 20250313_143000.000",
                "2025-03-13 14:30:00",
                "Start: 2025-03-13 09:30:00\nUTC offset (min): -300",
                "Start (local): 2025-03-13 15:30:00\nStart (UTC): 2025-03-13 14:30:00",
            )
        ),
    ],
    ids=short,
)
def test_every_part_of_the_time_is_used_and_none_becomes_a_channel(save, text):
    [channel], warnings = opened(save(text))
    assert to_iso(channel.start_ns) == START
    assert (channel.id, channel.sample_rate_hz, warnings) == ("z", 200, [])


@pytest.mark.parametrize(
    ("heading", "written", "start"),
    [
        ("Time (AM)", "2025-03-13 12:30:{}", "2025-03-13T00:30:00Z"),
        ("Time (PM)", "2025-03-13 14:30:{}", START),
        ("Time (dd/mm/yyyy hh:mm:ss)", "03/04/2025 14:30:{}", "2025-04-03T14:30:00Z"),
        ("Time (dd/mm/yyyy hh:mm:ss)", "03/13/2025 14:30:{}", START),
    ],
)
def test_a_heading_settles_only_what_its_cells_leave_open(save, heading, written, start):
    [channel], warnings = opened(save(f"{heading},z\n{stamped(written)}"))
    assert (to_iso(channel.start_ns), warnings) == (start, [])


def test_hours_and_minutes_beside_elapsed_times_are_not_taken_for_minutes_and_seconds(save):
    [channel], _ = opened(save("Date,Time,t (ms),z\n" + rows(lambda row: f"2025-03-13,14:30,{5 * row}")))
    assert (channel.has_clock, channel.sample_rate_hz) == (False, 200)


def test_gps_time_is_said_to_be_taken_as_unix_time(save):
    _, [warning] = opened(save("GPS time (s),z\n" + rows(lambda row: 1_425_911_418 + row / 200)))
    assert "not from GPS's epoch in 1980; --file-start" in warning


@pytest.mark.filterwarnings("error")
def test_an_infinite_time_is_refused_with_no_warning_from_numpy(save):
    with pytest.raises(InputError, match="line 2: the time is missing"):
        opened(save(f"t (s),z\ninf,1.5\ninf,2.5\n{TIMED}"))
