import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Event

import numpy as np
import pytest

from groundwatch.analysis.findings import SecondLevels
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import add_levels, levels_end_ns
from groundwatch.storage.results.events import add_events, find_events
from groundwatch.storage.waveforms.archive import Archive
from tests.support.made_events import made_event
from tests.support.waveforms import NEW_YEAR_NS, S, day_files, everything, filed, ramp, values

EVENT = made_event(centre_ns=NEW_YEAR_NS + 500 * S)


@pytest.fixture
def data(tmp_path):
    """A stopped hub's folder, with 1000 s of samples and one exceedance."""
    folder = DataFolder(tmp_path / "data")
    with closing(Database(folder.database_path)) as database, database.transaction() as connection:
        add_events(connection, [EVENT])
    filed(folder.waveforms_path, [ramp(0, 100_000)])
    return folder


@pytest.fixture
def backup(cli, data, tmp_path):
    assert cli("backup", data.path, tmp_path / "copy")[0] == 0
    return tmp_path / "copy"


def record_of(folder):
    with closing(Database(folder.database_path)) as database, database.reading() as connection:
        return find_events(connection)[0], levels_end_ns(connection, "wilcox.z")


def test_a_copy_made_amid_writing_has_the_samples_behind_all_its_levels(cli, data, tmp_path):
    (tmp_path / "hub.toml").write_text('[hub]\ndata_dir = "data"')
    started, done = Event(), Event()

    def write():
        with data.lock(), closing(Database(data.database_path)) as database:
            archive, second = Archive(data.waveforms_path, fold_bytes=4000), 1000
            while not done.is_set():
                archive.append([ramp(second * 100, second * 100 + 100)])
                with database.transaction() as connection:
                    level = SecondLevels("wilcox.z", NEW_YEAR_NS + second * S, (63.0,), np.ones((1, 1)))
                    add_levels(connection, [level])
                started.set()
                second += 1
            archive.close()

    with ThreadPoolExecutor(1) as threads:
        writing = threads.submit(write)
        started.wait(60)
        try:
            codes = [cli("backup", tmp_path / "hub.toml", tmp_path / f"copy{each}")[0] for each in range(5)]
            assert "another hub is using" in cli("backup", data.path, tmp_path / "copy0", "--restore")[2]
        finally:
            done.set()
        writing.result()
    assert codes == [0] * 5
    for each in range(5):
        restored = DataFolder(tmp_path / f"restored{each}")
        assert cli("backup", restored.path, tmp_path / f"copy{each}", "--restore")[1].startswith("Restored")
        (events, end_ns), samples = record_of(restored), values(everything(restored.waveforms_path))
        assert events == [EVENT]
        assert samples == list(range(len(samples))) and NEW_YEAR_NS + len(samples) * S // 100 >= end_ns


@pytest.mark.parametrize(("waveforms", "left"), [("exceedances", {46_300, 53_699}), ("none", set())])
def test_a_smaller_backup_still_has_the_whole_record(cli, data, tmp_path, waveforms, left):
    restored = DataFolder(tmp_path / "restored")
    cli("backup", data.path, tmp_path / "copy", "--waveforms", waveforms)
    cli("backup", restored.path, tmp_path / "copy", "--restore")
    assert record_of(restored)[0] == [EVENT]
    assert set(values(everything(restored.waveforms_path))) & {0, 46_300, 53_699, 99_999} == left


def edit_manifest(backup, **changes):
    manifest = json.loads((backup / "backup.json").read_text())
    changes["sha256"] = manifest["sha256"] | changes.get("sha256", {})
    (backup / "backup.json").write_text(json.dumps(manifest | changes))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda backup: day_files(backup)[0].write_bytes(b"rot"), "2026.001 is missing or has changed"),
        (lambda backup: (backup / "groundwatch.sqlite").unlink(), "sqlite is missing or has changed"),
        (lambda backup: (backup / "backup.json").unlink(), "not a finished backup"),
        (lambda backup: (backup / "backup.json").write_text("{"), "is damaged"),
        (lambda backup: edit_manifest(backup, version=2), "upgrade groundwatch"),
        (lambda backup: edit_manifest(backup, sha256={"waveforms/../../x": ""}), "no part of a data folder"),
    ],
)
def test_a_spoilt_backup_is_found_out_and_never_restored(cli, backup, tmp_path, spoil, cause):
    target = tmp_path / "restored"
    assert "is intact" in cli("backup", target, backup, "--verify")[1]
    spoil(backup)
    for action in ("--verify", "--restore"):
        code, _, errors = cli("backup", target, backup, action)
        assert code == 2 and cause in errors
    assert {path.name for path in target.iterdir()} <= {"hub.lock"}


def test_a_newer_record_can_be_backed_up_but_not_restored(cli, data, tmp_path):
    with closing(sqlite3.connect(data.database_path)) as connection:
        connection.execute("PRAGMA user_version = 99")
    assert cli("backup", data.path, tmp_path / "copy")[0] == 0
    assert "schema version 99" in cli("backup", tmp_path / "new", tmp_path / "copy", "--restore")[2]
    assert not DataFolder(tmp_path / "new").database_path.exists()


def test_nothing_is_overwritten_and_mistakes_are_named(cli, data, backup, tmp_path):
    (tmp_path / "tight.toml").write_text('[hub]\ndata_dir = "data"\n[retention]\nmin_free_gb = 1e9')
    for words, cause in (
        ((data.path, backup), "not an empty folder"),
        ((data.path, backup, "--restore"), "is in the way"),
        ((data.path, data.path / "copy"), "inside the data folder"),
        ((tmp_path / "nowhere", tmp_path / "second"), "nothing to back up"),
        ((tmp_path / "tight.toml", tmp_path / "second"), "choose another disk"),
    ):
        code, _, errors = cli("backup", *words)
        assert code == 2 and cause in errors
    assert not (tmp_path / "second").exists()
    assert cli("backup", data.path, backup, "--verify")[0] == 0
