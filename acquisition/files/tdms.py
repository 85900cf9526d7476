"""NI's TDMS, decoded by npTDMS."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.arrays import NamedArray, scan_arrays
from groundwatch.acquisition.files.columns import Values
from groundwatch.acquisition.files.fields import field_statements, named_field
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import read_heading
from groundwatch.acquisition.files.rates import rate_of_step
from groundwatch.acquisition.files.statements import Statement, Statements, stating
from groundwatch.acquisition.files.stretch import (
    BLOCK_SAMPLES,
    STAMP_ERROR_S,
    NotARecordingError,
    Stretch,
    Warn,
)
from groundwatch.acquisition.files.tdms_runs import Properties, TdmsRun, open_noting_changes, runs_of
from groundwatch.acquisition.files.time_column import is_time_name
from groundwatch.acquisition.files.units import SECONDS, plain_spelling, split_heading
from groundwatch.core.errors import InputError

_EPOCH = np.datetime64("1970-01-01", "us")


def is_tdms(head: bytes) -> bool:
    return head.startswith(b"TDSm")


def scan_tdms(path: Path, request: Request) -> list[Stretch]:
    """The channels in a TDMS file. With more than one group, a channel is named GROUP/CHANNEL."""
    groups: dict[str, list[Stretch]] = {}
    with _opened(path) as (file, changes):
        if file.file_status.incomplete_final_segment:
            request.warn(f"{path}: the file is cut off; the samples before that are used")
        longest = max((len(each) for group in file.groups() for each in group.channels()), default=0)
        for group in file.groups():
            channels = [each for each in group.channels() if len(each) > 1 and each.dtype.kind in "iufM"]
            runs = {each.name: runs_of(each, changes.get(each.path, {})) for each in channels}
            above = [group.properties, file.properties]
            if waveforms := [each for each in channels if _step_s(each.properties)]:
                groups[group.name] = [
                    stretch
                    for each in waveforms
                    if each.dtype.kind != "M"
                    for stretch in _waveform(path, each, runs[each.name], above)
                ]
                others = [each.name for each in channels if not (_step_s(each.properties) or _is_time(each))]
                if others:
                    request.warn(
                        f"{path}: channels with no time step are left out: {', '.join(others)[:200]}"
                    )
            elif channels:
                try:
                    arrays = [_array(path, each, runs[each.name], above) for each in channels]
                    groups[group.name] = scan_arrays(path, "TDMS", arrays, request)
                except InputError:
                    if max(map(len, channels)) >= longest:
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
def _opened(path: Path) -> Iterator[tuple[Any, dict[str, dict[int, Properties]]]]:
    from nptdms.log import log_manager

    # It would print its own lines about a file that is cut off.
    log_manager.set_level(logging.ERROR)
    try:
        with path.open("rb") as raw:
            file, changes = open_noting_changes(raw)
            with file:
                yield file, changes
    except (InputError, OSError):
        raise
    except Exception as error:  # npTDMS has no error class of its own
        raise InputError(f"{path}: the TDMS file is damaged: {error}") from error


def _is_time(channel: Any) -> bool:
    return bool(channel.dtype.kind == "M" or is_time_name(channel.name))


def _x_unit_s(properties: Properties) -> float:
    return SECONDS.get(plain_spelling(str(properties.get("wf_xunit_string", ""))), 1.0)


def _step_s(properties: Properties) -> float | None:
    """None for a spectrum, and for an array that has no timing, to which LabVIEW gives a step of 1."""
    step = float(properties.get("wf_increment", 1))
    is_spectrum = str(properties.get("wf_xunit_string", "")).lower().endswith("hz")
    return None if is_spectrum or step == 1 == _x_unit_s(properties) else step * _x_unit_s(properties)


def _scale(properties: Properties) -> Properties:
    return {name: value for name, value in properties.items() if name.startswith("NI_Scal")}


def _unit(properties: Properties) -> str:
    return str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "")


def _stated(properties: Properties, above: Sequence[Properties]) -> Statements:
    """What a channel's properties state, or else those of its group and of the file."""
    from nptdms.scaling import get_scaling

    stated = Statements(units=stating(_unit(properties), "the property unit_string"))
    for each in (properties, *above):
        kinds = [
            str(value) for name, value in each.items() if re.fullmatch(r"NI_Scale\[\d+]_Scale_Type", name)
        ]
        is_due = kinds and each.get("NI_Scaling_Status") != "scaled" and each.get("NI_Number_Of_Scales") != 0
        if is_due and get_scaling(each, {}, {}) is None:
            return Statements(units=(Statement(None, f"NI_Scale ({', '.join(kinds)})"),))
        fields = (
            named_field(name, f"{value}Z" if _is_stamp(value) else str(value), f"the property {name}")
            for name, value in each.items()
            if isinstance(value, str | int | float) or _is_stamp(value)
        )
        stated = stated.otherwise(field_statements(filter(None, fields)))
    return stated


