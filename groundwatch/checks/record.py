"""Reads a hub's whole record, for damage."""

import os
import sqlite3
from pathlib import Path

from groundwatch.checks.result import CheckResult
from groundwatch.core.phrases import listed
from groundwatch.storage.damage import ADVICE
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.inspection import find_damage


def check_record(data_dir: Path) -> CheckResult | None:
    """None where there is no record yet, or none that this user may read."""
    path = DataFolder(data_dir).database_path
    if not os.access(path, os.R_OK):
        return None
    try:
        damage = find_damage(path)
    except sqlite3.Error as error:
        return CheckResult("fix", "record", f"can't read {path}: {error}")
    if damage:
        return CheckResult("fix", "record", f"{path} is damaged: {listed(damage)}. {ADVICE}")
    return CheckResult("ok", "record", f"{path} is sound")
