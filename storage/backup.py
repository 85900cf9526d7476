"""Copying a data folder while its hub runs, checking the copy, and putting it back."""

import hashlib
import re
import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import AwareDatetime, BaseModel, ValidationError
from tqdm import tqdm

from groundwatch.core.durable import replacing, sync_folder
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import listed
from groundwatch.storage.damage import ADVICE
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.inspection import find_damage
from groundwatch.storage.retention import Retention, exceedance_periods
from groundwatch.storage.waveforms.archive import Archive
from groundwatch.storage.waveforms.day_file import records_within
from groundwatch.storage.waveforms.journal import JOURNAL_FOLDER, LATE_FOLDER, segment_paths
from groundwatch.storage.waveforms.sds import CODES_FILE

Waveforms = Literal["all", "exceedances", "none"]

_VERSION = 1
_MANIFEST = "backup.json"
_INSIDE = re.compile(r"groundwatch\.sqlite|waveforms(/[A-Za-z0-9][A-Za-z0-9.]*)+")
_CHUNK_BYTES = 2**20
_Item = TypeVar("_Item")


class Manifest(BaseModel):
    """A backup's list of files and checksums. It is written last, so only a finished backup has one."""

    version: int
    created: AwareDatetime
    waveforms: Waveforms
    size_bytes: int
    sha256: dict[str, str]
    """By path within the backup."""


def make_backup(
    source: DataFolder, destination: Path, waveforms: Waveforms, retention: Retention, now: datetime
) -> Manifest:
    """Copies a data folder, whose hub may be running, into a new folder.

    The record is copied first, so the waveforms reach at least as far and a restored hub catches up.
    """
    if not source.database_path.is_file():
        raise InputError(f"there is nothing to back up: {source.database_path} doesn't exist")
    if destination.resolve().is_relative_to(source.path.resolve()):
        raise InputError(f"{destination} lies inside the data folder: choose a place outside it")
    copy = DataFolder(destination)
    with _filled_or_emptied(destination):
        _check_room(source, destination, waveforms, retention)
        _copy_record(source.database_path, copy.database_path)
        if waveforms != "none":
            _copy_waveforms(
                source, copy, retention.exceedance_margin_s if waveforms == "exceedances" else None
            )
        paths = sorted(path for path in destination.rglob("*") if path.is_file())
        manifest = Manifest(
            version=_VERSION,
            created=now,
            waveforms=waveforms,
            size_bytes=sum(path.stat().st_size for path in paths),
            sha256={
                path.relative_to(destination).as_posix(): _sha256(path) for path in _shown(paths, "checking")
            },
        )
        with replacing(destination / _MANIFEST) as file:
            file.write(manifest.model_dump_json(indent=1).encode())
    return manifest


def verify_backup(backup: Path) -> Manifest:
    """Checks a backup's checksums, and reads its record for damage from before it was copied."""
    manifest, record = _unchanged(backup), DataFolder(backup).database_path
    try:
        damage = find_damage(record)
    except sqlite3.Error as error:
        raise InputError(f"can't read {record}: {error}") from None
    if damage:
        raise InputError(
            f"{record} was damaged before it was copied: {listed(damage)}. "
            "Use another backup, or restore this one and run `groundwatch salvage`"
        )
    return manifest


