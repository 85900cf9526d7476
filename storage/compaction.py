"""The last part of an upgrade to schema version 4: packs the older events, and shrinks the file.

The record is whole and usable at every moment of it. The table `compaction` says how far it has got, so
after a kill or a full disk it carries on when the record is next opened.
"""

import logging
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from groundwatch.storage.damage import ADVICE, is_damage
from groundwatch.storage.documents import repacked
from groundwatch.storage.migrations import let_others_in, shut_others_out

_ROWS_PER_TRANSACTION = 2000
_TELL_EVERY_S = 15
_log = logging.getLogger(__name__)


def compact(connection: sqlite3.Connection, path: Path) -> None:
    """Does what is left to do, unless another program has the record open. A failure is only logged."""
    if not _unfinished(connection):
        return
    try:
        if shut_others_out(connection, wait_ms=0):
            for table, done_rowid in _unfinished(connection):
                _pack_table(connection, table, done_rowid)
            _shrink(connection, path)
    except (OSError, sqlite3.Error) as error:
        _log.warning(
            "Can't finish making %s smaller: %s. Nothing is lost, and the next start tries again. %s",
            path,
            error,
            ADVICE if is_damage(error) else "Make room in its folder",
        )
    finally:
        let_others_in(connection)


def _unfinished(connection: sqlite3.Connection) -> list[tuple[str, int]]:
    if not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'compaction'").fetchone():
        return []
    return connection.execute("SELECT table_name, done_rowid FROM compaction").fetchall()


def _pack_table(connection: sqlite3.Connection, table: str, done_rowid: int) -> None:
    """In place, so it needs no room. A damaged document is left as it is, for `salvage` to report."""
    (last_rowid,) = connection.execute(f"SELECT max(rowid) FROM {table}").fetchone()
    select = f"SELECT rowid, document FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT ?"
    tell_s = 0.0
    while rows := connection.execute(select, (done_rowid, _ROWS_PER_TRANSACTION)).fetchall():
        if time.monotonic() >= tell_s:
            _log.info("Packing the table %s: %d %% done", table, 100 * done_rowid // last_rowid)
            tell_s = time.monotonic() + _TELL_EVERY_S
        packed = [(new, rowid) for rowid, document in rows if (new := repacked(document))]
        done_rowid = rows[-1][0]
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            connection.executemany(f"UPDATE {table} SET document = ? WHERE rowid = ?", packed)
            connection.execute(
                "UPDATE compaction SET done_rowid = ? WHERE table_name = ?", (done_rowid, table)
            )


def _shrink(connection: sqlite3.Connection, path: Path) -> None:
    """What VACUUM does, but with its draft beside the record, since the temporary folder may be small."""
    draft = path.with_name(f".{path.name}.shrunk")
    draft.unlink(missing_ok=True)
    connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    before_bytes = path.stat().st_size
    (used_bytes,) = connection.execute(
        "SELECT (page_count - freelist_count) * page_size"
        " FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    ).fetchone()
    # Once for the draft, and once for the write-ahead log by which that replaces the record in one step.
    if (free_bytes := shutil.disk_usage(path.parent).free) < 2 * used_bytes:
        raise OSError(f"that takes {2 * used_bytes / 1e6:.0f} MB, and {free_bytes / 1e6:.0f} MB are free")
    _log.info("Rewriting the record, to give its unused space back")
    try:
        connection.execute("VACUUM INTO ?", (str(draft),))
        with closing(sqlite3.connect(draft, isolation_level=None)) as shrunk:
            shrunk.execute("PRAGMA journal_mode = OFF")
            shrunk.execute("DELETE FROM compaction")
            shrunk.backup(connection)
    finally:
        for ending in ("", "-journal"):
            draft.with_name(draft.name + ending).unlink(missing_ok=True)
        # Also after a failure, whose log would otherwise keep the disk full.
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    _log.info("The record has gone from %.0f MB to %.0f MB", before_bytes / 1e6, path.stat().st_size / 1e6)
