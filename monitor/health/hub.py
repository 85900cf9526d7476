"""The hub's own state: its disk, its analysis and its outboxes."""

import shutil
import sqlite3
from dataclasses import dataclass

from groundwatch.analysis.wording import how_often
from groundwatch.core.phrases import rough_duration
from groundwatch.monitor.health.settings import HealthSettings
from groundwatch.monitor.health.status import HUB, Causes, HubHealth
from groundwatch.storage.damage import is_damage
from groundwatch.storage.database import Database
from groundwatch.storage.influx import outbox as influx_outbox
from groundwatch.storage.mail.outbox import OutboxState, is_stuck, outbox_state
from groundwatch.storage.results.lessons import latest_lesson

LONGEST_LAG_S = 60
_WARNING_LASTS_S = 120
"""Retention repeats its warning with every sweep, for as long as the trouble lasts."""
_SWEEP_DUE_S = 60
"""A full disk is left to retention to report for this long, since only it can say what was deleted."""


@dataclass(frozen=True)
class FlowState:
    """How samples are getting through the hub."""

    lag_s: float = 0
    trouble: str | None = None
    """Why the last attempt to store failed."""


class HubWatch:
    """Checks the hub's disk, analysis lag and outboxes, and gives the causes of faults that it finds."""

    def __init__(self, settings: HealthSettings, database: Database, now_s: float) -> None:
        self._settings, self._database = settings, database
        self.started_s = now_s
        self._warning: tuple[str, float] | None = None
        self._roomy_s = self._mail_went_s = now_s

    def mail_stuck_s(self, now_s: float) -> float:
        return now_s - self._mail_went_s

    def warn_of_disk(self, sentence: str, now_s: float) -> None:
        self._warning = (sentence, now_s)

    def assess(self, flow: FlowState, now_s: float) -> tuple[HubHealth, Causes]:
        causes: Causes = {("storing", HUB): None, ("analysis_lag", HUB): None}
        trouble, free_bytes, influx_points, mails = flow.trouble, None, None, None
        mail_stuck = False
        try:
            free_bytes = shutil.disk_usage(self._settings.data_dir).free
            causes["disk", HUB] = self._disk_cause(free_bytes, now_s)
            with self._database.reading() as connection:
                causes["too_busy", HUB] = _busy_cause(connection)
                if self._settings.influxdb:
                    influx_points, causes["influxdb", HUB] = _influx_state(connection)
                if self._settings.mail_zone:
                    state = outbox_state(connection)
                    mails, causes["mail", HUB], mail_stuck = (
                        state.depth,
                        _mail_cause(state),
                        is_stuck(connection),
                    )
        except (OSError, sqlite3.DatabaseError) as error:
            if not is_damage(error):
                trouble = trouble or f"{self._settings.data_dir} can't be read: {error}"
        if not mail_stuck:
            self._mail_went_s = now_s
        if trouble:
            causes["storing", HUB] = (
                f"{trouble}. Nothing is judged meanwhile. The stations keep their samples, which are "
                "analysed afterwards. Check the hub's disk."
            )
        elif flow.lag_s > LONGEST_LAG_S:
            causes["analysis_lag", HUB] = (
                f"Samples have waited {rough_duration(flow.lag_s)} for analysis, so alerts are late. "
                "Nothing is lost. Look for other work on the hub's computer, or share the channels "
                "between two hubs."
            )
        uptime_s = round(now_s - self.started_s, 1)
        return HubHealth(uptime_s, free_bytes, round(flow.lag_s, 3), influx_points, mails), causes

    def _disk_cause(self, free_bytes: int, now_s: float) -> str | None:
        if self._warning and now_s - self._warning[1] < _WARNING_LASTS_S:
            return f"{self._warning[0]}."
        if free_bytes >= self._settings.min_free_gb * 1e9:
            self._roomy_s = now_s
        elif now_s - self._roomy_s >= _SWEEP_DUE_S:
            return (
                f"The disk of {self._settings.data_dir} has {free_bytes / 1e9:.2f} GB free, so the oldest "
                "waveforms are deleted early. Make room, or shorten the times in [retention]."
            )
        return None


def _busy_cause(connection: sqlite3.Connection) -> str | None:
    if not (lesson := latest_lesson(connection)) or lesson.busy_per_day is None:
        return None
    return (
        f"Other vibration looks like one of the weaker trains {how_often(lesson.busy_per_day)}, "
        "which is more often than line.false_alarms_per_day allows. So such trains are not counted. Add a "
        "sensor near the track, move one away from a road, or allow a higher rate."
    )


def _influx_state(connection: sqlite3.Connection) -> tuple[int, str | None]:
    depth, status = influx_outbox.depth(connection), influx_outbox.delivery_status(connection)
    if status.failure:
        return depth, f"{status.failure}. {depth:,} points wait, and will follow when it works again."
    if status.refused:
        return depth, (
            f"InfluxDB refused {status.refused:,} points ({status.last_refusal}). "
            "They get another try when the hub restarts."
        )
    return depth, None


def _mail_cause(state: OutboxState) -> str | None:
    if state.trouble:
        return f"{state.trouble.rstrip('.')}. Mails that wait: {state.depth}."
    if state.refused:
        return f"The mail server refuses {state.refused} recipient(s). The mail log says which."
    return None
