"""Reads a whole record, to find what is damaged in it."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from groundwatch.core.phrases import counted
from groundwatch.storage.damage import is_damage
from groundwatch.storage.documents import is_intact

DOCUMENT_COLUMNS = frozenset({"document", "instrument", "interest"})
_STEPS_BETWEEN_LOOKS = 100_000


def open_as_it_is(path: Path) -> sqlite3.Connection:
    """Read-only, whatever its version. Text that damage has spoilt is read all the same."""
    connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, timeout=30)
    connection.text_factory = lambda text: text.decode(errors="replace")
    return connection


def table_names(connection: sqlite3.Connection) -> list[str]:
    rows = connection.execute(
        "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY name"
    )
    return [name for (name,) in rows]


def find_damage(path: Path, stopping: Callable[[], bool] = lambda: False) -> list[str]:
    """A phrase for each damaged table. A hub may be writing meanwhile.

    Raises sqlite3.OperationalError if the file can't be opened, or once `stopping` is true.
    """
    with closing(open_as_it_is(path)) as connection:
        connection.set_progress_handler(stopping, _STEPS_BETWEEN_LOOKS)
        try:
            tables = table_names(connection)
        except sqlite3.DatabaseError as error:
            if not is_damage(error):
                raise
            return ["its list of tables can't be read"]
        # Table by table, because the write-ahead log grows for as long as one statement reads.
        return [phrase for table in tables if (phrase := _damage_in(connection, table))]


def _damage_in(connection: sqlite3.Connection, table: str) -> str | None:
    broken = f"the table {table} has a broken page"
    try:
        if connection.execute(f'PRAGMA integrity_check("{table}")').fetchall() != [("ok",)]:
            return broken
        columns = {name for _, name, *_ in connection.execute(f'PRAGMA table_info("{table}")')}
        unreadable = sum(
            not is_intact(document)
            for column in columns & DOCUMENT_COLUMNS
            for (document,) in connection.execute(f'SELECT {column} FROM "{table}" WHERE {column} NOT NULL')
        )
    except sqlite3.DatabaseError as error:
        if not is_damage(error):
            raise
        return broken
    return f"the table {table} has {counted(unreadable, 'unreadable row')}" if unreadable else None
