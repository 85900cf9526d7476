"""What the formats with a header of their own state, and the samples that they must not lose."""

import struct

import numpy as np
import obspy
import openpyxl
import pytest
import soundfile
from nptdms import ChannelObject, TdmsWriter
from obspy.io.sac import SACTrace

from groundwatch.acquisition.files import stretch
from groundwatch.core.errors import InputError
from groundwatch.core.times import to_iso
from tests.acquisition.files.reading import MARCH_FIRST_NS, SIGNAL, gaps_s, opened, samples_of
from tests.acquisition.files.test_formats import mat, seg2, uff
from tests.acquisition.files.test_lvm import FILE_HEADER, segment

COUNTS = np.round(np.sin(np.arange(3000)) * 5000).astype(np.int32)
LINEAR = {
    "NI_Scaling_Status": "unscaled",
    "NI_Number_Of_Scales": 1,
    "NI_Scale[0]_Scale_Type": "Linear",
    "NI_Scale[0]_Linear_Slope": 2.0,
    "NI_Scale[0]_Linear_Y_Intercept": 0.0,
}


def after(seconds):
    return np.datetime64(MARCH_FIRST_NS // 1000 + round(seconds * 1e6), "us")


def tdms_runs(path, *changes):
    first = {"wf_increment": 0.005, "wf_start_time": after(0), "unit_string": "g"}
    with TdmsWriter(str(path)) as writer:
        for properties in (first | changes[0], *changes[1:]):
            writer.write_segment([ChannelObject("Run", "z", SIGNAL, properties)])


def outline(channels):
    return [
        (
            each.unit,
            each.sample_rate_hz,
            (each.start_ns - MARCH_FIRST_NS) / 1e9,
            len(samples_of(each)),
            gaps_s(each),
        )
        for each in channels
    ]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"wf_start_time": after(2.01)}, [("g", 200, 0, 800, [])]),
        ({"wf_start_time": after(60)}, [("g", 200, 0, 800, [(2, 58)])]),
        ({"wf_increment": 0.0025}, [("g", 200, 0, 400, []), ("g", 400, 2, 400, [])]),
        (
            {"unit_string": "mm/s", "wf_start_time": after(9)},
            [("g", 200, 0, 400, []), ("mm/s", 200, 9, 400, [])],
        ),
    ],
    ids=["follows on", "later", "rate", "unit"],
)
def test_each_run_of_a_tdms_channel_keeps_its_own_rate_unit_and_start(path, change, expected):
    tdms_runs(path, {}, change)
    assert outline(opened(path)[0]) == expected


def test_each_tdms_run_has_its_own_scale_and_one_that_is_unknown_drops_the_unit(path):
    tdms_runs(path, LINEAR, {"NI_Scale[0]_Linear_Slope": 3.0})
    [channel], _ = opened(path)
    np.testing.assert_array_equal(samples_of(channel), np.r_[2 * SIGNAL, 3 * SIGNAL])
    tdms_runs(path, LINEAR | {"NI_Scale[0]_Scale_Type": "MapRanges"})
    [channel], _ = opened(path)
    assert (channel.unit, "MapRanges" in channel.unit_doubt) == (None, True)


@pytest.mark.parametrize(
    ("lengths", "counts", "warned"),
    [
        ((400, 400, 399), [400, 399], ""),
        ((399, 400, 399), [399, 399], "last 1"),
        ((400, 400, 99), [400], "left out: z"),
    ],
)
def test_a_tdms_channel_of_another_length_is_read_or_named(path, lengths, counts, warned):
    arrays = zip(("Time (s)", "x", "z"), (np.arange(400) / 200, SIGNAL, SIGNAL), lengths, strict=True)
    with TdmsWriter(str(path)) as writer:
        writer.write_segment([ChannelObject("Run", name, values[:count]) for name, values, count in arrays])
    channels, warnings = opened(path)
    assert [len(samples_of(each)) for each in channels] == counts
    assert (len(warnings), warned in "".join(warnings)) == (bool(warned), True)


