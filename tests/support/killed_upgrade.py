"""Opens an old record in another process, which dies at a chosen moment without any cleaning up."""

import subprocess
import sys

_KILLED = 9
# The small cache makes SQLite write the unfinished transaction to disk.
_SCRIPT = f"""
import os, pathlib, sqlite3, sys
from groundwatch.storage import compaction, database

path, moment, copy_first = sys.argv[1:]

class Doomed(sqlite3.Connection):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.set_trace_callback(lambda statement: moment in statement and os._exit({_KILLED}))

    def backup(self, target):
        super().backup(target, pages=5, progress=lambda *_: moment == "copying" and os._exit({_KILLED}))

sqlite3.connect, database._CACHE_KIB, compaction._ROWS_PER_TRANSACTION = Doomed, 1, 100
database.Database(pathlib.Path(path), copy_first=copy_first == "True")
"""


def open_until(path, moment, *, copy_first):
    """`moment` is a part of an SQL statement, or "copying" for the first copy of the whole file."""
    assert (
        subprocess.run([sys.executable, "-c", _SCRIPT, path, moment, str(copy_first)]).returncode == _KILLED
    )
