"""When a run passes a place, and over which window it is to be measured there."""

from dataclasses import dataclass

from groundwatch.analysis.events import Direction
from groundwatch.core.times import SECOND_NS

NEIGHBOURS_S = (-200.0, 90.0)
"""Other trains that pass within this of a train can reach into its ambient."""


@dataclass(frozen=True)
class PassagePlan:
    """When, and for how long, to measure one train at one place.

    Its figures are rounded, so that small changes to the run don't revise the event.
    """

    run_id: str
    anchor_ns: int
    """The second of the run's first timing."""
    centre_ns: int
    tolerance_s: float
    """How far from `centre_ns` this train's peak can lie."""
    width_s: float
    """How long it should stay within 3 dB of that peak."""
    reach_s: float
    """How long before and after that peak it still adds to the ambient."""
    window_s: float | None
    """Train length / speed, where the speed is known and the place is near the track."""
    borrowed_window_s: float
    direction: Direction | None
    speed_mph: float | None
    """At this place."""
    cars: int | None
    others_ns: tuple[int, ...]
    """The closest approaches of the trains before and after."""
    seen: bool = False
    """The search found the train's own peak at this place."""
    provisional: bool = False
    louder_db: tuple[float, float] = (0.0, 0.0)
    false_alarms_per_day: float | None = None
    false_alarms_measured: bool = False

    def after_ns(self, seconds: float) -> int:
        return self.centre_ns + round(seconds * SECOND_NS)

    @property
    def passed_ns(self) -> int:
        """A detection of this train has begun by then, and its window has ended."""
        return self.after_ns(max(self.tolerance_s, (self.window_s or self.borrowed_window_s) / 2) + 1)
