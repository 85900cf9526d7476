"""What the analysis reports."""

from dataclasses import dataclass, field

from groundwatch.analysis.events import Event, Gap, Glitch
from groundwatch.analysis.levels import Array
from groundwatch.analysis.runs import Run
from groundwatch.core.times import SECOND_NS


@dataclass(frozen=True, eq=False)
class SecondLevels:
    """Consecutive one-second band levels, on whole UTC seconds. Unsettled seconds are never reported."""

    channel: str
    start_ns: int
    bands_hz: tuple[float, ...]
    level_vdb: Array
    """Shape (seconds, bands); NaN where a band was not measured."""

    @property
    def end_ns(self) -> int:
        return self.start_ns + len(self.level_vdb) * SECOND_NS


@dataclass
class Findings:
    """All the results that are new since the last collection. They are stored in one transaction."""

    levels: list[SecondLevels] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    """New events, and revised ones under their old ids."""
    runs: list[Run] = field(default_factory=list)
    withdrawn_events: list[Event] = field(default_factory=list)
    withdrawn_runs: list[Run] = field(default_factory=list)
    ongoing: list[Event] = field(default_factory=list)
    """Periods over a limit that haven't ended, as they stand. Each comes in `events` when it has."""
    glitches: list[Glitch] = field(default_factory=list)
    reported_until_ns: int | None = None
    """From one channel's analyzer: every event that starts before this has been reported."""
