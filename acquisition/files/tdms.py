"""NI's TDMS, decoded by npTDMS."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.column_channels import scan_columns
from groundwatch.acquisition.files.columns import Columns, Rows, Values
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import heading_is_vertical
from groundwatch.acquisition.files.rates import rate_of_step
from groundwatch.acquisition.files.stretch import BLOCK_SAMPLES, NotARecordingError, Stretch, Warn
from groundwatch.acquisition.files.units import SECONDS, plain_spelling, split_heading
from groundwatch.core.errors import InputError

_EPOCH = np.datetime64("1970-01-01", "us")


def is_tdms(head: bytes) -> bool:
    return head.startswith(b"TDSm")


def scan_tdms(path: Path, request: Request) -> list[Stretch]:
    """With more than one group, a channel is named GROUP/CHANNEL."""
    groups: dict[str, list[Stretch]] = {}
    with _opened(path) as file:
        if file.file_status.incomplete_final_segment:
            request.warn(f"{path}: the file is cut off; the samples before that are used")
        for group in file.groups():
            channels = [each for each in group.channels() if len(each) > 1 and each.dtype.kind in "iufM"]
            # LabVIEW gives a step of 1 to an array that has no timing.
            waveforms = [each for each in channels if each.properties.get("wf_increment", 1) != 1]
            if waveforms:
                groups[group.name] = [_waveform(path, each) for each in waveforms if each.dtype.kind != "M"]
            elif channels:
                try:
                    groups[group.name] = _table(path, channels, request)
                except InputError:
                    if max(map(len, channels)) >= max(
                        len(each) for g in file.groups() for each in g.channels()
                    ):
                        raise
                    request.warn(f"{path}: group {group.name!r} has no timing, and is left out")
    if not any(groups.values()):
        raise NotARecordingError(f"{path}: the TDMS file holds no samples")
    return [
        replace(stretch, channel=f"{name}/{stretch.channel}") if len(groups) > 1 else stretch
        for name, stretches in groups.items()
        for stretch in stretches
    ]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    # It would print its own lines about a file that is cut off.
    log_manager.set_level(logging.ERROR)
    try:
        with path.open("rb") as raw, TdmsFile.open(raw) as file:
            yield file
    except (InputError, OSError):
        raise
    except Exception as error:  # npTDMS has no error class of its own
        raise InputError(f"{path}: the TDMS file is damaged: {error}") from error


def _unit(channel: Any) -> str:
    stated = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
    return str(stated or split_heading(channel.name)[1])


def _waveform(path: Path, channel: Any) -> Stretch:
    properties = channel.properties
    unit_s = SECONDS.get(plain_spelling(str(properties.get("wf_xunit_string", ""))), 1.0)
    step_s = float(properties["wf_increment"]) * unit_s
    rate_hz = rate_of_step(path, step_s, 1e-7 * step_s)
    start = properties.get("wf_start_time")
    # Relative time starts at LabVIEW's zero, in 1904.
    has_clock = isinstance(start, np.datetime64) and start > _EPOCH
    start_ns = round(float(properties.get("wf_start_offset", 0)) * unit_s * 1e9)
    start_ns += int((start - _EPOCH) // np.timedelta64(1, "us")) * 1000 if has_clock else 0
    return Stretch(
        path=path,
        channel=channel.name,
        format="TDMS",
        sample_rate_hz=rate_hz,
        timing="utc" if has_clock else "elapsed",
        start_ns=start_ns,
        end_ns=start_ns + round(len(channel) * 1e9 / rate_hz),
        sample_count=len(channel),
        read=partial(_read, path, channel.group_name, channel.name, start_ns, rate_hz),
        unit=_unit(channel) or None,
        vertical=heading_is_vertical(channel.name),
    )


def _table(path: Path, channels: list[Any], request: Request) -> list[Stretch]:
    """Plain arrays side by side, of which one may hold the time."""
    count = max(map(len, channels))
    channels = [channel for channel in channels if len(channel) == count]
    columns = Columns(
        path,
        "TDMS",
        tuple(
            f"{split_heading(each.name)[0]} ({unit})" if (unit := _unit(each)) else each.name
            for each in channels
        ),
        tuple("moment" if channel.dtype.kind == "M" else "number" for channel in channels),
        read_column=partial(_read_column, path, channels[0].group_name, [each.name for each in channels]),
        names_zone=True,
    )
    batches = (
        Rows(
            range(first + 1, count + 1),
            np.column_stack([_values(each[first : first + BLOCK_SAMPLES]) for each in channels]),
        )
        for first in range(0, count, BLOCK_SAMPLES)
    )
    return scan_columns(columns, batches, request)


def _values(data: Any) -> Values:
    seconds_or_samples = (data - _EPOCH) / np.timedelta64(1, "s") if data.dtype.kind == "M" else data
    return np.asarray(seconds_or_samples, dtype=np.float64)


def _read_column(path: Path, group: str, names: list[str], index: int) -> Iterator[Values]:
    with _opened(path) as file:
        channel = file[group][names[index]]
        for first in range(0, len(channel), BLOCK_SAMPLES):
            yield _values(channel[first : first + BLOCK_SAMPLES])


def _read(path: Path, group: str, name: str, start_ns: int, rate_hz: float, _: Warn) -> Iterator[Block]:
    done = 0
    for samples in _read_column(path, group, [name], 0):
        yield Block(name, start_ns + round(done * 1e9 / rate_hz), rate_hz, samples)
        done += len(samples)
