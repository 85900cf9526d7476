"""The release's record is upgraded whole or not at all, and a copy is taken first."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from groundwatch.core.errors import InputError
from groundwatch.storage import migrations
from groundwatch.storage.database import Database
from groundwatch.storage.migrations import SCHEMA_VERSION, copy_path
from tests.release.files import unpack
from tests.support.killed_upgrade import open_until


def contents(path):
    """The version, the schema and every row."""
    with closing(sqlite3.connect(path)) as connection:
        schema = connection.execute("SELECT type, name, sql FROM sqlite_master ORDER BY name").fetchall()
        tables = [name for kind, name, _ in schema if kind == "table"]
        return {
            "version": connection.execute("PRAGMA user_version").fetchone()[0],
            "soundness": connection.execute("PRAGMA integrity_check").fetchall(),
            "schema": schema,
            "rows": {name: connection.execute(f"SELECT * FROM {name}").fetchall() for name in tables},
        }


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    return unpack("hub", tmp_path_factory.mktemp("untouched")) / "hub"


def record_from(hub, folder):
    """As a kill left it, with its write-ahead log."""
    for file in hub.glob("groundwatch.sqlite*"):
        shutil.copy(file, folder)
    return folder / "groundwatch.sqlite"


@pytest.fixture
def record(untouched, tmp_path):
    return record_from(untouched, tmp_path)


@pytest.fixture(scope="module")
def released(untouched, tmp_path_factory):
    return contents(record_from(untouched, tmp_path_factory.mktemp("released")))


@pytest.fixture
def steps(tmp_path, monkeypatch):
    """A copy of the steps, which the upgrade uses in their place."""
    copy = shutil.copytree(migrations._SCHEMA, tmp_path / "schema")
    monkeypatch.setattr(migrations, "_SCHEMA", copy)
    return copy


def test_the_released_step_still_makes_the_released_schema(released, tmp_path, monkeypatch):
    monkeypatch.setattr(migrations, "SCHEMA_VERSION", 1)
    Database(tmp_path / "new.sqlite").close()
    assert contents(tmp_path / "new.sqlite")["schema"] == released["schema"]


def test_every_folder_of_steps_is_taken():
    assert sorted(int(each.name) for each in migrations._SCHEMA.iterdir()) == [*range(1, SCHEMA_VERSION + 1)]


@pytest.mark.parametrize("version", range(1, SCHEMA_VERSION + 1))
def test_every_file_of_a_step_is_taken(version):
    assert set(migrations._files(version)) == set((migrations._SCHEMA / str(version)).iterdir())


def test_an_upgraded_record_has_the_schema_of_a_new_one(record, tmp_path):
    Database(record).close()
    Database(tmp_path / "new.sqlite").close()
    upgraded = contents(record)
    assert upgraded["version"] == SCHEMA_VERSION
    assert upgraded["soundness"] == [("ok",)]
    assert upgraded["schema"] == contents(tmp_path / "new.sqlite")["schema"]


def test_the_copy_is_the_record_as_the_release_left_it(record, released):
    Database(record).close()
    assert contents(copy_path(record, 1)) == released


def test_others_can_open_the_record_as_soon_as_it_is_upgraded(record, released):
    with closing(Database(record)), closing(Database(record)) as second, second.transaction() as connection:
        assert connection.execute("SELECT count(*) FROM events").fetchone()[0] == len(
            released["rows"]["events"]
        )


def test_a_new_or_current_record_is_not_copied(tmp_path):
    for _ in range(2):
        Database(tmp_path / "new.sqlite").close()
    assert [each.name for each in tmp_path.iterdir()] == ["new.sqlite"]


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["copying", "DROP INDEX", "PRAGMA user_version ="])
def test_a_kill_half_way_changes_nothing_and_the_next_start_finishes(record, released, moment):
    open_until(record, moment, copy_first=True)
    assert copy_path(record, 1).exists() == (moment != "copying")
    assert contents(record) == released
    Database(record).close()
    assert contents(record)["version"] == SCHEMA_VERSION
    assert contents(copy_path(record, 1)) == released
    assert sorted(record.parent.iterdir()) == [copy_path(record, 1), record]


def test_a_step_that_fails_undoes_the_steps_before_it(record, released, steps, monkeypatch):
    (steps / str(SCHEMA_VERSION + 1)).mkdir()
    (steps / str(SCHEMA_VERSION + 1) / "bad.sql").write_text("DELETE FROM events; DROP TABLE absent;")
    monkeypatch.setitem(migrations._STEPS, SCHEMA_VERSION + 1, ("bad",))
    monkeypatch.setattr(migrations, "SCHEMA_VERSION", SCHEMA_VERSION + 1)
    with pytest.raises(InputError, match=r"no such table: absent\. It stays at version 1"):
        Database(record)
    assert contents(record) == released


def test_a_missing_step_is_an_error(record, released, steps):
    shutil.rmtree(steps / "2")
    with pytest.raises(InputError, match="step to schema version 2 is missing"):
        Database(record)
    assert contents(record) == released


@pytest.mark.parametrize("spoil", [Path.unlink, lambda file: file.write_text("")], ids=["deleted", "emptied"])
def test_one_missing_file_of_a_step_is_an_error(record, released, steps, spoil):
    spoil(steps / "2" / "stays.sql")
    with pytest.raises(InputError, match=r"version 2 is missing its file .*stays\.sql"):
        Database(record)
    assert contents(record) == released


def test_without_room_for_the_copy_there_is_no_upgrade(record, released, monkeypatch):
    nearly_full = shutil.disk_usage(record.parent)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: nearly_full)
    with pytest.raises(InputError, match="0 MB are free"):
        Database(record)
    assert contents(record) == released


def test_the_record_is_not_upgraded_under_a_hub_that_still_runs(record, released, monkeypatch):
    monkeypatch.setattr(migrations, "_WAIT_FOR_OTHERS_MS", 10)
    with closing(sqlite3.connect(record)) as old_hub:
        old_hub.execute("SELECT count(*) FROM events").fetchone()
        with pytest.raises(InputError, match="another program has it open"):
            Database(record)
        assert contents(record) == released
