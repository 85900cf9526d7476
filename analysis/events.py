"""What the analysis finds. These values are stored, mailed and served as they are."""

import hashlib
from dataclasses import dataclass
from typing import Literal

from analysis.criteria import Metric
from analysis.levels import Levels

Kind = Literal["train", "other"]
Verdict = Literal["exceeds", "inconclusive", "complies"]
Direction = Literal["northbound", "southbound"]
Origin = Literal["detected", "borrowed", "given"]
"""Where an event's window comes from: this channel, other stations' timing, or the user."""

WORST_FIRST: tuple[Verdict, ...] = ("exceeds", "inconclusive", "complies")


def derived_id(channel: str, time_ns: int, label: str) -> str:
    """An id that follows from channel and sample time alone, so that a replay makes no duplicate."""
    return hashlib.sha256(f"{label}|{channel}|{time_ns}".encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Judgement:
    """One criterion's verdict on one event. Tuples follow the event's `bands_hz`."""

    criterion: str
    name: str
    metric: Metric
    verdict: Verdict
    limit_vdb: Levels = ()
    band_verdicts: tuple[Verdict | None, ...] = ()
    """None where the criterion has no limit."""
    excess_db: Levels = ()
    """Own level minus limit, plainly. Where the own level is unresolved, its upper bound minus limit."""
    worst_band_hz: float | None = None
    """Of the bands that decided the verdict, the one with the greatest excess. None for PPV."""
    worst_excess_db: float | None = None
    unmeasured_hz: tuple[float, ...] = ()
    """Bands that have a limit and were not measured. With any, the verdict is never `complies`."""
    confirmed: bool = False
    """An `exceeds` that is not confirmed is a candidate, and is not mailed."""


@dataclass(frozen=True)
class Detection:
    """What one channel saw by itself, before other stations had their say."""

    start_ns: int
    end_ns: int
    centre_ns: int
    duration_s: float
    """Time between the points 3 dB below the plateau."""
    like_train: bool
    could_be_train: bool
    """Nothing rules a train out, so other stations' timing may make it one."""
    reason: str
    passes_ns: tuple[int, ...] = ()
    """Each closest approach, where the level shows more than one."""
    impacts_hz: float | None = None
    """The rate of regular impacts, as from a wheel flat."""


@dataclass(frozen=True)
class Event:
    """A passage or another disturbance on one channel. Spectra follow `bands_hz`.

    The same `id` may be reported again, revised, once other stations' data has joined.
    """

    id: str
    channel: str
    building: str | None
    kind: Kind
    reason: str
    """Why it is of this kind, as a plain sentence."""
    origin: Origin
    start_ns: int
    end_ns: int
    centre_ns: int
    window_start_ns: int
    window_end_ns: int
    bands_hz: tuple[float, ...]
    measured_vdb: Levels
    """Energy mean over the window, ambient included."""
    ambient_vdb: Levels
    ambient_before_vdb: Levels
    ambient_after_vdb: Levels
    train_vdb: Levels
    """The event's own level. None where it can't be told from ambient: `upper_vdb` then bounds it."""
    lower_vdb: Levels
    upper_vdb: Levels
    exposure_vdb: Levels
    """The whole event's energy, as the level that would deliver it in one second."""
    max_1s_vdb: Levels
    predicted_vdb: Levels
    """FDL + LSR for one train, at `speed_mph` or else the line's usual speed."""
    ppv_m_s: float
    calibration_id: str
    clipped: bool = False
    disturbed: bool = False
    """Something else shook the floor during a borrowed window, so the levels bound the train's from above."""
    judgements: tuple[Judgement, ...] = ()
    detection: Detection | None = None
    run_id: str | None = None
    direction: Direction | None = None
    speed_mph: float | None = None
    cars: int | None = None
    trains: int = 1
    """How many trains were in the window. With two, direction, speed and cars are None."""

    @property
    def judgement(self) -> Judgement | None:
        """The judgement that decides the event's verdict: the worst."""
        return min(
            self.judgements,
            key=lambda each: (
                WORST_FIRST.index(each.verdict),
                not each.confirmed,
                -(each.worst_excess_db or 0),
            ),
            default=None,
        )

    @property
    def verdict(self) -> Verdict | None:
        judgement = self.judgement
        return judgement.verdict if judgement else None

    @property
    def confirmed(self) -> bool:
        """Whether this is a confirmed exceedance."""
        return any(each.confirmed for each in self.judgements)


@dataclass(frozen=True)
class Gap:
    channel: str
    start_ns: int
    end_ns: int


@dataclass(frozen=True)
class Pass:
    """A train's closest approach to one station."""

    channel: str
    building: str
    chainage_ft: float
    time_ns: int
    event_id: str


@dataclass(frozen=True)
class Run:
    """One train's way along the line. Each `sigma` is a standard uncertainty."""

    id: str
    start_ns: int
    end_ns: int
    passes: tuple[Pass, ...]
    """In time order; two or more."""
    direction: Direction
    direction_confidence: float
    """From 0.5, a guess, to 1."""
    speed_mph: float
    speed_sigma_mph: float
    cars: int | None
    cars_sigma: float | None


@dataclass(frozen=True)
class Arrival:
    """When an approaching train is expected at a building, and how strongly."""

    building: str
    time_ns: int
    sigma_s: float
    duration_s: float
    bands_hz: tuple[float, ...]
    level_vdb: Levels


@dataclass(frozen=True)
class Approach:
    """A train that has passed a sentinel on its way to the campus."""

    id: str
    channel: str
    sentinel: str
    passed_ns: int
    announced_ns: int
    """The sample time at which it became known."""
    direction: Direction
    speed_mph: float
    arrivals: tuple[Arrival, ...]
    """Soonest first."""
    rough: bool
    """The train should get a slow order; `reason` says why."""
    raised_db: float | None
    """Its level above 30 Hz against the fleet's. None until the sentinel has seen enough trains."""
    reason: str
