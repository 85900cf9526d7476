"""A Raspberry Shake's datagrams: reading them, and putting them back in order."""

import re
from collections import deque
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.station_report import Remarks
from groundwatch.core.errors import InputError

_LONGEST_BYTES = 8192
_LAYOUT = re.compile(
    rb"\s*\{\s*'([A-Z0-9]{3})'\s*,\s*(\d{1,10}(?:\.\d{1,9})?)((?:\s*,\s*-?\d{1,10})+)\s*\}\s*"
)
_LATEST_NS = 9 * 10**18

_WAIT_S = 1.0
"""How long to wait for a datagram that others have overtaken."""
_STRAY_S = 30.0
_MOST_WAITING = 256
_REMEMBERED = 1024
_OLD_IN_A_ROW = 8
"""So many old datagrams in a row are no stragglers: the Shake's clock has been set back."""


@dataclass(frozen=True, eq=False)
class Datagram:
    code: str
    start_ns: int
    counts: NDArray[np.int32]


def parse_datagram(data: bytes) -> Datagram:
    """Reads `{'EHZ', 1580372810.003, 16235, 16274}`."""
    parts = _LAYOUT.fullmatch(data) if len(data) <= _LONGEST_BYTES else None
    if not parts:
        raise InputError(f"not a Raspberry Shake datagram: {data[:40]!r}")
    start_ns = int(Decimal(parts[2].decode()).scaleb(9))
    counts = [int(count) for count in parts[3].split(b",")[1:]]
    if start_ns > _LATEST_NS or min(counts) < -(2**31) or max(counts) >= 2**31:
        raise InputError(f"a datagram with a time or a count out of range: {data[:40]!r}")
    return Datagram(parts[1].decode(), start_ns, np.array(counts, np.int32))


def usual_rate_hz(code: str) -> float:
    """A channel's rate, which datagrams don't give. The first Shakes (SHZ) run at half the usual."""
    return 50.0 if code.startswith("S") else 100.0


class Reorderer:
    """Puts one channel's datagrams in order, and drops repeats. One that never comes is a gap."""

    def __init__(self, notices: Remarks) -> None:
        self._notices = notices
        self._waiting: list[tuple[Block, float]] = []
        self._seen: deque[int] = deque(maxlen=_REMEMBERED)
        self._due_ns: int | None = None
        self._run_start_ns = 0
        self._released_s = -_WAIT_S
        self._old_in_a_row = 0

    def add(self, block: Block, now_s: float) -> None:
        fingerprint = hash((block.start_ns, block.samples.tobytes()))
        if fingerprint in self._seen:
            return
        self._seen.append(fingerprint)
        if self._due_ns is not None and _samples_after(self._due_ns, block) < -0.5:
            self._old_in_a_row += 1
            if block.start_ns < self._run_start_ns and self._old_in_a_row < _OLD_IN_A_ROW:
                return
            self._notices.add("shake_clock", block.channel, f"The clock of {block.channel} went back")
            self._due_ns = None
            self._waiting.clear()
        self._old_in_a_row = 0
        self._waiting.append((block, now_s))
        self._waiting.sort(key=lambda entry: entry[0].start_ns)

    def release(self, now_s: float) -> list[Block]:
        blocks = []
        while self._waiting:
            block = self._waiting[0][0]
            if self._due_ns is None or _samples_after(self._due_ns, block) > 0.5:
                waited_s = now_s - max(self._released_s, min(came_s for _, came_s in self._waiting))
                if waited_s < _WAIT_S and len(self._waiting) < _MOST_WAITING:
                    break
                self._begin_run(block)
            else:
                self._released_s = now_s
            blocks.append(self._waiting.pop(0)[0])
            self._due_ns = block.end_ns
        # What is still ahead after so long, while others pass it, bears a wrong time.
        self._waiting = [entry for entry in self._waiting if now_s - entry[1] < _STRAY_S]
        return blocks

    def _begin_run(self, block: Block) -> None:
        self._run_start_ns = block.start_ns
        if self._due_ns is not None:
            self._notices.add(
                "datagrams_lost",
                block.channel,
                f"{(block.start_ns - self._due_ns) / 1e9:,.2f} s of {block.channel} never came. "
                f"If that goes on, check the network, and that the Shake runs at {block.sample_rate_hz:g} Hz",
            )


def _samples_after(due_ns: int, block: Block) -> float:
    return (block.start_ns - due_ns) * block.sample_rate_hz / 1e9
