import numpy as np
import pytest

from acquisition.errors import InputError
from tests.acquisition.files.reading import gaps_s, opened, samples_of

SIGNAL = np.round(np.sin(np.arange(400)), 4)
ROWS = "".join(f"{row / 500:.3f},{value:.4f}\n" for row, value in enumerate(SIGNAL))
CSV = "time (s),z (µm/s²)\n" + ROWS


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8", name="record.dat"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def timed(times, heading="time (s)"):
    return f"{heading},z\n" + "".join(f"{time},{row % 7}\n" for row, time in enumerate(times))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((CSV, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *((CSV.replace(",", sign), "utf-8") for sign in (";", "\t", "  ", ", ")),
        *((CSV.replace(",", sign).replace(".", ","), "utf-8") for sign in (";", "\t", " ")),
        *((CSV.replace("\n", end), "utf-8") for end in ("\r\n", "\r", ",\n", "\n\n")),
        ("Site survey, day 2\n\n" + CSV + ",\n", "utf-8"),
        ("# " + CSV, "utf-8"),
        ("time,z\ns,um/s^2\n" + ROWS, "utf-8"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_however_it_was_saved_it_reads_the_same(save, text, encoding):
    [channel], warnings = opened(save(text, encoding))
    assert (channel.id, channel.sample_rate_hz, channel.quantity) == ("z", 500, "acceleration")
    assert (channel.start_ns, channel.has_clock, channel.sensitivity) == (0, False, pytest.approx(1e6))
    np.testing.assert_array_equal(samples_of(channel), SIGNAL)
    assert not warnings


@pytest.mark.parametrize(
    ("heading", "quantity", "sensitivity"),
    [
        ("z [g]", "acceleration", 1 / 9.80665),
        ("acc_mg", "acceleration", 1000 / 9.80665),
        ("z (m/sec**2)", "acceleration", 1),
        ("z_mm_s", "velocity", 1000),
        ("z_m_s2", "acceleration", 1),
        ("z (in/s)", "velocity", 1 / 0.0254),
        ("z (V)", None, None),
        ("z (mV/g)", None, None),
        ("z (mm)", None, None),
        ("bldg", None, None),
        ("geophone g", None, None),
        ("G", None, None),
    ],
)
def test_units_come_from_the_heading_or_not_at_all(save, heading, quantity, sensitivity):
    [channel], _ = opened(save(f"time (s),{heading}\n{ROWS}"))
    assert (channel.quantity, channel.sensitivity) == (quantity, pytest.approx(sensitivity))


def test_jitter_is_fitted_and_a_hole_is_a_gap(save):
    rows = np.r_[0:16384, 16584:40000]
    times = rows / 99.43 + np.random.default_rng(1).uniform(-0.003, 0.003, len(rows))
    [channel], _ = opened(save(timed(times)))
    assert channel.sample_rate_hz == pytest.approx(99.43, rel=1e-6)
    assert gaps_s(channel) == [pytest.approx((16384 / 99.43, 200 / 99.43), abs=0.002)]


def test_one_late_time_is_no_gap_but_one_lost_row_is(save):
    times = np.delete(np.arange(1000) / 100, 700)
    times[300] += 0.008
    [channel], _ = opened(save(timed(times)))
    assert gaps_s(channel) == [(7, 0.01)]


@pytest.mark.parametrize("rate_hz", [256, 800, 1024, 2048])
def test_times_rounded_to_milliseconds_give_the_true_rate(save, rate_hz):
    [channel], _ = opened(save(timed(np.round(np.arange(8000) * 1000 / rate_hz), "time_ms")))
    assert (channel.sample_rate_hz, gaps_s(channel)) == (pytest.approx(rate_hz, rel=1e-5), [])


@pytest.mark.parametrize(
    "times",
    [
        [f"2025-03-01T01:00:{row / 100:06.3f}+01:00" for row in range(300)],
        1740787200 + np.arange(300) / 100,
        1740787200000 + np.arange(300) * 10,
    ],
)
def test_dates_and_unix_times_give_a_clock(save, times):
    [channel], _ = opened(save(timed(times, "timestamp")))
    assert (channel.has_clock, channel.start_ns, channel.sample_rate_hz) == (True, 1740787200 * 10**9, 100)


def test_times_without_a_unit_are_seconds_with_a_warning(save):
    [channel], [warning] = opened(save(ROWS))
    assert (channel.id, channel.sample_rate_hz) == ("1", 500)
    assert "taken as seconds" in warning


def test_a_given_rate_serves_where_rows_are_only_numbered(save):
    [channel], _ = opened(save(timed(range(50), "sample")), rate_hz=250)
    assert (channel.id, channel.sample_rate_hz) == ("z", 250)


def test_one_column_with_decimal_commas_is_one_channel(save):
    [channel], _ = opened(save("0,25\n-0,5\n1,05\n"), rate_hz=100)
    assert samples_of(channel).tolist() == [0.25, -0.5, 1.05]


def test_missing_samples_keep_their_place_as_nan(save):
    [channel], warnings = opened(save("1.5\nNaN\n\ninf\n2.5\n"), rate_hz=100)
    np.testing.assert_array_equal(samples_of(channel), [1.5, np.nan, np.nan, np.nan, 2.5])
    assert "count as gaps (3)" in warnings[0]


@pytest.mark.parametrize("last", ["0.02,1.25e-0", "0.02,1.25e", "0.02,", "0.0"])
def test_a_cut_off_line_is_left_out(save, last):
    [channel], [warning] = opened(save(f"t (s),z\n0.00,1.25e-06\n0.01,1.25e-06\n{last}"))
    assert samples_of(channel).tolist() == [1.25e-6] * 2
    assert "cut off in line 4" in warning


@pytest.mark.parametrize(
    ("text", "rate_hz", "message"),
    [
        ("1.5\n2.5\n", None, "give its sample rate"),
        (CSV, 1000, "own sample rate is 500 Hz, not 1000 Hz"),
        (timed(range(0, 100, 2), "time"), None, "have no unit"),
        (timed(range(100), "time (ticks)"), None, "unit is 'ticks'"),
        (timed(np.r_[0:3000, 3000:9000:0.5] / 100), None, "no steady sample rate"),
        (CSV + ROWS, None, "line 402: the time goes back"),
        (CSV + ",1\n", None, "line 402: the time is missing"),
        (CSV + "0.8,over\n", None, "line 402, column 2: 'over' is not a number"),
        (CSV + "0.8,1,2\n", None, "line 402.*3 columns"),
        ("a\tb\n1,234\t5\n2,345\t6\n", 100, "decimals or thousands"),
        ("time,z\n", None, "found no samples"),
        ("time,z\n0,1\n", None, "too short"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_bad_text_names_the_cause(save, text, rate_hz, message):
    with pytest.raises(InputError, match=message):
        opened(save(text), rate_hz=rate_hz)


def test_files_join_when_their_times_follow_on_and_only_then(save):
    early, late = (save(timed(np.arange(100) / 100 + start), name=f"{start}.csv") for start in (0, 3))
    [channel], _ = opened(late, early)
    assert gaps_s(channel) == [(1, 2)]
    channels, [warning] = opened(early, save(early.read_text(), name="other.csv"))
    assert [channel.id for channel in channels] == ["0.csv:z", "other.csv:z"]
    assert "kept apart" in warning


def test_a_phones_export_gives_rate_units_and_axes(recordings):
    channels, _ = opened(recordings / "station_phone_g7.csv")
    assert [channel.vertical for channel in channels] == [False, False, True, False]
    assert (round(channels[2].sample_rate_hz, 2), channels[2].sensitivity) == (99.43, 1)
    assert not gaps_s(channels[2])
