"""The files that folders and wildcards stand for. A Windows shell expands neither."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from groundwatch.core.errors import InputError

MOST_FILES = 100_000


def find_files(paths: Sequence[Path]) -> dict[Path, bool]:
    """Each file once, in the order given, and whether it was named outright."""
    files: dict[Path, tuple[Path, bool]] = {}
    for path in paths:
        is_pattern = not os.path.lexists(path) and bool(re.search(r"[*?[]", str(path)))
        if not (is_pattern or path.is_dir()):
            files[path.resolve()] = path, True
            continue
        found = []
        for file in (file for match in (_matches(path) if is_pattern else [path]) for file in _within(match)):
            found.append(file)
            if len(files) + len(found) > MOST_FILES:
                raise InputError(f"{path}: makes more than {MOST_FILES} files; take a part at a time")
        if not found:
            raise InputError(f"{path}: {'no file matches' if is_pattern else 'the folder holds no files'}")
        for file in sorted(found, key=_natural_order):
            files.setdefault(file.resolve(), (file, False))
    return dict(files.values())


def _matches(pattern: Path) -> Iterator[Path]:
    # A folder that exists is meant as it is written, even with brackets in its name.
    folder = next((parent for parent in pattern.parents if os.path.lexists(parent)), Path())
    names = glob.iglob(str(pattern.relative_to(folder)), root_dir=folder, recursive=True)  # noqa: PTH207
    return (folder / name for name in names)


def _within(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    for folder, folders, names in os.walk(path):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (Path(folder, name) for name in names if not name.startswith((".", "~$")))


def _natural_order(path: Path) -> list[str]:
    """Puts take2 before take10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part.lower()) for part in path.parts]
