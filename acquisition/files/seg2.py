"""SEG-2, as engineering seismographs and blast monitors write it, decoded by ObsPy."""

import io
import struct
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import distinct_names, heading_is_vertical
from groundwatch.acquisition.files.rates import rate_of_step
from groundwatch.acquisition.files.stretch import Stretch, loaded_stretch, needs_extra, require_loadable
from groundwatch.core.errors import InputError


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
            traces = SEG2().read_file(io.BytesIO(_whole_traces(path, request)))
    except Exception as error:  # ObsPy lets through whatever a damaged header causes
        raise InputError(f"{path}: the SEG-2 file is cut off or damaged: {error}") from error
    traces = [trace for trace in traces if len(trace.data)]
    if not traces:
        raise InputError(f"{path}: the SEG-2 file holds no whole trace")
    names = distinct_names([str(trace.stats.seg2.get("CHANNEL_NUMBER", "")) for trace in traces])
    return [_stretch(path, name, trace) for name, trace in zip(names, traces, strict=True)]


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


def _stretch(path: Path, name: str, trace: Any) -> Stretch:
    header = trace.stats.seg2
    samples, unit = trace.data.astype(np.float64), None
    if "DESCALING_FACTOR" in header:
        # The standard's factor gives millivolts, of the sum where shots were stacked.
        stack = str(header.get("STACK", "1"))
        samples *= trace.stats.calib / (max(1, int(stack)) if stack.isdecimal() else 1)
        unit = str(header.get("SCALE_UNIT", "mV"))
    start_ns = trace.stats.starttime.ns
    block = Block(name, start_ns, rate_of_step(path, trace.stats.delta, 1e-5 * trace.stats.delta), samples)
    return replace(
        loaded_stretch(path, "SEG-2", "local" if start_ns else "none", [block]),
        unit=unit,
        vertical=heading_is_vertical(str(header.get("REGISTRATION_DIRECTION", ""))),
    )
