import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy import UTCDateTime, read
from obspy.clients.filesystem.sds import Client

from groundwatch.acquisition.block import Block
from groundwatch.core.errors import InputError
from groundwatch.storage.waveforms.archive import Archive
from groundwatch.storage.waveforms.day_file import write_tails
from tests.support.waveforms import NEW_YEAR_NS, S, day_files, everything, filed, ramp, values


def sample_times_ns(blocks):
    return np.concatenate(
        [
            each.start_ns - NEW_YEAR_NS + np.arange(len(each.samples)) * 1e9 / each.sample_rate_hz
            for each in blocks
        ]
    )


def codes(folder):
    return json.loads((folder / "channels.json").read_text())["channels"]


@pytest.mark.parametrize("dtype", [np.int32, np.float32, np.float64])
@pytest.mark.parametrize("rate_hz", [1000.0, 2048.0, 99.9973, 1000 / 3])
def test_any_bits_come_back_exactly_across_midnight(tmp_path, dtype, rate_hz):
    samples = np.frombuffer(np.random.default_rng(1).bytes(80_000), dtype=dtype)
    block = Block("UW.STA..HHZ", NEW_YEAR_NS - S - 123, rate_hz, samples)
    archive = Archive(tmp_path)
    archive.append([block])
    for settle in (lambda: None, archive.fold):
        settle()
        found = everything(tmp_path, block.channel)
        assert b"".join(each.samples.tobytes() for each in found) == samples.tobytes()
        assert {each.sample_rate_hz for each in found} == {rate_hz}
        np.testing.assert_allclose(sample_times_ns(found), sample_times_ns([block]), rtol=0, atol=1000)
        assert abs(Archive(tmp_path).end_ns(block.channel) - block.end_ns) <= 1000
    assert Archive(tmp_path).append([block]) == []
    assert [path.relative_to(tmp_path).as_posix() for path in day_files(tmp_path)] == [
        "2025/UW/STA/HHZ.D/UW.STA..HHZ.D.2025.365",
        "2026/UW/STA/HHZ.D/UW.STA..HHZ.D.2026.001",
    ]


STEPS = st.tuples(
    st.integers(1, 600),
    st.one_of(st.just(0.0), st.floats(-0.45, 0.45), st.floats(0.5, 500)),
    st.sampled_from([1000.0] * 3 + [250.0]),
    st.sampled_from([np.float32] * 3 + [np.int32]),
    st.booleans(),
)


@settings(max_examples=40)
@given(st.lists(STEPS, min_size=1, max_size=12), st.floats(0, 1), st.floats(0, 1))
def test_drift_gaps_and_changes_of_rate_keep_every_sample_and_its_time(tmp_path_factory, steps, low, high):
    archive = Archive(tmp_path_factory.mktemp("archive"))
    blocks, due_ns, count = [], NEW_YEAR_NS - S, 0
    for length, late_ms, rate_hz, dtype, fold in steps:
        blocks.append(
            Block("a", due_ns + round(late_ms * 1e6), rate_hz, np.arange(count, count + length, dtype=dtype))
        )
        archive.append(blocks[-1:])
        due_ns, count = blocks[-1].end_ns, count + length
        if fold:
            archive.fold()
    times_ns = sample_times_ns(blocks)
    first, last = sorted(round(share * (count - 1)) for share in (low, high))
    found = list(
        archive.read("a", NEW_YEAR_NS + int(times_ns[first]), NEW_YEAR_NS + int(times_ns[last]) + 10_000)
    )
    assert values(found) == list(range(first, last + 1))
    np.testing.assert_allclose(sample_times_ns(found), times_ns[first : last + 1], rtol=0, atol=1000)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", [np.int32, np.float32, np.float64])
def test_obspys_sds_client_reads_it_by_the_stored_codes(tmp_path, dtype):
    channel = "mechanical-engineering-annex.z"
    samples = np.random.default_rng(2).normal(0, 1e4, 20_000).astype(dtype)
    whole = Block(channel, NEW_YEAR_NS - 10 * S + 321_000, 1000.0, samples)
    with closing(Archive(tmp_path)) as archive:
        for first in range(0, len(samples), 2500):
            archive.append([whole.part(first, first + 2500)])
            archive.fold()
    assert codes(tmp_path) == {channel: "XX.MECHA.00.FYZ"}
    midnight = UTCDateTime(2026, 1, 1)
    (trace,) = Client(str(tmp_path)).get_waveforms("XX", "MECHA", "00", "FYZ", midnight - 60, midnight + 60)
    assert (trace.stats.starttime.ns, trace.stats.sampling_rate) == (whole.start_ns, 1000)
    np.testing.assert_array_equal(trace.data, samples)


