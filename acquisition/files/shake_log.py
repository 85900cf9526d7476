"""A Raspberry Shake's datagrams, saved one to a line: {'EHZ', 1580372810.003, 16235, 16274, ...}."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from statistics import median

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.names import code_direction
from groundwatch.acquisition.files.rates import no_rate, rate_of_step
from groundwatch.acquisition.files.statements import Statements
from groundwatch.acquisition.files.stretch import Stretch, Warn
from groundwatch.acquisition.files.text.reader import text_opener
from groundwatch.acquisition.live.shake_datagrams import Datagram, parse_datagram
from groundwatch.core.errors import InputError
from groundwatch.core.text.encoding import find_encoding

_OPENING = re.compile(r"\{\s*'\w{3}'[\s,;\"]+\d{9,10}")
_AS_SENT = str.maketrans(";\t", ",,", '"')
"""Undoes what a spreadsheet does to the lines."""
_OUT_OF_ORDER = 64
"""How many datagrams of a channel are sorted together, since UDP keeps no order."""
_STAMP_ERROR_S = 0.001


@dataclass
class _LoggedChannel:
    first_ns: int
    last_ns: int = 0
    last_count: int = 0
    sample_count: int = 0
    opening: list[tuple[int, int]] = field(default_factory=list)
    """The first datagrams' times and sample counts."""


def is_shake_log(head: bytes) -> bool:
    return bool(_OPENING.search(head.decode(find_encoding(head) or "latin-1", "replace")))


def scan_shake_log(path: Path, request: Request) -> list[Stretch]:
    channels: dict[str, _LoggedChannel] = {}
    for datagram in _datagrams(path, request.warn):
        start_ns, count = datagram.start_ns, len(datagram.counts)
        channel = channels.setdefault(datagram.code, _LoggedChannel(start_ns))
        channel.first_ns = min(channel.first_ns, start_ns)
        channel.last_ns, channel.last_count = max((channel.last_ns, channel.last_count), (start_ns, count))
        channel.sample_count += count
        if len(channel.opening) < 100:
            channel.opening.append((start_ns, count))
    stretches = []
    for code, channel in channels.items():
        rate_hz = _rate_hz(path, channel, request)
        stretches.append(
            Stretch(
                path=path,
                channel=code,
                format="Shake datagrams",
                sample_rate_hz=rate_hz,
                timing="utc",
                start_ns=channel.first_ns,
                end_ns=channel.last_ns + round(channel.last_count * 1e9 / rate_hz),
                sample_count=channel.sample_count,
                read=partial(_read, path, code, rate_hz),
                stated=Statements(vertical=code_direction(code)),
                time_error_s=_STAMP_ERROR_S,
            )
        )
    return stretches


def _datagrams(path: Path, warn: Warn, code: str = "") -> Iterator[Datagram]:
    """The log's datagrams, of one channel or of all."""
    damaged = 0
    with text_opener(path)() as file:
        for text in (text for line in file if code in line for text in re.findall(r"\{[^{}]*\}?", line)):
            try:
                datagram = parse_datagram(text.translate(_AS_SENT).encode())
            except InputError:
                damaged += 1
            else:
                if code in ("", datagram.code):
                    yield datagram
    if damaged:
        warn(f"{path}: datagrams that are cut off or damaged are left out ({damaged})")


def _rate_hz(path: Path, channel: _LoggedChannel, request: Request) -> float:
    pairs = pairwise(sorted(set(channel.opening)))
    steps_s = [(later_ns - start_ns) / 1e9 / count for (start_ns, count), (later_ns, _) in pairs]
    if steps_s:
        return rate_of_step(path, median(steps_s), median(steps_s) / 100)
    if request.rate_hz:
        return request.rate_hz
    raise no_rate(path, "a channel has only one datagram")


def _read(path: Path, code: str, rate_hz: float, _: Warn) -> Iterator[Block]:
    own = _datagrams(path, lambda _: None, code)
    waiting = list(islice(own, _OUT_OF_ORDER))
    while waiting:
        waiting = sorted([*waiting, *islice(own, _OUT_OF_ORDER)], key=lambda datagram: datagram.start_ns)
        for datagram in waiting[:_OUT_OF_ORDER]:
            yield Block(code, datagram.start_ns, rate_hz, datagram.counts)
        del waiting[:_OUT_OF_ORDER]
