"""MATLAB's MAT files: versions 4 to 7 through SciPy, and 7.3 through h5py."""

import math
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from groundwatch.acquisition.files.column_channels import scan_columns
from groundwatch.acquisition.files.columns import Columns, Rows
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.rates import rate_of_step
from groundwatch.acquisition.files.stretch import (
    BLOCK_SAMPLES,
    NotARecordingError,
    Stretch,
    needs_extra,
    require_loadable,
)
from groundwatch.acquisition.files.text.layout import MOST_COLUMNS
from groundwatch.core.errors import InputError

Variables = Iterator[tuple[str, Any]]

_MATRIX, _COMPRESSED = 14, 15
_ELEMENT_TYPES = {*range(1, 8), 9, *range(12, 19)}
_RATE_NAME = re.compile(r"(fs|sr|sps|rate|sampl(e|ing)_?(rate|freq(uency)?))(_?hz)?", re.IGNORECASE)
_STEP_NAME = re.compile(r"(dt|ts|delta_?t?|t_?interval|sampl(e|ing)_?(interval|period))(_s)?", re.IGNORECASE)
_UNIT_NAME = re.compile(r"(y_?)?units?", re.IGNORECASE)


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
    """The longest arrays are the samples. Their rate comes from a vector of times, or from `fs` or `dt`."""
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
    count = max(map(len, arrays.values()))
    if shorter := [name for name, array in arrays.items() if count > len(array) > count / 100]:
        request.warn(f"{path}: only the arrays of {count} samples are read, not {', '.join(shorter)}")
    arrays = {name: array for name, array in arrays.items() if len(array) == count}
    headings = tuple(
        name if array.shape[1] == 1 else f"{name}_{column + 1}"
        for name, array in arrays.items()
        for column in range(array.shape[1])
    )
    if len(headings) > MOST_COLUMNS:
        raise InputError(f"{path}: has {len(headings)} columns, and the limit is {MOST_COLUMNS}")
    step_s = _setting(variables, _STEP_NAME, float)
    rate_hz = _setting(variables, _RATE_NAME, float) or (step_s and rate_of_step(path, step_s, 1e-7 * step_s))
    columns = Columns(
        path,
        "MAT",
        headings,
        tuple("number" for _ in headings),
        stated_rate_hz=rate_hz if rate_hz and 0 < rate_hz < math.inf else None,
        stated_unit=_setting(variables, _UNIT_NAME, str),
    )
    batches = (
        Rows(
            range(first + 1, count + 1),
            np.hstack([each[first : first + BLOCK_SAMPLES] for each in arrays.values()], dtype=np.float64),
        )
        for first in range(0, count, BLOCK_SAMPLES)
    )
    return scan_columns(columns, batches, request)


def _setting(variables: dict[str, Any], name: re.Pattern[str], kind: type) -> Any:
    """The value of the variables with such a name, if they all agree."""
    values = {
        value
        for key, value in variables.items()
        if isinstance(value, kind) and name.fullmatch(key.rpartition(".")[2])
    }
    return values.pop() if len(values) == 1 else None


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
            _check_elements(file, "<" if head.endswith(b"IM") else ">", path.stat().st_size)
    sizes = [math.prod(shape) for _, shape, _ in whosmat(path, appendmat=False)]
    require_loadable(path, "MAT", 8 * sum(sizes))
    for name, value in loadmat(path, appendmat=False, simplify_cells=True).items():
        if not name.startswith("__"):
            yield from _flattened(name, value)


def _check_elements(file: BinaryIO, order: str, size: int) -> None:
    """SciPy takes an element's type on trust, and a damaged one crashes the interpreter."""
    while file.tell() + 8 <= size:
        kind, length = struct.unpack(f"{order}2I", file.read(8))
        if kind & 0xFFFF not in _ELEMENT_TYPES:
            raise ValueError(f"an element of unknown type at byte {file.tell() - 8}")
        # A matrix holds further elements, a small element lies within its tag, and others are padded.
        if kind != _MATRIX and not kind >> 16:
            file.seek(length if kind == _COMPRESSED else length + -length % 8, 1)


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
    elif (array := np.asarray(value)).dtype.kind in "iuf":
        yield name, float(array.item()) if array.size == 1 else array
