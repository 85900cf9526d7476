"""A channel's settings in words, the same in the change log, on pages and in reports."""

import math
from collections.abc import Sequence

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.criteria import THRESHOLD, Criterion
from groundwatch.analysis.display import Display
from groundwatch.analysis.sensor import Instrument, Sensor
from groundwatch.core.units import METRES_PER_FOOT


def sensor_words(sensor: Sensor) -> str:
    parts = [f"{sensor.sensitivity:.6g} per {'m/s' if sensor.quantity == 'velocity' else 'm/s²'}"]
    if geophone := sensor.geophone:
        parts.append(f"geophone of {geophone.natural_hz:g}\xa0Hz, damping {geophone.damping:g}")
    if sensor.valid_hz:
        parts.append(f"valid from {sensor.valid_hz[0]:g} to {sensor.valid_hz[1]:g}\xa0Hz")
    if sensor.response_db:
        parts.append(f"response table of {len(sensor.response_db)} points")
    if sensor.clip_level:
        parts.append(f"clips at {sensor.clip_level:g}")
    return "; ".join(parts)


def instrument_words(instrument: Instrument) -> str:
    """The sensor's model, serial number and calibration dates. Empty where nothing is known."""
    parts = {
        "": instrument.model,
        "serial number ": instrument.serial_number,
        "calibrated on ": instrument.calibrated_on,
        "certificate ": instrument.certificate,
        "due on ": instrument.calibration_due,
    }
    return ", ".join(f"{lead}{value}" for lead, value in parts.items() if value)


def role_words(setup: ChannelSetup) -> str:
    """Where a channel is and what it measures. The change log compares the text, so it has both units."""

    def length(feet: float) -> str:
        return f"{feet:,.0f} ft ({feet * METRES_PER_FOOT:,.1f} m)"

    place = setup.place
    parts = [
        "Sentinel" if setup.sentinel else f"In {setup.building or 'no building'}",
        "vertical" if setup.vertical else "horizontal",
        f"{setup.range_hz[0]:g} to {setup.range_hz[1]:g} Hz",
        setup.window_s and f"window of {setup.window_s:g} s",
        place and f"at chainage {length(place.chainage_ft)}, {length(place.distance_ft)} from the track",
    ]
    return ", ".join(str(each) for each in parts if each)


def limit_words(criteria: Sequence[Criterion], display: Display, others: Sequence[Criterion] = ()) -> str:
    """The criteria by name. A threshold lists its levels: all, or those that differ from `others`."""

    def level(level_vdb: float) -> str:
        return display.level_number(level_vdb) if math.isfinite(level_vdb) else "none"

    def described(criterion: Criterion) -> str:
        other = next((each.limit_vdb for each in others if each.id == criterion.id), None)
        if other is None and criterion.id != THRESHOLD:
            return criterion.name
        own, other = criterion.limit_vdb, other or {}
        levels = [
            f"{band:g}\xa0Hz {level(own.get(band, math.inf))}"
            for band in sorted({*own, *other})
            if own.get(band) != other.get(band)
        ]
        return f"{criterion.name} ({display.level_unit}: {', '.join(levels)})" if levels else criterion.name

    return "; ".join(map(described, criteria)) or "No limit"
