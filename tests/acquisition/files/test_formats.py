"""Files written by each format's own library, or byte by byte where it has no writer."""

import struct
import sys
from datetime import datetime, timedelta

import h5py
import numpy as np
import obspy
import openpyxl
import pytest
import pyuff
import xlwt
from nptdms import ChannelObject, TdmsWriter
from obspy.io.sac import SACTrace
from scipy.io import savemat

from groundwatch.acquisition.files import stretch
from groundwatch.core.errors import InputError
from tests.acquisition.files.reading import MARCH_FIRST_NS, SIGNAL, gaps_s, opened, samples_of

TIMES_S = np.arange(400) / 1024
SEG2_START = ("ACQUISITION_DATE 01/MAR/2025", "ACQUISITION_TIME 00:00:00")


def sac(path, **options):
    header = {"network": "XX", "station": "LAB", "channel": "HHZ", "sampling_rate": 1024}
    trace = obspy.Trace(
        SIGNAL.astype(np.float32), {**header, "starttime": obspy.UTCDateTime(ns=MARCH_FIRST_NS)}
    )
    SACTrace.from_obspy_trace(trace).write(str(path), **options)


def uff(path, binary=0, uneven=False, unit="mm/s", **fields):
    record = pyuff.prepare_58(
        binary=binary,
        func_type=1,
        id3="01-Mar-25 00:00:00",
        rsp_node=7,
        rsp_dir=3,
        ref_node=0,
        ref_dir=0,
        abscissa_spacing=int(not uneven),
        abscissa_spec_data_type=17,
        ordinate_spec_data_type=11,
        ordinate_axis_units_lab=unit,
        orddenom_spec_data_type=0,
        x=TIMES_S,
        data=SIGNAL,
    )
    pyuff.UFF(str(path)).write_sets({**record, **fields}, mode="add")


