"""What a file says in free words, in unlabelled rows and in columns of its own is used too."""

import numpy as np
import pytest

from groundwatch.core.errors import InputError
from tests.acquisition.files.reading import MARCH_FIRST_NS, SIGNAL, opened, samples_of
from tests.acquisition.files.test_statements import COLUMN, THREE, TIMED, short

FOUR = "".join(
    f"{row / 200},{value},{SIGNAL[-row]},{SIGNAL[7 * row % 400]}\n" for row, value in enumerate(SIGNAL)
)


@pytest.mark.parametrize(
    "header", ["200 Hz\nz (g)", "z (g)\n200 Hz", "# 0.2 kHz\nz", "Floor, sampled at 200 Hz\nz (g)"], ids=short
)
def test_a_rate_with_no_label_is_used_and_said_to_be_a_guess(save, header):
    path = save(f"{header}\n{COLUMN}")
    [channel], [warning] = opened(path)
    assert (channel.id, channel.sample_rate_hz) == ("z", 200)
    assert "is taken to give the sample rate; --rate" in warning
    np.testing.assert_array_equal(samples_of(channel), SIGNAL)
    assert "states a rate of 200 Hz, but --rate 100 is used" in opened(path, rate_hz=100)[1][0]


def test_a_labelled_rate_outranks_a_bare_frequency(save):
    [channel], warnings = opened(save(f"Sample rate: 200 Hz\n4.5 Hz\nz\n{COLUMN}"))
    assert (channel.sample_rate_hz, warnings) == (200, [])


def test_a_row_of_rates_gives_each_column_its_own(save):
    channels, _ = opened(save("slab,desk\n200 Hz,100 Hz\n2.5,2.5\n1.5,0.5\n"))
    assert [(each.id, each.sample_rate_hz) for each in channels] == [("slab", 200), ("desk", 100)]


@pytest.mark.parametrize("line", ["All values multiplied by 1000", "Values x 1e-6"])
def test_a_factor_in_words_casts_doubt_on_the_unit(save, line):
    [channel], _ = opened(save(f"{line}\nt (s),z (m/s)\n{TIMED}"))
    assert line in channel.unit_doubt


@pytest.mark.parametrize(
    "text",
    [
        *(f"{key}: um/s\nt (s),{{}}\n{TIMED}" for key in ("EU", "Y-axis unit", "Unit of measure")),
        "t (s),{},unit\n" + TIMED.replace("\n", ",um/s\n"),
    ],
    ids=short,
)
def test_a_unit_under_another_key_or_in_a_column_is_used_and_may_contradict_a_heading(save, text):
    assert opened(save(text.format("z")))[0][0].sensitivity == pytest.approx(1e6)
    [channel], _ = opened(save(text.format("z (mm/s)")))
    assert channel.sensitivity is None
    assert "says um/s" in channel.unit_doubt


@pytest.mark.parametrize(
    "header",
    [
        "t (s),gFx,gFy,gFz",
        "t (s),HN1,HN2,HNZ",
        "t (s),slab_N,slab_E,slab_U",
        "t (s),N/S,E/W,U/D",
        "t (s),Parallel,Perpendicular,Vertical",
        "t (s),a (horizontal),Room Z lateral,c [Z]",
        "t,a,b,c\ns,g,g,g\n,X,Y,Z",
        "Direction,North,East,Vertical\nt (s),a (g),b (g),c (g)",
        "Channel 1: Transverse\nChannel 2: Longitudinal\nChannel 3: Vertical\nt (s),Ch1,Ch2,Ch3",
    ],
    ids=short,
)
def test_only_the_last_of_these_three_axes_is_vertical(save, header):
    assert [each.vertical for each in opened(save(f"{header}\n{FOUR}"))[0]] == [False, False, True]


@pytest.mark.parametrize("line", ["Component: E-W", "Component: East", "# SID: XX_LAB_00_HH1"])
def test_a_header_may_give_the_only_channels_component(save, line):
    [channel], _ = opened(save(f"{line}\nt (s),slab (g)\n{TIMED}"))
    assert not channel.vertical


