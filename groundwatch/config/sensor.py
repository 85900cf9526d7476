"""The keys of a [[channels]] table that give its calibration."""

from pydantic import Field

from analysis.sensor import Geophone, Quantity, Sensor
from groundwatch.config.section import Section


class SensorConfig(Section):
    quantity: Quantity
    sensitivity: float = Field(gt=0)
    geophone: tuple[float, float] | None = None
    valid_hz: tuple[float, float] | None = None

    def sensor(self) -> Sensor:
        geophone = Geophone(*self.geophone) if self.geophone else None
        return Sensor(self.quantity, self.sensitivity, geophone, self.valid_hz)
