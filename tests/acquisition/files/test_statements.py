"""What text states about its unit, rate, start, zone and direction is used, or its flag is named."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from groundwatch.core.errors import InputError
from groundwatch.core.times import to_iso
from tests.acquisition.files.reading import SIGNAL, gaps_s, opened, samples_of

COLUMN = "".join(f"{value}\n" for value in SIGNAL)
TIMED = "".join(f"{row / 200},{value}\n" for row, value in enumerate(SIGNAL))
THREE = "".join(f"{row / 200},{value},{2 * value}\n" for row, value in enumerate(SIGNAL))
START = "2025-03-13T14:30:00Z"


def short(value):
    return ascii(value)[:48]


def stamped(pattern):
    return "".join(f"{pattern.format(f'{row / 200:06.3f}')},{value}\n" for row, value in enumerate(SIGNAL))


@pytest.mark.parametrize(
    ("header", "per_m_s"),
    [
        *(
            (f"t (s),{heading}", 1e6)
            for heading in (
                "z (m/s) x 1e-6",
                "Z (M/S) X 1E-6",
                "z (10⁻⁶ m/s)",
                "z ×10^-3 [mm/s]",
                "z (mm/s*0.001)",
                "z (µm/s) x 1",
            )
        ),
        ("t,z\ns,1e-6 m/s", 1e6),
        ("Units: mm/s x 0.001\nt (s),z", 1e6),
        ("# velocity in in/s\nt (s),z", 1 / 0.0254),
        ("Serial,1042\nUnit,mm/s\nOperator,lab\ntime,z", 1000),
        ("Range,254 in/s\nUnits: mm/s\ntime,z", 1000),
        ("t (s),z 2 (mm/s)", 1000),
        ("# integrated from acceleration in g\nOrientation: horizontal\nt (s),z (mm/s)", 1000),
        ("t (s),z 10-3/2 (mm/s)", 1000),
    ],
    ids=short,
)
def test_a_unit_and_its_factor_are_used_wherever_they_stand(save, header, per_m_s):
    [channel], _ = opened(save(f"{header}\n{TIMED}"))
    assert (channel.sensitivity, channel.vertical) == (pytest.approx(per_m_s), True)


@pytest.mark.parametrize(
    ("header", "doubt"),
    [
        *(
            (f"t (s),{heading}", "can't be applied")
            for heading in (
                *("z (mm/s) x 1000", "z x1000 (g)", "z (g) /16384", "z 28.8 V/(m/s)", "z 28.8V/m/s"),
                *("z counts per mm/s", "acc LSB/g", "z dB re 1 nm/s", "z (m/s) E-6", "Z (M/S) X 1E 6"),
            )
        ),
        ("t,z (mm/s)\ns,in/s", "says in/s, and the heading 'z (mm/s) (in/s)' says mm/s"),
        ("Units: in/s\nt (s),z (mm/s)", "says mm/s, and the line 'Units: in/s' says in/s"),
        ("Sensitivity: 100 mV/g\nt (s),z (V)", "'Sensitivity: 100 mV/g' isn't applied"),
    ],
    ids=short,
)
def test_a_unit_in_doubt_is_not_used(save, header, doubt):
    [channel], _ = opened(save(f"{header}\n{TIMED}"))
    assert channel.sensitivity is None
    assert doubt in channel.unit_doubt


@pytest.mark.parametrize(
    "line", ["Scale: 2 g", "Calibration factor: 1.02", "Sensitivity: 16384 LSB/g", "Gain: 100"]
)
def test_what_describes_the_sensor_leaves_a_stated_unit_in_use(save, line):
    [channel], _ = opened(save(f"{line}\nz (mg)\n1\n-2\n3\n"), rate_hz=100)
    assert channel.unit == "mg"
    assert line in channel.unit_doubt


def test_a_scale_factor_over_whole_numbers_may_not_have_been_applied(save):
    header = "Scale factor: 0.001\nz (mm/s)\n"
    [counts], _ = opened(save(header + "1\n-2\n3\n"), rate_hz=100)
    [scaled], _ = opened(save(header + COLUMN), rate_hz=100)
    assert (counts.unit, scaled.unit) == (None, "mm/s")
    assert "is taken to have been applied" in scaled.unit_doubt


@pytest.mark.parametrize(
    "header",
    [
        "Time 1 CH=1,slab CH=2,desk CH=3\ns,g,mm/s\n" + "dt =5 ms,dt =5 ms,dt =5 ms\n" + "Off,Off,Off\n" * 9,
        "Name,slab,desk\nUnit,g,mm/s\nSerial,A1,B2\nMount,glue,wax\nCable,long,short\nPlace,floor,top\n",
        ";Units, s,g,mm/s\n;Headers, time,slab,desk\n",
        "Units: s, g, mm/s\nColumns: time,slab,desk\n",
        "$LOG,time (s),slab (g),desk (mm/s)\n",
        "Units: g\nt (s),slab,desk (mm/s)\n",
        "desk unit: mm/s\nslab unit: g\nt (s),slab,desk\n",
        "Channel,time,slab,desk\nUnit,s,g,mm/s\nSample rate,200,200,200\n",
    ],
    ids=short,
)
def test_each_column_keeps_its_name_and_unit_in_a_block_of_settings(save, header):
    channels, _ = opened(save(header + THREE))
    assert [(each.id, each.unit, each.sample_rate_hz) for each in channels] == [
        ("slab", "g", 200),
        ("desk", "mm/s", 200),
    ]


def test_a_blast_monitors_export_gives_units_axes_and_start(save):
    lines = ("Event Time : 14:30:01", "Event Date : March 13, 2025", "Pre-trigger Length : -1.000 sec")
    lines += ("Sample Rate : 256 sps", "Units : mm/s and Pa", "Geo Range : 254.0 mm/s")
    text = "".join(f'"{line}"\n' for line in lines) + "\nTran\tVert\tLong\tMicL\n"
    channels, warnings = opened(save(text + "".join(f"{value}\t1.5\t2.5\t3.5\n" for value in SIGNAL)))
    assert [(each.unit, each.vertical) for each in channels[:3]] == [("mm/s", each) for each in (0, 1, 0)]
    assert (channels[3].unit, channels[1].sample_rate_hz, warnings) == (None, 256, [])
    assert to_iso(channels[1].start_ns) == START


@pytest.mark.parametrize(
    "header",
    ["dt = 0.000977", "Sampling interval (ms): 0.9765625", "fs=1.024 kHz, units=g", "Rate: 1024\ndt: 0.001"],
)
def test_a_rate_may_be_stated_as_a_step(save, header):
    [channel], warnings = opened(save(f"{header}\nz\n{COLUMN}"))
    assert (channel.id, channel.sample_rate_hz, warnings) == ("z", 1024, [])


def test_a_header_may_give_the_unit_of_the_times(save):
    rows = "".join(f"{row / 4},{value}\n" for row, value in enumerate(SIGNAL))
    [channel], warnings = opened(save(f"Time unit: ms\ntime,z\n{rows}"))
    assert (channel.sample_rate_hz, warnings) == (4000, [])


def test_rates_that_disagree_are_named_and_the_flag_wins(save):
    path = save(f"Sample rate: 200 Hz\ndt: 10 ms\nz\n{COLUMN}")
    with pytest.raises(
        InputError, match=r"'Sample rate: 200 Hz' and the line 'dt: 10 ms' give different.*--rate"
    ):
        opened(path)
    assert opened(path, rate_hz=100)[0][0].sample_rate_hz == 100
    [channel], [warning] = opened(save(f"Sample rate: 100 Hz\nt (s),z\n{TIMED}"))
    assert channel.sample_rate_hz == 200
    assert "states a rate of 100 Hz, but its times give 200 Hz" in warning


@pytest.mark.parametrize("heading", ["Scan", "Tick", "time"])
def test_a_row_counter_is_no_count_of_milliseconds_and_its_holes_are_gaps(save, heading):
    rows = "".join(f"{row + 1 + 120 * (row >= 240)},{value}\n" for row, value in enumerate(SIGNAL))
    [channel], _ = opened(save(f"Sample rate: 1200 Hz\n{heading},z\n{rows}"))
    assert (channel.id, channel.sample_rate_hz, gaps_s(channel)) == ("z", 1200, [(0.2, 0.1)])


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("Time 1 (s),slab,Time 2 (s),desk", (0, 1, 2, 3)),
        ("time,slab,time,desk", (0, 1, 2, 3)),
        ("slab,t (s),desk,t (s)", (1, 0, 3, 2)),
        ("t_slab,t_desk,desk,slab", (0, 2, 3, 1)),
        ("", (0, 1, 2, 3)),
    ],
)
@pytest.mark.parametrize("count", [400, 300])
def test_each_channel_goes_by_its_own_times_to_their_end(save, header, order, count):
    rows = (
        (row / 200, value, *((row / 100, -value) if row < count else ("", "")))
        for row, value in enumerate(SIGNAL)
    )
    text = "".join(",".join(str(row[place]) for place in order) + "\n" for row in rows)
    channels, _ = opened(save(f"{header}\n{text}"))
    desk, slab = sorted(channels, key=lambda each: each.sample_rate_hz)
    assert (slab.sample_rate_hz, desk.sample_rate_hz) == (200, 100)
    np.testing.assert_array_equal(samples_of(slab), SIGNAL)
    np.testing.assert_array_equal(samples_of(desk), -SIGNAL[:count])


def test_times_that_belong_to_no_one_channel_are_refused(save):
    rows = "".join(f"{row / 200},{row / 100},{value},{value}\n" for row, value in enumerate(SIGNAL))
    with pytest.raises(InputError, match=r"different sample rates.*--time-column"):
        opened(save(f"t1,t2,slab,desk\n{rows}"))
    with pytest.raises(InputError, match=r"the times in column 1 aren't understood"):
        opened(save("t1,slab,t2,desk\n" + "".join(f"{row} ms,1.5,{row / 100},2.5\n" for row in range(40))))


@pytest.mark.parametrize(
    "line", ["# Sample rate: 400 Hz", "Sample rate: 400 Hz", "# z (in/s)", "# Start: 2025-03-13 15:00"]
)
def test_a_run_that_is_appended_with_other_settings_is_refused(save, line):
    header = "# Sample rate: 200 Hz\n# Start: 2025-03-13 14:30\n# z (mm/s)\n"
    with pytest.raises(InputError, match=r"line 404.*another rate, unit or start; split the file"):
        opened(save(f"{header}{COLUMN}{line}\n{COLUMN}"))


@pytest.mark.parametrize("is_timed", [False, True])
def test_several_samples_to_a_row_are_refused_until_the_flag_says_so(save, is_timed):
    slow = np.round(np.sin(np.arange(1200) / 4), 4)
    rows = (
        f"{row * 0.03:.2f} " * is_timed + " ".join(map(str, each))
        for row, each in enumerate(slow.reshape(-1, 6))
    )
    path = save("Sample rate: 200 Hz\n" + "\n".join(rows) + "\n")
    with pytest.raises(InputError, match="6 samples of one channel; give --columns"):
        opened(path)
    [channel], _ = opened(path, columns="samples")
    assert channel.sample_rate_hz == pytest.approx(200, rel=1e-4)
    np.testing.assert_array_equal(samples_of(channel), slow)
    assert len(opened(path, columns="channels")[0]) == 6


@pytest.mark.parametrize("share", [1, 0.8, 0, -1])
def test_sensors_that_move_alike_are_not_taken_for_one(save, share):
    own, common = (np.sin(np.arange(400) / period) for period in (7, 11))
    rows = zip(common, share * common + (1 - abs(share)) * own, strict=True)
    assert len(opened(save("".join(f"{a:.4f} {b:.4f}\n" for a, b in rows)), rate_hz=200)[0]) == 2


@pytest.mark.parametrize(
    "text",
    [
        "Time (UTC+8),z\n" + stamped("2025-03-13 22:30:{}"),
        "Time (ET),z\n" + stamped("2025-03-13 10:30:{}"),
        "Time (Berlin),z\n" + stamped("2025-03-13 15:30:{}"),
        "time_pdt,z\n" + stamped("2025-03-13 07:30:{}"),
        "Time zone: Europe/Berlin\ntime,z\n" + stamped("2025-03-13 15:30:{}"),
        "# all times are UTC-05:00\ntime,z\n" + stamped("2025-03-13 09:30:{}"),
        "time,zone,z\n" + stamped("2025-03-13 23:30:{},JST"),
        "time,z\n" + stamped("2025-03-14 01:30:{} AEDT"),
        "Date,Time (UTC),AM/PM,z\n" + stamped("3/13/2025,2:30:{},PM"),
        "Start: 2025-03-13T15:30:00+01:00\ntime,z\n" + stamped("2025-03-13 15:30:{}"),
        "Date: 2025-03-13\nTime (GMT),z\n" + stamped("14:30:{}"),
        "Start time (UTC): 13 March 2025 14:30\nt (s),z\n" + TIMED,
        "Date,13.03.2025\nStart time,3:30:00 PM\nUTC offset,+1\nt (s),z\n" + TIMED,
        "# started Thu Mar 13 14:30:00 UTC 2025\n# End time: 2025-03-13 15:00\nt (s),z\n" + TIMED,
        "t0 = 1741876200\nt (s),z\n" + TIMED,
        "LabVIEW time,z\n" + stamped("38247210{}"),
    ],
    ids=short,
)
def test_a_start_and_its_zone_are_used_wherever_they_stand(save, text):
    [channel], warnings = opened(save(text))
    assert (to_iso(channel.start_ns), channel.zone_is_assumed) == (START, False)
    assert (channel.id, channel.sample_rate_hz, warnings) == ("z", 200, [])


@pytest.mark.parametrize(
    ("name", "is_assumed"),
    [
        ("rec 2025-03-13 02.30.00 PM", True),
        ("2025-03-13 at 2.30.00 pm", True),
        ("20250313_143000-0001", True),
        ("20250313T073000-0700", False),
        ("20250313_223000+0800", False),
        ("20250313_153000_CET", False),
    ],
)
def test_a_files_name_gives_its_half_of_the_day_and_its_zone(save, name, is_assumed):
    [channel], _ = opened(save(COLUMN, name=f"{name}.csv"), rate_hz=200)
    assert (to_iso(channel.start_ns), channel.zone_is_assumed) == (START, is_assumed)


@pytest.mark.parametrize(
    ("text", "flag", "hints"),
    [
        (
            "Time (CST),z\n" + stamped("2025-03-13 22:30:{}"),
            "--file-timezone",
            {"zone": ZoneInfo("Asia/Shanghai")},
        ),
        (
            "time,z\n" + stamped("2025-03-13 22:30:{} CST"),
            "--file-timezone",
            {"zone": ZoneInfo("Asia/Shanghai")},
        ),
        ("tz: CET\nTime (JST),z\n" + stamped("2025-03-13 14:30:{}"), "--file-timezone", {"zone": UTC}),
        ("time,z\n" + stamped("25/03/13 14:30:{}"), "--date-order", {"date_order": "ymd"}),
        ("Start: 25-03-13 14:30\nt (s),z\n" + TIMED, "--date-order", {"date_order": "ymd"}),
        (
            "Start: Thursday 14:30\nt (s),z\n" + TIMED,
            "--file-start",
            {"start": datetime.fromisoformat(START)},
        ),
        (
            "Start: 2025-03-12 09:00\ntime,z\n" + stamped("2025-03-13 10:00:{}"),
            "--file-start",
            {"start": datetime.fromisoformat(START)},
        ),
    ],
    ids=short,
)
def test_a_start_in_doubt_names_the_flag_that_settles_it(save, text, flag, hints):
    [channel], [warning] = opened(save(text))
    assert flag in warning
    [channel], _ = opened(save(text), **hints)
    assert to_iso(channel.start_ns) == START


@pytest.mark.parametrize(
    ("names", "vertical"),
    [
        ("Lateral,VERT,Horiz,Radial", "0100"),
        ("North Lab,East Wing,Long Hall,Lab South", "1111"),
        ("North,geophone east,STA1 North,North Lab X", "0000"),
        ("North floor,East floor,Vertical floor,slab", "0011"),
        ("L,T,V,Resultant", "0010"),
        ("B,C,D,E", "1111"),
    ],
)
def test_a_name_gives_the_direction_and_the_flag_overrides_it(save, names, vertical):
    path = save(f"{names}\n1.5,2.5,3.5,4.5\n2.5,1.5,0.5,1.5\n")
    assert "".join(str(int(each.vertical)) for each in opened(path, rate_hz=200)[0]) == vertical
    channels, _ = opened(path, rate_hz=200, vertical=("1", "4"))
    assert [each.vertical for each in channels] == [True, False, False, True]


def test_a_header_may_give_the_axis_but_a_trains_direction_is_none(save):
    axes = [
        opened(save(f"{line}\nt (s),slab\n{TIMED}"))[0][0] for line in ("Axis: lateral", "Direction: North")
    ]
    assert [each.vertical for each in axes] == [False, True]
    with pytest.raises(InputError, match="--vertical: no channel 'roof'"):
        opened(save(f"t (s),slab\n{TIMED}"), vertical=("roof",))


@pytest.mark.parametrize(
    "text",
    [
        "t (s),state,z\n" + TIMED.replace(",", ",ok\0\0\0\0,"),
        "t (s),z,spare\n" + TIMED.replace("\n", ",\0\0\0\0\n"),
        "Time;z\n"
        + "".join(
            f"56.10,{row // 20 % 10};{value:.4f}\n".replace(f"{value:.4f}", f"{value:.4f}".replace(".", ","))
            for row, value in enumerate(SIGNAL)
        ),
        "t (s),z\n"
        + "".join(f"{row / 200},{value:.4E}\n".replace("E", "D") for row, value in enumerate(SIGNAL)),
    ],
    ids=["zeros among the columns", "zeros last", "Danish times", "D exponents"],
)
def test_odd_cells_beside_the_samples_do_no_harm(save, text):
    [channel], _ = opened(save(text), rate_hz=200)
    np.testing.assert_array_equal(samples_of(channel), SIGNAL)


@pytest.mark.parametrize(
    ("heading", "offset", "is_warned"),
    [("Z RMS (g)", 2, True), ("z (mm/s)", 2, True), ("z (g)", 2, False), ("z peak (g)", 0, False)],
)
def test_levels_are_told_from_a_waveform(save, heading, offset, is_warned):
    [channel], warnings = opened(
        save(f"{heading}\n" + "".join(f"{each + offset}\n" for each in SIGNAL)), rate_hz=10
    )
    samples_of(channel)
    assert any("no waveform" in each for each in warnings) == is_warned
