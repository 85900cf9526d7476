"""`groundwatch calibrate`: a channel's sensitivity and response from reference tones."""

import argparse
import json
import math
import re
import sys
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from groundwatch.acquisition.files.units import motion_unit
from groundwatch.analysis.sensor import PRESETS, Sensor
from groundwatch.analysis.sensor_checks.tone import Tone
from groundwatch.analysis.sensor_checks.tone_calibration import Reference, ToneCalibration, calibrate
from groundwatch.commands.record_access import open_record
from groundwatch.commands.tone_sources import ToneSearch
from groundwatch.config.root import Config, load_config
from groundwatch.core.errors import InputError
from groundwatch.core.times import SECOND_NS
from groundwatch.storage.results.calibrations import calibration_history

_VOLTS = {"v": 1.0, "mv": 1e-3}
_TO_RMS = {"rms": 1.0, "peak": 2**-0.5, "pk": 2**-0.5, "pp": 8**-0.5, "p-p": 8**-0.5}
_SURPRISING_DB = 2.5


def _reference(text: str) -> Reference:
    match = re.fullmatch(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)\s*(.+?)\s*(rms|peak|pk|pp|p-p)?\s*", text.lower())
    if match and 1e-12 < (size := float(match[1]) * _TO_RMS[match[3] or "rms"]) < 1e12:
        if match[2] in _VOLTS:
            return Reference("voltage", size * _VOLTS[match[2]])
        if unit := motion_unit(match[2]):
            return Reference(unit.quantity, size / unit.per_si)
    raise argparse.ArgumentTypeError(f"{text!r} is not a size such as '0.1 g', '10 mm/s peak' or '100 mV'")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "sources",
        nargs="+",
        type=Path,
        metavar="CONFIG.toml|FILE",
        help="a configuration, to listen to a channel now; or recordings, one for each frequency",
    )
    job = parser.add_mutually_exclusive_group(required=True).add_argument
    job(
        "--tone",
        type=_reference,
        metavar="SIZE",
        help="such as '0.1 g' or '100 mV'; RMS, unless 'peak' follows",
    )
    job("--history", action="store_true", help="list the calibrations that the hub has used")
    add("--channel", help="a configured channel's id, or a file's channel by name or number")
    add("--frequency", type=float, metavar="HZ", help="look for the tone here (default: the strongest)")
    add("--seconds", type=float, default=10, help="how long to listen (default: 10)")
    add("--preset", choices=PRESETS, help="the sensor in the recordings (default: flat in the tone's unit)")
    add("--rate", type=float, metavar="HZ", help="the sample rate of a file that has none")
    add("--json", action="store_true", help="print JSON")


def _tell(text: str) -> None:
    print(text, file=sys.stderr)


def run(arguments: argparse.Namespace) -> int:
    paths: list[Path] = arguments.sources
    config = load_config(paths[0]) if paths[0].suffix.lower() == ".toml" else None
    if config and (len(paths) > 1 or arguments.preset):
        raise InputError(
            "a configuration names its own sensor and source: leave out --preset and other files"
        )
    if arguments.history:
        if config is None:
            raise InputError("--history needs the hub's CONFIG.toml")
        return _show_history(config, arguments.channel, as_json=arguments.json)
    if not 1 <= arguments.seconds <= 600:
        raise InputError(f"--seconds must be from 1 to 600, not {arguments.seconds:g}")
    reference: Reference = arguments.tone
    search, sensor = ToneSearch(arguments.frequency, _tell), None
    if config:
        channel = _chosen_channel(config, arguments.channel)
        sensor = next((each.sensor() for each in config.channels if each.id == channel), None)
        tones = [search.in_channel(config, channel, arguments.seconds, sensor.clip_level if sensor else None)]
    else:
        tones = [search.in_file(path, arguments.channel, arguments.rate) for path in paths]
    shape = sensor or _shape(arguments.preset, reference)
    found = calibrate(tones, reference, shape)
    keys = _keys(found, reference, shape)
    change_db = None
    if sensor and reference.quantity != "voltage":
        change_db = round(20 * math.log10(found.sensitivity / sensor.sensitivity), 2)
    _comment(tones, reference, shape, change_db)
    if arguments.json:
        print(json.dumps({**keys, "change_db": change_db, "tones": [asdict(tone) for tone in tones]}))
    else:
        _tell("For the channel's [[channels]] table:")
        print("\n".join(f"{key} = {json.dumps(value)}" for key, value in keys.items()))
    return 0


def _chosen_channel(config: Config, wanted: str | None) -> str:
    known = [each.id for each in config.channels] + (config.station.channels if config.station else [])
    if wanted in known or (wanted is None and len(set(known)) == 1):
        return wanted or known[0]
    raise InputError(f"choose a --channel from: {', '.join(dict.fromkeys(known)) or 'none is configured'}")


def _shape(preset_name: str | None, reference: Reference) -> Sensor:
    if preset_name:
        preset = PRESETS[preset_name]
        return Sensor(preset.quantity, preset.sensitivity, preset.geophone, preset.valid_hz)
    return Sensor("velocity" if reference.quantity == "voltage" else reference.quantity, 1.0)


def _keys(found: ToneCalibration, reference: Reference, shape: Sensor) -> dict[str, Any]:
    keys: dict[str, Any] = {"quantity": shape.quantity, "sensitivity": float(f"{found.sensitivity:.5g}")}
    if reference.quantity == "voltage":
        keys = {"full_scale_v": float(f"{1 / found.sensitivity:.5g}")}
    if found.response_db:
        # To three figures, so that a tone at 2.001 Hz still covers the 2 Hz band.
        keys["response"] = [[float(f"{hz:.3g}"), round(db, 2) + 0.0] for hz, db in found.response_db]
    return keys


def _comment(tones: list[Tone], reference: Reference, shape: Sensor, change_db: float | None) -> None:
    for tone in tones:
        _tell(
            f"{tone.frequency_hz:.4g} Hz: {tone.rms:.5g} raw units RMS, steady for {tone.steady_s:.1f} s, "
            f"{tone.clearance_db:.0f} dB over the noise, {tone.distortion:.1%} harmonics"
        )
        if reference.quantity != "voltage" and not shape.covers(float(f"{tone.frequency_hz:.3g}")):
            _tell("  Warning: that is outside the sensor's valid range, so the result may be wrong.")
    if len(tones) > 1:
        _tell("Bands outside the tones' range will count as not measured.")
    if change_db is not None:
        _tell(f"This is {change_db:+.2f} dB from the configured sensitivity, and replaces any full_scale_v.")
        if abs(change_db) >= _SURPRISING_DB:
            _tell("  Warning: that is a lot. Check the gain, and whether the tone's size is RMS or peak.")


def _show_history(config: Config, channel: str | None, *, as_json: bool) -> int:
    with open_record(config) as database, database.reading() as connection:
        history = calibration_history(connection, channel)
    rows = [
        {
            "channel": each.channel,
            "since": datetime.fromtimestamp(each.since_ns // SECOND_NS, config.timezone).isoformat(),
            "calibration_id": each.calibration_id,
            "sensor": {key: value for key, value in asdict(each.sensor).items() if value},
        }
        for each in history
    ]
    if as_json:
        print(json.dumps({"calibrations": rows}))
    elif not rows:
        _tell("No calibration is recorded for that channel.")
    else:
        for row in rows:
            print(row["since"], row["channel"], row["calibration_id"], json.dumps(row["sensor"]), sep="  ")
    return 0
