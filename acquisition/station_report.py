"""What a station tells the hub about itself."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from groundwatch.core.log_limit import Complaints

_log = logging.getLogger(__name__)
_KEPT_NOTICES = 100
_NEVER_LEFT_OUT = {"clock_step", "source_lost", "source_back", "accepted"}
"""Changes of state are never rate-limited: without one, the hub would believe the opposite."""


@dataclass(frozen=True)
class Remark:
    """One thing that happened at a station, such as a lost source or a clock step."""

    time_ns: int
    kind: str
    """docs/station.md lists the kinds."""
    channel: str | None
    sentence: str


@dataclass(frozen=True)
class StationReport:
    """A station's state, sent to the hub every few seconds."""

    station: str
    sent_ns: int
    """By the station's clock."""
    spool_bytes: int
    spool_limit_bytes: int
    clock_offset_s: dict[str, float] = field(default_factory=dict)
    """By channel: the sample clock less the PC's."""
    notices: tuple[Remark, ...] = ()
    """The latest, oldest first. Each is repeated in later reports, so that none is lost with a message."""
    held: dict[str, str] = field(default_factory=dict)
    """The channels whose samples wait at the station because the hub declines them, and why it does."""
    spool_fault: str | None = None
    """Why the spool can't be written, for as long as it can't."""


class Remarks:
    """Logs what happens at a station and keeps the latest for its reports. Repeats count once a minute."""

    def __init__(self, clock_ns: Callable[[], int] = time.time_ns) -> None:
        self._clock_ns = clock_ns
        self._complaints = Complaints()
        self._latest: deque[Remark] = deque(maxlen=_KEPT_NOTICES)

    @property
    def latest(self) -> tuple[Remark, ...]:
        return tuple(self._latest)

    def add(self, kind: str, channel: str | None, sentence: str) -> None:
        if kind in _NEVER_LEFT_OUT:
            _log.warning("%s", sentence)
        elif not self._complaints.log(sentence, cause=(kind, channel)):
            return
        self._latest.append(Remark(self._clock_ns(), kind, channel, sentence))