def test_obspy_finds_a_steered_channel_at_its_true_time_and_smooths_the_steps_after_that(tmp_path):
    blocks = [ramp(first, first + 250, rate_hz=1000) for first in range(0, 120_000, 250)]
    slow = [replace(block, start_ns=block.start_ns + 25_000 * count) for count, block in enumerate(blocks)]
    filed(tmp_path, slow)
    start = UTCDateTime(ns=slow[240].start_ns)
    (trace,) = Client(str(tmp_path)).get_waveforms("XX", "WILCO", "00", "FYZ", start, start + 90)
    assert (trace.stats.starttime, trace.data.tolist()) == (start, list(range(60_000, 120_000)))
    assert slow[-1].end_ns - trace.stats.endtime.ns == pytest.approx(1e6 + 6e6, abs=50_000)


def test_repeats_are_dropped_and_gaps_stay_gaps(tmp_path):
    assert Archive(tmp_path).end_ns("wilcox.z") is None
    filed(tmp_path, [ramp(0, 100)])
    new = Archive(tmp_path).append([ramp(0, 100), ramp(50, 150), ramp(50, 150), ramp(300, 310)])
    for blocks in (new, everything(tmp_path)[1:]):
        assert values(blocks) == [*range(100, 150), *range(300, 310)]
        assert [block.start_ns - NEW_YEAR_NS for block in blocks] == [S, 3 * S]


def test_a_period_is_cut_to_the_sample_in_a_long_file_and_the_journal(tmp_path):
    archive = Archive(tmp_path)
    archive.append([replace(block := ramp(-700, 300_000), samples=block.samples.astype(np.float32))])
    archive.fold()
    archive.append([ramp(300_000, 300_070)])
    for first, stop in [
        (-15, 15),
        (0, 114),
        (133_333, 244_444),
        (299_999, 300_001),
        (300_069, 300_070),
        (5, 5),
    ]:
        block = ramp(first, stop)
        assert values(archive.read("wilcox.z", block.start_ns, block.end_ns)) == list(range(first, stop))


@pytest.mark.parametrize("padding", [b"", bytes(4096)], ids=["cut", "zeros"])
@pytest.mark.parametrize("kept", [0, 2, 39, 90])
def test_a_torn_journal_is_ignored_and_the_resent_block_takes_its_place(tmp_path, kept, padding):
    crashed = Archive(tmp_path)
    crashed.append([ramp(0, 100)])
    (path,) = (tmp_path / "journal").iterdir()
    whole = path.stat().st_size
    crashed.append([ramp(100, 200)])
    path.write_bytes(path.read_bytes()[: whole + kept] + padding)
    assert values(everything(tmp_path)) == list(range(100))
    with closing(Archive(tmp_path)) as restarted:
        assert values(restarted.append([ramp(0, 200)])) == list(range(100, 200))
    assert read(day_files(tmp_path)[0])[0].data.tolist() == list(range(200))


@pytest.mark.parametrize("tail", [lambda new: new, lambda new: new[:700], lambda new: bytes(512) + new[512:]])
def test_a_crash_during_a_fold_loses_and_doubles_nothing(tmp_path, tail):
    folder = tmp_path / "archive"
    filed(folder, [ramp(0, 1000)])
    (path,) = day_files(folder)
    before = path.read_bytes()
    crashed = Archive(folder)
    crashed.append([ramp(1000, 5000)])
    shutil.copytree(folder / "journal", tmp_path / "journal")
    crashed.fold()
    shutil.copytree(tmp_path / "journal", folder / "journal", dirs_exist_ok=True)
    path.write_bytes(before + tail(path.read_bytes()[len(before) :]))
    assert values(everything(folder)) == list(range(5000))
    Archive(folder).fold()
    assert [trace.data.tolist() for trace in read(path)] == [list(range(5000))]


