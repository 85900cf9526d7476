"""Stations, as their reports show them."""

import logging
import threading
from collections import Counter, deque
from dataclasses import astuple, dataclass, field

from groundwatch.acquisition.station_report import Remark, StationReport
from groundwatch.analysis.sensor_checks.signal_watch import RECENT_S
from groundwatch.core.phrases import rough_duration
from groundwatch.core.times import DAY_S, SECOND_NS
from groundwatch.monitor.health.settings import HealthSettings
from groundwatch.monitor.health.status import Causes, StationHealth, StationNotice

_log = logging.getLogger(__name__)
FORGOTTEN_AFTER_S = DAY_S
_FRESH_S = 30
_MOST_STATIONS = 2000
_SHOWN_NOTICES = 5
_FULL_SHARE = 0.8
_LOSSES = ("spool_full", "spool_damaged")
_LOSS_COUNTS_NS = 600 * SECOND_NS
_SOURCE_TROUBLES = ("source_lost", "source_trouble", "mistimed", "time_overlap")


@dataclass
class _Station:
    report: StationReport
    heard_s: float
    offsets_s: deque[float] = field(default_factory=lambda: deque(maxlen=5))
    overloads: Counter[str | None] = field(default_factory=Counter)

    @property
    def clock_offset_s(self) -> float:
        """Its clock less the hub's, by the quickest report: one that waited makes it seem behind."""
        return max(self.offsets_s)


class StationWatch:
    """Keeps each station's latest report, and finds the causes of faults in it. Usable from any thread."""

    def __init__(self, settings: HealthSettings) -> None:
        self._settings = settings
        self._stations: dict[str, _Station] = {}
        self._new_notices: deque[tuple[str, Remark]] = deque(maxlen=10_000)
        self._lock = threading.Lock()

    def hear(self, report: StationReport, now_ns: int, now_s: float) -> None:
        with self._lock:
            known = self._stations.get(report.station)
            if known is None and len(self._stations) >= _MOST_STATIONS:
                return
            if known is None or known.report.notices != report.notices:
                seen = set(known.report.notices) if known else set()
                self._new_notices.extend(
                    (report.station, each) for each in report.notices if each not in seen
                )
            if known is None or now_s - known.heard_s > _FRESH_S:
                _log.info("Station %s is reporting", report.station)
                known = self._stations[report.station] = _Station(report, now_s)
            known.report, known.heard_s = report, now_s
            known.overloads = Counter(
                each.channel
                for each in report.notices
                if each.kind == "overload" and report.sent_ns - each.time_ns < RECENT_S * SECOND_NS
            )
            known.offsets_s.append((report.sent_ns - now_ns) / 1e9)

    def take_new_notices(self) -> list[tuple[str, Remark]]:
        with self._lock:
            notices = list(self._new_notices)
            self._new_notices.clear()
        return notices

    def knows(self, station: str) -> bool:
        return station in self._stations

    def sample_clock_offset_s(self, station: str | None, channel: str) -> float | None:
        known = self._stations.get(station or "")
        return known.report.clock_offset_s.get(channel) if known else None

    def overloaded_minutes(self, station: str | None, channel: str) -> int:
        """How many minutes of the past hour had an overload at the sound card.

        It can overload above the frequencies that are sent.
        """
        known = self._stations.get(station or "")
        return known.overloads[channel] if known else 0

    def why_silent(self, station: str | None, channel: str, now_s: float) -> str:
        """A sentence that says where to look for the cause of a channel's silence."""
        with self._lock:
            fresh = [each for each in self._stations.values() if now_s - each.heard_s <= _FRESH_S]
        for report in (each.report for each in fresh):
            if channel in report.held:
                return f"The hub declines it from station {report.station}: {report.held[channel]}."
            troubles = [each for each in report.notices if each.kind in (*_SOURCE_TROUBLES, "source_back")]
            its_own = [each for each in troubles if each.channel == channel]
            if its_own or report.station == station:
                latest = next(reversed(its_own or troubles), None)
                if latest and latest.kind != "source_back":
                    return f"Station {report.station} reports: {latest.sentence.rstrip('.')}."
                return f"Station {report.station} is running, so check the sensor and its cable."
        if station:
            return f"Station {station} is silent too: check its power, its service and the network."
        return "Check that its station runs, reaches the hub, and sends a channel of this name."

    def assess(self, now_s: float) -> tuple[list[StationHealth], Causes]:
        healths: list[StationHealth] = []
        causes: Causes = {}
        with self._lock:
            for name, station in sorted(self._stations.items()):
                report, age_s = station.report, now_s - station.heard_s
                if age_s > FORGOTTEN_AFTER_S:
                    del self._stations[name]
                    continue
                healths.append(
                    StationHealth(
                        name,
                        round(age_s, 1),
                        round(station.clock_offset_s, 3),
                        report.spool_bytes,
                        report.spool_limit_bytes,
                        tuple(StationNotice(*astuple(each)) for each in report.notices[-_SHOWN_NOTICES:]),
                    )
                )
                if age_s <= _FRESH_S:
                    causes["station_clock", name] = self._clock_cause(station.clock_offset_s)
                    causes["spool", name] = _spool_cause(report)
                    causes["declined", name] = _declined_cause(report)
        return healths, causes

    def _clock_cause(self, offset_s: float) -> str | None:
        if abs(offset_s) <= self._settings.clock_s:
            return None
        size = f"{abs(offset_s):.1f} s" if abs(offset_s) < 60 else rough_duration(abs(offset_s))
        return (
            f"Its clock is {size} {'ahead of' if offset_s > 0 else 'behind'} the hub's, so events are "
            "mistimed. Check time synchronisation (NTP) on both computers."
        )


def _spool_cause(report: StationReport) -> str | None:
    if report.spool_fault:
        return f"{report.spool_fault.rstrip('.')}. Check the station's disk."
    for notice in reversed(report.notices):
        if notice.kind in _LOSSES and report.sent_ns - notice.time_ns < _LOSS_COUNTS_NS:
            return f"Samples were lost. {notice.sentence.rstrip('.')}."
    if report.spool_bytes > _FULL_SHARE * report.spool_limit_bytes:
        return (
            f"The spool holds {report.spool_bytes / 1e6:.0f} of {report.spool_limit_bytes / 1e6:.0f} MB, and "
            "will shed its oldest samples when full. Check the link's speed, or raise spool_limit_mb."
        )
    return None


def _declined_cause(report: StationReport) -> str | None:
    if not report.held:
        return None
    (channel, reason), *others = sorted(report.held.items())
    more = f" and {len(others)} more" if others else ""
    return f"The samples of {channel}{more} wait at the station: {reason}."
