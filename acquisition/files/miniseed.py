"""miniSEED 2 and 3, decoded by libmseed a megabyte at a time."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from pymseed import MiniSEEDError, MS3Record, MS3TraceList, sourceid2nslc

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.legacy_records import with_end_marked, with_ticks_carried
from groundwatch.acquisition.files.names import code_direction
from groundwatch.acquisition.files.statements import Statements
from groundwatch.acquisition.files.stretch import NotARecordingError, Stretch, Warn
from groundwatch.core.errors import InputError

# Version 2's header goes on with ASCII codes, then a binary year, whose high byte tells it from text.
_SIGNATURE = re.compile(rb"MS\x03|[0-9 \0]{6}[DRQM][ \0].{12}.?[\x07\x08]", re.DOTALL)
_FULL_SEED = re.compile(rb"\d{6}V 0(05|08|1[012])")
_PIECE_BYTES = 2**20
_LOOK_AHEAD_BYTES = 2**18
_TEXT_ENCODING = 0


@dataclass
class _OrderedPieces:
    """The pieces of a file in which one channel's records come in time order, gaps allowed."""

    source_id: str
    sample_rate_hz: float
    start_ns: int
    end_ns: int
    sample_count: int = 0
    pieces: list[tuple[int, int]] = field(default_factory=list)
    """Each one's first byte and size."""

    def has_rate(self, rate_hz: float) -> bool:
        return abs(rate_hz / self.sample_rate_hz - 1) < 1e-4


def is_miniseed(head: bytes) -> bool:
    return bool(_SIGNATURE.match(head) or _FULL_SEED.match(head))


def scan_miniseed(path: Path, request: Request) -> list[Stretch]:
    runs: list[_OrderedPieces] = []
    by_source: dict[str, list[_OrderedPieces]] = {}
    with path.open("rb") as file:
        for piece, traces in _sound_pieces(path, file, request.warn):
            for trace in traces:
                for segment in sorted(trace, key=lambda segment: segment.starttime):
                    if not (segment.samplecnt and segment.samprate > 0):
                        continue
                    known = by_source.setdefault(trace.sourceid, [])
                    run = next((run for run in reversed(known) if run.has_rate(segment.samprate)), None)
                    if run is None or (run.pieces[-1] != piece and segment.starttime <= run.end_ns):
                        run = _OrderedPieces(
                            trace.sourceid, segment.samprate, segment.starttime, segment.endtime
                        )
                        known.append(run)
                        runs.append(run)
                    if piece not in run.pieces[-1:]:
                        run.pieces.append(piece)
                    run.end_ns = max(run.end_ns, segment.endtime)
                    run.sample_count += segment.samplecnt
        if not runs:
            raise NotARecordingError(
                f"{path}: the miniSEED file holds no samples, only logs or empty records"
            )
        # libmseed lists channels by name, but --channel counts them as the file has them.
        order = _order_of_appearance(file, runs[0].pieces[0]) if len(by_source) > 1 else {}
    runs.sort(key=lambda run: order.get(run.source_id, len(order)))
    return [
        Stretch(
            path=path,
            channel=_channel_name(run.source_id),
            format="miniSEED",
            sample_rate_hz=run.sample_rate_hz,
            timing="utc",
            start_ns=run.start_ns,
            end_ns=run.end_ns + round(1e9 / run.sample_rate_hz),
            sample_count=run.sample_count,
            read=partial(_read, path, run),
            stated=Statements(vertical=code_direction(_channel_name(run.source_id).rpartition(".")[2])),
            names_sensor=True,
        )
        for run in runs
    ]


def _channel_name(source_id: str) -> str:
    try:
        return ".".join(code or "" for code in sourceid2nslc(source_id))
    except ValueError:
        return source_id


def _order_of_appearance(file: BinaryIO, piece: tuple[int, int]) -> dict[str, int]:
    file.seek(piece[0])
    order: dict[str, int] = {}
    for record in MS3Record.from_buffer(with_ticks_carried(file.read(piece[1]))):
        order.setdefault(record.sourceid, len(order))
    return order


