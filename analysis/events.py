"""What the analysis finds. These values are stored, mailed and served as they are."""

import hashlib
import zlib
from dataclasses import dataclass
from typing import Literal

from groundwatch.analysis.criteria import Metric
from groundwatch.analysis.levels import Levels

Kind = Literal["train", "other"]
Verdict = Literal["exceeds", "inconclusive", "complies"]
Standing = Literal["exceeds", "candidate", "inconclusive", "complies", "not_judged"]
"""A verdict as users see it, the worst first. `exceeds` is confirmed, and a `candidate` is not."""
Origin = Literal["detected", "borrowed", "given"]
"""Where an event's window comes from: this channel's detector, other stations, or the user."""
Direction = Literal["northbound", "southbound"]
"""Chainage rises northwards."""
Likeness = Literal["unlike", "possible", "rail", "fits"]
"""How much a disturbance is like a train: not at all; in duration and breadth; also in its high bands or its
plateau; or in its spectrum, which is the predicted one."""
GlitchKind = Literal["spike", "step", "splice"]
PeriodState = Literal["ongoing", "ended", "cut_off"]
"""`cut_off`: the level was still over the limit when it was last measured."""

WORST_FIRST: tuple[Verdict, ...] = ("exceeds", "inconclusive", "complies")


def standing_of(verdict: Verdict | None, confirmed: bool) -> Standing:
    return "candidate" if verdict == "exceeds" and not confirmed else verdict or "not_judged"


def derived_id(channel: str, time_ns: int) -> str:
    """An id that follows from channel and sample time alone, so that a replay makes no duplicate."""
    return hashlib.sha256(f"{channel}|{time_ns}".encode()).hexdigest()[:16]


def watch_anchor_ns(start_ns: int, subject: str) -> int:
    """The time that a watch event's id follows from.

    It is within a millisecond of the start, and `subject` sets it apart from other events with that start.
    """
    return start_ns + 1 + zlib.crc32(subject.encode()) % 10**6


@dataclass(frozen=True)
class Watch:
    """Marks an event that comes from watching the level itself. It has no detection, and is never a train."""

    what: Literal["over_limit", "machine", "rise"]
    """A period over a limit; the start of a rise that became the background; or such a rise that ended."""
    state: PeriodState = "ended"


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
    """Of the bands that decided the verdict, the one with the greatest excess."""
    worst_excess_db: float | None = None
    unmeasured_hz: tuple[float, ...] = ()
    """Bands that have a limit and were not measured. With any, the verdict is never `complies`."""
    limit_m_s: float | None = None
    """The limit of a PPV criterion, which has no bands."""
    confirmed_hz: tuple[float, ...] | None = None
    """The bands in which this exceedance is confirmed. With None, they are the event's."""


@dataclass(frozen=True)
class Window:
    """The fields of an event that follow from its window."""

    centre_ns: int
    window_start_ns: int
    window_end_ns: int
    measured_vdb: Levels
    train_vdb: Levels
    lower_vdb: Levels
    upper_vdb: Levels


@dataclass(frozen=True)
class Control:
    """The levels of recent windows with no train in them. A stack compares a faint train's with them."""

    cap_vdb: Levels
    """Windows that are louder than this are left out, so that no burst outweighs the rest."""
    mean_vdb: Levels


@dataclass(frozen=True)
class Detection:
    """What one channel's detector saw by itself. It stays as it is when other stations' data joins."""

    start_ns: int
    end_ns: int
    centre_ns: int
    duration_s: float
    """How long it stays within 6 dB of its sustained peak."""
    width_s: float
    """The same within 3 dB."""
    impulsive: bool
    """Most of its energy came in knocks."""
    likeness: Likeness = "unlike"
    reason: str = ""
    clear: bool = False
    """An ordinary train stands well above this channel's ambient."""
    foreign_hz: tuple[float, ...] = ()
    """Bands that are too loud to be a train's."""
    denied: bool = False
    """Only in events of record version 1, where neighbouring stations could overrule it."""
    impact_rate_hz: float | None = None
    """The rate of regular impacts, such as a wheel flat gives. Only sentinels look for them."""
    over_fleet_db: float | None = None
    """The level above 30 Hz, less that of the usual train here."""
    own_window: Window | None = None
    """The detector's own window, kept while a run's window stands in its place."""
    known_ns: int = 0
    """The sample time at which there was enough data to find it."""
    ragged_db: float = 0.0
    """How far its one-second level is from a smooth rise and fall, as a root mean square."""

    @property
    def has_train_signs(self) -> bool:
        return self.likeness in ("rail", "fits")


