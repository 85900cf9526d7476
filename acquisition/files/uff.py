"""Universal File Format: the time records (data set 58) in it, as text or binary, decoded by pyuff."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.column_channels import timed_blocks
from groundwatch.acquisition.files.fields import field_statements, fields_in_line
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import distinct_names, name_direction
from groundwatch.acquisition.files.rates import rate_of_step
from groundwatch.acquisition.files.statements import Statements, stating
from groundwatch.acquisition.files.stretch import (
    NotARecordingError,
    Stretch,
    loaded_stretch,
    require_loadable,
)
from groundwatch.acquisition.files.time_fit import fitted_times
from groundwatch.acquisition.files.units import SECONDS, plain_spelling
from groundwatch.core.errors import InputError
from groundwatch.core.text.dates import is_moment
from groundwatch.core.text.encoding import decode, find_encoding

DataSet = dict[str, Any]

_OPENING = re.compile(r"(\s*[\r\n])?    -1 *[\r\n]+ +\d{2,4}(b | *[\r\n])")
_BINARY_SET = re.compile(rb"^    58b", re.MULTILINE)
_FORTRAN_EXPONENT = re.compile(rb"[Dd](?<=[.\d]\d{4}.)(?=[+-]\d\d)")
_END_OF_SET = b"    -1\n"
_GENERAL, _TIME_RESPONSE = 0, 1
_TIME_AXIS = 17
_PER_TIME = {11: "/s", 12: "/s²"}
_LENGTHS_PER_METRE = {1: "m", 3: "ft", 39: "in", 100: "cm", 1000: "mm"}
_DIRECTIONS = {1: "+X", 2: "+Y", 3: "+Z", -1: "-X", -2: "-Y", -3: "-Z"}


def is_uff(head: bytes) -> bool:
    return bool(_OPENING.match(head.decode(find_encoding(head[:160]) or "latin-1", "replace")))


def scan_uff(path: Path, request: Request) -> list[Stretch]:
    require_loadable(path, "UFF", path.stat().st_size)
    sets = _data_sets(path, request)
    records = [each for each in sets if each["type"] == 58 and _is_time_record(each)]
    if not records:
        raise NotARecordingError(f"{path}: the UFF file holds no time record (data set 58, function type 1)")
    length = next(
        (_LENGTHS_PER_METRE.get(round(each["length"])) for each in sets if each["type"] == 164), None
    )
    names = distinct_names([_name(record) for record in records])
    return [
        _stretch(path, name, record, length, request) for name, record in zip(names, records, strict=True)
    ]


def _data_sets(path: Path, request: Request) -> list[DataSet]:
    import pyuff

    data = path.read_bytes()
    is_binary = _BINARY_SET.search(data)
    if not is_binary:
        data = re.sub(r"    -1 +\n", "    -1\n", decode(data, str(path))).encode()
    if not data.rstrip().endswith(b"    -1"):
        request.warn(f"{path}: the file is cut off; the samples before that are used")
        data = (data if is_binary else data[: data.rfind(b"\n") + 1]) + _END_OF_SET
    # pyuff takes only a path, in UTF-8 and with E for exponents, and drops a set that isn't closed.
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "copy.uff")).write_bytes(_FORTRAN_EXPONENT.sub(b"E", data.rstrip()) + b"\n")
        sets = []
        file = pyuff.UFF(str(copy))
        for number, kind in enumerate(file.get_set_types()):
            try:
                sets += [file.read_sets(number)] if kind in (58, 164) else []
            except Exception:  # pyuff raises nothing more exact
                request.warn(f"{path}: data set {number + 1} is damaged, and is left out")
    return sets


def _is_time_record(record: DataSet) -> bool:
    is_time = record["func_type"] == _TIME_RESPONSE or (
        record["func_type"] == _GENERAL and record["abscissa_spec_data_type"] == _TIME_AXIS
    )
    return bool(is_time and np.isrealobj(record["data"]) and min(len(record["data"]), record["num_pts"]) > 1)


def _label(record: DataSet, key: str) -> str:
    text = str(record.get(key) or "").strip()
    return "" if text.upper() == "NONE" else text


def _name(record: DataSet) -> str:
    if record.get("rsp_node") and record.get("rsp_dir") in _DIRECTIONS:
        return (
            f"{_label(record, 'rsp_ent_name')} {record['rsp_node']}{_DIRECTIONS[record['rsp_dir']]}".strip()
        )
    return _label(record, "id1").partition(" : ")[0] or _label(record, "ordinate_axis_lab")


def _unit(record: DataSet, length: str | None) -> str | None:
    # A binary file's labels stay in their code page, of which a unit uses only µ and ².
    label = re.sub("^\ufffd", "µ", _label(record, "ordinate_axis_units_lab")).replace("s\ufffd", "s²")
    per_time = _PER_TIME.get(record["ordinate_spec_data_type"])
    return label or (length + per_time if length and per_time else None)


def _stretch(path: Path, name: str, record: DataSet, length: str | None, request: Request) -> Stretch:
    samples = np.asarray(record["data"][: record["num_pts"]], dtype=np.float64)
    unit_s = SECONDS.get(plain_spelling(_label(record, "abscissa_axis_units_lab")), 1.0)
    if record["abscissa_spacing"]:
        step_s = record["abscissa_inc"] * unit_s
        start_ns = round(record["abscissa_min"] * unit_s * 1e9)
        blocks = [Block(name, start_ns, rate_of_step(path, step_s, 5e-6 * step_s), samples)]
    else:
        times_s = record["x"][: len(samples)] * unit_s
        if not times_s[-1] > times_s[0]:
            raise InputError(f"{path}: the times of {name} don't advance, so they give no sample rate")
        blocks = list(timed_blocks(iter([samples]), name, fitted_times(path, times_s, request.warn)))
    # The line is free text, though most writers put the date there.
    date = " ".join(_label(record, "id3").split())
    stated = Statements(
        units=stating(_unit(record, length), "the ordinate's unit"),
        starts=stating(date if is_moment(date) else None, f"the ID line {date!r}"),
        dates=(labelled := field_statements(fields_in_line(date))).starts + labelled.dates,
        vertical=name_direction(name),
    )
    return replace(loaded_stretch(path, "UFF58", "elapsed", blocks), stated=stated)