def _is_stamp(value: object) -> bool:
    """Whether a property is a time in UTC. One that was never set lies in 1904."""
    return isinstance(value, np.datetime64) and bool(value > _EPOCH)


def _stamp_ns(properties: Properties) -> tuple[int, bool]:
    """The first sample's time, and whether it is a clock's. Relative time starts in 1904."""
    start = properties.get("wf_start_time")
    has_clock = _is_stamp(start)
    start_ns = round(float(properties.get("wf_start_offset", 0)) * _x_unit_s(properties) * 1e9)
    if isinstance(start, np.datetime64) and has_clock:
        start_ns += int((start - _EPOCH) // np.timedelta64(1, "us")) * 1000
    return start_ns, has_clock


def _waveform(
    path: Path, channel: Any, runs: Sequence[TdmsRun], above: Sequence[Properties]
) -> Iterator[Stretch]:
    """A stretch for each rate, unit and scale in turn. A run follows on, unless its start shows a gap."""
    groups: list[list[tuple[TdmsRun, int]]] = []
    kind, due_ns, stamp_ns, rate_hz = None, 0, 0, 1.0
    for run in runs:
        before_ns, (stamp_ns, _) = stamp_ns, _stamp_ns(run.properties)
        is_late = stamp_ns != before_ns and stamp_ns > due_ns + STAMP_ERROR_S * 1e9
        start_ns = stamp_ns if is_late or not groups else due_ns
        if kind != (own := (_step_s(run.properties), _unit(run.properties), _scale(run.properties))):
            kind, rate_hz = own, _rate_hz(path, run)
            groups.append([])
        groups[-1].append((run, start_ns))
        due_ns = start_ns + round(run.count * 1e9 / rate_hz)
    for group in groups:
        (first, start_ns), (last, last_ns) = group[0], group[-1]
        rate_hz = _rate_hz(path, first)
        starts = [(run.first, run.count, run_ns) for run, run_ns in group]
        yield Stretch(
            path=path,
            channel=channel.name,
            format="TDMS",
            sample_rate_hz=rate_hz,
            timing="utc" if _stamp_ns(first.properties)[1] else "elapsed",
            start_ns=start_ns,
            end_ns=last_ns + round(last.count * 1e9 / rate_hz),
            sample_count=sum(run.count for run, _ in group),
            read=partial(
                _read, path, channel.group_name, channel.name, _scale(first.properties), starts, rate_hz
            ),
            stated=_stated(first.properties, above) + read_heading(channel.name)[1],
        )


def _rate_hz(path: Path, run: TdmsRun) -> float:
    step_s = _step_s(run.properties) or 1.0
    return rate_of_step(path, step_s, 1e-7 * step_s)


def _array(path: Path, channel: Any, runs: Sequence[TdmsRun], above: Sequence[Properties]) -> NamedArray:
    stated, unit = _stated(channel.properties, above), _unit(channel.properties)
    if any(
        (_unit(run.properties), _scale(run.properties)) != (unit, _scale(channel.properties)) for run in runs
    ):
        stated = Statements(units=(Statement(None, "a change of unit or scale between runs"),)) + stated
    if str(channel.properties.get("wf_xunit_string", "")).lower().endswith("hz"):
        raise InputError(f"{path}: {channel.name} is a spectrum, and no record in time")
    # A unit of time shows which channel holds the time, and a heading is where that is looked for.
    name, named_unit = split_heading(channel.name)
    return NamedArray(
        f"{name} ({unit})" if unit and (plain_spelling(unit) in SECONDS or not named_unit) else channel.name,
        len(channel),
        lambda part: _values(channel[part]),
        stated,
        "moment" if channel.dtype.kind == "M" else "number",
        partial(_read_column, path, channel.group_name, channel.name),
    )


def _values(data: Any) -> Values:
    seconds_or_samples = (data - _EPOCH) / np.timedelta64(1, "s") if data.dtype.kind == "M" else data
    return np.asarray(seconds_or_samples, dtype=np.float64)


def _read_column(path: Path, group: str, name: str) -> Iterator[Values]:
    with _opened(path) as (file, _):
        channel = file[group][name]
        for first in range(0, len(channel), BLOCK_SAMPLES):
            yield _values(channel[first : first + BLOCK_SAMPLES])


def _read(
    path: Path,
    group: str,
    name: str,
    scale: Properties,
    starts: Sequence[tuple[int, int, int]],
    rate_hz: float,
    _: Warn,
) -> Iterator[Block]:
    """`starts` has each run's first sample, count and time."""
    with _opened(path) as (file, _changes):
        channel = file[group][name]
        channel.properties.update(scale)
        for first, count, start_ns in starts:
            for done in range(0, count, BLOCK_SAMPLES):
                samples = _values(channel[first + done : first + min(count, done + BLOCK_SAMPLES)])
                yield Block(name, start_ns + round(done * 1e9 / rate_hz), rate_hz, samples)
