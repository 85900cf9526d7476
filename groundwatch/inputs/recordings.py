"""Recordings as the commands take them: their flags, and each channel with its calibration."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from groundwatch.acquisition.files import Hints, RecordedChannel, open_recordings
from groundwatch.acquisition.files.channel import choose_channels
from groundwatch.analysis.bands import WIDEST_RANGE_HZ, rate_supports
from groundwatch.analysis.sensor import Geophone, Quantity, Sensor
from groundwatch.core.errors import InputError
from groundwatch.core.text.dates import parse_moment
from groundwatch.core.times import to_datetime
from groundwatch.inputs.instrument_response import Responses, read_responses


def _geophone_figures(text: str) -> tuple[float, float]:
    try:
        natural_hz, damping = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            "takes the natural frequency and the damping, such as 4.5,0.7"
        ) from None
    return natural_hz, damping


def named_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise argparse.ArgumentTypeError(f"{name!r} is not a zone such as America/Los_Angeles") from None


def _start(text: str) -> datetime:
    try:
        if text[:4].isdecimal():
            return parse_moment(text, "ymd")
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 2025-03-01T14:32:05")


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("calibration and channels").add_argument
    add("--quantity", choices=("velocity", "acceleration"), help="what the sensor measures")
    add("--sensitivity", type=float, help="file units per m/s or per m/s²; a WAV's full scale is 1")
    add("--geophone", type=_geophone_figures, metavar="HZ,DAMPING", help="invert a geophone's roll-off")
    add("--response", type=Path, metavar="FILE", help="StationXML or RESP, in place of the three above")
    add("--channel", metavar="NAME_OR_NUMBER", help="only this channel; numbers count from 1")
    add(
        "--vertical",
        action="append",
        default=[],
        metavar="NAME_OR_NUMBER",
        help="this channel is vertical and unnamed ones aren't; repeatable; or 'all' or 'none'",
    )
    add = parser.add_argument_group("where a file leaves it open").add_argument
    add("--rate", type=float, metavar="HZ", help="the sample rate of a file that has none")
    add("--time-column", metavar="NAME_OR_NUMBER", help="the column of times, or 'none'")
    add("--time-unit", choices=("s", "ms", "us", "ns", "min", "h"), help="of times that name none")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="for dates such as 01/02/2025 or 25/03/13")
    add("--decimal", choices=("point", "comma"), help="the decimal sign, which settles 1,234")
    add("--file-timezone", type=named_zone, metavar="ZONE", help="of dates that name none; default: UTC")
    add(
        "--file-start",
        type=_start,
        metavar="TIME",
        help="the first sample's time, such as 2025-03-01T14:32:05",
    )
    add(
        "--columns", choices=("channels", "samples"), help="whether a row holds several samples of one sensor"
    )
    add("--join", action="store_true", help="files without a clock follow each other, in the order given")


@dataclass(frozen=True)
class RecordingOptions:
    """How to read and calibrate recordings, as the flags give it."""

    quantity: Quantity | None = None
    sensitivity: float | None = None
    geophone: Geophone | None = None
    response: Path | None = None
    rate_hz: float | None = None
    channel: str | None = None
    hints: Hints = field(default_factory=Hints)

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> Self:
        return cls(
            quantity=arguments.quantity,
            sensitivity=arguments.sensitivity,
            geophone=Geophone(*arguments.geophone) if arguments.geophone else None,
            response=arguments.response,
            rate_hz=arguments.rate,
            channel=arguments.channel,
            hints=Hints(
                time_column=arguments.time_column,
                time_unit=arguments.time_unit,
                date_order=arguments.date_order,
                decimal=arguments.decimal and ("," if arguments.decimal == "comma" else "."),
                zone=arguments.file_timezone,
                join=arguments.join,
                start=arguments.file_start,
                vertical=tuple(arguments.vertical),
                columns=arguments.columns,
            ),
        )


def open_calibrated(
    paths: Sequence[Path], options: RecordingOptions, tell: Callable[[str], None]
) -> list[tuple[RecordedChannel, Sensor]]:
    """The chosen channels with their sensors. `tell` hears warnings, and what was understood of each.

    A channel that can't be analysed, such as a thermometer's, is left out if there is one that can.
    """
    channels = open_recordings(paths, rate_hz=options.rate_hz, warn=tell, hints=options.hints)
    chosen = choose_channels(channels, options.channel)
    responses = _responses(options)
    calibrated, refusals = [], []
    for recorded in chosen:
        try:
            _require_a_band(recorded)
            sensor = _sensor(recorded, options, responses, len(chosen) == 1, tell)
        except InputError as error:
            tell(_description(recorded))
            refusals.append(error)
        else:
            tell(f"{_description(recorded)}; {_calibration(recorded, sensor)}")
            calibrated.append((recorded, sensor))
    if not calibrated:
        raise refusals[0]
    for refusal in refusals:
        tell(f"left out: {refusal}")
    return calibrated


def sensor_for(
    recorded: RecordedChannel, options: RecordingOptions, tell: Callable[[str], None] = lambda _: None
) -> Sensor:
    """A channel's calibration: from the response, else from the flags, else from the file's unit."""
    return _sensor(recorded, options, _responses(options), True, tell)


def _responses(options: RecordingOptions) -> Responses | None:
    if options.response and (options.quantity or options.sensitivity is not None or options.geophone):
        raise InputError(
            "--response gives the whole calibration; leave out --quantity, --sensitivity and --geophone"
        )
    return read_responses(options.response) if options.response else None


def _require_a_band(recorded: RecordedChannel) -> None:
    if not rate_supports(recorded.sample_rate_hz, WIDEST_RANGE_HZ[0]):
        raise InputError(
            f"{recorded.id}: a sample rate of {recorded.sample_rate_hz:g} Hz is too slow for any band; "
            "the 2 Hz band needs 5 Hz, and the 160 Hz band 400 Hz"
        )


def _sensor(
    recorded: RecordedChannel,
    options: RecordingOptions,
    responses: Responses | None,
    is_alone: bool,
    tell: Callable[[str], None],
) -> Sensor:
    if responses:
        if recorded.quantity:
            tell(f"{recorded.id}: the file says {recorded.unit}, but --response takes the samples as counts")
        return replace(responses.sensor(recorded, is_alone, tell), clip_level=recorded.full_scale)
    quantity = options.quantity or ("velocity" if options.geophone else recorded.quantity)
    sensitivity = options.sensitivity
    if sensitivity is None and quantity == recorded.quantity:
        sensitivity = recorded.sensitivity
    if quantity is None or sensitivity is None:
        found = f"{recorded.unit!r} is no unit of {quantity or 'velocity or acceleration'}"
        found = "; ".join(filter(None, (recorded.unit and found, recorded.unit_doubt)))
        raise InputError(
            f"{recorded.id}: the units are not known{f' ({found})' if found else ''}. "
            "Give --quantity velocity|acceleration and --sensitivity, in file units per m/s or per m/s² "
            "(1000 for mm/s or mm/s²), or --response"
        )
    sensor = Sensor(quantity, sensitivity, options.geophone, clip_level=recorded.full_scale)
    if recorded.unit_doubt and options.sensitivity is None:
        tell(f"{recorded.id}: {recorded.unit_doubt}; {recorded.unit} is used, unless --sensitivity is given")
    if recorded.sensitivity and (
        quantity != recorded.quantity or abs(sensitivity / recorded.sensitivity - 1) > 0.01
    ):
        tell(f"{recorded.id}: the file says {recorded.unit}, but the flags say otherwise and are used")
    return sensor


def _description(recorded: RecordedChannel) -> str:
    files = f" in {recorded.file_count} files" if recorded.file_count > 1 else ""
    start = "with no start time"
    if recorded.has_clock:
        start = f"from {to_datetime(recorded.start_ns + 500_000):%Y-%m-%d %H:%M:%S.%f}"[:-3] + " UTC"
        start += " (assumed: see --file-timezone)" * recorded.zone_is_assumed
    return (
        f"{recorded.id}: {recorded.format}{files}, {recorded.sample_count} samples at "
        f"{recorded.sample_rate_hz:g} Hz, {(recorded.end_ns - recorded.start_ns) / 1e9:.7g} s {start}, "
        + (f"in {recorded.unit}" if recorded.unit else "no unit stated")
    )


def _calibration(recorded: RecordedChannel, sensor: Sensor) -> str:
    per = "m/s" if sensor.quantity == "velocity" else "m/s²"
    text = f"{sensor.quantity}, {sensor.sensitivity:g} file units per {per}"
    if sensor.geophone:
        text += f", a {sensor.geophone.natural_hz:.3g} Hz geophone with damping {sensor.geophone.damping:.3g}"
    if sensor.valid_hz:
        text += f", response corrected from {sensor.valid_hz[0]:.3g} to {sensor.valid_hz[1]:.3g} Hz"
    if not recorded.vertical:
        text += "; not vertical, so thresholds don't judge it"
    elif recorded.direction_doubt:
        text += "; taken as vertical"
    return f"{text} ({recorded.direction_doubt}: see --vertical)" if recorded.direction_doubt else text