@dataclass(frozen=True)
class Event:
    """A passage or another disturbance on one channel. Spectra follow `bands_hz`."""

    id: str
    channel: str
    building: str | None
    kind: Kind
    reason: str
    """Why it is of this kind, as a plain sentence."""
    origin: Origin
    anchor_ns: int
    """The time that the id follows from. The other times can move when a late station's data joins."""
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
    ambient_max_1s_vdb: Levels
    train_vdb: Levels
    """The event's own level. None where it can't be told from ambient: `upper_vdb` then bounds it."""
    lower_vdb: Levels
    upper_vdb: Levels
    exposure_vdb: Levels
    """The whole event's energy, as the level that would deliver it in one second."""
    max_1s_vdb: Levels
    predicted_vdb: Levels
    """FDL + LSR for one train, at its measured speed or else at the line's usual one."""
    ppv_m_s: float | None
    """None in a borrowed window."""
    calibration_id: str
    judgements: tuple[Judgement, ...] = ()
    confirmed: bool = False
    """The exceedance can be believed. One that isn't confirmed is a candidate."""
    confirmed_hz: tuple[float, ...] = ()
    """The bands in which it is confirmed."""
    clipped: bool = False
    """The input overloaded, so the true levels are higher and the verdict is never `complies`."""
    disturbed: bool = False
    """Something other than the train shook the floor in the window, and the verdict is not `exceeds`."""
    detection: Detection | None = None
    run_id: str | None = None
    corroborated: bool = False
    """Stations at two or more places along the line saw this train."""
    trains: int = 1
    """How many trains were passing at once."""
    direction: Direction | None = None
    speed_mph: float | None = None
    cars: int | None = None
    false_alarms_per_day: float | None = None
    """Its run's: how often chance alone gives as good a sign of a train."""
    false_alarms_measured: bool = False
    prediction_extended: bool = False
    """The train was slower than the FDL table's lowest speed, so its prediction is extended by a rule."""
    foreign_hz: tuple[float, ...] = ()
    """Bands in which something else was louder than the train. They never count as its exceedance."""
    ambient_share: Levels = ()
    """In a run, by band: the share of recent train-free windows that held at least half of its own energy.
    """
    control: Control | None = None
    louder_db: tuple[float, float] = (0.0, 0.0)
    """In a run: how much louder than usual all the sensors found this train, up to 30 Hz and above."""
    provisional: bool = False
    """Its run is not sure of this passage, so nothing is confirmed. Being seen further on may settle that."""
    watch: Watch | None = None
    glitch: GlitchKind | None = None
    """The instrument had a glitch in it. The levels that this spoils are None."""
    glitch_hz: tuple[float, ...] = ()
    """The bands whose mean it spoils."""
    only_glitch: bool = False
    """Nothing else stands out, so there is no sign that the ground moved."""
    possible_train: bool = False
    """It is of kind `other`, since one sensor can't tell it from road traffic."""
    as_train: Judgement | None = None
    """For a possible train: its worst verdict under the limits for trains. It is never counted."""
    example_score: float | None = None
    """At a sensor with examples: how well its best seconds match the trains that were pointed out."""

    @property
    def over_limit(self) -> bool:
        """Whether it is a period over a limit on all vibration. It then has that one judgement."""
        return self.watch is not None and self.watch.what == "over_limit"

    @property
    def ongoing(self) -> bool:
        return self.watch is not None and self.watch.state == "ongoing"

    @property
    def cut_off(self) -> bool:
        return self.watch is not None and self.watch.state == "cut_off"

    @property
    def judgement(self) -> Judgement | None:
        """The judgement that decides the event's verdict: the worst."""
        return min(
            self.judgements,
            key=lambda each: (
                WORST_FIRST.index(each.verdict),
                each.confirmed_hz == () and each.metric != "ppv",
                -(each.worst_excess_db or 0),
            ),
            default=None,
        )

    @property
    def verdict(self) -> Verdict | None:
        judgement = self.judgement
        return judgement.verdict if judgement else None

    @property
    def standing(self) -> Standing:
        return standing_of(self.verdict, self.confirmed)

    def confirmed_bands(self, judgement: Judgement) -> dict[float, float]:
        """The excess in each band where this criterion's exceedance can be believed."""
        return {
            band_hz: excess_db
            for band_hz, excess_db, verdict in zip(
                self.bands_hz, judgement.excess_db, judgement.band_verdicts, strict=False
            )
            if verdict == "exceeds" and excess_db is not None and band_hz in self.confirmed_under(judgement)
        }

    def confirmed_under(self, judgement: Judgement) -> tuple[float, ...]:
        return self.confirmed_hz if judgement.confirmed_hz is None else judgement.confirmed_hz

    @property
    def exceeded_hz(self) -> frozenset[float]:
        return frozenset(
            band
            for judgement in self.judgements
            for band, verdict in zip(self.bands_hz, judgement.band_verdicts, strict=False)
            if verdict == "exceeds"
        )


@dataclass(frozen=True)
class Gap:
    """A time in which a channel has no usable samples."""

    channel: str
    start_ns: int
    end_ns: int


@dataclass(frozen=True)
class Glitch:
    """A jump in the raw samples that no ground motion can have made."""

    channel: str
    time_ns: int
    kind: GlitchKind
    size: float
    """In the sensor's raw units."""
    samples: int
    """After how many samples it jumps back; 0 if it doesn't."""
