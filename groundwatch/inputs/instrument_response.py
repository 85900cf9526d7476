"""A channel's sensor from an instrument response in StationXML or RESP, evaluated by ObsPy."""

import cmath
import copy
import io
import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from groundwatch.acquisition.files import RecordedChannel
from groundwatch.acquisition.files.stretch import needs_extra
from groundwatch.acquisition.files.units import motion_unit
from groundwatch.analysis.bands import band_number, nominal_hz
from groundwatch.analysis.sensor import Geophone, Quantity, Sensor
from groundwatch.core.errors import InputError
from groundwatch.core.text.encoding import decode
from groundwatch.core.times import SECOND_NS

MOST_BYTES = 200_000_000
_TABLE_HZ = 10 ** (np.arange(-4, 109) / 40)
"""Four points to a band, from 0.8 to 500 Hz, with one on each band's centre."""
_WEAKEST_DB = -30.0
_STEEPEST_DB = 3.0
"""From a band's centre to its edge. Beyond it, one figure can't correct the whole band."""
_SI_UNITS: dict[str | None, str] = {"velocity": "M/S", "acceleration": "M/S**2", None: "M"}
_GEOPHONES_HZ = (0.2, 120.0)
"""A broadband seismometer's corner lies lower, and needs no inverting above 1 Hz."""


@dataclass(frozen=True)
class Responses:
    """The instrument responses in one StationXML or RESP file."""

    path: Path
    epochs: list[tuple[str, Any]]
    """Each channel's SEED id, with ObsPy's description of it for one period."""

    def sensor(self, recorded: RecordedChannel, is_alone: bool, tell: Callable[[str], None]) -> Sensor:
        """A recorded channel's calibration.

        `is_alone` lets a file's only response serve the only channel, whatever their names.
        """
        epoch = self._epoch(recorded, is_alone, tell)
        where = f"{self.path}: the response for {recorded.id}"
        _compare(epoch, recorded, where, tell)
        stated, stages = epoch.response.instrument_sensitivity, epoch.response.response_stages
        unit = str((stages[0].input_units if stages else None) or (stated and stated.input_units) or "")
        motion = motion_unit(unit)
        # A response to displacement is evaluated as one to velocity.
        given = motion or (motion_unit(f"{unit}/s") if stages else None)
        if not given:
            raise InputError(
                f"{where} is to {unit or 'no unit'}, not to ground motion; give --quantity and --sensitivity "
                "in its place"
            )
        if not stages:
            tell(f"{where} has only a sensitivity, so it is taken as flat")
            return Sensor(given.quantity, abs(stated.value) * given.per_si)
        response = _in_si(epoch.response, _SI_UNITS[motion.quantity if motion else None], given.per_si)
        sensor = _fitted(response, given.quantity, recorded.sample_rate_hz, where)
        if motion and stated and stated.value and stated.frequency:
            overall = motion_unit(str(stated.input_units)) or motion
            [gain] = _gains(response, overall.quantity, [stated.frequency], where)
            if abs((ratio := gain / abs(stated.value * overall.per_si)) - 1) > 0.05:
                tell(
                    f"{where} has stages whose gain is {ratio:.3g} times its stated sensitivity; "
                    "the stages are used, unless --quantity and --sensitivity take its place"
                )
        return sensor

    def _epoch(self, recorded: RecordedChannel, is_alone: bool, tell: Callable[[str], None]) -> Any:
        ids = list(dict.fromkeys(seed_id for seed_id, _ in self.epochs))
        # A Shake's datagrams, and some SAC files, leave out codes.
        codes = ["", "", "", *recorded.name.replace("--", "").split(".")][-4:]
        matches = (
            [recorded.name]
            if recorded.name in ids
            else [
                seed_id
                for seed_id in ids
                if all(code in ("", own) for code, own in zip(codes, seed_id.split("."), strict=False))
            ]
        )
        if not matches and is_alone and len(ids) == 1:
            matches = ids
            tell(f"{self.path}: its only response, for {ids[0]}, is used for {recorded.id}")
        if len(matches) != 1:
            raise InputError(
                f"{self.path}: has {'several responses' if matches else 'no response'} for {recorded.id}; "
                f"it describes {', '.join(ids[:12])}{' and more' * (len(ids) > 12)}"
            )
        epochs = [channel for seed_id, channel in self.epochs if seed_id == matches[0]]
        if recorded.has_clock:
            epochs = [
                each
                for each in epochs
                if (not each.start_date or each.start_date.ns <= recorded.start_ns)
                and (not each.end_date or recorded.end_ns <= each.end_date.ns + 2 * SECOND_NS)
            ]
        if not epochs or any(each.response != epochs[0].response for each in epochs[1:]):
            raise InputError(
                f"{self.path}: no single period of the response for {matches[0]} covers the record; "
                "get the response for the record's date, or analyse each period by itself"
            )
        return epochs[0]


