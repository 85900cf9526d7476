"""Puts channels, stations and the hub together into one snapshot, and keeps the ledger of faults."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable, Mapping, Sequence

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.station_report import StationReport
from groundwatch.alerts.intake import Notice
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Glitch
from groundwatch.core.log_limit import Complaints
from groundwatch.core.redaction import Redactor
from groundwatch.monitor.health.channels import ChannelWatch
from groundwatch.monitor.health.faults import FaultLedger
from groundwatch.monitor.health.hub import LONGEST_LAG_S, FlowState, HubWatch
from groundwatch.monitor.health.noise_floors import NoiseFloorWatch
from groundwatch.monitor.health.progress import ProgressWatch
from groundwatch.monitor.health.reported import ReportedCauses, failure_sentence
from groundwatch.monitor.health.settings import HealthSettings
from groundwatch.monitor.health.stations import FORGOTTEN_AFTER_S, StationWatch
from groundwatch.monitor.health.status import FAULT_KINDS, Clocks, Fault, FaultKey, Health
from groundwatch.storage.database import Database
from groundwatch.storage.results.health import add_station_notices, save_floor

_log = logging.getLogger(__name__)
_EVERY_S = 1.0
_CHANNELS_PER_S = 1000
"""A hub with more channels than this checks less often, in proportion."""
_FLOORS_AT_ONCE = 10
"""Spreads the work of many channels whose periods end together."""
_STALE_S = 60
_LONGEST_STUCK_MAIL_S = 120
_BLINDING = ("silent", "flat", "unanalysed", "unmeasured")


class Monitor:
    """Checks the hub's health every second, and opens and closes its faults.

    `check` is for one thread at a time. The rest is usable from any.
    """

    def __init__(
        self,
        settings: HealthSettings,
        setups: Sequence[ChannelSetup],
        database: Database,
        end_ns: Callable[[str], int | None],
        clocks: Clocks,
        mail_copy: Callable[[Notice], None] = lambda _: None,
    ) -> None:
        """`mail_copy` gets each mail about a fault, whether or not the record could take it."""
        self._settings, self._database, self._clocks = settings, database, clocks
        self._complaints = Complaints()
        self._redact = Redactor(settings.secrets)
        self._floors = {
            each.channel: NoiseFloorWatch(
                each.channel,
                each.sensor.calibration_id,
                settings.noise_floor_since[each.channel],
                settings.noise_floor_db,
            )
            for each in setups
        }
        self._stations = StationWatch(settings)
        self._channels = ChannelWatch(setups, end_ns, self._floors, self._stations, settings)
        self._listening_since_s = clocks.steady_s()
        self._hub = HubWatch(settings, database, self._listening_since_s)
        self._ledger = FaultLedger(
            database,
            clocks.samples_ns(),
            clear_s=settings.clear_s,
            mail_zone=settings.mail_zone,
            mail_copy=mail_copy,
            building_of=self._building_of,
            webhook=settings.webhook,
        )
        self._reported = ReportedCauses(self._listening_since_s)
        self._progress = ProgressWatch(settings.silent_s, clocks.speed, self._listening_since_s)
        self._floor_queue: list[NoiseFloorWatch] = []
        self.check(FlowState(), lambda _: None)

    def health(self) -> Health:
        """As of the last check."""
        return self._health

    def hear_blocks(self, blocks: Sequence[Block], station_of: Mapping[str, str]) -> None:
        self._channels.hear(blocks, station_of, self._clocks.steady_s())

    def hear_glitches(self, glitches: Sequence[Glitch]) -> None:
        self._channels.hear_glitches(glitches)

    def hear_report(self, report: StationReport) -> None:
        self._stations.hear(report, self._clocks.wall_ns(), self._clocks.steady_s())

    def report(self, kind: str, subject: str, sentence: str) -> None:
        self._reported.add((kind, subject), sentence, self._clocks.steady_s())

    def tell(self, notice: Notice) -> None:
        """Before `run`. The notice gets out even while the record can't be written."""
        self._ledger.tell(notice)

    def is_checking(self) -> bool:
        return self._clocks.steady_s() - self._checked_s < _STALE_S

    def is_monitoring(self) -> bool:
        """Whether some channel is being measured, and the operators could be told of what it shows."""
        health = self._health
        blind = {each.subject for each in health.faults if each.kind in _BLINDING and not each.clearing}
        return (
            self.is_checking()
            and health.status != "failing"
            and self._hub.mail_stuck_s(self._checked_s) < _LONGEST_STUCK_MAIL_S
            and any(
                each.calibration_id and each.station and each.channel not in blind for each in health.channels
            )
        )

    def warn_of_disk(self, sentence: str) -> None:
        self._hub.warn_of_disk(sentence, self._clocks.steady_s())

    async def run(
        self, flow: Callable[[], FlowState], analysed_until_ns: Callable[[str], int | None]
    ) -> None:
        while True:
            await asyncio.sleep(_EVERY_S * max(1, len(self._floors) / _CHANNELS_PER_S))
            await asyncio.to_thread(self.check, flow(), analysed_until_ns)

    def check(self, flow: FlowState, analysed_until_ns: Callable[[str], int | None]) -> None:
        try:
            self._store_notices()
            self._judge_floors(analysed_until_ns)
        except sqlite3.DatabaseError as error:
            _log.debug("Can't store noise floors or the stations' notices: %s", error)
        except Exception as error:
            self._complaints.log("A noise floor can't be judged", error)
            self.report("job", "noise floors", failure_sentence(error))
        now_ns, now_s = self._clocks.samples_ns(), self._clocks.steady_s()
        if flow.trouble or flow.lag_s > LONGEST_LAG_S:
            self._listening_since_s = now_s
        hub, hub_causes = self._hub.assess(flow, now_s)
        stations, station_causes = self._stations.assess(now_s)
        channels, channel_causes = self._channels.assess(
            now_ns, now_s, now_s - self._listening_since_s, analysed_until_ns
        )
        reported = self._reported.assess(self._ledger.faults, now_s)
        # A flat signal gives no results either, and has a fault of its own.
        reported |= {("unmeasured", each.channel): None for each in channels if each.flat}
        causes = {
            key: sentence and self._redact(sentence)
            for key, sentence in (hub_causes | station_causes | channel_causes | reported).items()
        }
        self._channel_healths, self._checked_s = channels, now_s
        self._ledger.update(causes, lambda key: self._is_watched(key, hub.uptime_s), now_ns, now_s)
        behind = self._progress.assess(channels, now_s)
        self._health = Health(now_ns, hub, tuple(channels), tuple(stations), self._ledger.faults, behind)

    def _building_of(self, fault: Fault) -> str | None:
        """A station has one if all its channels are in it."""
        part = FAULT_KINDS[fault.kind].part
        buildings = {
            each.building
            for each in self._channel_healths
            if (part, fault.subject) in (("channel", each.channel), ("station", each.station))
        }
        return buildings.pop() if len(buildings) == 1 else None

    def _is_watched(self, key: FaultKey, uptime_s: float) -> bool:
        """Stations and unconfigured channels are known only once heard, so after a start they get time."""
        (kind, subject), settings = key, self._settings
        if kind in settings.ignore or f"{kind}:{subject}" in settings.ignore:
            return False
        match FAULT_KINDS[kind].part:
            case "station":
                return self._stations.knows(subject) or uptime_s < FORGOTTEN_AFTER_S
            case "channel" if kind == "unanalysed":
                return self._channels.knows(subject) or uptime_s < settings.silent_s
            case "channel":
                return subject in self._floors
        return {"influxdb": settings.influxdb, "mail": bool(settings.mail_zone)}.get(kind, True)

    def _judge_floors(self, analysed_until_ns: Callable[[str], int | None]) -> None:
        self._floor_queue = self._floor_queue or [
            watch
            for name, watch in self._floors.items()
            if (until_ns := analysed_until_ns(name)) is not None and watch.is_due(until_ns)
        ]
        due, self._floor_queue = self._floor_queue[:_FLOORS_AT_ONCE], self._floor_queue[_FLOORS_AT_ONCE:]
        if not due:
            return
        usual = []
        with self._database.reading() as connection:
            for watch in due:
                in_fault = any(
                    self._ledger.is_open((kind, watch.channel)) for kind in ("noise_floor", "disconnected")
                )
                if found := watch.judge_next(connection, in_fault=in_fault):
                    usual.append((watch.channel, watch.calibration_id, found.hour, found.floor))
        if usual:
            with self._database.transaction() as connection:
                for row in usual:
                    save_floor(connection, *row)

    def _store_notices(self) -> None:
        if notices := self._stations.take_new_notices():
            with self._database.transaction() as connection:
                add_station_notices(connection, notices)
