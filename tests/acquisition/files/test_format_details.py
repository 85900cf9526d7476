"""What the formats with a structure of their own state in less usual places, and damage to them."""

import struct
import zlib

import numpy as np
import obspy
import pytest
import soundfile
from nptdms import ChannelObject, RootObject, TdmsWriter

from groundwatch.core.errors import InputError
from groundwatch.core.times import to_iso
from tests.acquisition.files.reading import SIGNAL, gaps_s, opened, samples_of
from tests.acquisition.files.test_formats import mat, sac, uff
from tests.acquisition.files.test_statements import START


def trace(channel="HHZ", samples=SIGNAL, after_s=0):
    header = {"station": "LAB", "channel": channel, "sampling_rate": 200, "ascii": {"unit": "NM/S"}}
    return obspy.Trace(samples, {**header, "starttime": obspy.UTCDateTime(START) + after_s})


def tdms(path, root=None, **properties):
    with TdmsWriter(str(path)) as writer:
        channel = ChannelObject("Run", "z", SIGNAL, {"wf_increment": 0.005, **properties})
        writer.write_segment([RootObject(root), channel])


def tagged_wav(path):
    with soundfile.SoundFile(path, "w", 200, 1, format="WAV") as file:
        file.date = START
        file.write(SIGNAL / 2)


@pytest.mark.parametrize("form", ["SLIST", "TSPAIR"])
def test_each_header_line_gives_its_traces_unit_start_and_direction(path, form):
    obspy.Stream([trace("HHE"), trace("HHZ")]).write(str(path), form)
    (east, up), warnings = opened(path)
    assert (east.vertical, up.vertical, warnings) == (False, True, [])
    assert (up.sensitivity, to_iso(up.start_ns), up.zone_is_assumed) == (pytest.approx(1e9), START, False)
    np.testing.assert_allclose(samples_of(up), SIGNAL)


def test_a_tspair_header_pasted_with_no_break_spaces_still_gives_its_unit(path):
    trace().write(str(path), "TSPAIR")
    path.write_bytes(path.read_text().replace(" ", "\xa0").encode())
    assert opened(path)[0][0].unit == "NM/S"


def test_rows_cut_out_of_a_tspair_file_are_a_gap(path):
    trace().write(str(path), "TSPAIR")
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:201] + lines[221:]))
    assert gaps_s(opened(path)[0][0]) == [(1, 0.1)]


@pytest.mark.parametrize(
    "write",
    [
        lambda path: tdms(path, {"DateTime": np.datetime64(START[:-1])}),
        mat({"z": SIGNAL, "fs": 200, "start_time": [2025, 3, 13, 14, 30, 0.0]}),
        lambda path: uff(path, id3="Date: 13-Mar-25 Time: 14:30:00"),
        tagged_wav,
    ],
    ids=["TDMS property", "MAT date vector", "UFF labels", "WAV tag"],
)
def test_a_start_in_a_less_usual_place_is_used(path, write):
    write(path)
    [channel], _ = opened(path)
    assert to_iso(channel.start_ns) == START


def test_a_matrix_may_have_a_name_a_unit_and_a_rate_for_each_column(path):
    settings = {"Fs": [200, 100], "units": np.array(["g   ", "mm/s"]), "names": np.array(["X", "Z"], object)}
    mat({"data": np.column_stack([SIGNAL, SIGNAL[::-1]]), **settings})(path)
    assert [(each.sample_rate_hz, each.unit, each.vertical) for each in opened(path)[0]] == [
        (200, "g", False),
        (100, "mm/s", True),
    ]


@pytest.mark.filterwarnings("ignore:File will be written with more than one")
def test_miniseed_that_turns_from_whole_numbers_to_floats_loses_nothing(path):
    counts = np.round(1000 * SIGNAL)
    parts = [trace(samples=counts.astype("i4")), trace(samples=counts.astype("f4"), after_s=2)]
    obspy.Stream(parts).write(str(path), "MSEED")
    [channel], warnings = opened(path)
    np.testing.assert_array_equal(samples_of(channel), np.tile(counts, 2))
    assert not warnings


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.rstrip("\n").encode(),
        lambda text: text.replace("\n", "  \n").encode(),
        lambda text: text.encode("utf-8-sig"),
    ],
    ids=["no last line end", "trailing spaces", "byte-order mark"],
)
def test_alphanumeric_sac_is_read_after_an_editor_saved_it(path, saved):
    sac(path, ascii=True)
    path.write_bytes(saved(path.read_text()))
    [channel], warnings = opened(path)
    assert (channel.id, channel.sample_count, warnings) == ("XX.LAB..HHZ", 400, [])


def test_a_start_that_no_calendar_holds_is_refused(path):
    tdms(path, wf_start_time=np.datetime64(START[:-1]), wf_start_offset=1e13)
    with pytest.raises(InputError, match="centuries from today"):
        opened(path)


def test_damage_inside_a_compressed_mat_element_is_found_before_scipy_reads_it(path):
    mat({"z": SIGNAL})(path)
    head, element = path.read_bytes()[:128], bytearray(path.read_bytes()[128:])
    element[48] = 99  # the type of the array's values
    packed = zlib.compress(element)
    path.write_bytes(head + struct.pack("<2I", 15, len(packed)) + packed)
    with pytest.raises(InputError, match="damaged: an element of unknown type"):
        opened(path)


def test_a_mat_array_that_is_wrongly_flagged_as_complex_is_refused(path):
    mat({"z": SIGNAL, "fs": 200})(path)
    data = bytearray(path.read_bytes())
    data[145] |= 8
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged: an array lacks its values"):
        opened(path)