def _unchanged(backup: Path) -> Manifest:
    try:
        manifest = Manifest.model_validate_json((backup / _MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{backup} is not a finished backup: it has no {_MANIFEST}") from None
    except ValidationError:
        raise InputError(f"{backup / _MANIFEST} is damaged, or from a newer groundwatch") from None
    if manifest.version > _VERSION:
        raise InputError(f"{backup} is a backup of version {manifest.version}: upgrade groundwatch")
    if DataFolder(backup).database_path.name not in manifest.sha256:
        raise InputError(f"{backup / _MANIFEST} is damaged: it lists no database")
    for name in _shown(list(manifest.sha256), "checking"):
        if not _INSIDE.fullmatch(name):
            raise InputError(f"{backup / _MANIFEST} is damaged: {name!r} is no part of a data folder")
        if not (backup / name).is_file() or _sha256(backup / name) != manifest.sha256[name]:
            raise InputError(
                f"{backup / name} is missing or has changed since the backup: use another backup"
            )
    return manifest


def restore_backup(backup: Path, target: DataFolder) -> Manifest:
    """Puts a backup into a data folder and upgrades it. Never overwrites a record or an archive."""
    with target.lock():
        if present := [*target.path.glob(f"{target.database_path.name}*"), *target.waveforms_path.glob("*")]:
            raise InputError(f"{present[0]} is in the way: move {target.path} aside, then restore again")
        manifest = _unchanged(backup)
        staged = DataFolder(target.path / "restoring")
        shutil.rmtree(staged.path, ignore_errors=True)
        with _filled_or_emptied(staged.path):
            for name in _shown(list(manifest.sha256), "restoring"):
                _copy(backup / name, staged.path / name)
            # Both refuse what a newer groundwatch wrote.
            Archive(staged.waveforms_path).close()
            Database(staged.database_path, copy_first=False).close()
            if staged.waveforms_path.exists():
                with suppress(FileNotFoundError):
                    target.waveforms_path.rmdir()
                staged.waveforms_path.rename(target.waveforms_path)
            staged.database_path.rename(target.database_path)
        staged.path.rmdir()
        sync_folder(target.path)
    return manifest


@contextmanager
def _filled_or_emptied(folder: Path) -> Iterator[None]:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder: name a new one")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def _check_room(source: DataFolder, destination: Path, waveforms: Waveforms, retention: Retention) -> None:
    paths = list(source.path.glob(f"{source.database_path.name}*"))
    if waveforms != "none":
        archive = Archive(source.waveforms_path)
        whole = archive.day_files(kept=False) if waveforms == "all" else []
        paths += [file.path for file in whole + archive.day_files(kept=True)]
    needed = 0.0
    for path in paths:
        with suppress(FileNotFoundError):
            needed += path.stat().st_size
    # On the hub's own disk, a backup that ate the reserve would make the hub shed its waveforms.
    if destination.stat().st_dev == source.path.stat().st_dev:
        needed += retention.min_free_gb * 1e9
    if needed > (free := shutil.disk_usage(destination).free):
        raise InputError(
            f"the backup needs {needed / 1e9:.2f} GB free at {destination}, which has {free / 1e9:.2f} GB: "
            "choose another disk, or fewer --waveforms"
        )


def _copy_record(source: Path, target: Path) -> None:
    try:
        with (
            closing(sqlite3.connect(f"{source.absolute().as_uri()}?mode=ro", uri=True, timeout=30)) as record,
            closing(sqlite3.connect(target)) as copy,
        ):
            record.backup(copy)
            # One self-contained file, which can be read on a read-only or network drive.
            copy.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.Error as error:
        raise InputError(f"can't copy {source}: {error}") from None
    if damage := find_damage(target):
        raise InputError(f"{source} is damaged: {listed(damage)}. {ADVICE}")


def _copy_waveforms(source: DataFolder, copy: DataFolder, exceedance_margin_s: float | None) -> None:
    """In the order in which samples move, journal to whole day to kept, so that none slips past."""
    archive, twin = Archive(source.waveforms_path), partial(_twin, source, copy)
    journals = (source.waveforms_path / name for name in (LATE_FOLDER, JOURNAL_FOLDER))
    for segment in [path for journal in journals for path in segment_paths(journal)]:
        with suppress(FileNotFoundError):
            _copy(segment, twin(segment))
    with closing(sqlite3.connect(copy.database_path)) as record:
        for kept in (False, True):
            for file in _shown(archive.day_files(kept=kept), "copying"):
                if kept or exceedance_margin_s is None:
                    with suppress(FileNotFoundError):
                        _copy(file.path, twin(file.path))
                elif periods := exceedance_periods(record, file, exceedance_margin_s):
                    with replacing(twin(file.path)) as thinned:
                        thinned.writelines(each.raw.tobytes() for each in records_within(file.path, periods))
    if (codes := source.waveforms_path / CODES_FILE).exists():
        _copy(codes, twin(codes))
        with closing(Archive(copy.waveforms_path)) as copied:
            copied.fold()


def _twin(source: DataFolder, copy: DataFolder, path: Path) -> Path:
    return copy.path / path.relative_to(source.path)


def _copy(source: Path, target: Path) -> None:
    with source.open("rb") as original, replacing(target) as copy:
        shutil.copyfileobj(original, copy, _CHUNK_BYTES)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _shown(files: list[_Item], doing: str) -> Iterable[_Item]:
    return tqdm(files, desc=doing, unit="file", leave=False, disable=None, delay=1)
