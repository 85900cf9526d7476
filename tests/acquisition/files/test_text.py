import numpy as np
import pytest

from groundwatch.core.errors import InputError
from tests.acquisition.files.reading import SIGNAL, opened, samples_of

ROWS = "".join(f"{row / 500:.3f},{value:.4f}\n" for row, value in enumerate(SIGNAL))
HEADER = "time (s),z (µm/s²)\n"
CSV = HEADER + ROWS


def short(value):
    return ascii(value)[:40]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((CSV, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850")),
        ("时间（s）,z（μm/s2）\n" + ROWS, "gb18030"),
        ("Виброметр, опыт второй\n" + CSV.replace("²", "^2"), "cp1251"),
        (CSV.encode().decode("cp1252"), "utf-8"),
        *((CSV.replace(",", sign), "utf-8") for sign in (";", "\t", "  ", ", ", "|", " \t")),
        *((CSV.replace(",", sign).replace(".", ","), "utf-8") for sign in (";", "\t", " ")),
        *((CSV.replace("\n", end), "utf-8") for end in ("\r\n", "\r", "\r\r\n", ",\n", ",,,\n", "\n\n")),
        ('"' + CSV.replace(",", '","').replace(".", ",").replace("\n", '"\n"')[:-1], "utf-8"),
        (CSV.replace("-", "−"), "utf-8"),
        (CSV.rstrip(), "utf-8"),
        (CSV + "\0" * 4096, "utf-8"),
        ("Site survey, day 2\n\n" + CSV + ",\n", "utf-8"),
        ("Serial,1042\nGain,2.5\n12,V battery,good\nNotes,\n\n" + CSV, "utf-8"),
        ("sep=,\n" + CSV, "utf-8"),
        ("# " + CSV, "utf-8"),
        (CSV.replace("0.400,", HEADER + "# restarted\n0.400,"), "utf-8"),
        ("time,z\ns,um/s^2\n" + ROWS, "utf-8"),
        ("time,z\n[sec],[µm/s²]\n" + ROWS, "utf-8"),
        ("time,z\nseconds,micrometres per second squared\n,Smp\n" + ROWS, "utf-8"),
        (HEADER + "logger,SN 1042\n" + ROWS, "utf-8"),
        (HEADER + "".join(f'"{row}",{line}\n' for row, line in enumerate(ROWS.split(), 1)), "utf-8"),
        ("Units: µm/s²\ntime (s),z\n" + ROWS, "utf-8"),
    ],
    ids=short,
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
        ("acc_z_g", "acceleration", 1 / 9.80665),
        ("z (milli-g)", "acceleration", 1000 / 9.80665),
        ("z (m/sec**2)", "acceleration", 1),
        ("z_m_s2", "acceleration", 1),
        ("z_mps2", "acceleration", 1),
        ("z_mm_s", "velocity", 1000),
        ("z in mm/s", "velocity", 1000),
        ("z in/s", "velocity", 1 / 0.0254),
        ("z / mm/s", "velocity", 1000),
        ("z (mm/s) raw", "velocity", 1000),
        ("z（mm/s）", "velocity", 1000),
        ("z (in/s)", "velocity", 1 / 0.0254),
        *(
            (heading, None, None)
            for heading in (
                "z (V)",
                "z (mV/g)",
                "z mV/g",
                "z (mm)",
                "bldg",
                "geophone g",
                "G",
                "z 1e-3 m/s",
                "z V/m/s",
            )
        ),
    ],
)
def test_units_come_from_the_heading_or_not_at_all(save, heading, quantity, sensitivity):
    [channel], _ = opened(save(f"time (s),{heading}\n{ROWS}"))
    assert (channel.quantity, channel.sensitivity) == (quantity, pytest.approx(sensitivity))


def test_a_unit_that_is_not_one_of_motion_is_kept_as_written(save):
    channels, _ = opened(save("t,hammer,z\ns,lbf,g\n0,1,2\n0.001,2,3\n"))
    assert [(channel.id, channel.unit) for channel in channels] == [("hammer", "lbf"), ("z", "g")]


def test_headings_with_spaces_fit_columns_parted_by_spaces(save):
    [channel], _ = opened(save("Time (s) Linear Acceleration z (m/s^2)\n" + ROWS.replace(",", " ")))
    assert (channel.id, channel.unit) == ("Linear Acceleration z", "m/s^2")


@pytest.mark.parametrize(
    "text",
    [
        HEADER.replace("\n", ",state\n") + ROWS.replace("\n", ",all well\n"),
        "state," + HEADER + "".join(f"ok,{line}\n" for line in ROWS.splitlines()),
        HEADER.replace("\n", ",state\n") + ROWS.replace("\n", ",\n"),
        HEADER.replace("\n", ",state\n") + ROWS.replace("\n", ",door slam\n", 1),
    ],
    ids=["last", "first", "empty", "seldom"],
)
def test_a_column_without_numbers_is_left_out_by_name(save, text):
    [channel], [warning] = opened(save(text))
    np.testing.assert_array_equal(samples_of(channel), SIGNAL)
    assert (channel.unit, "(state) holds no numbers" in warning) == ("µm/s²", True)


