import numpy as np
import pytest
from pymseed import MS3Record

from acquisition.block import Block
from acquisition.errors import InputError
from storage.archive import Archive

S = 10**9
NEW_YEAR_NS = 1_767_225_600 * S


def ramp(first, stop, channel="wilcox.z"):
    """At 100 Hz, with each sample's value its number since midnight."""
    return Block(channel, NEW_YEAR_NS + first * S // 100, 100.0, np.arange(first, stop, dtype=np.int32))


def values(blocks):
    return [value for block in blocks for value in block.samples.tolist()]


def everything(folder, channel="wilcox.z"):
    return list(Archive(folder).read(channel, 0, 10**20))


def files(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("dtype", [np.int32, np.float32, np.float64])
@pytest.mark.parametrize("rate_hz", [1000.0, 2048.0, 99.9973])
def test_any_bits_come_back_exactly_across_midnight(tmp_path, dtype, rate_hz):
    samples = np.frombuffer(np.random.default_rng(1).bytes(80_000), dtype=dtype)
    block = Block("UW.STA..HHZ", NEW_YEAR_NS - S - 123, rate_hz, samples)
    Archive(tmp_path).append([block])
    found = everything(tmp_path, block.channel)
    assert b"".join(each.samples.tobytes() for each in found) == samples.tobytes()
    assert (found[0].start_ns, found[0].sample_rate_hz) == (block.start_ns, rate_hz)
    assert abs(Archive(tmp_path).end_ns(block.channel) - block.end_ns) <= 2
    assert Archive(tmp_path).append([block]) == []
    assert [path.relative_to(tmp_path).as_posix() for path in files(tmp_path)] == [
        "2025/UW/STA/HHZ.D/UW.STA..HHZ.D.2025.365",
        "2026/UW/STA/HHZ.D/UW.STA..HHZ.D.2026.001",
    ]


def test_repeats_are_dropped_and_gaps_stay_gaps(tmp_path):
    assert Archive(tmp_path).end_ns("wilcox.z") is None
    Archive(tmp_path).append([ramp(0, 100)])
    new = Archive(tmp_path).append([ramp(0, 100), ramp(50, 150), ramp(50, 150), ramp(300, 310)])
    for blocks in (new, everything(tmp_path)[1:]):
        assert values(blocks) == [*range(100, 150), *range(300, 310)]
        assert [block.start_ns - NEW_YEAR_NS for block in blocks] == [S, 3 * S]


def test_a_period_is_cut_to_the_sample(tmp_path):
    archive = Archive(tmp_path)
    archive.append([ramp(first, first + 70) for first in range(-700, 7000, 70)])
    for first, stop in [(-15, 15), (0, 70), (3333, 4444), (6999, 7000), (5, 5)]:
        block = ramp(first, stop)
        assert values(archive.read("wilcox.z", block.start_ns, block.end_ns)) == list(range(first, stop))


@pytest.mark.parametrize("padding", [b"", bytes(4096)], ids=["cut", "zeros"])
@pytest.mark.parametrize("kept", [0, 2, 39, 90])
def test_a_torn_tail_is_ignored_and_then_replaced_by_the_resent_block(tmp_path, kept, padding):
    Archive(tmp_path).append([ramp(0, 100)])
    (path,) = files(tmp_path)
    whole = path.stat().st_size
    Archive(tmp_path).append([ramp(100, 200)])
    path.write_bytes(path.read_bytes()[: whole + kept] + padding)
    assert values(everything(tmp_path)) == list(range(100))
    assert values(Archive(tmp_path).append([ramp(0, 200)])) == list(range(100, 200))
    assert [record.samplecnt for record in MS3Record.from_file(str(path))] == [100, 100]


def test_damage_within_a_file_loses_one_record(tmp_path):
    Archive(tmp_path).append([ramp(0, 100), ramp(100, 200), ramp(200, 300)])
    (path,) = files(tmp_path)
    contents = bytearray(path.read_bytes())
    contents[len(contents) // 2] ^= 1
    path.write_bytes(contents)
    assert values(everything(tmp_path)) == [*range(100), *range(200, 300)]


def test_a_failed_append_adds_nothing(tmp_path):
    archive = Archive(tmp_path)
    (tmp_path / "2026").write_text("in the way")
    with pytest.raises(OSError):
        archive.append([ramp(-100, 100)])
    (tmp_path / "2026").unlink()
    assert values(archive.append([ramp(-100, 100)])) == values(everything(tmp_path)) == list(range(-100, 100))


def test_odd_ids_stay_apart_and_inside_the_folder(tmp_path):
    ids = ["wilcox.z", "Wilcox.Z", "wilcox z", "../up", "con", "UW.NUL..HHZ", "地震", "*", "x" * 300]
    folder = tmp_path / "archive"
    Archive(folder).append([ramp(index, index + 1, channel) for index, channel in enumerate(ids)])
    assert [values(everything(folder, channel)) for channel in ids] == [[index] for index in range(len(ids))]
    assert files(tmp_path) == files(folder)
    assert len({path.name.lower() for path in files(folder)}) == len(ids)


def test_an_impossible_time_is_named(tmp_path):
    with pytest.raises(InputError, match="check the clock"):
        Archive(tmp_path).append([Block("a", 2**63 - 1, 100.0, np.zeros(5))])
