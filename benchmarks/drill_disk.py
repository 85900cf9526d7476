"""A disk that the drill can fill: a tmpfs that only the drill's own processes see. It needs no root."""

import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_UNSHARE = ("unshare", "--user", "--map-root-user", "--mount")
_MARK = "GROUNDWATCH_DRILL_HAS_OWN_MOUNTS"
_ROOMY_BYTES = 2**32
"""Only what is written takes memory."""


def get_own_mounts() -> bool:
    """Starts this program again in a mount namespace. False where the system doesn't allow one."""
    trial = [*_UNSHARE, "mount", "-t", "tmpfs", "drill", "/tmp"]
    if (
        _MARK not in os.environ
        and shutil.which("unshare")
        and subprocess.run(trial, capture_output=True).returncode == 0
    ):
        os.execvpe("unshare", [*_UNSHARE, sys.executable, *sys.orig_argv[1:]], os.environ | {_MARK: "1"})
    return _MARK in os.environ


@contextmanager
def small_disk(folder: Path) -> Iterator[None]:
    """Mounts it on a new folder, which afterwards holds the same files on the usual disk."""
    if _MARK not in os.environ:
        raise RuntimeError("call get_own_mounts() first, or the whole computer would see this disk")
    folder.mkdir(parents=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={_ROOMY_BYTES}", "drill", folder], check=True)
    try:
        yield
    finally:
        copy = shutil.copytree(folder, folder.with_suffix(".copy"))
        subprocess.run(["umount", "--lazy", folder], check=True)
        copy.replace(folder)


def _resize(folder: Path, size_bytes: int) -> None:
    subprocess.run(
        ["mount", "--options-source=fstab", "-o", f"remount,size={size_bytes}", "drill", folder], check=True
    )


@contextmanager
def filled(folder: Path) -> Iterator[None]:
    """Another program takes all the room on a `small_disk`, and any that comes free."""
    _resize(folder, shutil.disk_usage(folder).used + 2**26)
    stop = threading.Event()

    def fill() -> None:
        with (folder / "filler").open("wb", buffering=0) as filler:
            while not stop.wait(0.02):
                with suppress(OSError):
                    while True:
                        filler.write(bytes(2**20))

    (thread := threading.Thread(target=fill)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        (folder / "filler").unlink()
        _resize(folder, _ROOMY_BYTES)
