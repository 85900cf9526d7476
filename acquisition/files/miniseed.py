"""miniSEED 2 and 3, decoded by libmseed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymseed import MiniSEEDError, MS3Record, sourceid2nslc

from acquisition.block import Block, Samples
from acquisition.errors import InputError
from acquisition.files.stretch import BLOCK_SAMPLES, Stretch, Warn, same_rate

# Version 2's header goes on with ASCII codes, then a binary year, whose high byte tells it from text.
_SIGNATURE = re.compile(rb"MS\x03|[0-9 \0]{6}[DRQM][ \0].{12}.?[\x07\x08]", re.DOTALL)
_TEXT_ENCODING = 0
_HORIZONTAL = tuple("NE12RTXY")


@dataclass
class _Run:
    """A channel's records that follow each other in time. Other channels' records may lie between them."""

    source_id: str
    sample_rate_hz: float
    start_ns: int
    first_byte: int
    end_ns: int = 0
    end_byte: int = 0
    sample_count: int = 0

    def continues_with(self, record: MS3Record) -> bool:
        on_time = abs(record.starttime - self.end_ns) < 0.5e9 / self.sample_rate_hz
        return bool(on_time) and same_rate(record.samprate, self.sample_rate_hz)


def is_miniseed(head: bytes) -> bool:
    return bool(_SIGNATURE.match(head))


def scan_miniseed(path: Path, warn: Warn) -> list[Stretch]:
    """One stretch for each run of records, so that records out of order can be read in order."""
    runs: list[_Run] = []
    latest: dict[str, _Run] = {}
    position = 0
    with path.open("rb") as file:
        try:
            for record in MS3Record.from_filelike(file):
                if _holds_samples(record):
                    run = latest.get(record.sourceid)
                    if run is None or not run.continues_with(record):
                        run = _Run(record.sourceid, record.samprate, record.starttime, position)
                        latest[record.sourceid] = run
                        runs.append(run)
                    run.end_ns = record.starttime + round(record.samplecnt * 1e9 / run.sample_rate_hz)
                    run.end_byte = position + record.reclen
                    run.sample_count += record.samplecnt
                position += record.reclen
        except MiniSEEDError as error:
            if not runs:
                raise InputError(f"{path}: the first miniSEED record is cut off or damaged") from error
            left = path.stat().st_size - position
            warn(f"{path}: cut off or damaged at byte {position}; the {left} bytes from there are left out")
    if not runs:
        raise InputError(f"{path}: the miniSEED file holds no samples, only logs or empty records")
    return [
        Stretch(
            path=path,
            channel=_channel_name(run.source_id),
            format="miniSEED",
            sample_rate_hz=run.sample_rate_hz,
            timing="utc",
            start_ns=run.start_ns,
            end_ns=run.end_ns,
            sample_count=run.sample_count,
            read=partial(_read, path, run),
            vertical=not run.source_id.endswith(_HORIZONTAL),
            names_sensor=True,
        )
        for run in runs
    ]


def _holds_samples(record: MS3Record) -> bool:
    return bool(record.samplecnt > 0 and record.samprate > 0 and record.encoding != _TEXT_ENCODING)


def _channel_name(source_id: str) -> str:
    try:
        return ".".join(code or "" for code in sourceid2nslc(source_id))
    except ValueError:
        return source_id


def _read(path: Path, run: _Run, warn: Warn) -> Iterator[Block]:
    """Records are small, so those that follow each other are handed on together."""
    name, period_ns = _channel_name(run.source_id), 1e9 / run.sample_rate_hz
    pieces: list[NDArray[Any]] = []
    start_ns = count = 0
    for record_ns, samples in _decoded(path, run, warn):
        if pieces and (
            count >= BLOCK_SAMPLES or abs(record_ns - start_ns - count * period_ns) > period_ns / 2
        ):
            yield Block(name, start_ns, run.sample_rate_hz, np.concatenate(pieces))
            pieces, count = [], 0
        if not pieces:
            start_ns = record_ns
        pieces.append(samples)
        count += len(samples)
    if pieces:
        yield Block(name, start_ns, run.sample_rate_hz, np.concatenate(pieces))


def _decoded(path: Path, run: _Run, warn: Warn) -> Iterator[tuple[int, Samples]]:
    with path.open("rb") as file:
        position = file.seek(run.first_byte)
        try:
            for record in MS3Record.from_filelike(file):
                if record.sourceid == run.source_id and _holds_samples(record):
                    try:
                        record.unpack_data()
                    except MiniSEEDError:
                        warn(f"{path}: the record at byte {position} is damaged, and counts as a gap")
                    else:
                        yield record.starttime, record.np_datasamples.copy()
                position += record.reclen
                if position >= run.end_byte:
                    return
        except MiniSEEDError as error:
            raise InputError(f"{path}: the file changed at byte {position} while it was read") from error
