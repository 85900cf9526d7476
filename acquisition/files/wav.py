"""WAV, with full scale as 1."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from acquisition.block import Block
from acquisition.errors import InputError
from acquisition.files.stretch import BLOCK_SAMPLES, Stretch, Warn

_FULL_SCALE = {"PCM_U8": 1 - 2.0**-7, "PCM_16": 1 - 2.0**-15, "PCM_24": 1 - 2.0**-23, "PCM_32": 1 - 2.0**-31}


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64") and b"WAVE".startswith(head[8:12])


def scan_wav(path: Path, warn: Warn) -> list[Stretch]:
    """One stretch for each channel, named by its number from 1."""
    try:
        info = soundfile.info(path)
    except soundfile.LibsndfileError as error:
        raise InputError(f"{path}: the WAV header is cut off or damaged: {error.error_string}") from error
    if not info.frames:
        raise InputError(f"{path}: the WAV file holds no samples")
    if _is_cut_off(path):
        warn(f"{path}: the file is cut off; the {info.duration:g} s before that are used")
    return [
        Stretch(
            path=path,
            channel=str(column + 1),
            format="WAV",
            sample_rate_hz=float(info.samplerate),
            timing="none",
            start_ns=0,
            end_ns=round(info.frames * 1e9 / info.samplerate),
            sample_count=info.frames,
            read=partial(_read, path, column),
        )
        for column in range(info.channels)
    ]


def _is_cut_off(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(28)
    size = head[20:28] if head[:4] == b"RF64" else head[4:8]
    declared = int.from_bytes(size, "big" if head[:4] == b"RIFX" else "little")
    # Streaming writers leave the size at its highest value, and some count the 8 bytes before it.
    return declared != 0xFFFFFFFF and declared > path.stat().st_size


def _read(path: Path, column: int, warn: Warn) -> Iterator[Block]:
    done = clipped = 0
    try:
        with soundfile.SoundFile(path) as file:
            rate_hz, full_scale = float(file.samplerate), _FULL_SCALE.get(file.subtype, np.inf)
            while len(frames := file.read(BLOCK_SAMPLES, dtype="float64", always_2d=True)):
                samples = np.ascontiguousarray(frames[:, column])
                clipped += int(np.count_nonzero((np.abs(samples) >= full_scale) & np.isfinite(samples)))
                yield Block(str(column + 1), round(done * 1e9 / rate_hz), rate_hz, samples)
                done += len(samples)
    except soundfile.LibsndfileError as error:
        raise InputError(f"{path}: can't be read after sample {done}: {error.error_string}") from error
    if clipped:
        warn(f"{path}: channel {column + 1} is at full scale in {clipped} samples, so it may be clipped")