def test_a_stale_copy_of_the_journal_cuts_nothing_off(tmp_path):
    folder = tmp_path / "archive"
    archive = Archive(folder)
    archive.append([ramp(0, 100)])
    shutil.copytree(folder / "journal", tmp_path / "journal")
    archive.fold()
    filed(folder, [replace(early := ramp(100, 200), start_ns=early.start_ns - 3_000_000)])
    shutil.copytree(tmp_path / "journal", folder / "journal", dirs_exist_ok=True)
    filed(folder, [ramp(150, 300)])
    assert values(everything(folder)) == list(range(300))


def test_damage_within_a_file_loses_one_record(tmp_path):
    for first in (0, 100, 200):
        filed(tmp_path, [ramp(first, first + 100)])
    (path,) = day_files(tmp_path)
    contents = bytearray(path.read_bytes())
    contents[600] ^= 1
    path.write_bytes(contents)
    assert values(everything(tmp_path)) == [*range(100), *range(200, 300)]


@pytest.mark.parametrize("undone", [True, False], ids=["undone", "left on disk"])
def test_a_failed_sync_adds_nothing_and_the_resent_block_counts_as_new(tmp_path, monkeypatch, undone):
    def fail(*_):
        raise OSError(5, "Input/output error")

    archive = Archive(tmp_path)
    archive.append([ramp(0, 100)])
    with monkeypatch.context() as broken, pytest.raises(OSError):
        broken.setattr(os, "fsync", fail)
        if not undone:
            broken.setattr(os, "truncate", fail)
        archive.append([ramp(100, 200)])
    assert values(archive.read("wilcox.z", 0, 10**20)) == list(range(100))
    assert values(archive.append([ramp(100, 300)])) == list(range(100, 300))
    assert values(everything(tmp_path)) == list(range(300))
    Archive(tmp_path).fold()
    assert [trace.data.tolist() for trace in read(day_files(tmp_path)[0])] == [list(range(300))]


def test_while_day_files_cant_be_written_the_journal_fills_and_then_appends_are_refused(tmp_path):
    archive = Archive(tmp_path, fold_bytes=2000)
    (tmp_path / "2026").write_text("in the way")
    with pytest.raises(OSError):
        for stored in range(-100, 10_000, 100):
            archive.append([ramp(stored, stored + 100)])
    assert values(everything(tmp_path)) == list(range(-100, stored))
    (tmp_path / "2026").unlink()
    archive.append([ramp(stored, stored + 100)])
    archive.close()
    assert list((tmp_path / "journal").iterdir()) == []
    assert values(everything(tmp_path)) == list(range(-100, stored + 100))


def test_a_fold_that_fails_half_way_keeps_every_channel_readable_and_finishes_later(tmp_path):
    channels, written = [f"c{number}" for number in range(60)], []

    def write(tails):
        written.append(len(tails))
        if len(written) == 2:
            raise OSError("the disk is full")
        write_tails(tails)

    with closing(Archive(tmp_path, write=write)) as archive:
        archive.append([ramp(0, 100, each) for each in channels])
        with pytest.raises(OSError):
            archive.fold()
        archive.append([ramp(100, 200, each) for each in channels])
        assert all(values(archive.read(each, 0, 10**20)) == list(range(200)) for each in channels)
    assert written == [50, 10, 10, 50, 10]
    assert all(values(Archive(tmp_path).read(each, 0, 10**20)) == list(range(200)) for each in channels)


def test_readers_see_no_hole_while_blocks_move_from_the_journal_to_the_day_files(tmp_path):
    writer, outsider = Archive(tmp_path, fold_bytes=3000), Archive(tmp_path)

    def write():
        for first in range(0, 20_000, 100):
            writer.append([ramp(first, first + 100), ramp(first, first + 100, "other")])

    with closing(writer), ThreadPoolExecutor(1) as threads:
        writing = threads.submit(write)
        while not writing.done():
            for reader in (writer, outsider):
                due = ((reader.end_ns("wilcox.z") or NEW_YEAR_NS) - NEW_YEAR_NS) * 100 // S
                found = values(reader.read("wilcox.z", 0, 10**20))
                assert len(found) >= due and found == list(range(len(found)))
        writing.result()
    assert values(outsider.read("other", 0, 10**20)) == list(range(20_000))


