"""SAC, binary in either byte order or alphanumeric. The layout is that of the SAC manual's file format."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import code_direction
from groundwatch.acquisition.files.rates import rate_of_step
from groundwatch.acquisition.files.statements import Statements, stating
from groundwatch.acquisition.files.stretch import (
    BLOCK_SAMPLES,
    NotARecordingError,
    Stretch,
    Warn,
    loaded_stretch,
    require_loadable,
)
from groundwatch.core.errors import InputError
from groundwatch.core.text.encoding import decode, find_encoding
from groundwatch.core.times import to_ns

_HEADER_BYTES = 632
_UNDEFINED = -12345
# Places among the header's 70 floats, its 40 integers, and its 24 words of text.
_DELTA, _BEGIN, _INCIDENCE = 0, 5, 58
_VERSION, _COUNT, _FILE_TYPE, _QUANTITY, _EVEN = 6, 9, 15, 16, 35
_NETWORK, _STATION, _LOCATION, _COMPONENT = 21, 0, 3, 20
_TIME_SERIES = 1
_UNITS = {6: "nm", 7: "nm/s", 8: "nm/s²", 50: "V"}
_ALPHANUMERIC = re.compile(r"(?: *(?:[\d.eE+-]+ +){4}[\d.eE+-]+ *\r?\n){22}[ \w-]{8}")


def is_sac(head: bytes) -> bool:
    text = head.decode(find_encoding(head) or "latin-1", "replace")
    return _byte_order(head) is not None or bool(_ALPHANUMERIC.match(text) and " -12345 " in text)


def scan_sac(path: Path, request: Request) -> list[Stretch]:
    with path.open("rb") as file:
        order = _byte_order(head := file.read(_HEADER_BYTES))
    if order:
        floats = np.frombuffer(head, f"{order}f4", 70).tolist()
        integers = np.frombuffer(head, f"{order}i4", 40, offset=280).tolist()
        words, present = head[440:], (path.stat().st_size - _HEADER_BYTES) // 4
    else:
        require_loadable(path, "alphanumeric SAC", path.stat().st_size)
        *lines, last = decode(path.read_bytes(), str(path)).encode("latin-1", "replace").split(b"\n")
        # The columns are 15 wide, so a last line that has no line end shows whether it is whole.
        lines += [last] if len(last) % 15 == 0 else []
        try:
            floats = [float(field) for line in lines[:14] for field in line.split()]
            integers = [int(field) for line in lines[14:22] for field in line.split()]
            samples = np.array(b" ".join(lines[30:]).split(), dtype=np.float64)
        except ValueError as error:
            raise InputError(f"{path}: the alphanumeric SAC file is damaged: {error}") from None
        words, present = b"".join(line[:24].ljust(24) for line in lines[22:30]), len(samples)
    if integers[_FILE_TYPE] not in (_TIME_SERIES, _UNDEFINED) or not integers[_EVEN]:
        raise NotARecordingError(f"{path}: the SAC file holds a spectrum or uneven data, not a time series")
    count = min(integers[_COUNT], present)
    if count <= 0:
        raise NotARecordingError(f"{path}: the SAC file holds no samples")
    rate_hz = rate_of_step(path, floats[_DELTA], 2e-6 * floats[_DELTA])
    if count < integers[_COUNT]:
        request.warn(f"{path}: the file is cut off; the {count / rate_hz:g} s before that are used")
    codes = [_word(words, place) for place in (_NETWORK, _STATION, _LOCATION, _COMPONENT)]
    name = ".".join(codes) if any(codes) else "1"
    reference_ns = _reference_ns(integers)
    has_begin = floats[_BEGIN] != _UNDEFINED and abs(floats[_BEGIN]) < 1e9
    start_ns = (reference_ns or 0) + (
        round(float(str(np.float32(floats[_BEGIN]))) * 1e6) * 1000 if has_begin else 0
    )
    unit, incidence = _UNITS.get(integers[_QUANTITY]), floats[_INCIDENCE]
    if unit in ("nm/s", "nm/s²"):
        request.warn(
            f"{path}: SAC's header means {unit}; if the samples are counts or metres, give --sensitivity"
        )
    stretch = Stretch(
        path=path,
        channel=name,
        format="SAC",
        sample_rate_hz=rate_hz,
        timing="elapsed" if reference_ns is None else "utc",
        start_ns=start_ns,
        end_ns=start_ns + round(count * 1e9 / rate_hz),
        sample_count=count,
        read=partial(_read, path, f"{order}f4", count, start_ns, rate_hz),
        stated=Statements(
            units=stating(unit, "IDEP"),
            vertical=stating(
                not 45 < incidence < 135 if 0 <= incidence <= 180 else None, f"CMPINC {incidence:g}"
            )
            + code_direction(codes[-1]),
        ),
        names_sensor=bool(codes[1] and codes[-1]) and reference_ns is not None,
        # The start is an offset in single precision, which late in a day steps by 8 ms.
        time_error_s=abs(floats[_BEGIN]) * 2**-23 if has_begin else 0.0,
    )
    if order:
        return [stretch]
    loaded = loaded_stretch(path, "SAC", stretch.timing, [Block(name, start_ns, rate_hz, samples[:count])])
    return [replace(stretch, read=loaded.read)]


def _byte_order(head: bytes) -> str | None:
    if len(head) >= _HEADER_BYTES:
        for order in "<>":
            integers = np.frombuffer(head, f"{order}i4", 40, offset=280)
            if integers[_VERSION] in (6, 7) and integers[_EVEN] in (0, 1, _UNDEFINED):
                return order
    return None


def _word(words: bytes, place: int) -> str:
    word = words[8 * place : 8 * place + 8].partition(b"\0")[0].decode("latin-1").strip()
    return "" if word == str(_UNDEFINED) else word


def _reference_ns(integers: list[int]) -> int | None:
    year, day, hour, minute, second, millisecond = integers[:6]
    if not (0 <= year < 2200 and all(0 <= each < 1000 for each in integers[1:6])):
        return None
    into_year = timedelta(days=day - 1, hours=hour, minutes=minute, seconds=second, milliseconds=millisecond)
    return to_ns(datetime(year + 1900 if year < 100 else year, 1, 1, tzinfo=UTC) + into_year)


def _read(path: Path, dtype: str, count: int, start_ns: int, rate_hz: float, _: Warn) -> Iterator[Block]:
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        for first in range(0, count, BLOCK_SAMPLES):
            samples = np.fromfile(file, dtype, min(BLOCK_SAMPLES, count - first)).astype(np.float32)
            yield Block("", start_ns + round(first * 1e9 / rate_hz), rate_hz, samples)
