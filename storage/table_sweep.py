"""Reads a table in the order of its key, and leaps over the pages that SQLite can't read."""

import sqlite3
from collections.abc import Generator, Iterator
from typing import Any

from groundwatch.storage.damage import is_damage

Row = tuple[Any, ...]

_ROWS_AT_ONCE = 500
_STEPS = sorted({round(1.1**power) for power in range(458)})


class TableSweep:
    """Reads every row that can still be reached in one table of a damaged record."""

    def __init__(self, connection: sqlite3.Connection, table: str) -> None:
        self._connection, self._table = connection, table
        described = connection.execute(f'PRAGMA table_info("{table}")').fetchall()
        self.columns = [name for _, name, *_ in described]
        (statement,) = connection.execute("SELECT sql FROM sqlite_master WHERE name = ?", (table,)).fetchone()
        if "WITHOUT ROWID" in statement.upper():
            keys = sorted((place, name, kind) for _, name, kind, _, _, place in described if place)
            self._key = {name: str if kind == "TEXT" else int for _, name, kind in keys}
        else:
            self.columns.insert(0, "rowid")
            self._key = {"rowid": int}
        self._places = [self.columns.index(name) for name in self._key]
        self.broken = False

    def key_of(self, row: Row) -> Row:
        return tuple(row[place] for place in self._places)

    def rows(self) -> Iterator[Row]:
        """A broken table is read from both ends, and back from where each leap lands. Rows may come twice."""
        yield from self._sweep(1)
        if self.broken:
            yield from self._sweep(-1)

    def _sweep(self, way: int) -> Iterator[Row]:
        last = yield from self._unbroken(None, way)
        while last is not None:
            self.broken = True
            leaps = _leaps(last or tuple(kind() for kind in self._key.values()), way)
            if not (
                landed := next((rows for key in leaps if (rows := self._after(key, way, 1, last))), None)
            ):
                return
            yield from landed
            yield from self._unbroken(self.key_of(landed[0]), -way)
            last = yield from self._unbroken(self.key_of(landed[0]), way)

    def _unbroken(self, last: Row | None, way: int) -> Generator[Row, None, Row | None]:
        """Returns the key before the damage (empty if it came first), or None at the table's end."""
        # An error costs the rows that were read before it, so the last ones are fetched singly.
        for count in (_ROWS_AT_ONCE, 1):
            while rows := self._after(last, way, count):
                yield from rows
                last = self.key_of(rows[-1])
            if rows is not None:
                return None
        return last or ()

    def _after(self, key: Row | None, way: int, count: int, last: Row | None = None) -> list[Row] | None:
        """None where damage is in the way. Zeroed bytes can also read as rows that are out of order."""
        names = [f'"{name}"' for name in self._key]
        beyond = f"({', '.join(names)}) {'>' if way > 0 else '<'} ({', '.join('?' * len(names))})"
        order = ", ".join(f"{name} {'ASC' if way > 0 else 'DESC'}" for name in names)
        columns = ", ".join(f'"{name}"' for name in self.columns)
        try:
            rows = self._connection.execute(
                f'SELECT {columns} FROM "{self._table}" WHERE {beyond if key else 1}'
                f" ORDER BY {order} LIMIT ?",
                (*(key or ()), count),
            ).fetchall()
        except sqlite3.DatabaseError as error:
            if not is_damage(error):
                raise
            return None
        before = last or key
        for found in map(self.key_of, rows):
            if list(map(type, found)) != list(self._key.values()):
                return None
            if before and not (found > before if way > 0 else found < before):
                return None
            before = found
        return rows


def _leaps(key: Row, way: int) -> Iterator[Row]:
    """Keys ever further from this one."""
    for place in reversed(range(len(key))):
        for value in _further(key[place], way):
            yield (*key[:place], value, *key[place + 1 :])


def _further(value: int | str, way: int) -> Iterator[int | str]:
    if isinstance(value, int):
        yield from (each for step in _STEPS if abs(each := value + way * step) < 2**63)
        return
    for length in reversed(range(len(value) or 1)):
        code = ord(value[length]) if value else 0
        codes = (code + way * 2**power for power in range(8))
        yield from (value[:length] + chr(each) for each in codes if 0 < each < 0xD800)