WRITER = """
import itertools, sys
from groundwatch.storage.waveforms.archive import Archive
from tests.support.waveforms import ramp
archive = Archive(sys.argv[1], fold_bytes=5000)
for first in itertools.islice(itertools.count(int(sys.argv[2]), 100), 5000):
    archive.append([ramp(first, first + 100, channel) for channel in "abc"])
    print(first + 100, flush=True)
"""


def test_a_killed_writer_loses_nothing_that_it_acknowledged(tmp_path):
    acknowledged = 0
    for batches in (7, 23, 41):
        command = [sys.executable, "-c", WRITER, tmp_path, str(acknowledged)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[3]) as writer:
            for _ in range(batches):
                acknowledged = int(writer.stdout.readline())
            writer.kill()
        found = values(everything(tmp_path, "b"))
        assert len(found) >= acknowledged and found == list(range(len(found)))
    Archive(tmp_path).fold()
    assert [trace.data.tolist() for trace in read(day_files(tmp_path)[1])] == [found]


def test_reading_changes_nothing_on_disk(tmp_path):
    Archive(tmp_path / "live").append([ramp(0, 100)])
    before = sorted(tmp_path.rglob("*"))
    for name in ("live", "absent"):
        with closing(Archive(tmp_path / name)) as reader:
            assert bool(list(reader.read("wilcox.z", 0, 10**20))) == (name == "live")
    assert sorted(tmp_path.rglob("*")) == before


def test_odd_ids_stay_apart_inside_the_folder_and_keep_their_codes(tmp_path):
    ids = [
        "wilcox.z",
        "Wilcox.Z",
        "wilcox.n",
        "XX.WILCO.00.HYZ",
        "../up",
        "con",
        "UW.NUL..HHZ",
        "地震",
        "*",
        "x" * 300,
    ]
    folder = tmp_path / "archive"
    filed(folder, [ramp(index, index + 1, channel) for index, channel in enumerate(ids)])
    first = codes(folder)
    assert list(first.values())[:3] == ["XX.WILCO.00.HYZ", "XX.WILCO.01.HYZ", "XX.WILCO.00.HYN"]
    filed(folder, [ramp(0, 1, "wilcox-2.z")])
    assert codes(folder).items() > first.items()
    assert [values(everything(folder, channel)) for channel in ids] == [[index] for index in range(len(ids))]
    assert day_files(tmp_path) == day_files(folder)
    assert len({path.name.lower() for path in day_files(folder)}) == len(ids) + 1


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ('{"version": 3}', "upgrade groundwatch"),
        ('{"version": 1, "channels": {"a": "../../x"}}', "is damaged"),
        ('{"version": 1, "chan', "is damaged"),
        (None, "is missing"),
    ],
)
def test_codes_that_cant_be_trusted_are_refused(tmp_path, contents, cause):
    filed(tmp_path, [ramp(0, 100)])
    (tmp_path / "channels.json").unlink()
    if contents:
        (tmp_path / "channels.json").write_text(contents)
    with pytest.raises(InputError, match=cause):
        Archive(tmp_path).append([ramp(0, 100, "wilcox-2.z")])


@pytest.mark.parametrize(
    ("start_ns", "rate_hz", "cause"),
    [(2**63 - 1, 100.0, "check the clock"), (0, 0.0, "sample rate"), (0, float("nan"), "sample rate")],
)
def test_what_miniseed_cant_hold_is_refused(tmp_path, start_ns, rate_hz, cause):
    with pytest.raises(InputError, match=cause):
        Archive(tmp_path).append([Block("a", start_ns, rate_hz, np.zeros(5))])


def test_a_write_that_the_system_cuts_short_is_not_acknowledged(tmp_path):
    resource = pytest.importorskip("resource")
    archive, limits = Archive(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    archive.append([ramp(0, 100)])
    resource.setrlimit(resource.RLIMIT_FSIZE, (700, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            archive.append([ramp(100, 2000)])
        archive.append([ramp(100, 200), ramp(300, 310)])
        with pytest.raises(OSError, match="too large"):
            archive.fold()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    archive.close()
    assert [trace.data.tolist() for trace in read(day_files(tmp_path)[0])] == [
        list(range(200)),
        list(range(300, 310)),
    ]
