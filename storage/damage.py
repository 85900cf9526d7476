"""Counts how often this process has met damage in a record, so that no reader has to report it itself."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from groundwatch.core.log_limit import Complaints

ADVICE = "Stop the hub and run `groundwatch salvage`, and have the disk checked"


class Encounters:
    """How often damage was met, and the latest case. The hub raises a health fault from it."""

    def __init__(self) -> None:
        self.count = 0
        self.latest = ""
        self._complaints = Complaints()

    def note(self, what: str) -> None:
        self.latest = what
        self.count += 1
        self._complaints.log(f"The record is damaged: {what}. {ADVICE}")


ENCOUNTERS = Encounters()


def is_damage(error: BaseException) -> bool:
    """Whether SQLite found the file corrupt, as against a full disk, a lock or a bad statement."""
    primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return primary_code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


@contextmanager
def noting_damage() -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        if is_damage(error):
            ENCOUNTERS.note(str(error))
        raise
