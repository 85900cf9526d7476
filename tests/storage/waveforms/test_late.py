"""Samples that come after later ones, and gaps that the disk makes."""

import errno
import io
import json
import shutil
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundwatch.acquisition.block import Block
from groundwatch.storage.waveforms.archive import Archive
from tests.support.waveforms import DAY_S, NEW_YEAR_NS, S, day_files, everything, filed, ramp, values


def take(archive, *blocks):
    """As the hub does. Gives the late samples, and those that clash."""
    archive.append(blocks)
    late = []
    clashing = archive.fill(blocks, late.extend, archive.folder.parent / "aside")
    return values(late), values(clashing)


@pytest.fixture
def archive(tmp_path):
    with closing(Archive(tmp_path / "waveforms")) as opened:
        yield opened


def test_late_samples_fill_their_gap_and_obspy_reads_one_trace(archive):
    take(archive, ramp(0, 1000), ramp(3000, 4000))
    archive.fold()
    assert take(archive, ramp(500, 3500)) == (list(range(1000, 3000)), [])
    assert values(everything(archive.folder)) == list(range(4000))
    archive.fold()
    (trace,) = obspy.read(day_files(archive.folder)[0])
    assert trace.data.tolist() == list(range(4000))


@settings(max_examples=30, deadline=None)
@given(st.lists(st.tuples(st.integers(-1500, 1500), st.integers(1, 700), st.sampled_from("-fk")), max_size=8))
def test_in_any_order_across_midnight_folds_and_kills_each_sample_is_kept_once(tmp_path_factory, steps):
    folder, sent = tmp_path_factory.mktemp("late") / "waveforms", set()
    archive = Archive(folder)
    for first, count, then in steps:
        assert take(archive, ramp(first, first + count))[1] == []
        sent.update(range(first, first + count))
        assert values(archive.read("wilcox.z", 0, 2**62)) == sorted(sent)
        if then == "f":
            archive.fold()
        elif then == "k":
            archive = Archive(folder)
    archive.fold()
    assert sum(len(trace) for path in day_files(folder) for trace in obspy.read(path)) == len(sent)
    assert values(everything(folder)) == sorted(sent)


def test_a_crash_after_the_day_file_was_rewritten_doubles_nothing(archive, tmp_path):
    take(archive, ramp(0, 10), ramp(3000, 3010), ramp(10, 3000))
    shutil.copytree(archive.folder / "late", tmp_path / "late")
    archive.close()
    whole = day_files(archive.folder)[0].read_bytes()
    shutil.copytree(tmp_path / "late", archive.folder / "late", dirs_exist_ok=True)
    filed(archive.folder, [])
    assert day_files(archive.folder)[0].read_bytes() == whole


def test_the_archive_is_of_version_2_only_while_late_samples_may_wait(archive):
    def version():
        return json.loads((archive.folder / "channels.json").read_text())["version"]

    take(archive, ramp(20, 30))
    assert version() == 1
    take(archive, ramp(0, 10))
    assert version() == 2
    archive.close()
    assert version() == 1


def test_other_samples_for_a_stored_time_are_kept_aside(archive, tmp_path):
    take(archive, ramp(0, 1000))
    other = replace(ramp(900, 1100), samples=np.arange(200, dtype=np.int32))
    assert take(archive, other) == ([], list(range(100)))
    assert values(everything(archive.folder))[:1000] == list(range(1000))
    (trace,) = obspy.read(tmp_path / "aside" / "*")
    assert trace.data.tolist() == list(range(100))
    assert trace.stats.starttime.ns == other.start_ns


def test_resent_blocks_that_start_half_a_sample_off_and_hold_nan_are_repeats(archive):
    samples = np.random.default_rng(1).normal(size=(6, 250)).astype(np.float32)
    samples[2, 7] = np.nan
    shifts_ns = np.cumsum([0, -1, -1, 1, 1, -1]) * 500_000
    blocks = [Block("a", NEW_YEAR_NS + n * S // 4 + int(shifts_ns[n]), 1000.0, samples[n]) for n in range(6)]
    take(archive, *blocks)
    archive.fold()
    assert take(archive, *blocks) == ([], [])


def test_late_samples_of_a_day_that_was_thinned_join_what_was_kept(archive):
    take(archive, ramp(5000, 6000), ramp(100 * DAY_S, 100 * DAY_S + 1))
    archive.fold()
    whole_day = [(NEW_YEAR_NS, NEW_YEAR_NS + DAY_S * S)]
    archive.thin(archive.day_files(kept=False)[0], whole_day)
    take(archive, ramp(0, 1000))
    archive.fold()
    expected = [*range(1000), *range(5000, 6000), 100 * DAY_S]
    assert values(everything(archive.folder)) == expected
    archive.thin(archive.day_files(kept=False)[0], whole_day)
    assert values(everything(archive.folder)) == expected


def test_a_sector_that_the_disk_cannot_read_is_a_gap_of_one_record(tmp_path, monkeypatch):
    class BadSector(io.FileIO):
        def read(self, size):
            if self.tell() <= 3 * 512 < self.tell() + size:
                raise OSError(errno.EIO, "Input/output error")
            return super().read(size)

    filed(tmp_path, [ramp(0, 10_000)])
    (path,) = day_files(tmp_path)
    lost = obspy.read(io.BytesIO(path.read_bytes()[3 * 512 : 4 * 512]))[0].data.tolist()
    opened = Path.open
    monkeypatch.setattr(
        Path,
        "open",
        lambda self, *more, **options: BadSector(self) if self == path else opened(self, *more, **options),
    )
    assert values(everything(tmp_path)) == sorted(set(range(10_000)) - set(lost))
