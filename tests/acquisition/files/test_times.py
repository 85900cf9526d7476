from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from groundwatch.core.errors import InputError
from tests.acquisition.files.reading import MARCH_FIRST_NS, gaps_s, opened, samples_of

THIRTEENTH = datetime(2025, 3, 13, 23, 59, 58, tzinfo=UTC)


def timed(times, heading="time (s)", delimiter=","):
    return f"{heading}{delimiter}z\n" + "".join(
        f"{time}{delimiter}{row % 7}\n" for row, time in enumerate(times)
    )


def dates(pattern, start=THIRTEENTH, count=400):
    """A hundred a second, with `@` for the milliseconds."""
    moments = (start + timedelta(milliseconds=10 * row) for row in range(count))
    return [moment.strftime(pattern).replace("@", f"{moment.microsecond // 1000:03}") for moment in moments]


def test_jitter_is_fitted_and_a_hole_is_a_gap(save):
    rows = np.r_[0:50000, 50200:60000]
    times = rows / 99.43 + np.random.default_rng(1).uniform(-0.003, 0.003, len(rows))
    [channel], _ = opened(save(timed(times)))
    assert channel.sample_rate_hz == pytest.approx(99.43, rel=1e-6)
    assert gaps_s(channel) == [pytest.approx((50000 / 99.43, 200 / 99.43), abs=0.002)]


def test_late_repeated_and_single_missed_rows_make_no_gap_and_no_new_sample(save):
    times = np.delete(np.arange(3000) / 100, [700, 1500])
    times[300] += 0.008
    times[900] = times[899]
    times[2000:2008] = times[2007]
    [channel], [warning] = opened(save(timed(times)))
    assert (channel.sample_rate_hz, gaps_s(channel)) == (pytest.approx(100, rel=1e-5), [])
    np.testing.assert_array_equal(samples_of(channel), np.arange(2998) % 7)
    assert "single samples are missing" in warning


def test_a_row_that_was_written_twice_is_given_once(save):
    lines = timed(np.arange(1000) / 200).splitlines(keepends=True)
    [channel], warnings = opened(
        save("".join(line * (1 + (row % 150 == 50)) for row, line in enumerate(lines)))
    )
    np.testing.assert_array_equal(samples_of(channel), np.arange(1000) % 7)
    assert (channel.sample_rate_hz, "left out (7)" in warnings[0], gaps_s(channel)) == (200, True, [])


def test_two_missed_rows_are_a_gap(save):
    [channel], _ = opened(save(timed(np.delete(np.arange(1000) / 100, [700, 701]))))
    assert gaps_s(channel) == [(7, 0.02)]


def test_missed_rows_become_a_gap_before_they_add_up_to_more_than_half_a_second(save):
    [channel], _ = opened(save(timed(np.delete(np.arange(16000) / 100, np.s_[100::200]))))
    [(_, length_s)] = gaps_s(channel)
    assert length_s == pytest.approx(0.505, abs=0.006)


def test_a_logger_that_misses_many_single_rows_gets_its_mean_rate(save):
    [channel], _ = opened(save(timed(np.delete(np.arange(8000) / 100, np.s_[10::25]))))
    assert (channel.sample_rate_hz, gaps_s(channel)) == (pytest.approx(96, rel=1e-3), [])


@pytest.mark.parametrize("rate_hz", [256, 800, 995, 1005, 1024, 2048])
def test_times_rounded_to_milliseconds_give_the_true_rate(save, rate_hz):
    [channel], _ = opened(save(timed(np.round(np.arange(8000) * 1000 / rate_hz), "time_ms")))
    assert (channel.sample_rate_hz, gaps_s(channel)) == (pytest.approx(rate_hz, rel=2e-5), [])


def test_times_in_whole_seconds_give_the_rate(save):
    [channel], _ = opened(save(timed(dates("%Y-%m-%d %H:%M:%S", count=6000), "time")))
    assert (channel.sample_rate_hz, gaps_s(channel)) == (pytest.approx(100, rel=1e-3), [])


