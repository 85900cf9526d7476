"""An older record's events are packed and its file shrinks, whatever interrupts that."""

import logging
import shutil
import sqlite3
import zlib
from contextlib import closing

import pytest

from groundwatch.storage import migrations
from groundwatch.storage.database import Database
from groundwatch.storage.documents import json_in
from groundwatch.storage.inspection import find_damage
from groundwatch.storage.packing.frame import FORMAT
from groundwatch.storage.results.events import EVENTS
from tests.support.damage import flip_bit
from tests.support.killed_upgrade import open_until
from tests.support.made_events import made_event

TEXTS = [
    json_in(EVENTS.dump(made_event(centre_ns=number)))[:-1] + b',"from_the_future":[1.25,"x"]}'
    for number in range(300)
]


def old_record(folder, version=3):
    path, rows = folder / "record.sqlite", list(enumerate(map(zlib.compress, TEXTS)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(migrations, "SCHEMA_VERSION", version)
        with closing(Database(path)) as database, database.transaction() as connection:
            connection.executemany(
                "INSERT INTO events (id, channel, kind, confirmed, start_ns, end_ns, centre_ns, document)"
                " VALUES (?1, 'a.z', 'train', 0, ?1, ?1, ?1, ?2)",
                rows,
            )
            connection.executemany("INSERT INTO earlier_results VALUES (?, 'Why.', ?)", rows)
    return path


def documents(path, table="events"):
    with closing(sqlite3.connect(path)) as connection:
        return [each for (each,) in connection.execute(f"SELECT document FROM {table} ORDER BY rowid")]


def packed_count(path):
    return sum(each.startswith(FORMAT) for each in documents(path))


def reopened_bytes(path):
    Database(path, copy_first=False).close()
    return path.stat().st_size


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_event_keeps_its_json_and_the_space_is_given_back(tmp_path, caplog, version):
    path = old_record(tmp_path, version)
    before_bytes = path.stat().st_size
    with caplog.at_level(logging.INFO):
        assert reopened_bytes(path) < before_bytes
    for table in ("events", "earlier_results"):
        assert list(map(json_in, documents(path, table))) == TEXTS
        assert all(each.startswith(FORMAT) for each in documents(path, table))
    assert "Packing the table events: 0 % done" in caplog.text
    assert "The record has gone from" in caplog.text
    caplog.clear()
    with caplog.at_level(logging.INFO):
        reopened_bytes(path)
    assert caplog.text == ""


def test_a_damaged_document_is_left_to_be_found(tmp_path):
    path = old_record(tmp_path)
    flip_bit(path, "7")
    damaged = documents(path)[7]
    reopened_bytes(path)
    assert documents(path)[7] == damaged
    assert packed_count(path) == len(TEXTS) - 1
    assert find_damage(path) == ["the table events has 1 unreadable row"]


@pytest.mark.slow
@pytest.mark.parametrize(("moment", "packed"), [("SET done_rowid = 200", 100), ("copying", 300)])
def test_after_a_kill_nothing_is_lost_and_the_next_start_carries_on(tmp_path, moment, packed):
    path = old_record(tmp_path)
    before_bytes = path.stat().st_size
    open_until(path, moment, copy_first=False)
    assert packed_count(path) == packed
    assert list(map(json_in, documents(path))) == TEXTS
    assert reopened_bytes(path) < before_bytes
    assert packed_count(path) == len(TEXTS)
    assert list(map(json_in, documents(path))) == TEXTS
    assert list(tmp_path.iterdir()) == [path]


def test_without_room_to_shrink_the_record_works_and_shrinks_at_a_later_start_alone(tmp_path, caplog):
    path = old_record(tmp_path)
    nearly_full = shutil.disk_usage(tmp_path)._replace(free=1000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: nearly_full)
        hub = Database(path, copy_first=False)
    with closing(hub):
        assert "and 0 MB are free. Nothing is lost" in caplog.text
        before_bytes = path.stat().st_size
        assert reopened_bytes(path) == before_bytes
        assert list(map(json_in, documents(path))) == TEXTS
    assert reopened_bytes(path) < before_bytes
