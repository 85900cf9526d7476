"""The SQLite record: opening it, and transactions."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from groundwatch.core.errors import InputError
from groundwatch.storage.compaction import compact
from groundwatch.storage.damage import noting_damage
from groundwatch.storage.data_folder import require_local_disk
from groundwatch.storage.migrations import known_version, migrate

_BUSY_TIMEOUT_S = 30
_CACHE_KIB = 16_384


class Database:
    """The open record, from which transactions are had.

    Any thread may use it. Writers take turns, and readers neither wait nor hold a writer up.
    """

    def __init__(self, path: Path, *, copy_first: bool = True) -> None:
        """An older record is upgraded. `copy_first` leaves a copy of it, as it was, in its folder."""
        self._path = Path(path).absolute()
        require_local_disk(self._path)
        self._turn = threading.Lock()
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._writer = self._connect("rwc")
            try:
                self._prepare(copy_first)
            except BaseException:
                self._writer.close()
                raise
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"can't open the database {path}: {error}") from None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and on disk when the block ends. Transactions don't nest."""
        with self._turn, noting_damage(), self._writer:
            self._writer.execute("BEGIN IMMEDIATE")
            yield self._writer

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """One consistent, read-only view."""
        with noting_damage(), closing(self._connect("ro")) as connection:
            connection.execute("BEGIN")
            yield connection

    def close(self) -> None:
        with self._turn:
            self._writer.close()

    def _connect(self, mode: str) -> sqlite3.Connection:
        return sqlite3.connect(
            f"{self._path.as_uri()}?mode={mode}",
            uri=True,
            timeout=_BUSY_TIMEOUT_S,
            isolation_level=None,
            check_same_thread=False,
        )

    def _prepare(self, copy_first: bool) -> None:
        # Until the version is known to be ours, nothing may be written, not even the journal mode.
        found = known_version(self._writer, self._path)
        # Three minutes of one-second levels fill such a page; the default size would hold only one.
        self._writer.execute("PRAGMA page_size = 8192")
        self._writer.execute("PRAGMA journal_mode = WAL")
        # A long reader, such as a backup, makes the log grow. This gives the space back afterwards.
        self._writer.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
        self._writer.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        self._writer.execute("PRAGMA synchronous = FULL")
        self._writer.execute("PRAGMA foreign_keys = ON")
        migrate(self._writer, self._path, found, copy_first=copy_first)
        compact(self._writer, self._path)


def clamped(time_ns: int) -> int:
    """A time brought within SQLite's 64 bits, which in nanoseconds span the years 1678 to 2262."""
    return max(-(2**63), min(int(time_ns), 2**63 - 1))
