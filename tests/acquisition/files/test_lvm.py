import numpy as np
import pytest

from groundwatch.core.errors import InputError
from tests.acquisition.files.reading import MARCH_FIRST_NS, SIGNAL, gaps_s, opened, samples_of

FILE_HEADER = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\n***End_of_Header***\t\n"


def segment(first=0, end=400, step="0.002000", x_columns=0, time="00:00:00.5", x0=0, rate_hz=500):
    fields = {
        "Samples": (100, 100),
        "Date": ("2025/03/01",) * 2,
        "Time": (time,) * 2,
        "Y_Unit_Label": ("N", "m/s²"),
        "X_Dimension": ("Time",) * 2,
        "X0": (f"{x0:E}",) * 2,
        "Delta_X": (step,) * 2,
    }
    between = "\t\t" if x_columns == 2 else "\t"
    text = "\t\nChannels\t2\t\t\n" + "".join(f"{key}\t{a}{between}{b}\t\n" for key, (a, b) in fields.items())
    text += "***End_of_Header***\t\t\t\nX_Value\tHammer\t" + "X_Value\t" * (x_columns == 2) + "z\tComment\n"
    for row in range(first, end):
        x = f"{row / rate_hz:.6f}" if x_columns else ""
        text += f"{x}\t{row:.6f}\t" + f"{x}\t" * (x_columns == 2) + f"{SIGNAL[row]:.6f}\n"
    return text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((segment(x_columns=count), "utf-8") for count in (0, 1, 2)),
        (segment(x_columns=1).replace(".", ",").replace("\n", "\r\n"), "cp1252"),
        (segment(x_columns=1).replace("\t", ","), "utf-16"),
        (segment().replace("0.841500\n", "0.841500\tfirst hit, 2.5 kg\n"), "utf-8"),
        ("***Start_Special***\nX_Value\tnone\n***End_Special***\n" + segment(), "utf-8"),
        (segment(0, 200) + segment(200, 400, time="00:00:00.912"), "utf-8"),
        (segment(0, 200, x_columns=1) + segment(200, 400, x_columns=1, x0=0.4), "utf-8"),
    ],
    ids=["no X", "one X", "many X", "commas", "comma separated", "comment", "special", "by time", "by X0"],
)
def test_every_layout_reads_the_same_whatever_count_the_header_gives(save, text, encoding):
    (hammer, z), warnings = opened(save(FILE_HEADER + text, encoding))
    assert (hammer.id, hammer.unit, hammer.quantity) == ("Hammer", "N", None)
    assert (z.id, z.unit, z.quantity, z.sample_rate_hz) == ("z", "m/s²", "acceleration", 500)
    assert (z.start_ns, gaps_s(z), warnings) == (MARCH_FIRST_NS + 5 * 10**8, [], [])
    np.testing.assert_array_equal(samples_of(z), SIGNAL)


def test_time_between_segments_is_a_gap(save):
    (_, z), _ = opened(save(FILE_HEADER + segment(0, 200) + segment(200, 400, time="00:00:10.5")))
    assert gaps_s(z) == [(0.4, 9.6)]


@pytest.mark.parametrize(
    ("step", "given_hz", "rate_hz"),
    [
        ("0.000977", None, 1024),
        ("0.000039", None, 25600),
        ("0.000020", 51200, 51200),
        ("3.90625E-5", None, 25600),
    ],
)
def test_a_rounded_step_gives_the_rate_that_it_came_from(save, step, given_hz, rate_hz):
    (_, z), _ = opened(save(FILE_HEADER + segment(step=step)), rate_hz=given_hz)
    assert z.sample_rate_hz == rate_hz


def test_a_cut_off_row_is_left_out(save):
    (_, z), [warning] = opened(save(FILE_HEADER + segment()[:-4]))
    np.testing.assert_array_equal(samples_of(z), SIGNAL[:-1])
    assert "cut off in line 415" in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (segment(step="1.000000"), "--rate"),
        (segment().replace("Time\tTime", "Frequency\tFrequency"), "no samples against time"),
        (segment().replace("0.841500", "0.8x", 1), "line 17, column 3"),
    ],
    ids=["no timing", "spectrum", "garbled"],
)
def test_a_bad_file_names_the_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        opened(save(FILE_HEADER + text))
