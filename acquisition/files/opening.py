"""Recognises files by their content, and hands each to its format's reader."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundwatch.acquisition.files import lvm, mat, miniseed, sac, seg2, shake_log, slist, tdms, uff, wav
from groundwatch.acquisition.files.channel import RecordedChannel
from groundwatch.acquisition.files.clocks import with_given_start
from groundwatch.acquisition.files.hints import Hints, Request
from groundwatch.acquisition.files.joining import join_stretches
from groundwatch.acquisition.files.paths import find_files
from groundwatch.acquisition.files.settling import settle, settle_verticals
from groundwatch.acquisition.files.stretch import NotARecordingError, Stretch, Warn
from groundwatch.acquisition.files.text.reader import scan_spreadsheet, scan_text
from groundwatch.core.errors import InputError
from groundwatch.core.text.encoding import find_encoding
from groundwatch.core.text.spreadsheets import is_spreadsheet

_FORMATS: tuple[tuple[Callable[[bytes], bool], Callable[[Path, Request], list[Stretch]]], ...] = (
    (wav.is_wav, wav.scan_wav),
    (miniseed.is_miniseed, miniseed.scan_miniseed),
    (tdms.is_tdms, tdms.scan_tdms),
    (mat.is_mat, mat.scan_mat),
    (seg2.is_seg2, seg2.scan_seg2),
    (is_spreadsheet, scan_spreadsheet),
    (sac.is_sac, sac.scan_sac),
    (uff.is_uff, uff.scan_uff),
    (lvm.is_lvm, lvm.scan_lvm),
    (slist.is_slist, slist.scan_slist),
    (shake_log.is_shake_log, shake_log.scan_shake_log),
    (lambda head: find_encoding(head) is not None, scan_text),
)
_RESPONSE = re.compile(rb"<FDSNStationXML|^B05[02]F\d\d ", re.MULTILINE)
_PACKED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")


def open_recordings(
    paths: Sequence[Path], *, rate_hz: float | None = None, warn: Warn, hints: Hints | None = None
) -> list[RecordedChannel]:
    """The channels in files, folders and wildcards, in the order in which they first appear.

    `rate_hz` is for files that have no rate of their own. One that contradicts a file is refused.
    """
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise InputError(f"the sample rate must be a number above 0 Hz, not {rate_hz:g}")
    request = Request(rate_hz, hints or Hints(), warn)
    stretches = []
    for path, is_named in find_files(paths).items():
        try:
            stretches += _settled(path, request)
        except NotARecordingError as error:
            if is_named:
                raise
            warn(f"passed over {error}")
    if not stretches:
        raise InputError(f"{', '.join(map(str, paths))}: none of the files is a recording")
    channels = join_stretches(with_given_start(stretches, request.hints), request)
    settle_verticals(channels, request.hints.vertical)
    return channels


def _settled(path: Path, request: Request) -> list[Stretch]:
    """One file's stretches. A warning that holds for each of its channels is given once."""
    said: dict[str, None] = {}
    once = replace(request, warn=said.setdefault)
    try:
        # Arithmetic on an infinite time gives NaN, for which the readers have messages of their own.
        with np.errstate(invalid="ignore", over="ignore"):
            return settle(_scan(path, once), once)
    finally:
        for warning in said:
            request.warn(warning)


def _scan(path: Path, request: Request) -> list[Stretch]:
    try:
        if path.exists() and not path.is_file():
            raise NotARecordingError(
                f"{path}: is a pipe or a device, which can't be read twice; save it to a file"
            )
        with path.open("rb") as file:
            head = file.read(8192)
        if not head:
            raise NotARecordingError(f"{path}: the file is empty")
        if _RESPONSE.search(head):
            raise NotARecordingError(f"{path}: is an instrument response; give it with --response")
        for recognises, scan in _FORMATS:
            if recognises(head):
                return scan(path, request)
    except UnicodeDecodeError:
        raise InputError(f"{path}: is damaged: a channel's name in it is no text") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror or error}") from error
    if head.startswith(_PACKED):
        raise NotARecordingError(f"{path}: is compressed; unpack it first")
    raise NotARecordingError(
        f"{path}: a binary file of an unknown format; the formats read are miniSEED, SAC, SEG-2, WAV, FLAC, "
        "UFF58, SLIST, TSPAIR, LVM, TDMS, MAT, XLS, XLSX and delimited text"
    )
