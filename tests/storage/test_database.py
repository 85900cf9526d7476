import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from groundwatch.core.errors import InputError
from groundwatch.storage.database import Database
from groundwatch.storage.results.events import add_events, find_events
from tests.support.made_events import made_event


def stored(database):
    with database.reading() as connection:
        return find_events(connection)[0]


def test_a_transaction_is_unseen_until_it_ends_and_undone_if_it_fails(database):
    with pytest.raises(KeyError), database.transaction() as connection:
        add_events(connection, [made_event()])
        assert stored(database) == []
        raise KeyError
    assert stored(database) == []


def test_what_many_threads_wrote_is_there_after_reopening(tmp_path):
    def add(centre_ns):
        with database.transaction() as connection:
            add_events(connection, [made_event(centre_ns=centre_ns)])

    with closing(Database(tmp_path / "db")) as database, ThreadPoolExecutor(4) as threads:
        list(threads.map(add, range(20)))
    with closing(Database(tmp_path / "db")) as reopened:
        assert len(stored(reopened)) == 20


@pytest.mark.parametrize(("version", "cause"), [(99, "schema version 99"), (0, "another program")])
def test_a_newer_or_foreign_database_is_refused_untouched(tmp_path, version, cause):
    path = tmp_path / "db"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(f"CREATE TABLE theirs (x); PRAGMA user_version = {version}")
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        Database(path)
    assert path.read_bytes() == before


def test_a_file_that_is_no_database_is_named(tmp_path):
    (tmp_path / "notes").write_text("plain text " * 100)
    with pytest.raises(InputError, match="notes: file is not a database"):
        Database(tmp_path / "notes")


def test_a_full_disk_undoes_the_transaction_and_the_next_one_works(database):
    events = [made_event(centre_ns=centre_ns) for centre_ns in range(200)]
    with pytest.raises(sqlite3.OperationalError, match="disk is full"), database.transaction() as connection:
        connection.execute("PRAGMA max_page_count = 1")
        add_events(connection, events)
    assert stored(database) == []
    with database.transaction() as connection:
        connection.execute("PRAGMA max_page_count = 100000")
        add_events(connection, events[:5])
    assert len(stored(database)) == 5
