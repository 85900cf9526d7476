"""Tries a folder that a daemon is to write in."""

import shutil
import tempfile
from pathlib import Path

from groundwatch.checks.result import CheckResult


def try_folder(subject: str, folder: Path, needed_bytes: float, advice: str) -> CheckResult:
    """Checks that a folder can be written and has room.

    It makes no folder, since one made by whoever runs the check might not be the daemon's to write in.
    """
    try:
        existing = next(each for each in (folder.absolute(), *folder.absolute().parents) if each.exists())
        tempfile.TemporaryFile(dir=existing).close()
        free_bytes = shutil.disk_usage(existing).free
    except OSError as error:
        return CheckResult(
            "fix", subject, f"can't write in {folder}: {error.strerror}. Choose another, or change its owner"
        )
    room = f"{folder} can be written, with {free_bytes / 1e9:.1f} GB free"
    if free_bytes < needed_bytes:
        return CheckResult(
            "note", subject, f"{room}, and may come to hold {needed_bytes / 1e9:.1f} GB. {advice}"
        )
    return CheckResult("ok", subject, room)
