"""Makes a report in a subprocess.

In a thread, the work would hold the GIL against the hub's analysis, and its memory would stay taken.
"""

import asyncio
import pickle
import subprocess
import sys
from dataclasses import dataclass
from typing import overload

from groundwatch.core.errors import InputError
from groundwatch.reports.evidence.order import EvidenceOrder
from groundwatch.reports.monitoring.order import Order

_LONGEST_S = 1800


class ReportError(Exception):
    """The process failed, or took too long."""


@dataclass(frozen=True)
class Report:
    """A finished report."""

    pdf: bytes
    findings: tuple[str, ...]
    """The summary's sentences."""


@overload
async def make_in_subprocess(order: Order) -> Report: ...
@overload
async def make_in_subprocess(order: EvidenceOrder) -> bytes: ...
async def make_in_subprocess(order: Order | EvidenceOrder) -> Report | bytes:
    """Makes a report or an event's evidence. Cancelling it ends the process."""
    # -P keeps the working folder off the module path. The hub's event loop can't run processes on Windows.
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __package__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
    except OSError as error:
        raise ReportError(f"its process can't be started: {error}") from None
    try:
        made, complaints = await asyncio.to_thread(process.communicate, pickle.dumps(order), _LONGEST_S)
    except subprocess.TimeoutExpired:
        raise ReportError(f"the report wasn't ready after {_LONGEST_S // 60} minutes") from None
    finally:
        process.kill()
        process.wait()
    if process.returncode:
        lines = complaints.decode(errors="replace").strip().splitlines()
        raise ReportError(lines[-1] if lines else f"its process ended with code {process.returncode}")
    report: Report | bytes | InputError = pickle.loads(made)
    if isinstance(report, InputError):
        raise report
    return report