@pytest.mark.parametrize("count", [400, 200])
@pytest.mark.parametrize(
    "variables",
    [
        lambda a, b: {"z1": a, "z2": b, "t1": np.arange(len(a)) / 200, "t2": np.arange(len(b)) / 100},
        lambda a, b: {"slab": a, "desk": b, "fs_slab": 200, "desk_dt": 0.01},
        lambda a, b: {"slab": {"z": a, "fs": 200}, "desk": {"z": b, "fs": 100}},
        lambda a, b: {"slab": a, "fs": 200, "desk": {"z": b, "t": np.arange(len(b)) / 100, "fs": 100}},
    ],
    ids=["times", "tied names", "structs", "mixed"],
)
def test_each_mat_array_keeps_its_own_rate(path, variables, count):
    mat(variables(SIGNAL, -SIGNAL[:count]))(path)
    (slab, desk), _ = opened(path)
    assert (slab.sample_rate_hz, desk.sample_rate_hz) == (200, 100)
    np.testing.assert_array_equal(samples_of(desk), -SIGNAL[:count])


def test_a_mat_files_start_is_used_and_rates_that_disagree_are_refused(path):
    mat({"z": SIGNAL, "fs": 200, "start_time": "01-Mar-2025 01:00:00", "timezone": "Europe/Paris"})(path)
    assert opened(path)[0][0].start_ns == MARCH_FIRST_NS
    mat({"z": SIGNAL, "fs": 200, "dt": 0.01})(path)
    with pytest.raises(InputError, match=r"the variable fs and the variable dt give different rates.*--rate"):
        opened(path)


@pytest.mark.parametrize("is_packed", [False, True])
def test_an_array_inside_a_struct_counts_towards_the_limit(path, monkeypatch, is_packed):
    mat({"run": {"z": np.zeros(100_000, np.int8)}}, do_compression=is_packed)(path)
    monkeypatch.setattr(stretch, "MOST_LOADED_BYTES", 500_000)
    with pytest.raises(InputError, match="the limit for MAT"):
        opened(path, rate_hz=500)


def test_lvm_channels_and_runs_keep_their_own_step_unit_and_start(save):
    text = segment(x_columns=1).replace("Delta_X\t0.002000\t0.002000", "Delta_X\t0.002000\t0.004000")
    assert [each.sample_rate_hz for each in opened(save(FILE_HEADER + text))[0]] == [500, 250]
    text = (
        segment() + segment(step="0.001000", time="00:01:00") + segment(time="00:02:00").replace("m/s²", "g")
    )
    channels, _ = opened(save(FILE_HEADER + text))
    assert outline(each for each in channels if each.name == "z") == [
        ("m/s²", 500, 0.5, 400, []),
        ("m/s²", 1000, 60, 400, []),
        ("g", 500, 120, 400, []),
    ]


@pytest.mark.parametrize(
    ("fields", "start"),
    [
        (["DATE 13/MAR/2025", "TIME 14:30:00.750"], "14:30:00.750000"),
        (["DATE 13/MAR/25", "TIME 14:30:00", "TIME_MICROSECONDS 500"], "14:30:00.000500"),
        (["DATE 2025-03-13", "TIME 2:30:00 PM"], "14:30:00"),
        (["DATE 13 03 2025", "TIME 14.30"], "14:30:00"),
        (["DATE 14/MAR/2025", "TIME 00:30:00", "DATE_UTC 13/MAR/2025", "TIME_UTC 14:30:00"], "14:30:00"),
    ],
)
def test_a_seg2_start_is_read_however_its_maker_wrote_it(path, fields, start):
    seg2(path, header=[f"ACQUISITION_{each}" for each in fields])
    [channel], warnings = opened(path)
    assert (to_iso(channel.start_ns), warnings) == (f"2025-03-13T{start}Z", [])


def test_seg2_keeps_its_zone_its_delay_and_the_micro_of_its_unit(path):
    header = ["ACQUISITION_DATE 01/03/2025", "ACQUISITION_TIME 01:00:01", "TIME_ZONE CET"]
    seg2(path, header=[*header, "DELAY -1", "SCALE_UNIT µm/s²"])
    [channel], _ = opened(path)
    assert (channel.start_ns, channel.quantity, channel.sensitivity) == (
        MARCH_FIRST_NS,
        "acceleration",
        pytest.approx(1e6),
    )
    seg2(path, header=["ACQUISITION_DATE unset", "ACQUISITION_TIME 0"])
    [channel], [warning] = opened(path)
    assert (channel.has_clock, "--file-start" in warning) == (False, True)


