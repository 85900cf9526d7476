"""SEG-2, as engineering seismographs and blast monitors write it, decoded by ObsPy."""

import io
import re
import struct
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import distinct_names, name_direction
from groundwatch.acquisition.files.rates import rate_of_step
from groundwatch.acquisition.files.statements import Statement, Statements, stating
from groundwatch.acquisition.files.stretch import Stretch, loaded_stretch, needs_extra, require_loadable
from groundwatch.core.errors import InputError
from groundwatch.core.text.dates import HALF_OF_DAY, date_order
from groundwatch.core.text.zones import zone_in_heading

_DATE_KEY, _KEPT_DATE_KEY = "ACQUISITION_DATE", "ACQUISITION_DAY_"
_UNIT_FIELD = re.compile(rb"SCALE_UNIT [^\0]{1,20}")
_UNIT_LETTERS = bytes.maketrans(b"\xb5\xbc\xe6\xb2\xfd", b"uuu22")
"""µ and ² in the usual code pages, and their last bytes in UTF-8."""


def is_seg2(head: bytes) -> bool:
    return head.startswith((b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01"))


def scan_seg2(path: Path, request: Request) -> list[Stretch]:
    require_loadable(path, "SEG-2", path.stat().st_size)
    try:
        from obspy.io.seg2.seg2 import SEG2
    except ImportError:
        raise needs_extra(path, "SEG-2") from None
    try:
        with warnings.catch_warnings(action="ignore"):  # of makers' own header fields
            traces = SEG2().read_file(io.BytesIO(_for_obspy(_whole_traces(path, request))))
    except Exception as error:  # ObsPy lets through whatever a damaged header causes
        raise InputError(f"{path}: the SEG-2 file is cut off or damaged: {error}") from error
    traces = [trace for trace in traces if len(trace.data)]
    if not traces:
        raise InputError(f"{path}: the SEG-2 file holds no whole trace")
    names = distinct_names([str(trace.stats.seg2.get("CHANNEL_NUMBER", "")) for trace in traces])
    return [_stretch(path, name, trace, request) for name, trace in zip(names, traces, strict=True)]


def _whole_traces(path: Path, request: Request) -> bytes:
    """The file, with its count of traces lowered to those that it holds to their end."""
    data = path.read_bytes()
    order = "<" if data[0] == 0x55 else ">"
    (count,) = struct.unpack_from(f"{order}H", data, 6)
    whole = 0
    for start in struct.unpack_from(f"{order}{count}L", data, 32):
        if start + 8 > len(data) or start + sum(struct.unpack_from(f"{order}HL", data, start + 2)) > len(
            data
        ):
            request.warn(f"{path}: the file is cut off; {whole} of its {count} traces are whole and are used")
            break
        whole += 1
    return data[:6] + struct.pack(f"{order}H", whole) + data[8:]


def _for_obspy(data: bytes) -> bytes:
    """ObsPy refuses a file for its date, which is therefore renamed, and it drops the µ of µm/s."""
    data = data.replace(f"{_DATE_KEY} ".encode(), f"{_KEPT_DATE_KEY} ".encode())
    return _UNIT_FIELD.sub(lambda field: field[0].translate(_UNIT_LETTERS), data)


def _stretch(path: Path, name: str, trace: Any, request: Request) -> Stretch:
    header = {key: str(value) for key, value in trace.stats.seg2.items()}
    samples, unit = trace.data.astype(np.float64), header.get("SCALE_UNIT")
    if "DESCALING_FACTOR" in header:
        # The standard's factor gives millivolts, of the sum where shots were stacked.
        stack = header.get("STACK", "1")
        samples *= trace.stats.calib / (max(1, int(stack)) if stack.isdecimal() else 1)
        units = stating(unit or "mV", "SCALE_UNIT")
    else:
        units = (Statement(None, "SCALE_UNIT, with no DESCALING_FACTOR,"),) if unit else ()
    direction, delay_s = header.get("REGISTRATION_DIRECTION", ""), float(header.get("DELAY", 0))
    stated = Statements(
        units=units,
        starts=_start(header, "_UTC", request) + _start(header, "", request),
        delays_s=stating(delay_s if abs(delay_s) < 1e6 else None, "DELAY"),
        zones=stating(header.get("TIME_ZONE"), "TIME_ZONE"),
        vertical=name_direction(direction, f"REGISTRATION_DIRECTION {direction}"),
    )
    block = Block(name, 0, rate_of_step(path, trace.stats.delta, 1e-5 * trace.stats.delta), samples)
    return replace(loaded_stretch(path, "SEG-2", "none", [block]), stated=stated)


def _start(header: dict[str, str], suffix: str, request: Request) -> tuple[Statement[str], ...]:
    """Makers part the date's and the time's figures in any way."""
    date, time = (
        header.get(_DATE_KEY + suffix if suffix else _KEPT_DATE_KEY),
        header.get(f"ACQUISITION_TIME{suffix}"),
    )
    if not (date and time):
        return ()
    day = re.sub(r"[, ./-]+", "/", date)
    if not request.hints.date_order and date_order([day]) in (None, "dmy"):
        day = day.replace("/", ".")  # day first, as the standard has it
    hours, minutes, seconds, fraction = [*re.findall(r"\d+", time), "", "", "", ""][:4]
    if (
        microseconds := header.get(f"ACQUISITION_TIME_MICROSECONDS{suffix}", "")
    ).isdecimal() and not fraction:
        fraction = microseconds.zfill(6)
    clock = f"{hours}:{minutes:0>2}:{seconds:0>2}{'.' * bool(fraction)}{fraction}"
    half = "".join(re.findall(rf"(?<![A-Za-z]){HALF_OF_DAY}", time)[:1])
    zone = "UTC" if suffix else zone_in_heading(time) or ""
    return stating(f"{day} {clock}{half} {zone}".strip(), f"{_DATE_KEY}{suffix} {date} {time}")
