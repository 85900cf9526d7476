"""Copies all that can be read of a damaged record into a sound one."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from groundwatch.core.durable import sync_folder
from groundwatch.core.errors import InputError
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.documents import is_intact
from groundwatch.storage.inspection import DOCUMENT_COLUMNS, open_as_it_is, table_names
from groundwatch.storage.table_sweep import TableSweep


@dataclass(frozen=True)
class SalvagedTable:
    """How much of one table was copied, and how much was lost."""

    name: str
    rows: int
    unreadable_rows: int
    broken: bool
    """It had a broken page, of which nobody can tell how many rows it held."""


def salvage(folder: DataFolder, now: datetime) -> tuple[list[SalvagedTable], Path]:
    """Replaces a damaged record with a sound copy. Gives what was copied, and where the old file is kept."""
    record = folder.database_path
    if not record.is_file():
        raise InputError(f"there is nothing to salvage: {record} doesn't exist")
    draft = record.with_name("salvaged.new")
    kept = folder.aside_path / f"damaged-{now:%Y%m%dT%H%M%SZ}" / record.name
    with folder.lock():
        if (size := record.stat().st_size) > shutil.disk_usage(folder.path).free:
            raise InputError(f"the copy needs {size / 1e9:.2f} GB free in {folder.path}: make room")
        draft.unlink(missing_ok=True)
        try:
            tables = _copy(record, draft)
            _swap(record, draft, kept)
        except sqlite3.Error as error:
            raise InputError(f"can't salvage {record}: {error}. It is unchanged: restore a backup") from None
        finally:
            draft.unlink(missing_ok=True)
    return tables, kept


def _copy(record: Path, draft: Path) -> list[SalvagedTable]:
    """With the damaged record's own schema, which the hub upgrades as it would have the original."""
    with closing(open_as_it_is(record)) as old, closing(sqlite3.connect(draft)) as new:
        schema = old.execute(
            "SELECT sql FROM sqlite_master WHERE sql NOT NULL AND name NOT LIKE 'sqlite%' ORDER BY rowid"
        ).fetchall()
        for pragma in ("page_size", "user_version"):
            new.execute(f"PRAGMA {pragma} = {old.execute(f'PRAGMA {pragma}').fetchone()[0]}")
        new.execute("PRAGMA journal_mode = OFF")
        for (statement,) in schema:
            new.execute(statement)
        tables = [_copy_table(old, new, table) for table in table_names(old)]
        _drop_orphans(new)
        new.commit()
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    return tables


def _copy_table(old: sqlite3.Connection, new: sqlite3.Connection, table: str) -> SalvagedTable:
    sweep, unreadable = TableSweep(old, table), set()
    documents = [number for number, name in enumerate(sweep.columns) if name in DOCUMENT_COLUMNS]

    def readable() -> Iterator[tuple[Any, ...]]:
        for row in sweep.rows():
            if all(row[number] is None or is_intact(row[number]) for number in documents):
                yield row
            else:
                unreadable.add(sweep.key_of(row))

    names, marks = ", ".join(f'"{name}"' for name in sweep.columns), ", ".join("?" * len(sweep.columns))
    new.executemany(f'INSERT OR IGNORE INTO "{table}" ({names}) VALUES ({marks})', readable())
    (count,) = new.execute(f'SELECT count(*) FROM "{table}"').fetchone()
    return SalvagedTable(table, count, len(unreadable), sweep.broken)


def _drop_orphans(new: sqlite3.Connection) -> None:
    """Levels whose series is lost would pass for those of the next series that gets its number."""
    for table in table_names(new):
        for _, _, parent, column, key, *_ in new.execute(f'PRAGMA foreign_key_list("{table}")').fetchall():
            new.execute(
                f'DELETE FROM "{table}" WHERE {column} NOT IN (SELECT {key or "rowid"} FROM {parent})'
            )


def _swap(record: Path, draft: Path, kept: Path) -> None:
    """At every moment there is a whole record under its name, so a hub never starts on an empty one."""
    # The old write-ahead log must be empty before the new file gets the name, or SQLite would apply it there.
    with closing(sqlite3.connect(record)) as old:
        if old.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
            raise InputError(f"another program is using {record}: close it, and try again")
    kept.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(record, kept)
    except OSError:
        shutil.copyfile(record, kept)
    draft.replace(record)
    for ending in ("-wal", "-shm"):
        with suppress(FileNotFoundError):
            record.with_name(record.name + ending).unlink()
    sync_folder(record.parent)