def _next_record(data: bytes, start: int) -> int | None:
    """Where the first whole record at or after `start` begins."""
    for match in _SIGNATURE.finditer(data, start):
        with suppress(MiniSEEDError, ValueError, StopIteration):
            next(MS3Record.from_buffer(memoryview(data)[match.start() :]))
            return match.start()
    return None


def _ends_whole(data: bytes) -> bool:
    """libmseed says nothing of a last record that is cut off."""
    start = _next_record(data, max(0, len(data) - 8192))
    return start is not None and start + _sound_bytes(data[start:]) == len(data)


def _sound_bytes(data: bytes) -> int:
    """The size of the whole records with which the data begins."""
    size = 0
    with suppress(MiniSEEDError):
        for record in MS3Record.from_buffer(data):
            size += record.reclen
    return size


def _sound_pieces(path: Path, file: BinaryIO, warn: Warn) -> Iterator[tuple[tuple[int, int], MS3TraceList]]:
    """Splits the file into runs of undamaged records, each with libmseed's index. Damage is skipped."""
    position, lost, first_lost, has_records = 0, 0, 0, False
    is_full_seed = bool(_FULL_SEED.match(file.read(16)))
    while file.seek(position) == position and (data := file.read(_PIECE_BYTES + _LOOK_AHEAD_BYTES)):
        data = with_ticks_carried(data)
        size, traces = _next_record(data, _PIECE_BYTES) or (len(data) if _ends_whole(data) else 0), None
        if size:
            with suppress(MiniSEEDError):
                traces = MS3TraceList(buffer=with_end_marked(data[:size]))
        if traces is None and (size := _sound_bytes(data)):
            traces = MS3TraceList(buffer=with_end_marked(data[:size]))
        if size and traces is not None:
            has_records = True
            yield (position, size), traces
        else:
            size = _next_record(data, 1) or min(len(data), _PIECE_BYTES)
            if data[:size].strip(b"\0 ") and (has_records or not is_full_seed):
                first_lost, lost = first_lost if lost else position, lost + size
        position += size
    if not has_records:
        raise NotARecordingError(f"{path}: the first miniSEED record is cut off or damaged")
    if lost:
        warn(f"{path}: cut off or damaged at byte {first_lost}; {lost} bytes in all are left out")


def _read(path: Path, run: _OrderedPieces, warn: Warn) -> Iterator[Block]:
    name = _channel_name(run.source_id)
    with path.open("rb") as file:
        for position, size in run.pieces:
            file.seek(position)
            data = with_ticks_carried(file.read(size))
            try:
                decoded = [
                    MS3TraceList(buffer=with_end_marked(data), unpack_data=True, sourceid=run.source_id)
                ]
            except MiniSEEDError:
                decoded = _decoded_one_by_one(path, data, position, run, warn)
            traces = chain.from_iterable(decoded)
            segments = (each for trace in traces if trace.sourceid == run.source_id for each in trace)
            for segment in sorted(segments, key=lambda segment: segment.starttime):
                if segment.numsamples and segment.sampletype != "t" and run.has_rate(segment.samprate):
                    # The rate that the records' own times show, so that a drifting clock makes no gap.
                    span_ns = segment.endtime - segment.starttime
                    rate_hz = (segment.numsamples - 1) * 1e9 / span_ns if span_ns else run.sample_rate_hz
                    yield Block(name, segment.starttime, rate_hz, segment.take_np_datasamples())


def _decoded_one_by_one(
    path: Path, data: bytes, position: int, run: _OrderedPieces, warn: Warn
) -> list[MS3TraceList]:
    """Decodes record by record, so that a damaged one costs only itself.

    Each encoding has a list of its own, since libmseed won't join whole numbers to floats.
    """
    by_encoding: dict[int, MS3TraceList] = defaultdict(MS3TraceList)
    try:
        for record in MS3Record.from_buffer(data):
            if record.sourceid == run.source_id and record.encoding != _TEXT_ENCODING:
                try:
                    by_encoding[record.encoding].add_buffer(with_end_marked(record.record), unpack_data=True)
                except MiniSEEDError:
                    warn(f"{path}: the record at byte {position} is damaged, and counts as a gap")
            position += record.reclen
    except MiniSEEDError as error:
        raise InputError(f"{path}: the file changed at byte {position} while it was read") from error
    return list(by_encoding.values())
