"""Recordings as the commands take them: their flags, and each channel with its calibration."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from acquisition.errors import InputError
from acquisition.files import Hints, RecordedChannel, open_recordings
from analysis.sensor import Geophone, Quantity, Sensor


def _geophone_figures(text: str) -> tuple[float, float]:
    try:
        natural_hz, damping = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            "takes the natural frequency and the damping, such as 4.5,0.7"
        ) from None
    return natural_hz, damping


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise argparse.ArgumentTypeError(f"{name!r} is not a zone such as America/Los_Angeles") from None


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("calibration and channels").add_argument
    add("--quantity", choices=("velocity", "acceleration"), help="what the sensor measures")
    add("--sensitivity", type=float, help="file units per m/s or per m/s²; a WAV's full scale is 1")
    add("--geophone", type=_geophone_figures, metavar="HZ,DAMPING", help="invert a geophone's roll-off")
    add("--response", type=Path, metavar="FILE", help="StationXML or RESP, in place of the three above")
    add("--channel", metavar="NAME_OR_NUMBER", help="only this channel; numbers count from 1")
    add = parser.add_argument_group("where a file leaves it open").add_argument
    add("--rate", type=float, metavar="HZ", help="the sample rate of a file that has none")
    add("--time-column", metavar="NAME_OR_NUMBER", help="the column of times, or 'none'")
    add("--time-unit", choices=("s", "ms", "us", "ns", "min", "h"), help="of times that name none")
    add("--date-order", choices=("dmy", "mdy"), help="whether 01/02/2025 is day first or month first")
    add("--decimal", choices=("point", "comma"), help="the decimal sign, which settles 1,234")
    add("--file-timezone", type=_zone, metavar="ZONE", help="of dates that name none; default: UTC")
    add("--join", action="store_true", help="files without a clock follow each other, in the order given")


@dataclass(frozen=True)
class RecordingOptions:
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
            ),
        )


def choose_channels(channels: Sequence[RecordedChannel], wanted: str | None) -> list[RecordedChannel]:
    """Those with this name, this SEED channel code or this number from 1. All of them for None."""
    if wanted is None:
        return list(channels)
    if named := [each for each in channels if wanted in (each.id, each.id.rpartition(".")[2])]:
        return named
    if wanted.isdecimal() and 1 <= int(wanted) <= len(channels):
        return [channels[int(wanted) - 1]]
    known = ", ".join(f"{number} ({each.id})" for number, each in enumerate(channels, 1))
    raise InputError(f"no channel {wanted!r}; there are {known}")


def open_calibrated(
    paths: Sequence[Path], options: RecordingOptions, tell: Callable[[str], None]
) -> list[tuple[RecordedChannel, Sensor]]:
    """The chosen channels with their sensors. `tell` hears warnings, and what was understood of each."""
    channels = open_recordings(paths, rate_hz=options.rate_hz, warn=tell, hints=options.hints)
    calibrated = []
    for recorded in choose_channels(channels, options.channel):
        sensor = _sensor(recorded, options)
        tell(
            f"{recorded.id}: {recorded.format}, {recorded.sample_count} samples at {recorded.sample_rate_hz:g} Hz, {sensor.quantity}"
        )
        calibrated.append((recorded, sensor))
    return calibrated


def _sensor(recorded: RecordedChannel, options: RecordingOptions) -> Sensor:
    quantity = options.quantity or ("velocity" if options.geophone else recorded.quantity)
    sensitivity = options.sensitivity
    if sensitivity is None and quantity == recorded.quantity:
        sensitivity = recorded.sensitivity
    if quantity is None or sensitivity is None:
        raise InputError(
            f"{recorded.id}: the units are not known. Give --quantity velocity|acceleration and "
            "--sensitivity, in file units per m/s or per m/s² (1000 for mm/s or mm/s²)"
        )
    return Sensor(quantity, sensitivity, options.geophone)
