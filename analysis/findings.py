"""What passes between the monitor and the record that keeps its results."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from numpy.typing import NDArray

from analysis.events import Approach, Event, Gap, Run
from analysis.levels import Array


@dataclass(frozen=True, eq=False)
class SecondLevels:
    """Consecutive one-second band levels, on whole UTC seconds. Unsettled seconds are never reported."""

    channel: str
    start_ns: int
    bands_hz: tuple[float, ...]
    level_vdb: Array
    """Shape (seconds, bands); NaN where a band was not measured."""


@dataclass
class Findings:
    """All that is new since the last time. It belongs in one transaction."""

    levels: list[SecondLevels] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    """New events, and revisions of stored ones under the same id."""
    runs: list[Run] = field(default_factory=list)
    """New or revised, likewise."""
    withdrawn_events: list[Event] = field(default_factory=list)
    """Borrowed windows that late data has moved. Their replacements are in `events`."""
    withdrawn_runs: list[Run] = field(default_factory=list)
    approaches: list[Approach] = field(default_factory=list)
    progress: dict[str, int] = field(default_factory=dict)
    """Marks in sample time, by an opaque key. Stored with the rest, they let a new monitor carry on."""


class Record(Protocol):
    """The monitor's view of what has been stored. Periods include their start and not their end."""

    def events(self, channel: str, start_ns: int, end_ns: int) -> Sequence[Event]:
        """A channel's events centred in the period, oldest first."""

    def latest_trains(self, channel: str, before_ns: int, limit: int) -> Sequence[Event]:
        """A channel's last `train` events centred before a time, newest first."""

    def runs(self, start_ns: int, end_ns: int) -> Sequence[Run]:
        """The runs that start in the period, oldest first."""

    def samples(self, channel: str, start_ns: int, end_ns: int) -> Iterable[tuple[int, float, NDArray[Any]]]:
        """The raw samples still held for the period, as (start_ns, sample_rate_hz, samples) in time order."""
