"""SLIST and TSPAIR, the text forms of miniSEED that ObsPy and data centres write.

Each trace is a header line and then its samples. In TSPAIR, each sample follows its time.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.column_channels import timed_blocks
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import code_direction
from groundwatch.acquisition.files.statements import Statements, stating
from groundwatch.acquisition.files.stretch import (
    NotARecordingError,
    Stretch,
    loaded_stretch,
    require_loadable,
)
from groundwatch.acquisition.files.time_fit import Times, fitted_times
from groundwatch.core.errors import InputError
from groundwatch.core.text.encoding import decode, find_encoding
from groundwatch.core.times import to_ns

_HEADER = re.compile(
    r"^TIMESERIES (\S+), +(\d+) samples, +(\S+) sps, +(\S+), +(SLIST|TSPAIR),[^,\n]*(?:,(.*))?$", re.MULTILINE
)


def is_slist(head: bytes) -> bool:
    text = head.decode(find_encoding(head) or "latin-1", "replace")
    return bool(_HEADER.match(text.lstrip().replace("\r", "\n").replace("\xa0", " ")))


def scan_slist(path: Path, request: Request) -> list[Stretch]:
    require_loadable(path, "SLIST", path.stat().st_size)
    text = decode(path.read_bytes(), str(path)).lstrip().replace("\xa0", " ")
    headers, stretches = list(_HEADER.finditer(text)), []
    for header, end in zip(headers, [*(each.start() for each in headers[1:]), len(text)], strict=True):
        codes = [*header[1].split("_"), "", "", ""][:4]
        name, count, body = ".".join(codes), int(header[2]), text[header.end() : end]
        try:
            rate_hz, start_ns = float(header[3]), to_ns(datetime.fromisoformat(header[4]))
            words = body.split()
            stamps, words = (words[::2], words[1::2]) if header[5] == "TSPAIR" else ([], words)
            # Where the file is cut off, so may its last number be.
            samples = np.array(
                words[: -1 if len(words) < count and body[-1:].strip() else None], dtype=np.float64
            )
            times_s = _uneven_times_s(stamps[: len(samples)], start_ns, rate_hz)
        except ValueError as error:
            raise InputError(f"{path}: the {header[5]} record of {name} is damaged: {error}") from None
        if len(samples) != count:
            request.warn(
                f"{path}: {name} should have {count} samples, and the {len(samples)} that it has are used"
            )
        if len(samples) and rate_hz > 0:
            stated = Statements(
                units=stating((header[6] or "").strip(), "the header line"), vertical=code_direction(codes[3])
            )
            blocks = [Block(name, start_ns, rate_hz, samples)]
            if times_s is not None:
                blocks = list(timed_blocks(iter([samples]), name, fitted_times(path, times_s, request.warn)))
            stretch = loaded_stretch(path, header[5], "utc", blocks)
            stretches.append(replace(stretch, stated=stated, names_sensor=True))
    if not stretches:
        raise NotARecordingError(f"{path}: the file holds headers, but no samples")
    return stretches


def _uneven_times_s(stamps: Sequence[str], start_ns: int, rate_hz: float) -> Times | None:
    """TSPAIR's own times, where rows were cut out so that the header's start and rate no longer fit."""
    if len(stamps) < 2:
        return None
    last_s = (to_ns(datetime.fromisoformat(stamps[-1])) - start_ns) / 1e9
    if abs(last_s * rate_hz - (len(stamps) - 1)) < 0.5:
        return None
    return np.array([to_ns(datetime.fromisoformat(stamp)) / 1e9 for stamp in stamps])