@pytest.mark.parametrize(
    ("times", "heading", "delimiter"),
    [
        (dates("%Y-%m-%dT%H:%M:%S.@+01:00", THIRTEENTH + timedelta(hours=1)), "timestamp", ","),
        (dates("%Y-%m-%d %H:%M:%S,@"), "time", ";"),
        (dates("%Y-%m-%d %H:%M:%S,@"), "time", ","),
        (dates('"%Y-%m-%d %H:%M:%S,@"'), "time", ","),
        (dates("%Y-%m-%d %H:%M:%S.@"), "time", " "),
        (dates("%Y-%m-%d %H:%M:%S.@"), "date time", " "),
        (dates("%d.%m.%Y %H:%M:%S,@"), "Zeit", ";"),
        (dates("%d/%m/%Y %H:%M:%S.@"), "time", ","),
        (dates("%m/%d/%y %I:%M:%S.@ %p"), "time", "\t"),
        (dates("%d-%b-%Y %H:%M:%S:@"), "time", ","),
        (dates("%d.%m.%Y;%H:%M:%S,@"), "Datum;Uhrzeit", ";"),
        (dates("%Y-%m-%d,%H:%M:%S,@"), "Date,Time,ms", ","),
        (THIRTEENTH.timestamp() + np.arange(400) / 100, "timestamp", ","),
        (int(THIRTEENTH.timestamp()) * 1000 + np.arange(400) * 10, "epochMs", ","),
        (int(THIRTEENTH.timestamp()) * 10**9 + np.arange(400) * 10**7, "time", ","),
        (45729 + (86398 + np.arange(400) / 100) / 86400, "time", ","),
    ],
    ids=lambda value: value if isinstance(value, str) else str(value[1]),
)
def test_dates_and_counts_from_an_epoch_give_a_clock(save, times, heading, delimiter):
    [channel], warnings = opened(save(timed(times, heading, delimiter)))
    assert (channel.id, channel.has_clock, channel.sample_rate_hz, warnings) == ("z", True, 100, [])
    assert channel.start_ns == pytest.approx(THIRTEENTH.timestamp() * 1e9, abs=2000)
    np.testing.assert_array_equal(samples_of(channel), np.arange(400) % 7)


def test_a_time_of_day_runs_on_through_midnight(save):
    [channel], _ = opened(save(timed(dates("%H:%M:%S.@"), "time")))
    assert (channel.has_clock, channel.sample_rate_hz, gaps_s(channel)) == (False, 100, [])


def test_a_date_that_could_be_either_way_names_the_flag_that_settles_it(save):
    path = save(timed(dates("01/03/2025 %H:%M:%S.@", THIRTEENTH + timedelta(seconds=2)), "time"))
    _, [warning] = opened(path)
    assert "--date-order" in warning
    [channel], warnings = opened(path, date_order="dmy", zone=ZoneInfo("America/Los_Angeles"))
    assert (channel.start_ns, channel.zone_is_assumed, warnings) == (
        MARCH_FIRST_NS + 8 * 3600 * 10**9,
        False,
        [],
    )


def test_midnight_settles_whether_the_day_comes_first(save):
    [channel], warnings = opened(save(timed(dates("%d/%m/%Y %H:%M:%S.@", THIRTEENTH.replace(day=1)), "time")))
    assert (channel.start_ns, gaps_s(channel), warnings) == (MARCH_FIRST_NS + 86398 * 10**9, [], [])


def test_times_without_a_unit_are_seconds_with_a_warning(save):
    [channel], [warning] = opened(save(timed(np.arange(100) / 500, "time")))
    assert channel.sample_rate_hz == 500
    assert "taken as seconds" in warning


@pytest.mark.parametrize("flags", [{"time_unit": "ms"}, {"rate_hz": 500}])
def test_either_flag_settles_the_unit_of_the_times(save, flags):
    [channel], warnings = opened(save(timed(range(0, 100, 2), "time")), **flags)
    assert (channel.sample_rate_hz, warnings) == (500, [])


def test_a_given_rate_serves_where_rows_are_only_numbered(save):
    [channel], _ = opened(save(timed(range(50), "sample")), rate_hz=250)
    assert (channel.id, channel.sample_rate_hz) == ("z", 250)


def test_a_second_column_of_times_is_no_channel(save):
    times = (f"{1740787200000 + 10 * row},{row / 100}" for row in range(100))
    [channel], _ = opened(save(timed(times, "time,seconds_elapsed")))
    assert (channel.id, channel.start_ns) == ("z", MARCH_FIRST_NS)


def test_the_time_column_can_be_chosen_or_ignored(save):
    path = save(timed((f"{row / 50},{row / 200}" for row in range(100)), "pc_time,clock"))
    [channel], _ = opened(path, time_column="clock", time_unit="s")
    assert (channel.id, channel.sample_rate_hz) == ("z", 200)
    channels, _ = opened(path, time_column="none", rate_hz=1000)
    assert channels[-1].sample_rate_hz == 1000


@pytest.mark.parametrize(
    ("times", "heading", "message"),
    [
        (range(0, 100, 2), "time", "have no unit.*--time-unit"),
        (range(100), "time (ticks)", "unit is 'ticks'; give --time-unit"),
        (np.r_[0:3000, 3000:9000:0.5] / 100, "t (s)", "no steady sample rate.*--time-column none"),
        (np.r_[0:400, 0:400] / 100, "t (s)", "line 402: the time goes back"),
        (np.arange(400)[::-1] / 100, "t (s)", "sort the rows"),
        ([*np.arange(400) / 100, "", 4.01], "t (s)", "line 402: the time is missing"),
        (["", *np.arange(400) / 100], "t (s)", "line 2: the time is missing"),
        (dates("%d.%m.%Y %H:%M", count=20000), "time", "--time-column none"),
    ],
    ids=[
        "no unit",
        "odd unit",
        "two rates",
        "restart",
        "newest first",
        "missing",
        "first missing",
        "minutes",
    ],
)
def test_times_that_give_no_rate_name_the_cause(save, times, heading, message):
    with pytest.raises(InputError, match=message):
        opened(save(timed(times, heading)))
