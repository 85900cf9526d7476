"""How the monitor itself is doing, at one moment. None stands for "not known" or "not in use"."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Status = Literal["ok", "degraded", "failing"]
"""`degraded`: some fault is open. `failing`: the hub as a whole isn't monitoring."""

Part = Literal["channel", "station", "hub"]
HUB = "hub"

FaultKey = tuple[str, str]
"""Kind and subject."""
Causes = dict[FaultKey, str | None]
"""By kind and subject: what is wrong now, or None if all is well. What can't be told yet has no key."""
Report = Callable[[str, str, str], None]
"""Takes the kind, subject and sentence of a cause that some worker has met. For any thread."""


@dataclass(frozen=True)
class Clocks:
    """The clocks that the health checks read: wall time, monotonic time and sample time."""

    wall_ns: Callable[[], int] = time.time_ns
    steady_s: Callable[[], float] = time.monotonic
    samples_ns: Callable[[], int] = time.time_ns
    """What samples are stamped by, which in a fast simulation is not the computer's clock."""
    speed: float = 1
    """How many times faster than the computer's clock the samples' one runs."""


@dataclass(frozen=True)
class FaultKind:
    part: Part
    title: str
    """The headline's words after the name of the channel or station."""
    start_after_s: float = 0
    """How long the cause must last to be a fault. 0 where finding the cause takes time already."""
    stops_hub: bool = False
    lasts_s: float = 0
    """For a kind that workers report: how long each report counts."""


FAULT_KINDS = {
    "silent": FaultKind("channel", "no data"),
    "late": FaultKind("channel", "data arrives late", 240),
    "gaps": FaultKind("channel", "repeated gaps"),
    "clipping": FaultKind("channel", "clipping"),
    "glitches": FaultKind("channel", "repeated glitches"),
    "flat": FaultKind("channel", "flat signal"),
    "disconnected": FaultKind("channel", "sensor seems disconnected"),
    "noise_floor": FaultKind("channel", "noise floor shifted"),
    "sample_clock": FaultKind("channel", "sample clock is off", 240),
    "unanalysed": FaultKind("channel", "archived but not analysed"),
    "unmeasured": FaultKind("channel", "samples give no results", lasts_s=60),
    "skipped": FaultKind("channel", "analysis failed", lasts_s=120),
    "two_senders": FaultKind("channel", "sent by two computers", lasts_s=60),
    "set_aside": FaultKind("channel", "samples were set aside", lasts_s=120),
    "future": FaultKind("channel", "record is ahead of the clock", lasts_s=60),
    "station_clock": FaultKind("station", "clock is off", 240),
    "spool": FaultKind("station", "spool is at risk", 60),
    "declined": FaultKind("station", "hub declines its data", 60),
    "disk": FaultKind("hub", "disk is nearly full or failing"),
    "storing": FaultKind("hub", "can't store", 30, stops_hub=True),
    "too_busy": FaultKind("hub", "ambient is too busy to find every train"),
    "analysis_lag": FaultKind("hub", "analysis is behind", 120, stops_hub=True),
    "tracking": FaultKind("hub", "following trains failed", lasts_s=120),
    "job": FaultKind("hub", "background job failed", lasts_s=120),
    "record": FaultKind("hub", "record is damaged", lasts_s=10),
    "clock": FaultKind("hub", "clock has jumped", lasts_s=10),
    "heartbeat": FaultKind("hub", "heartbeat can't be sent", 240, lasts_s=10),
    "influxdb": FaultKind("hub", "InfluxDB delivery fails", 240),
    "vehicle_feed": FaultKind("hub", "the feed of vehicles fails", 600, lasts_s=180),
    "webhook": FaultKind("hub", "webhook delivery fails", 240, lasts_s=30),
    "mail": FaultKind("hub", "mail delivery fails", 240),
}


@dataclass(frozen=True)
class Fault:
    """Something that is wrong with a channel, a station or the hub, and has lasted long enough to report."""

    kind: str
    """A key of FAULT_KINDS."""
    subject: str
    """The channel's id, the station's name, a job's name, or "hub"."""
    sentence: str
    """What is wrong, and what to do."""
    since_ns: int
    clearing: bool = False
    """Its cause has gone, but not yet for long enough to call it over."""

    @property
    def headline(self) -> str:
        return f"{self.subject}: {FAULT_KINDS[self.kind].title}"


@dataclass(frozen=True)
class ChannelHealth:
    """The counts are since the hub started."""

    channel: str
    building: str | None = None
    station: str | None = None
    calibration_id: str | None = None
    """None for a channel that arrives and isn't configured."""
    sample_rate_hz: float | None = None
    last_sample_ns: int | None = None
    data_age_s: float | None = None
    """The hub's clock less the last sample's time. Negative in a fast simulation."""
    unanalysed_s: float | None = None
    """How much of the signal is archived and waits for analysis."""
    gaps: int = 0
    gap_s: float = 0
    clipped_samples: int = 0
    flat: bool = False
    noise_floor_shift_db: float | None = None
    """How far the floor lies above (+) or below (−) its usual range."""
    clock_offset_s: float | None = None
    """The sample clock less the station's."""
    glitches: int = 0
    """Spikes, steps and splices in the samples."""


@dataclass(frozen=True)
class StationNotice:
    time_ns: int
    kind: str
    channel: str | None
    sentence: str


@dataclass(frozen=True)
class StationHealth:
    station: str
    report_age_s: float
    clock_offset_s: float
    """The station's clock less the hub's."""
    spool_bytes: int
    spool_limit_bytes: int
    notices: tuple[StationNotice, ...] = ()
    """The latest few, oldest first."""


@dataclass(frozen=True)
class HubHealth:
    uptime_s: float = 0
    disk_free_bytes: int | None = None
    analysis_lag_s: float = 0
    """How long the oldest samples that aren't analysed yet have waited."""
    influx_outbox: int | None = None
    """Points that wait for InfluxDB."""
    mail_outbox: int | None = None


@dataclass(frozen=True)
class Behind:
    """The results are not up to date, although that is no fault yet."""

    state: Literal["waiting", "catching_up"]
    channels: int
    behind_s: float | None
    """The age of the oldest channel's results."""
    done: float | None
    """The share of the backlog that has been worked off."""
    sentence: str


@dataclass(frozen=True)
class Health:
    """The state of the hub, its channels and its stations, with the open faults."""

    time_ns: int
    hub: HubHealth = HubHealth()
    channels: tuple[ChannelHealth, ...] = ()
    stations: tuple[StationHealth, ...] = ()
    faults: tuple[Fault, ...] = ()
    """The open ones, oldest first."""
    behind: Behind | None = None

    @property
    def status(self) -> Status:
        if any(FAULT_KINDS[fault.kind].stops_hub and not fault.clearing for fault in self.faults):
            return "failing"
        return "degraded" if self.faults else "ok"
