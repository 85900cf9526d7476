"""A look into a hub's record from a command, whether or not the hub runs."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from acquisition.errors import InputError
from groundwatch.config.root import Config
from storage.data_folder import DataFolder
from storage.database import Database


@contextmanager
def reading_record(config: Config) -> Iterator[sqlite3.Connection]:
    path = DataFolder(config.hub.data_dir).database_path
    if not path.is_file():
        raise InputError(f"there is no record at {path}: the hub hasn't run yet")
    with closing(Database(path)) as database, database.reading() as connection:
        yield connection
