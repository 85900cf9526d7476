"""WAV and FLAC, with full scale as 1."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from groundwatch.acquisition.block import Block, Samples
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.read_ahead import ReadAhead
from groundwatch.acquisition.files.statements import Statements, stating
from groundwatch.acquisition.files.stretch import BLOCK_SAMPLES, NotARecordingError, Stretch, Warn
from groundwatch.acquisition.files.wav_sizes import TrueSize, true_size
from groundwatch.core.errors import InputError
from groundwatch.core.text.dates import is_moment

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_EXACT = {*_BITS, "FLOAT", "DOUBLE"}
# EBU Tech 3285: the origination date and time follow the chunk's size and 320 bytes of names.
_BROADCAST_START = re.compile(rb"bext.{324}(\d{4}).(\d\d).(\d\d)(\d\d).(\d\d).(\d\d)", re.DOTALL)
_FLAC_FRAME = 4096
_READ_AHEAD = ReadAhead()


def is_wav(head: bytes) -> bool:
    is_riff = head[:4] in (b"RIFF", b"RIFX", b"RF64") and b"WAVE".startswith(head[8:12])
    return is_riff or head.startswith((b"fLaC", b"riff\x2e\x91\xcf\x11"))


def scan_wav(path: Path, request: Request) -> list[Stretch]:
    """One stretch for each channel, named by its number from 1."""
    import soundfile

    with path.open("rb") as file:
        head = file.read(65536)
        file.seek(0)
        size = true_size(file)
    format_name = "FLAC" if head.startswith(b"fLaC") else "WAV"
    try:
        with _opened(path, size) as info:
            rate_hz, count, date = float(info.samplerate), info.frames, info.date
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{path}: the {format_name} header is cut off or damaged: {error.error_string}"
        ) from error
    if not count:
        raise NotARecordingError(f"{path}: the {format_name} file holds no samples")
    if count > 2**48:
        raise InputError(f"{path}: the {format_name} header gives no length; encode the file again")
    if size:
        request.warn(
            f"{path}: the recorder never finished the header, which states too little; "
            f"all {count / rate_hz:g} s are used"
        )
    elif head[:1] == b"R" and _declared_bytes(head) > path.stat().st_size:
        request.warn(f"{path}: the file is cut off; the {count / rate_hz:g} s before that are used")
    if info.subtype not in _EXACT:
        request.warn(f"{path}: is compressed with loss ({info.subtype}), so weak bands may be wrong")
    full_scale = 1 - 2.0 ** (1 - _BITS[info.subtype]) if info.subtype in _BITS else None
    stated = Statements(
        starts=stating(_broadcast_start(head), "the Broadcast WAV chunk"),
        dates=stating(date if is_moment(date) else None, "the date tag"),
    )
    return [
        Stretch(
            path=path,
            channel=str(column + 1),
            format=format_name,
            sample_rate_hz=rate_hz,
            timing="none",
            start_ns=0,
            end_ns=round(count * 1e9 / rate_hz),
            sample_count=count,
            read=partial(_read, path, size, column, full_scale),
            stated=stated,
            full_scale=full_scale,
        )
        for column in range(info.channels)
    ]


def _declared_bytes(head: bytes) -> int:
    size = head[20:28] if head[:4] == b"RF64" else head[4:8]
    declared = int.from_bytes(size, "big" if head[:4] == b"RIFX" else "little")
    # Streaming writers leave the size at its highest value.
    return 0 if declared == 0xFFFFFFFF else declared


def _broadcast_start(head: bytes) -> str | None:
    stamp = _BROADCAST_START.search(head)
    # A recorder whose clock was never set writes zeros.
    return (b"%s-%s-%s %s:%s:%s" % stamp.groups()).decode() if stamp and int(stamp[2]) else None


class _WithTrueSize(io.FileIO):
    """Reads as if the header stated the samples' true size."""

    size = TrueSize(0, b"")

    def readinto(self, buffer: Any, /) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        for position, byte in enumerate(self.size.field, self.size.place):
            if start <= position < start + count:
                buffer[position - start] = bytes([byte])
        return count


@contextmanager
def _opened(path: Path, size: TrueSize | None) -> Iterator[Any]:
    import soundfile

    with _WithTrueSize(path) as raw:
        raw.size = size or raw.size
        with soundfile.SoundFile(raw if size else path) as file:
            yield file


def _rows(file: Any, count: int, dtype: str) -> Iterator[Samples]:
    while len(rows := file.read(count, dtype=dtype, always_2d=True)):
        yield rows


def _read(
    path: Path, size: TrueSize | None, column: int, full_scale: float | None, warn: Warn
) -> Iterator[Block]:
    import soundfile

    done = clipped = 0
    try:
        with _opened(path, size) as file:
            rate_hz = float(file.samplerate)
            # FLAC fails where it is cut off, and a read that fails gives nothing: hence its small steps.
            count = _FLAC_FRAME if file.format == "FLAC" else max(1024, BLOCK_SAMPLES // file.channels)
            dtype = np.dtype("float64" if file.subtype in ("PCM_32", "DOUBLE") else "float32")
            rows = partial(_rows, file, count, dtype.name)
            for samples in _READ_AHEAD.column(path, column, max(file.frames, 1) * dtype.itemsize, rows):
                if full_scale and max(samples.max(), -samples.min()) >= full_scale:
                    clipped += int(np.count_nonzero(np.abs(samples) >= full_scale))
                yield Block(str(column + 1), round(done * 1e9 / rate_hz), rate_hz, samples)
                done += len(samples)
    except soundfile.LibsndfileError as error:
        if not done:
            raise InputError(f"{path}: can't be read: {error.error_string}") from error
        warn(f"{path}: the file is cut off or damaged; the {done / rate_hz:g} s before that are used")
    if clipped:
        warn(f"{path}: channel {column + 1} is at full scale in {clipped} samples, so it may be clipped")