def read_responses(path: Path) -> Responses:
    try:
        from obspy import read_inventory
    except ImportError:
        raise needs_extra(path, "a response") from None
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path}: is larger than {MOST_BYTES / 1e6:g} MB; get the response of one station")
    text = decode(path.read_bytes(), str(path)).lstrip()
    format_name = "STATIONXML" if "FDSNStationXML" in text[:4096] else "RESP"
    if format_name == "RESP" and not re.search(r"^B0\d\dF\d\d", text, re.MULTILINE):
        raise InputError(f"{path}: is neither StationXML nor RESP")
    try:
        with warnings.catch_warnings(action="ignore"):
            # The declaration would name the encoding that the text had on disk.
            inventory = read_inventory(io.BytesIO(re.sub(r"^<\?xml.*?\?>", "", text).encode()), format_name)
    except Exception as error:  # ObsPy lets through whatever a damaged file causes
        raise InputError(f"{path}: the response can't be read: {error}") from error
    epochs = [
        (f"{network.code}.{station.code}.{channel.location_code}.{channel.code}", channel)
        for network in inventory
        for station in network
        for channel in station
        if channel.response
    ]
    if not epochs:
        raise InputError(f"{path}: holds no response; ask the data centre for level=response")
    return Responses(path, epochs)


def _compare(epoch: Any, recorded: RecordedChannel, where: str, tell: Callable[[str], None]) -> None:
    """Warns where the response's sample rate or dip disagrees with the recording."""
    if epoch.sample_rate and abs(epoch.sample_rate / recorded.sample_rate_hz - 1) > 0.01:
        tell(f"{where} is for {epoch.sample_rate:g} Hz, and the record has {recorded.sample_rate_hz:g} Hz")
    # Where the dip wasn't known, 0 is written as often as nothing.
    is_sure = epoch.dip is not None and (epoch.dip or not epoch.code.endswith("Z"))
    if is_sure and (abs(epoch.dip) >= 45) != recorded.vertical:
        taken = "vertical" if recorded.vertical else "not vertical"
        tell(
            f"{where} gives a dip of {epoch.dip:g}°, but the channel is taken as {taken}; "
            "--vertical settles it"
        )


def _in_si(response: Any, unit: str, per_si: float) -> Any:
    """A copy of the response with its input in SI units.

    ObsPy knows few spellings and scales only some. Any other unit it takes for m/s.
    """
    response = copy.deepcopy(response)
    first, overall = response.response_stages[0], response.instrument_sensitivity
    first.input_units = unit
    if overall:
        overall.input_units, overall.value = unit, overall.value and overall.value * per_si
    if first.stage_gain is not None:
        first.stage_gain *= per_si
    return response


def _gains(response: Any, quantity: Quantity, frequencies_hz: Any, where: str) -> Any:
    """Counts per m/s, or per m/s²."""
    try:
        with warnings.catch_warnings(action="ignore"):
            output = "VEL" if quantity == "velocity" else "ACC"
            return np.abs(
                response.get_evalresp_response_for_frequencies(
                    np.asarray(frequencies_hz, dtype=float), output, hide_sensitivity_mismatch_warning=True
                )
            )
    except Exception as error:
        raise InputError(f"{where} can't be evaluated: {error}") from error


def _geophone(response: Any) -> Geophone | None:
    """The geophone that the poles and zeros describe, if any: two zeros at 0 Hz, and the two lowest poles."""
    stage = next((each for each in response.response_stages if getattr(each, "poles", None)), None)
    if stage is None or len(stage.poles) < 2 or "LAPLACE" not in stage.pz_transfer_function_type:
        return None
    to_hz = 1 if "HERTZ" in stage.pz_transfer_function_type else 1 / (2 * math.pi)
    first, second = sorted((complex(pole) * to_hz for pole in stage.poles), key=abs)[:2]
    natural_hz = cmath.sqrt(first * second).real
    is_pair = abs((first + second).imag) < 1e-3 * natural_hz and (first + second).real < 0
    if is_pair and list(stage.zeros).count(0) >= 2 and _GEOPHONES_HZ[0] <= natural_hz <= _GEOPHONES_HZ[1]:
        return Geophone(natural_hz, -(first + second).real / (2 * natural_hz))
    return None


def _fitted(response: Any, quantity: Quantity, sample_rate_hz: float, where: str) -> Sensor:
    """A flat sensor or a geophone, with a table of what the response has beyond that."""
    frequencies_hz = _TABLE_HZ[sample_rate_hz / 2 > _TABLE_HZ]
    unit_sensor = Sensor(quantity, 1.0, _geophone(response) if quantity == "velocity" else None)
    shape = Sensor("velocity", 1.0, unit_sensor.geophone)
    gains = _gains(response, quantity, frequencies_hz, where) / [shape.gain(each) for each in frequencies_hz]
    if not (np.isfinite(gains).all() and gains.max() > 0):
        raise InputError(f"{where} has no gain")
    # The passband's level: most of what lies within reach of the peak is on the plateau.
    sensitivity = float(np.median(gains[gains > gains.max() / 10]))
    gains_db = 20 * np.log10(np.maximum(gains / sensitivity, 1e-6))
    centres = np.arange(4, len(gains_db) - 2, 4)
    to_edges_db = np.maximum(*(abs(gains_db[centres + side] - gains_db[centres]) for side in (-2, 2)))
    is_sound = (to_edges_db <= _STEEPEST_DB) & (gains_db[centres] >= _WEAKEST_DB)
    bands_hz = [nominal_hz(band_number(each)) for each in frequencies_hz[centres[is_sound]]]
    if not bands_hz:
        raise InputError(f"{where} is too steep to correct in any band")
    return replace(
        unit_sensor,
        sensitivity=sensitivity,
        valid_hz=(bands_hz[0], bands_hz[-1]),
        response_db=tuple(zip(frequencies_hz.tolist(), np.round(gains_db, 3).tolist(), strict=True)),
    )
