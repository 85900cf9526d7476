"""Causes of faults that no check can look for, since only the worker that meets one knows of it."""

import threading
from collections.abc import Iterable

from groundwatch.core.phrases import shortened
from groundwatch.monitor.health.status import FAULT_KINDS, Causes, Fault, FaultKey

_MOST = 5000


class ReportedCauses:
    """Holds each reported cause for its kind's `lasts_s`. Usable from any thread."""

    def __init__(self, now_s: float) -> None:
        self._started_s = now_s
        self._latest: dict[FaultKey, tuple[str, float]] = {}
        self._lock = threading.Lock()

    def add(self, key: FaultKey, sentence: str, now_s: float) -> None:
        with self._lock:
            if key in self._latest or len(self._latest) < _MOST:
                self._latest[key] = (sentence, now_s)

    def assess(self, open_faults: Iterable[Fault], now_s: float) -> Causes:
        """The causes that count now. After a start, workers get time to report a lasting one again."""
        causes: Causes = {
            (each.kind, each.subject): None
            for each in open_faults
            if 0 < FAULT_KINDS[each.kind].lasts_s <= now_s - self._started_s
        }
        with self._lock:
            for key, (sentence, reported_s) in list(self._latest.items()):
                causes[key] = sentence
                if now_s - reported_s >= FAULT_KINDS[key[0]].lasts_s:
                    del self._latest[key]
        return causes


def named_error(error: BaseException) -> str:
    return shortened(f"{type(error).__name__}: {' '.join(str(error).split())}".rstrip(".: "), 200)


def failure_sentence(error: BaseException) -> str:
    return (
        f"It failed with {named_error(error)}. It is tried again, and monitoring goes on. The log has more."
    )