def test_a_graphs_x_and_y_are_no_directions(save):
    channels, _ = opened(save(f"t,slab,desk\ns,g,g\nX,Y,Y\n{THREE}"))
    assert [each.vertical for each in channels] == [True, True]


def test_rows_that_take_turns_between_numbered_sensors_are_refused(save):
    rows = "".join(f"{row // 2 / 200},{row % 2 + 1},{value}\n" for row, value in enumerate(SIGNAL))
    with pytest.raises(InputError, match="the rows take turns between 1, 2"):
        opened(save(f"t (s),channel,value (g)\n{rows}"))


@pytest.mark.parametrize("name", ["lab_fs200.csv", "lab 200sps.csv", "lab_rate-0.2kHz_run3.csv"])
def test_a_rate_in_the_file_s_name_is_used_or_held_against_the_times(save, name):
    [channel], [warning] = opened(save(f"z\n{COLUMN}", name=name))
    assert channel.sample_rate_hz == 200
    assert "the file's name is taken to give the sample rate; --rate" in warning
    _, [warning] = opened(save(f"t (s),z\n{TIMED}", name=name.replace("2", "5")))
    assert "the file's name states a rate of 500 Hz, but its times give 200 Hz" in warning
    with pytest.raises(InputError, match=r"and the file's name give different rates.*--rate"):
        opened(save(f"Sample rate: 100 Hz\nz\n{COLUMN}", name=name))


@pytest.mark.parametrize("name", ["tone_40Hz.csv", "fs2.csv", "cliffs200.csv"])
def test_another_figure_in_the_file_s_name_is_no_rate(save, name):
    assert opened(save(f"t (s),z\n{TIMED}", name=name))[1] == []
    with pytest.raises(InputError, match="--rate"):
        opened(save(f"z\n{COLUMN}", name=name))


@pytest.mark.parametrize("prefix", ["# ", ""])
def test_a_footer_states_what_the_header_left_out(save, prefix):
    footer = ("Sample rate: 200 Hz", "Units: mm/s", "Start: 2025-03-01 00:00:00 UTC")
    [channel], _ = opened(save(f"z\n{COLUMN}" + "\n".join(prefix + line for line in footer)))
    assert (channel.sample_rate_hz, channel.unit, channel.start_ns) == (200, "mm/s", MARCH_FIRST_NS)
    np.testing.assert_array_equal(samples_of(channel), SIGNAL)


def test_a_comment_among_the_samples_gives_a_rate_but_not_the_file_s_start(save):
    [channel], _ = opened(save(f"z\n{COLUMN}# fs = 200 Hz\n# Start: 2025-03-01 00:00:02\n{COLUMN}"))
    assert (channel.sample_rate_hz, channel.has_clock) == (200, False)
    with pytest.raises(InputError, match="give different rates"):
        opened(save(f"z\n{COLUMN}# fs = 200 Hz\n{COLUMN}# fs = 100 Hz\n{COLUMN}"))


@pytest.mark.parametrize(
    "header",
    [
        ",Velocity (mm/s),\ntime (s),x,z",
        "Time (s),Velocity (mm/s),\n,x,z",
        "t,v [mm/s],v [mm/s]\ntime (s),x,z",
    ],
    ids=short,
)
def test_a_heading_over_several_columns_gives_each_its_unit(save, header):
    channels, _ = opened(save(f"{header}\n{THREE}"))
    assert [(each.id, each.unit, each.vertical) for each in channels] == [
        ("x", "mm/s", False),
        ("z", "mm/s", True),
    ]


def test_a_footer_with_no_line_end_is_not_taken_for_a_row_that_was_cut_off(save):
    [channel], warnings = opened(save(f"t (s),z\n{TIMED}# Units: g"))
    assert (channel.unit, warnings) == ("g", [])
