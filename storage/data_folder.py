"""What lies where in a hub's data folder, and the lock that keeps a second hub out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath

from filelock import FileLock, Timeout

from groundwatch.core.errors import InputError


def require_local_disk(path: PurePath) -> None:
    """Refuses a network share, which can't give SQLite's write-ahead log its shared memory."""
    if path.drive.startswith("\\\\"):
        raise InputError(
            f"{path} is a network (UNC) path, where the record can't be kept safely. Set data_dir to a "
            "folder on a local drive, and send backups to the share"
        )


@dataclass(frozen=True)
class DataFolder:
    """A hub's `data_dir`: the paths of its record and its waveforms, and its lock."""

    path: Path

    @property
    def database_path(self) -> Path:
        return self.path / "groundwatch.sqlite"

    @property
    def waveforms_path(self) -> Path:
        return self.path / "waveforms"

    @property
    def aside_path(self) -> Path:
        """What was taken out of use and not deleted. The hub never reads it."""
        return self.path / "aside"

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Creates the folder if need be. The operating system frees the lock however the process ends."""
        require_local_disk(self.path.absolute())
        lock = FileLock(self.path / "hub.lock", timeout=0, thread_local=False)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another hub is using {self.path}: stop it, or choose another data_dir"
            ) from None
        except OSError as error:
            raise InputError(f"can't use {self.path} as the data folder: {error.strerror}") from None
        try:
            yield
        finally:
            lock.release()
