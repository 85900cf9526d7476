"""One train on its way along the line. These values are stored and served as they are."""

from dataclasses import dataclass

from groundwatch.analysis.events import Direction


@dataclass(frozen=True)
class Timing:
    """The closest approach that one station saw."""

    channel: str
    chainage_ft: float
    time_ns: int
    sigma_s: float
    event_id: str
    speed_mph: float | None = None
    """At this place."""


@dataclass(frozen=True)
class Run:
    """One train's way along the line: when it passed each sensor, and its direction, speed and length.

    Uncertainties are standard deviations. A train that only one place saw has no speed.
    """

    id: str
    """Follows from the first pass."""
    passes: tuple[Timing, ...]
    """In order of time."""
    direction: Direction | None = None
    speed_mph: float | None = None
    speed_sigma_mph: float | None = None
    cars: int | None = None
    cars_sigma: float | None = None
    direction_confidence: float | None = None
    """The chance that the passes' timing errors haven't reversed the direction."""
    roughness: str | None = None
    """Why a sentinel took the train for rough, as a sentence."""
    false_alarms_per_day: float | None = None
    """How often chance alone scores as well as this run did. None where only one place was watching."""
    false_alarms_measured: bool = False
    """That rate comes from this site's own record. Until there is enough, it is a cautious default."""

    @property
    def start_ns(self) -> int:
        return self.passes[0].time_ns

    @property
    def end_ns(self) -> int:
        return self.passes[-1].time_ns


@dataclass(frozen=True)
class Arrival:
    """When, and how strongly, an approaching train is expected at one building."""

    building: str
    time_ns: int
    """The expected closest approach."""
    sigma_s: float
    level_vdb: dict[float, float]
    """The expected passage level by band; empty where the building has no prediction."""
    excess_db: float | None
    """The most by which that level is over the building's threshold."""


@dataclass(frozen=True)
class Approach:
    """Announces a train that has buildings ahead of it. A later one for the same run replaces it."""

    run_id: str
    seen_ns: int
    """The latest pass that it rests on."""
    direction: Direction
    speed_mph: float
    speed_measured: bool
    """Otherwise the speed is that of recent trains."""
    roughness: str | None
    arrivals: tuple[Arrival, ...]
    """In order of time."""


@dataclass(frozen=True)
class Estimate:
    """A train's level at a building with no sensor: a near station's level plus the difference in LSR."""

    building: str
    from_channel: str
    bands_hz: tuple[float, ...]
    estimated_vdb: tuple[float | None, ...]
    """None where the near station gives only a bound, or either building has no LSR."""
    upper_vdb: tuple[float | None, ...]
    """The same from the near station's upper bound."""
    sigma_db: float