@pytest.mark.parametrize(
    ("code", "incidence", "vertical", "is_doubted"),
    [
        ("VERT", None, True, False),
        ("EW", None, False, False),
        ("HH3", 90, False, False),
        ("HHZ", 90, False, True),
    ],
)
def test_a_sac_code_and_its_incidence_give_the_direction(path, code, incidence, vertical, is_doubted):
    header = {} if incidence is None else {"cmpinc": incidence}
    SACTrace(data=SIGNAL.astype(np.float32), delta=0.01, kcmpnm=code, **header).write(str(path))
    [channel], _ = opened(path)
    assert (channel.vertical, bool(channel.direction_doubt)) == (vertical, is_doubted)


def test_uff_takes_fortrans_exponents(path):
    uff(path)
    path.write_bytes(path.read_bytes().replace(b"e-0", b"D-0").replace(b"e+0", b"D+0"))
    assert b"D-01" in path.read_bytes()
    np.testing.assert_allclose(samples_of(opened(path)[0][0]), SIGNAL)


def trace():
    header = {"network": "XX", "station": "LAB", "channel": "HHZ", "sampling_rate": 200}
    return obspy.Trace(COUNTS, {**header, "starttime": obspy.UTCDateTime(ns=MARCH_FIRST_NS)})


def test_slist_gives_one_channel_for_its_six_columns(path):
    (whole := trace()).stats.ascii = {"unit": "NM/S"}
    first = whole.stats.starttime
    obspy.Stream([whole.slice(first, first + 4.995), whole.slice(first + 6)]).write(str(path), "SLIST")
    assert outline(opened(path)[0]) == [("NM/S", 200, 0, 2800, [(5, 1)])]


def without_blockettes(data, order):
    for start in range(0, len(data), 512):
        data[start + 39], data[start + 46 : start + 56] = 0, bytes(10)


def with_ticks_of_10000(data, order):
    struct.pack_into(f"{order}HHBBBxH", data, 20, 2025, 59, 23, 59, 59, 10_000)


def with_volume_header(data, order):
    data[:0] = b"000001V 011  21  1LAB       2".ljust(512)


@pytest.mark.parametrize(
    ("age", "order"),
    [
        (without_blockettes, ">"),
        (with_ticks_of_10000, ">"),
        (with_ticks_of_10000, "<"),
        (with_volume_header, ">"),
    ],
)
def test_older_seed_records_lose_no_sample(path, age, order):
    trace().write(str(path), "MSEED", reclen=512, encoding="STEIM1", byteorder=order)
    age(data := bytearray(path.read_bytes()), order)
    path.write_bytes(data)
    [channel], warnings = opened(path)
    np.testing.assert_array_equal(samples_of(channel), COUNTS)
    assert (channel.start_ns, channel.sample_count, warnings) == (MARCH_FIRST_NS, len(COUNTS), [])


@pytest.mark.parametrize("container", ["WAV", "RF64"])
@pytest.mark.parametrize("reserved", [0, 8192])
def test_a_wav_that_holds_more_than_its_header_states_is_read_to_its_last_sample(path, container, reserved):
    soundfile.write(path, COUNTS[:1000].astype(np.int16), 200, format=container)
    path.write_bytes(path.read_bytes() + COUNTS[1000:].astype("<i2").tobytes() + bytes(reserved))
    [channel], [warning] = opened(path)
    np.testing.assert_array_equal(samples_of(channel) * 32768, COUNTS)
    assert "all 15 s are used" in warning


@pytest.mark.parametrize(
    "tail", [b"iXML" + struct.pack("<I", 200) + b"x" * 200, b"ID3" + b"\3" * 200, bytes(200)]
)
def test_what_follows_a_wavs_samples_is_none_of_them(path, tail):
    soundfile.write(path, SIGNAL, 200, format="WAV")
    path.write_bytes(path.read_bytes() + tail)
    [channel], warnings = opened(path)
    assert (channel.sample_count, warnings) == (400, [])


def test_a_cell_that_is_only_formatted_takes_no_room(path):
    sheet = (workbook := openpyxl.Workbook()).active
    for row in [["z (mm/s)"], *SIGNAL[:, None].tolist()]:
        sheet.append(row)
    sheet["XFD20000"].number_format = "0.00"
    with path.open("wb") as file:
        workbook.save(file)
    [channel], warnings = opened(path, rate_hz=200)
    assert (channel.unit, channel.sample_count, warnings) == ("mm/s", 400, [])
