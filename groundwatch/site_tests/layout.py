"""Which channel of a test's recordings is which sensor, and where it stood."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast, get_args

from groundwatch.acquisition.files import RecordedChannel, open_recordings
from groundwatch.acquisition.files.channel import choose_channels
from groundwatch.acquisition.files.settling import settle_verticals
from groundwatch.analysis.sensor import Geophone, Quantity, Sensor
from groundwatch.core.errors import AnalysisError, InputError
from groundwatch.core.tables.reader import Row
from groundwatch.inputs.quantities import DISTANCE
from groundwatch.inputs.recordings import RecordingOptions, sensor_for
from groundwatch.inputs.site_tables import read_rows
from groundwatch.site_tests.tables import building_id, distances, optional_size_ft


def tell(message: str) -> None:
    print(message, file=sys.stderr)


@dataclass(frozen=True)
class Take:
    """Channels that were recorded together."""

    paths: tuple[Path, ...]
    channels: tuple[RecordedChannel, ...]

    @property
    def name(self) -> str:
        return ", ".join(map(str, self.paths))

    def channel(self, wanted: str) -> RecordedChannel:
        try:
            chosen = choose_channels(self.channels, wanted)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if len(chosen) > 1 and wanted.isdecimal() and 1 <= int(wanted) <= len(self.channels):
            return self.channels[int(wanted) - 1]
        if len(chosen) > 1:
            raise InputError(
                f"{self.name}: {len(chosen)} channels are named {wanted!r}; give a number instead"
            )
        return chosen[0]


def open_takes(paths: Sequence[Path], options: RecordingOptions) -> list[Take]:
    """Opens the files and groups them into takes. A new take begins when a channel's name is repeated."""
    takes: list[Take] = []
    for group in [paths] if options.hints.join else [[path] for path in dict.fromkeys(paths)]:
        channels = open_recordings(
            group, rate_hz=options.rate_hz, warn=tell, hints=replace(options.hints, vertical=())
        )
        if takes and not {each.id for each in channels} & {each.id for each in takes[-1].channels}:
            takes[-1] = Take((*takes[-1].paths, *group), (*takes[-1].channels, *channels))
        else:
            takes.append(Take(tuple(group), tuple(channels)))
    for take in takes:
        settle_verticals(take.channels, options.hints.vertical)
    return takes


@dataclass(frozen=True)
class Placement:
    """One sensor of a test."""

    offset_ft: float | None
    building: str | None
    options: RecordingOptions
    """Its calibration, and its channel unless that follows from the order."""


def add_layout_arguments(parser: argparse.ArgumentParser, offset_from: str) -> None:
    add = parser.add_argument_group("sensors").add_mutually_exclusive_group().add_argument
    add(
        "--offsets",
        type=distances,
        metavar="X1,X2,...",
        help=f"from {offset_from}, in the order of the channels",
    )
    add("--layout", type=Path, metavar="FILE", help="a table of channel, offset_ft, building and calibration")


def placements_from(arguments: argparse.Namespace, options: RecordingOptions) -> list[Placement]:
    if arguments.layout:
        if options.channel:
            raise InputError("--layout names the channels itself: leave --channel out")
        return _read_layout(arguments.layout, options)
    return [Placement(offset_ft, None, options) for offset_ft in arguments.offsets or ()]


def _read_layout(path: Path, options: RecordingOptions) -> list[Placement]:
    table = read_rows(path)
    table.require("channel")
    offset = DISTANCE.required_column(table, "offset", "distance")
    placements: dict[str, Placement] = {}
    for row in table.rows:
        channel, offset_ft = row.text("channel"), optional_size_ft(row, offset)
        if not channel or offset_ft is None:
            raise InputError(f"{row.where}: every sensor needs its channel and its {offset}")
        if channel in placements:
            raise InputError(f"{row.where}: channel {channel} is given twice")
        placements[channel] = Placement(offset_ft, building_id(row), _calibration(row, options))
    return list(placements.values())


def _calibration(row: Row, options: RecordingOptions) -> RecordingOptions:
    """A layout row's calibration.

    A row with a quantity describes its own sensor. One with only a sensitivity is of the flags' kind.
    """
    quantity, sensitivity = row.text("quantity").lower(), row.optional_number("sensitivity")
    natural_hz = row.optional_number("geophone_hz")
    options = replace(options, channel=row.text("channel"))
    if not quantity and sensitivity is None and natural_hz is None:
        return options
    geophone = None if quantity else options.geophone
    quantity = quantity or ("velocity" if natural_hz or geophone else options.quantity or "")
    if quantity not in get_args(Quantity):
        raise InputError(f"{row.where}: quantity must be velocity or acceleration, not {quantity!r}")
    try:
        if natural_hz is not None:
            geophone = Geophone(natural_hz, row.number("geophone_damping"))
        sensor = Sensor(cast(Quantity, quantity), row.number("sensitivity"), geophone)
    except AnalysisError as error:
        raise InputError(f"{row.where}: {error}") from None
    return replace(
        options, quantity=sensor.quantity, sensitivity=sensor.sensitivity, geophone=geophone, response=None
    )


def placed_channels(
    take: Take, placements: Sequence[Placement], force: RecordedChannel | None = None
) -> list[tuple[RecordedChannel, Sensor]]:
    """The channel and the sensor of each placement."""
    wanted = list(dict.fromkeys(each.options.channel for each in placements if each.options.channel))
    channels = [take.channel(name) for name in wanted] or [
        each for each in take.channels if each is not force
    ]
    if force in channels:
        raise InputError(f"{take.name}: channel {force.id} is the force, so it can't be a sensor too")
    if len(channels) != len(placements):
        names = ", ".join(each.id for each in channels)
        raise InputError(
            f"{take.name} has {len(channels)} sensor channels ({names}), and"
            f" {len(placements)} are placed. Give --offsets, one for each, or pick some with --layout"
        )
    for channel in channels:
        if not channel.vertical:
            tell(f"{take.name}: channel {channel.id} is not vertical, as it should be (see --vertical)")
    return [
        (channel, sensor_for(channel, placement.options, tell))
        for channel, placement in zip(channels, placements, strict=True)
    ]
