"""`groundwatch salvage`: replace a damaged record by a sound copy of all that can be read."""

import argparse
import sqlite3
from datetime import UTC, datetime
from pathlib import Path

from groundwatch.config.root import load_config
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import counted
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.inspection import find_damage
from groundwatch.storage.salvage import salvage


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "hub", type=Path, metavar="CONFIG.toml|DATA_DIR", help="a stopped hub's configuration or data folder"
    )


def run(arguments: argparse.Namespace) -> int:
    is_config = arguments.hub.is_file() or arguments.hub.suffix == ".toml"
    folder = DataFolder(load_config(arguments.hub).hub.data_dir if is_config else arguments.hub)
    try:
        if folder.database_path.is_file() and not find_damage(folder.database_path):
            print(f"{folder.database_path} is sound, and was left as it is.")
            return 0
    except sqlite3.Error as error:
        raise InputError(f"can't read {folder.database_path}: {error}") from None
    tables, kept = salvage(folder, datetime.now(UTC))
    for table in tables:
        losses = ["whatever its broken pages held"] * table.broken
        losses += [counted(table.unreadable_rows, "unreadable row")] * bool(table.unreadable_rows)
        if losses:
            print(f"{table.name}: copied {counted(table.rows, 'row')}; lost {' and '.join(losses)}")
    print(
        f"{folder.database_path} is sound now, with {counted(sum(each.rows for each in tables), 'row')}. "
        f"The damaged file is kept as {kept}.\n"
        "`groundwatch reprocess` makes lost results again, where the archive still has the waveforms."
    )
    return 0
