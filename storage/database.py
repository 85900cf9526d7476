"""The SQLite record: opening it, its schema's version, and transactions."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from groundwatch.core.errors import InputError

SCHEMA_VERSION = 2
"""Version N is reached from N - 1 by running every file in schema/N."""

_SCHEMA = Path(__file__).parent / "schema"
_BUSY_TIMEOUT_S = 30
_CACHE_KIB = 16_384


class Database:
    """Usable from any thread. Writers take turns; readers neither wait nor hold a writer up."""

    def __init__(self, path: Path) -> None:
        self._path = Path(path).absolute()
        self._turn = threading.Lock()
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._writer = self._connect("rwc")
            try:
                self._prepare()
            except BaseException:
                self._writer.close()
                raise
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"can't open the database {path}: {error}") from None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and on disk when the block ends. Transactions don't nest."""
        with self._turn, self._writer:
            self._writer.execute("BEGIN IMMEDIATE")
            yield self._writer

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """One consistent, read-only view."""
        with closing(self._connect("ro")) as connection:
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

    def _prepare(self) -> None:
        # Until the version is known to be ours, nothing may be written, not even the journal mode.
        (found,) = self._writer.execute("PRAGMA user_version").fetchone()
        if found > SCHEMA_VERSION:
            raise InputError(
                f"{self._path} has schema version {found}, and this groundwatch knows versions up to "
                f"{SCHEMA_VERSION}: upgrade groundwatch. The file was not changed"
            )
        if found <= 0 and self._writer.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise InputError(f"{self._path} is another program's database: choose another data folder")
        # Three minutes of one-second levels fill such a page; the default size would hold only one.
        self._writer.execute("PRAGMA page_size = 8192")
        self._writer.execute("PRAGMA journal_mode = WAL")
        # A long reader, such as a backup, makes the log grow. This gives the space back afterwards.
        self._writer.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
        self._writer.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        self._writer.execute("PRAGMA synchronous = FULL")
        self._writer.execute("PRAGMA foreign_keys = ON")
        for version in range(found + 1, SCHEMA_VERSION + 1):
            files = sorted((_SCHEMA / str(version)).glob("*.sql"))
            script = "\n".join(file.read_text(encoding="utf-8") for file in files)
            self._writer.executescript(
                f"BEGIN IMMEDIATE;\n{script}\nPRAGMA user_version = {version}; COMMIT;"
            )


def clamped(time_ns: int) -> int:
    """A search bound that SQLite can hold: 64 bits of nanoseconds only span the years 1678 to 2262."""
    return max(-(2**63), min(int(time_ns), 2**63 - 1))
