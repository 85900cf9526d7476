import numpy as np
import pytest
from pymseed import DataEncoding, MS3Record

from groundwatch.core.errors import InputError
from tests.acquisition.files.reading import MARCH_FIRST_NS, gaps_s, opened, samples_of

COUNTS = np.random.default_rng(1).integers(-5000, 5000, 2000, dtype=np.int32)


def records(start_s=0, version=2, component="Z", rate_hz=100):
    record = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
    record.sourceid = f"FDSN:XX_LAB__H_H_{component}"
    record.formatversion, record.samprate, record.starttime = (
        version,
        rate_hz,
        MARCH_FIRST_NS + round(start_s * 1e9),
    )
    return [bytes(each) for each in record.generate(COUNTS, "i")]


def save(path, parts):
    path.write_bytes(b"".join(parts))
    return path


@pytest.mark.parametrize("version", [2, 3])
def test_interleaved_channels_are_told_apart(tmp_path, version):
    pairs = zip(records(0, version), records(0, version, "N"), strict=True)
    (z, north), warnings = opened(save(tmp_path / "day.txt", map(b"".join, pairs)))
    assert (z.id, z.start_ns, z.has_clock, z.sample_count) == ("XX.LAB..HHZ", MARCH_FIRST_NS, True, 2000)
    assert (z.vertical, north.vertical, z.quantity) == (True, False, None)
    np.testing.assert_array_equal(samples_of(north), COUNTS)
    assert not warnings


def test_files_and_records_are_put_in_time_order(tmp_path):
    [channel], _ = opened(save(tmp_path / "b", records(25)), save(tmp_path / "a", records()[::-1]))
    np.testing.assert_array_equal(samples_of(channel), np.tile(COUNTS, 2))
    assert gaps_s(channel) == [(20, 5)]


def test_overlap_is_given_once(tmp_path):
    [channel], warnings = opened(save(tmp_path / "a", records() + records(15)))
    np.testing.assert_array_equal(samples_of(channel), np.r_[COUNTS, COUNTS[500:]])
    assert "left out (500)" in warnings[0]


def test_a_change_of_rate_makes_another_channel(tmp_path):
    channels, _ = opened(save(tmp_path / "a", records() + records(20, rate_hz=200)))
    assert {channel.id: channel.sample_rate_hz for channel in channels} == {
        "a:XX.LAB..HHZ": 100,
        "a:XX.LAB..HHZ#2": 200,
    }


@pytest.mark.parametrize("version", [2, 3])
def test_a_cut_off_file_keeps_its_whole_records(tmp_path, version):
    first, second, *_ = records(0, version)
    [channel], [warning] = opened(save(tmp_path / "a", [first, second[:200]]))
    assert f"cut off or damaged at byte {len(first)}" in warning
    np.testing.assert_array_equal(samples_of(channel), COUNTS[: MS3Record.parse(first).samplecnt])
    with pytest.raises(InputError, match="first miniSEED record is cut off"):
        opened(save(tmp_path / "b", [first[:100]]))


def test_a_record_that_cannot_be_decoded_is_a_gap(tmp_path):
    parts = records()
    parts[2] = parts[2][:128] + bytes(384)
    [channel], warnings = opened(save(tmp_path / "a", parts))
    assert len(gaps_s(channel)) == 1
    assert "byte 1024 is damaged" in warnings[0]


def test_real_gaps_are_kept(recordings):
    [channel], _ = opened(recordings / "gaps.mseed")
    assert [length_s for _, length_s in gaps_s(channel)] == [2.06, 2.06, 4.12]


@pytest.mark.parametrize("version", [2, 3])
def test_reading_goes_on_after_a_damaged_header(tmp_path, version):
    parts = records(0, version)
    parts[2] = b"?" * 40 + parts[2][40:]
    [channel], [warning] = opened(save(tmp_path / "a", parts))
    assert len(samples_of(channel)) == len(COUNTS) - MS3Record.parse(records(0, version)[2]).samplecnt
    assert (len(gaps_s(channel)), samples_of(channel)[-1]) == (1, COUNTS[-1])
    assert f"{len(parts[2])} bytes in all" in warning


@pytest.mark.parametrize("version", [2, 3])
def test_a_long_file_from_a_drifting_clock_has_no_gap(tmp_path, version):
    parts = [part for index in range(500) for part in records(index * 20.0004, version)]
    [channel], warnings = opened(save(tmp_path / "a", parts))
    assert (tmp_path / "a").stat().st_size > 2 * 2**20
    np.testing.assert_array_equal(samples_of(channel), np.tile(COUNTS, 500))
    assert (gaps_s(channel), warnings) == ([], [])


def test_a_later_file_fills_an_earlier_ones_gap(tmp_path):
    [channel], _ = opened(save(tmp_path / "a", records() + records(40)), save(tmp_path / "b", records(20)))
    np.testing.assert_array_equal(samples_of(channel), np.tile(COUNTS, 3))


def test_log_records_are_no_channel(tmp_path):
    log = MS3Record(reclen=512, encoding=DataEncoding.TEXT)
    log.sourceid, log.samprate, log.starttime = "FDSN:XX_LAB__L_O_G", 0, MARCH_FIRST_NS
    [channel], _ = opened(save(tmp_path / "a", [*map(bytes, log.generate("GPS locked", "t")), *records()]))
    np.testing.assert_array_equal(samples_of(channel), COUNTS)


def test_a_code_that_is_no_text_is_refused_in_words(tmp_path):
    with pytest.raises(InputError, match="name in it is no text"):
        opened(save(tmp_path / "a", [each.replace(b"HHZ", b"HH\xff") for each in records()]))