def test_a_last_column_that_starts_late_is_a_channel(save):
    rows = "".join(f"{row / 100},1.5,{'' if row < 2000 else 2.5}\n" for row in range(3000))
    (_, late), _ = opened(save("t (s),a,b\n" + rows))
    np.testing.assert_array_equal(samples_of(late), np.r_[np.full(2000, np.nan), np.full(1000, 2.5)])


@pytest.mark.parametrize(
    ("text", "hints", "samples"),
    [
        ("z (g)\n-\n1.5\n2.5\n", {}, [1.5, 2.5]),
        ("0,25\n-0,5\n1,05\n", {}, [0.25, -0.5, 1.05]),
        ("z\n3,25\n1,5\n", {}, [3.25, 1.5]),
        ("3,25\n1,5\n", {"decimal": ","}, [3.25, 1.5]),
        ("a\tb\n1,234\t5\n2,345\t6\n", {"decimal": ","}, [1.234, 2.345]),
        ("a\tb\n1,234\t5\n2,345\t6\n", {"decimal": "."}, [1234, 2345]),
        ("a;b\n1.234,5;5\n2.345;6\n-7,25;1\n", {}, [1234.5, 2345, -7.25]),
        ('a,b\n"1,234.5",5\n"2,345",6\n', {}, [1234.5, 2345]),
        ("0,1\n1.5,2.5\n3.5,4.5\n0.5,0.5\n", {}, [1.5, 3.5, 0.5]),
        ('1.5\nNaN\n""\ninf\n2.5\n', {}, [1.5, np.nan, np.nan, np.nan, 2.5]),
    ],
    ids=short,
)
def test_numbers_are_read_as_they_were_meant(save, text, hints, samples):
    (channel, *_), _ = opened(save(text), rate_hz=100, **hints)
    np.testing.assert_array_equal(samples_of(channel), samples)


def test_blank_lines_in_one_column_are_passed_over_and_counted(save):
    [channel], [warning] = opened(save("1.5\n\n2.5\n0.5\n"), rate_hz=100)
    assert samples_of(channel).tolist() == [1.5, 2.5, 0.5]
    assert "passed over (1)" in warning


@pytest.mark.parametrize("line", ["Sample rate: 2.048 kHz", "# fs = 2048", "Sampling Frequency (Hz),2048"])
def test_a_rate_that_is_stated_above_the_samples_is_used(save, line):
    [channel], _ = opened(save(f"{line}\nz (g)\n1.5\n2.5\n0.5\n"))
    assert (channel.sample_rate_hz, channel.unit, channel.sample_count) == (2048, "g", 3)


@pytest.mark.parametrize("last", ["0.02,1.25e-0", "0.02,1.25e", "0.02,", "0.0"])
def test_a_cut_off_line_is_left_out(save, last):
    [channel], [warning] = opened(save(f"t (s),z\n0.00,1.25e-06\n0.01,1.25e-06\n{last}"))
    assert samples_of(channel).tolist() == [1.25e-6] * 2
    assert "cut off in line 4" in warning


def test_a_footer_ends_the_samples(save):
    [channel], [warning] = opened(save(CSV + "Mean,0.002\nEnd of record\n"))
    np.testing.assert_array_equal(samples_of(channel), SIGNAL)
    assert "line 402" in warning


@pytest.mark.parametrize(
    ("text", "rate_hz", "message"),
    [
        ("1.5\n2.5\n", None, r"give its sample rate \(--rate"),
        (CSV, 1000, "own sample rate is 500 Hz, not 1000 Hz"),
        (CSV.replace("0.400,", "0.400,over\n0.401,"), None, "line 202, column 2: 'over' is not a number"),
        (CSV.replace("0.400,", "0.400,1,"), None, "line 202.*3 columns"),
        (HEADER + "0.000,1.2x4\n" + ROWS, None, "line 2, column 2: '1.2x4'"),
        (HEADER + "0.0?0,1.24\n" + ROWS, None, "line 2, column 1"),
        (HEADER + "about 0.0,1.24\n" + ROWS, None, "line 2, column 1"),
        ("z (g)\n#DIV/0!\n1.5\n2.5\n0.5\n", 100, "line 2, column 1: '#DIV/0!'"),
        ("z (g)\nabout 0.5\n1.5\n2.5\n0.5\n", 100, "line 2"),
        ("1.2x4\n1.5\n2.5\n0.5\n", 100, "line 1, column 1"),
        ("a\tb\n1,234\t5\n2,345\t6\n", 100, "decimals or thousands; give --decimal"),
        ("3,25\n1,5\n", 100, "one number or two; give --decimal"),
        (CSV.replace(".", ","), None, "both decimals and columns"),
        ("t,axis,a\n" + ROWS.replace(",", ",Z,").replace("\n", "\n0,X,1\n"), None, "take turns between Z, X"),
        ("time,z\n", None, "found no samples"),
        ("time,z\n0,1\n", None, "too short"),
    ],
    ids=short,
)
def test_bad_text_names_the_cause(save, text, rate_hz, message):
    with pytest.raises(InputError, match=message):
        opened(save(text), rate_hz=rate_hz)


def test_a_phones_export_gives_units_and_axes(recordings):
    channels, _ = opened(recordings / "station_phone_g7.csv")
    assert [channel.vertical for channel in channels] == [False, False, True, False]
    assert channels[2].sensitivity == 1