def tdms(path):
    properties = {
        "wf_increment": 1 / 1024,
        "wf_start_time": np.datetime64(MARCH_FIRST_NS // 1000, "us"),
        "unit_string": "mm/s",
    }
    with TdmsWriter(str(path)) as writer:
        for piece in np.split(SIGNAL, 4):
            writer.write_segment([ChannelObject("Run", "z", piece, properties)])


def tdms_table(path):
    with TdmsWriter(str(path)) as writer:
        writer.write_segment(
            [ChannelObject("Run", "Time (s)", TIMES_S), ChannelObject("Run", "z (mm/s)", SIGNAL)]
        )


def mat(variables, **options):
    return lambda path: savemat(path, variables, appendmat=False, **options)


def mat_hdf5(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["z"], file["Fs"], file["units"] = SIGNAL[None], [[1024.0]], np.array([[*b"mm/s"]], "u2").T
        file["units"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def seg2(path, count=1, header=SEG2_START, samples=SIGNAL, rate_hz=1024, peak=1):
    def strings(*texts):
        packed = (text.encode("latin-1") + b"\0" for text in texts)
        return b"".join(struct.pack("<H", len(text) + 2) + text for text in packed).ljust(192, b"\0")

    head = strings(*header)
    fields = strings(f"SAMPLE_INTERVAL {1 / rate_hz}", f"DESCALING_FACTOR {0.0002 * peak}", "STACK 2")
    trace = (
        struct.pack("<HHLLB19x", 0x4422, 224, 4 * len(samples), len(samples), 2)
        + fields
        + np.round(samples * 1e4).astype("<i4").tobytes()
    )
    pointers = struct.pack(f"<{count}L", *(224 + 4 * count + index * len(trace) for index in range(count)))
    opening = struct.pack("<HHHHB2sB2s18x", 0x3A55, 1, 4 * count, count, 1, b"", 1, b"\n")
    path.write_bytes(opening + pointers + head + trace * count)


def xlsx(path, times=TIMES_S, heading="Time (s)"):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Survey of the basement"])
    sheet = workbook.create_sheet("Raw data")
    for row in [["Run 2"], [], [heading, "z (mm/s)"], *zip(times, SIGNAL, strict=True)]:
        sheet.append(row)
    with path.open("wb") as file:
        workbook.save(file)


def xls(path):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Raw data")
    for row, cells in enumerate([["Time (s)", "z (mm/s)"], *zip(TIMES_S, SIGNAL, strict=True)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    workbook.save(path)


WRITERS = {
    "SAC": (sac, None, True),
    "SAC big-endian": (lambda path: sac(path, byteorder="big"), None, True),
    "SAC alphanumeric": (lambda path: sac(path, ascii=True), None, True),
    "UFF58": (uff, "mm/s", True),
    "UFF58 binary": (lambda path: uff(path, binary=1), "mm/s", True),
    "UFF58 uneven": (lambda path: uff(path, uneven=True), "mm/s", True),
    "TDMS": (tdms, "mm/s", True),
    "TDMS table": (tdms_table, "mm/s", False),
    "MAT": (mat({"z": SIGNAL, "fs": 1024, "units": "mm/s"}, do_compression=True), "mm/s", False),
    "MAT struct": (mat({"run": {"dt": 1 / 1024, "z": SIGNAL}}), None, False),
    "MAT matrix": (mat({"data": np.array([TIMES_S, SIGNAL])}), None, False),
    "MAT 4": (mat({"z": SIGNAL, "t": TIMES_S}, format="4"), None, False),
    "MAT 7.3": (mat_hdf5, "mm/s", False),
    "SEG-2": (seg2, "mV", True),
    "XLSX": (xlsx, "mm/s", False),
    "XLS": (xls, "mm/s", False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_is_known_by_its_content_and_gives_the_same_record(path, name):
    write, unit, has_clock = WRITERS[name]
    write(path)
    [channel], _ = opened(path)
    assert (channel.format, channel.sample_rate_hz, channel.unit) == (name.split()[0], 1024, unit)
    assert (channel.start_ns, channel.vertical, gaps_s(channel)) == (MARCH_FIRST_NS * has_clock, True, [])
    np.testing.assert_allclose(samples_of(channel), SIGNAL, atol=1e-6)


@pytest.mark.parametrize("name", ["SAC", "SAC alphanumeric", "UFF58", "UFF58 binary", "TDMS"])
def test_a_cut_off_file_keeps_what_came_before(path, name):
    WRITERS[name][0](path)
    path.write_bytes(path.read_bytes()[:-333])
    [channel], [warning] = opened(path)
    samples = samples_of(channel)
    np.testing.assert_allclose(samples, SIGNAL[: len(samples)], atol=1e-6)
    assert (300 <= len(samples) < 400, "cut off" in warning) == (True, True)


def test_a_cut_off_seg2_file_keeps_its_whole_traces(path):
    seg2(path, count=3)
    path.write_bytes(path.read_bytes()[:-333])
    channels, [warning] = opened(path)
    assert (len(channels), "2 of its 3 traces" in warning) == (2, True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_at_any_place_is_read_or_refused_in_words(path, name):
    WRITERS[name][0](path)
    data = path.read_bytes()
    for size in np.geomspace(4, len(data) - 1, 20).astype(int):
        path.write_bytes(data[:size])
        try:
            assert all(len(samples_of(channel)) <= 400 for channel in opened(path)[0])
        except InputError as error:
            assert str(path) in str(error)


@pytest.mark.parametrize("name", ["SEG-2", "MAT 7.3"])
def test_without_the_extra_its_formats_name_it(path, monkeypatch, name):
    WRITERS[name][0](path)
    for module in ("h5py", "obspy.io.seg2.seg2"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"pip install 'groundwatch\[seismic\]'"):
        opened(path)


@pytest.mark.parametrize("name", ["UFF58", "MAT", "SEG-2", "XLS"])
def test_a_file_too_large_to_load_is_refused(path, monkeypatch, name):
    WRITERS[name][0](path)
    monkeypatch.setattr(stretch, "MOST_LOADED_BYTES", 1000)
    with pytest.raises(InputError, match="the limit for"):
        opened(path)


def test_sac_velocity_is_in_nanometres_with_a_warning(path):
    SACTrace(data=SIGNAL.astype(np.float32), delta=0.01, idep="ivel", cmpinc=90).write(str(path))
    [channel], [warning] = opened(path)
    assert (channel.sensitivity, channel.vertical) == (pytest.approx(1e9), False)
    assert "--sensitivity" in warning


@pytest.mark.parametrize("binary", [0, 1])
def test_uff_keeps_time_records_and_reads_units_in_a_code_page(path, binary):
    uff(path, binary, func_type=4)
    uff(path, binary, unit="m/s^", rsp_dir=-1)
    path.write_bytes(path.read_bytes().replace(b"m/s^", "m/s²".encode("cp1252")))
    [channel], _ = opened(path)
    assert (channel.id, channel.unit, channel.vertical) == ("7-X", "m/s²", False)


def test_a_workbooks_dates_give_a_clock(path):
    start = datetime.fromisoformat("2025-03-01")
    xlsx(path, [start + timedelta(milliseconds=10 * row) for row in range(400)], "When")
    [channel], _ = opened(path)
    assert (channel.start_ns, channel.sample_rate_hz) == (MARCH_FIRST_NS, 100)


def test_a_damaged_mat_element_is_refused(path):
    mat({"z": SIGNAL})(path)
    path.write_bytes(path.read_bytes().replace(struct.pack("<2I", 9, 3200), struct.pack("<2I", 200, 3200)))
    with pytest.raises(InputError, match="damaged: an element of unknown type"):
        opened(path)


def test_arrays_without_a_rate_ask_for_it(path):
    mat({"z": SIGNAL})(path)
    with pytest.raises(InputError, match="--rate"):
        opened(path)
    assert opened(path, rate_hz=250)[0][0].sample_rate_hz == 250


def test_datagrams_are_put_in_order_and_a_lost_one_is_a_gap(save):
    lines = [
        f"{{'EHZ', {1740787200 + n / 4:.3f}, {', '.join(map(str, range(25 * n, 25 * n + 25)))}}}\n"
        for n in range(200)
    ]
    lines[63:65] = lines[64], lines[63], lines[64]
    del lines[101]
    [channel], warnings = opened(save("".join(lines)[:-9]))
    np.testing.assert_array_equal(samples_of(channel), np.r_[0:2500, 2525:4975])
    assert (channel.sample_rate_hz, gaps_s(channel), "cut off" in warnings[0]) == (100, [(25, 0.25)], True)
