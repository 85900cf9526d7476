"""The calibrations that results were made with. A result itself holds only the id."""

import sqlite3
from dataclasses import dataclass

from groundwatch.analysis.sensor import UNKNOWN_INSTRUMENT, Instrument, Sensor
from groundwatch.storage.documents import Documents

_SENSORS, _INSTRUMENTS = Documents(Sensor), Documents(Instrument)


@dataclass(frozen=True)
class Calibration:
    """The sensor and sensitivity that a channel had from some time on."""

    channel: str
    calibration_id: str
    since_ns: int
    """When it was taken up, by the hub's clock."""
    sensor: Sensor
    instrument: Instrument = UNKNOWN_INSTRUMENT

    def renews(self, before: "Calibration") -> bool:
        """Whether this is a new calibration, and not the one before with more details filled in."""
        pairs = (
            (before.instrument.serial_number, self.instrument.serial_number),
            (before.instrument.calibrated_on, self.instrument.calibrated_on),
        )
        return self.calibration_id != before.calibration_id or any(
            old and new and old != new for old, new in pairs
        )


def record_calibration(
    connection: sqlite3.Connection,
    channel: str,
    sensor: Sensor,
    now_ns: int,
    instrument: Instrument = UNKNOWN_INSTRUMENT,
) -> None:
    connection.execute(
        "INSERT INTO calibrations (channel, calibration_id, since_ns, document, instrument)"
        " VALUES (?, ?, ?, ?, ?)",
        (channel, sensor.calibration_id, now_ns, _SENSORS.dump(sensor), _INSTRUMENTS.dump(instrument)),
    )


def calibration_history(connection: sqlite3.Connection, channel: str | None = None) -> list[Calibration]:
    """Of one channel or of all, oldest first."""
    rows = connection.execute(
        "SELECT channel, calibration_id, since_ns, document, instrument FROM calibrations"
        " WHERE ?1 IS NULL OR channel = ?1 ORDER BY number",
        (channel,),
    )
    return [
        Calibration(
            name, made_with, since_ns, sensor, (details and _INSTRUMENTS.load(details)) or Instrument()
        )
        for name, made_with, since_ns, blob, details in rows
        if (sensor := _SENSORS.load(blob))
    ]
