"""The record's schema version, and the steps that bring an older record up to it."""

import logging
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from groundwatch.core.durable import sync_folder
from groundwatch.core.errors import InputError

_STEPS = {
    1: ("calibrations", "events", "health", "influx", "levels", "mail", "notes", "plans", "searches"),
    2: ("examples", "hub_clock", "late_periods", "level_watch", "own_limits", "stays", "train_search"),
    3: ("changes", "example_peaks", "instruments", "limits", "triage", "vehicles", "webhook"),
    4: ("compact_events", "expired_events"),
}
"""Version N is reached from N - 1 by running these files of schema/N. Listed, so that a lost one shows."""
SCHEMA_VERSION = max(_STEPS)

_OLDEST_SQLITE = (3, 34)
_SCHEMA = Path(__file__).parent / "schema"
_WAIT_FOR_OTHERS_MS = 2000
_log = logging.getLogger(__name__)


def require_sqlite() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise InputError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and the record needs "
            f"{'.'.join(map(str, _OLDEST_SQLITE))} or later: use a newer system or Python"
        )
    try:
        with closing(sqlite3.connect(":memory:")) as connection:
            connection.execute("SELECT value FROM json_each('[]')")
    except sqlite3.OperationalError:
        raise InputError(
            f"this Python's SQLite {sqlite3.sqlite_version} was built without JSON functions, which the "
            "record needs: use one that has them, or 3.38 or later"
        ) from None


def known_version(connection: sqlite3.Connection, path: Path) -> int:
    """The record's version, or 0 for an empty file. Raises if there is no way from it. Writes nothing."""
    require_sqlite()
    found = _version(connection)
    if found > SCHEMA_VERSION:
        raise InputError(
            f"{path} has schema version {found}, and this groundwatch knows versions up to "
            f"{SCHEMA_VERSION}: upgrade groundwatch. The file was not changed"
        )
    if found < 0 or (found == 0 and connection.execute("SELECT 1 FROM sqlite_master").fetchone()):
        raise InputError(f"{path} is another program's database: choose another data folder")
    for version in range(found + 1, SCHEMA_VERSION + 1):
        if lost := [file for file in _files(version) if not file.is_file() or not file.stat().st_size]:
            raise InputError(
                f"the step to schema version {version} is missing its file {lost[0]}: install groundwatch "
                f"again. {path} was not changed"
            )
    return found


def copy_path(path: Path, version: int) -> Path:
    """Where an upgrade leaves the record as it was at `version`."""
    return path.with_stem(f"{path.stem}-schema-{version}")


def migrate(connection: sqlite3.Connection, path: Path, found: int, *, copy_first: bool) -> None:
    """Takes all steps from version `found` in one transaction. After a failure, close the connection."""
    if found == SCHEMA_VERSION:
        return
    if found == 0:
        _take_steps(connection, found)
        return
    # An older hub that is still running must not have its tables changed under it.
    if not shut_others_out(connection, _WAIT_FOR_OTHERS_MS):
        raise InputError(
            f"{path} needs an upgrade, but another program has it open. If that is the earlier "
            "groundwatch's hub, restart it. The file was not changed"
        )
    _log.info("Upgrading the record from schema version %d to %d", found, SCHEMA_VERSION)
    if copy_first:
        _copy(connection, path, copy_path(path, found))
        _log.info("A copy of the record from before its upgrade is at %s", copy_path(path, found))
    try:
        _take_steps(connection, found)
    except sqlite3.Error as error:
        raise InputError(
            f"can't upgrade {path} to schema version {SCHEMA_VERSION}: {error}. It stays at version "
            f"{found}, and the earlier groundwatch still opens it"
        ) from None
    let_others_in(connection)


def shut_others_out(connection: sqlite3.Connection, wait_ms: int) -> bool:
    """Takes the record for this connection alone. Gives False if another program keeps it open."""
    (usual_wait_ms,) = connection.execute("PRAGMA busy_timeout").fetchone()
    # Only a connection that has read in the normal mode can return to it.
    _version(connection)
    connection.execute(f"PRAGMA busy_timeout = {wait_ms}")
    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    try:
        connection.executescript("BEGIN IMMEDIATE; COMMIT;")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return False
    finally:
        connection.execute(f"PRAGMA busy_timeout = {usual_wait_ms}")
    return True


def let_others_in(connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA locking_mode = NORMAL")
    # The lock is given up by the next read.
    connection.execute("SELECT count(*) FROM sqlite_master").fetchone()


def _version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _files(version: int) -> list[Path]:
    return [_SCHEMA / str(version) / f"{name}.sql" for name in _STEPS[version]]


def _take_steps(connection: sqlite3.Connection, found: int) -> None:
    files = [file for version in range(found + 1, SCHEMA_VERSION + 1) for file in _files(version)]
    script = "\n".join(file.read_text(encoding="utf-8") for file in files)
    connection.executescript(f"BEGIN IMMEDIATE;\n{script}\nPRAGMA user_version = {SCHEMA_VERSION}; COMMIT;")


def _copy(connection: sqlite3.Connection, path: Path, target: Path) -> None:
    """The copy gets its name only once it is whole and on disk."""
    unfinished = target.with_name(f".{target.name}.new")
    (size_bytes,) = connection.execute(
        "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    ).fetchone()
    try:
        unfinished.unlink(missing_ok=True)
        if (free_bytes := shutil.disk_usage(path.parent).free) < size_bytes:
            raise OSError(f"it takes {size_bytes / 1e6:.0f} MB, and {free_bytes / 1e6:.0f} MB are free")
        with closing(sqlite3.connect(unfinished)) as copy:
            copy.execute("PRAGMA journal_mode = OFF")
            connection.backup(copy)
        with unfinished.open("r+b") as file:
            os.fsync(file.fileno())
        unfinished.replace(target)
        sync_folder(path.parent)
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"can't copy {path} before its upgrade: {error}. Make room in its folder and start again. "
            "The file was not changed"
        ) from None
    finally:
        unfinished.unlink(missing_ok=True)
