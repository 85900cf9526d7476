"""Brings the record up to date with the configuration, and logs each difference."""

import sqlite3
from dataclasses import dataclass

from groundwatch.analysis.channel_setup import ALWAYS_NS, ChannelSetup, DatedLimits
from groundwatch.analysis.criteria import Criterion
from groundwatch.analysis.descriptions import instrument_words, limit_words, role_words, sensor_words
from groundwatch.analysis.display import PLAIN_DISPLAY, Display
from groundwatch.analysis.sensor import Instrument, Sensor
from groundwatch.monitor.limits import record_limits
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.stays import record_stays, with_stays
from groundwatch.storage.results.calibrations import calibration_history, record_calibration
from groundwatch.storage.results.changes import Change, ChangeKind, find_changes, log_change

CONFIGURATION = "the configuration file"


def _calibration_words(sensor: Sensor, instrument: Instrument) -> str:
    words = (f"{sensor_words(sensor)} (id {sensor.calibration_id})", instrument_words(instrument))
    return ". ".join(filter(None, words))


@dataclass(frozen=True)
class SettingsRecord:
    """Stores and logs changes of calibration, place and limits, within one transaction."""

    connection: sqlite3.Connection
    now_ns: int
    who: str = CONFIGURATION
    display: Display = PLAIN_DISPLAY

    def take_all(self, monitored: Monitored) -> None:
        """Records every channel's settings. The hub calls it as it starts."""
        for setup in monitored.setups:
            self.take_calibration(setup)
        record_stays(self.connection, monitored)
        monitored = with_stays(self.connection, monitored)
        roles = {each.channel: None for each in monitored.past} | {
            each.channel: role_words(each) for each in monitored.setups
        }
        for channel, role in roles.items():
            self._take_role(channel, role)
        for setup in monitored.setups:
            self.take_limits(setup, undated_too=True)

    def take_calibration(self, setup: ChannelSetup) -> None:
        known = [
            (each.sensor, each.instrument) for each in calibration_history(self.connection, setup.channel)
        ]
        if known[-1:] != [(setup.sensor, setup.instrument)]:
            record_calibration(self.connection, setup.channel, setup.sensor, self.now_ns, setup.instrument)
            before = _calibration_words(*known[-1]) if known else None
            self._log(
                "calibration", setup.channel, before, _calibration_words(setup.sensor, setup.instrument)
            )

    def take_limits(self, setup: ChannelSetup, *, undated_too: bool) -> None:
        def changed(old: tuple[Criterion, ...] | None, new: DatedLimits) -> None:
            before = None if old is None else limit_words(old, self.display, new.criteria)
            since_ns = None if new.since_ns == ALWAYS_NS[0] else new.since_ns
            after = limit_words(new.criteria, self.display, old or ())
            self._log("limits", setup.channel, before, after, since_ns)

        record_limits(self.connection, setup, changed, undated_too=undated_too)

    def _take_role(self, channel: str, role: str | None) -> None:
        last = find_changes(self.connection, kind="channel", subject=channel, limit=1)
        if role != (before := last[0].after if last else None):
            self._log("channel", channel, before, role)

    def _log(
        self,
        kind: ChangeKind,
        channel: str,
        before: str | None,
        after: str | None,
        since_ns: int | None = None,
    ) -> None:
        verb = "Entered" if before is None else "Retired" if after is None else "Changed"
        what = f"{verb} {channel}" if kind == "channel" else f"{verb} the {kind} of {channel}"
        log_change(
            self.connection, Change(self.now_ns, kind, channel, self.who, what, before, after, None, since_ns)
        )
