"""The calibrations that results were made with. A result itself holds only the id."""

import sqlite3
from dataclasses import dataclass

from groundwatch.analysis.sensor import Sensor
from groundwatch.storage.documents import Documents

_SENSORS = Documents(Sensor)


@dataclass(frozen=True)
class Calibration:
    channel: str
    calibration_id: str
    since_ns: int
    """When it was taken up, by the hub's clock."""
    sensor: Sensor


def record_calibration(connection: sqlite3.Connection, channel: str, sensor: Sensor, now_ns: int) -> None:
    """Adds nothing if it is the channel's latest already."""
    latest = connection.execute(
        "SELECT document FROM calibrations WHERE channel = ? ORDER BY number DESC LIMIT 1", (channel,)
    ).fetchone()
    if latest is None or _SENSORS.load(latest[0]) != sensor:
        connection.execute(
            "INSERT INTO calibrations (channel, calibration_id, since_ns, document) VALUES (?, ?, ?, ?)",
            (channel, sensor.calibration_id, now_ns, _SENSORS.dump(sensor)),
        )


def calibration_history(connection: sqlite3.Connection, channel: str | None = None) -> list[Calibration]:
    """Of one channel or of all, oldest first."""
    rows = connection.execute(
        "SELECT channel, calibration_id, since_ns, document FROM calibrations"
        " WHERE ?1 IS NULL OR channel = ?1 ORDER BY number",
        (channel,),
    )
    return [
        Calibration(name, made_with, since_ns, sensor)
        for name, made_with, since_ns, blob in rows
        if (sensor := _SENSORS.load(blob))
    ]
