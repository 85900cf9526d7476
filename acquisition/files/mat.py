"""MATLAB's MAT files: versions 4 to 7 through SciPy, and 7.3 through h5py."""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from groundwatch.acquisition.files.arrays import NamedArray, scan_arrays
from groundwatch.acquisition.files.fields import Field, field_statements, named_field
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.mat_sizes import value_counts
from groundwatch.acquisition.files.statements import Statements
from groundwatch.acquisition.files.stretch import (
    NotARecordingError,
    Stretch,
    needs_extra,
    require_loadable,
)
from groundwatch.acquisition.files.text.layout import MOST_COLUMNS
from groundwatch.core.errors import InputError

Variables = Iterator[tuple[str, Any]]
Setting = tuple[str, str, Field]
"""The struct that it is in, the word or number that ties it to an array, and what it says."""

_COLUMN_LABEL = re.compile(r"(?:ch(?:an(?:nel)?)?_?)?(?:names|labels)_(\d+)", re.IGNORECASE)
_MOST_RATES = 64


def is_mat(head: bytes) -> bool:
    if head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI"):
        return True
    # Version 4 has no signature: a type code, two sizes, a flag, and a name with its length.
    if len(head) < 84:
        return False
    code, rows, columns, is_complex, length = struct.unpack_from("<5I", head)
    has_name = 1 < length < 64 and re.fullmatch(rb"[A-Za-z]\w*\0", head[20 : 20 + length])
    return bool(code < 53 and rows and columns and is_complex < 2 and has_name)


def scan_mat(path: Path, request: Request) -> list[Stretch]:
    """The arrays are the samples. Their rate comes from a vector of times, or from `fs` or `dt`."""
    variables = _variables(path)
    arrays = {
        name: value.reshape(len(value), -1) if len(value) == max(value.shape) else value.T
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.size > 1 and value.ndim <= 2
    }
    if not arrays:
        raise NotARecordingError(
            f"{path}: the MAT file holds no array of real numbers; "
            "save a table or a timetable as plain arrays"
        )
    # Filter coefficients and the like are no channels, and may be many.
    longest = max(map(len, arrays.values()))
    arrays = {name: array for name, array in arrays.items() if len(array) > min(longest / 100, 1000)}
    if (width := sum(array.shape[1] for array in arrays.values() if len(array) == longest)) > MOST_COLUMNS:
        raise InputError(f"{path}: has {width} columns, and the limit is {MOST_COLUMNS}")
    columns = {
        name if array.shape[1] == 1 else f"{name}_{column + 1}": array[:, column]
        for name, array in arrays.items()
        for column in range(array.shape[1] if array.shape[1] <= MOST_COLUMNS else 0)
    }
    settings = list(_settings(variables))
    named = [
        NamedArray(name, len(each), each.__getitem__, _stated(name, settings))
        for name, each in columns.items()
    ]
    return scan_arrays(path, "MAT", named, request)


def _settings(variables: dict[str, Any]) -> Iterator[Setting]:
    """The variables that describe the samples, such as `fs`, `run.fs`, or for one array `fs_desk`."""
    for name, value in variables.items():
        if isinstance(value, str | float):
            scope, _, own = name.rpartition(".")
            if label := _COLUMN_LABEL.fullmatch(own):
                yield scope, label[1], Field("axis", "", str(value), f"the variable {name}")
            ties = [(own, ""), own.rpartition("_")[::2], own.partition("_")[::-2], _numbered(own)]
            for key, tag in ties:
                if field := named_field(key, str(value), f"the variable {name}"):
                    yield scope, tag.lower(), field
                    break


def _numbered(name: str) -> tuple[str, str]:
    stem = name.rstrip("0123456789")
    return stem, name[len(stem) :]


def _stated(name: str, settings: Sequence[Setting]) -> Statements:
    """What the settings state of one array.

    Those named for it come first, then its struct's, then any others.
    """
    words = re.findall(r"\d+|[a-z]+", name.lower()) + re.split(r"[._]", name.lower())
    scopes = [name.rsplit(".", depth)[0] for depth in range(1, name.count(".") + 1)]
    layers = [
        [field for _, tag, field in settings if tag in words],
        *([field for own, tag, field in settings if own == scope and not tag] for scope in (*scopes, "")),
        [field for _, tag, field in settings if not tag],
    ]
    return reduce(Statements.otherwise, map(field_statements, layers))


def _variables(path: Path) -> dict[str, Any]:
    """Text, numbers and arrays of real numbers, with a struct's fields named STRUCT.FIELD."""
    require_loadable(path, "MAT", path.stat().st_size)
    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    try:
        return dict(_hdf5_variables(path) if is_hdf5 else _classic_variables(path))
    except InputError:
        raise
    except Exception as error:  # neither library has one error class for a damaged file
        raise InputError(f"{path}: the MAT file is cut off or damaged: {error}") from error


def _classic_variables(path: Path) -> Variables:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        head = file.read(128)
        if head.startswith(b"MATLAB"):
            counts = value_counts(file, "<" if head.endswith(b"IM") else ">")
        else:
            counts = (math.prod(shape) for _, shape, _ in whosmat(path, appendmat=False))
        for count in accumulate(counts):
            require_loadable(path, "MAT", 8 * count)
    for name, value in loadmat(path, appendmat=False, simplify_cells=True).items():
        if not name.startswith("__"):
            yield from _flattened(name, value)


def _hdf5_variables(path: Path) -> Variables:
    try:
        import h5py
    except ImportError:
        raise needs_extra(path, "MAT 7.3") from None
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        sets = {name: file[name] for name in names if name[0] != "#" and isinstance(file[name], h5py.Dataset)}
        require_loadable(path, "MAT", 8 * sum(each.size for each in sets.values()))
        for name, each in sets.items():
            value = np.squeeze(each[()]).T
            if each.attrs.get("MATLAB_class") == b"char":
                value = "".join(map(chr, value.ravel()))
            yield from _flattened(name.replace("/", "."), value)


def _flattened(name: str, value: Any) -> Variables:
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flattened(f"{name}.{field}", inner)
    elif isinstance(value, str):
        yield name, value
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        for number, inner in enumerate(value, 1):
            yield from _flattened(f"{name}_{number}", inner)
    elif (array := np.asarray(value)).dtype.kind == "U":
        yield from _flattened(name, [str(row).strip() for row in array.ravel()])
    elif array.dtype.kind in "iuf":
        yield from _numbers(name, array)


def _numbers(name: str, array: Any) -> Variables:
    """A short vector may be a setting: MATLAB's date vector, or a rate for each column."""
    field = named_field(name.rpartition(".")[2], "", "")
    kind = field.kind if field and array.ndim == 1 else None
    if array.size == 1:
        yield name, float(array.item())
    elif kind in ("start", "event", "date") and array.size == 6 and 1970 < array[0] < 2200:
        yield name, "{:.0f}-{:02.0f}-{:02.0f} {:02.0f}:{:02.0f}:{:09.6f}".format(*array)
    elif kind == "rate" and array.size <= _MOST_RATES:
        yield from _flattened(name, array.tolist())
    else:
        yield name, array
