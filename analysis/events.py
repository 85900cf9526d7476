"""What the analysis finds. These values are stored, mailed and served as they are."""

import hashlib
from dataclasses import dataclass
from typing import Literal

from analysis.criteria import Metric
from analysis.levels import Levels

Kind = Literal["train", "other"]
Verdict = Literal["exceeds", "inconclusive", "complies"]
Origin = Literal["detected", "given"]
"""Where an event's window comes from: the detector or the user."""

WORST_FIRST: tuple[Verdict, ...] = ("exceeds", "inconclusive", "complies")


def derived_id(channel: str, time_ns: int) -> str:
    """An id that follows from channel and sample time alone, so that a replay makes no duplicate."""
    return hashlib.sha256(f"{channel}|{time_ns}".encode()).hexdigest()[:16]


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
    """FDL + LSR for one train, at the line's usual speed."""
    ppv_m_s: float
    calibration_id: str
    judgements: tuple[Judgement, ...] = ()

    @property
    def judgement(self) -> Judgement | None:
        """The judgement that decides the event's verdict: the worst."""
        return min(
            self.judgements,
            key=lambda each: (
                WORST_FIRST.index(each.verdict),
                -(each.worst_excess_db or 0),
            ),
            default=None,
        )

    @property
    def verdict(self) -> Verdict | None:
        judgement = self.judgement
        return judgement.verdict if judgement else None


@dataclass(frozen=True)
class Gap:
    channel: str
    start_ns: int
    end_ns: int
