"""`groundwatch predict fdl`: the force density level (FDL) from measured passages."""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import get_args

from groundwatch.analysis.events import Direction
from groundwatch.analysis.line import Vehicle
from groundwatch.analysis.measurement.stacking import is_clean_passage
from groundwatch.commands.predict.output import Result, add_output_arguments, show
from groundwatch.commands.predict.units import ShownUnits, in_chosen_units, units_of
from groundwatch.core.errors import InputError
from groundwatch.core.times import SECOND_NS
from groundwatch.inputs.quantities import DISTANCE, SPEED
from groundwatch.inputs.recordings import RecordingOptions, add_recording_arguments
from groundwatch.predict.checks import slug
from groundwatch.predict.decibels import listed
from groundwatch.predict.site_tests.figures import draw_fdl
from groundwatch.predict.site_tests.pass_by import MeanFdl, Passage, SpeedFdl, force_densities
from groundwatch.predict.site_tests.spectra import bands_of
from groundwatch.site_tests.layout import (
    Placement,
    add_layout_arguments,
    open_takes,
    placed_channels,
    placements_from,
)
from groundwatch.site_tests.passages import (
    Train,
    detected_passages,
    logged_passages,
    read_log,
    recorded_events,
)
from groundwatch.site_tests.points import GroundTables
from groundwatch.site_tests.tables import band_list, band_sheet, positive, wide_sheet

_MOST_EVENTS = 10_000


def _time_ns(text: str) -> int:
    try:
        return round(datetime.fromisoformat(text).timestamp()) * SECOND_NS
    except (ValueError, OverflowError, OSError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a time such as 2026-03-01 or 2026-03-01T08:00Z"
        ) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="recordings of passages")
    add("--data-dir", type=Path, metavar="DIR", help="take the passages from a hub's record instead")
    add(
        "--start",
        type=_time_ns,
        metavar="TIME",
        help="of the record's period; local time unless it has a zone",
    )
    add("--end", type=_time_ns, metavar="TIME")
    add = parser.add_argument_group("trains").add_argument
    add("--log", type=Path, metavar="FILE", help="a table of time_s, speed_mph, direction, cars and file")
    add("--speed", type=SPEED.parse, help="of every train, or of those that the hub has no speed for")
    add("--direction", choices=get_args(Direction), help="of every train in the files")
    add("--cars", type=int, default=Vehicle.usual_cars, help="where they aren't known; default: %(default)s")
    add(
        "--car-length",
        type=DISTANCE.parse,
        default=Vehicle.car_length_ft,
        metavar="L",
        help="default: 94.88 ft",
    )
    add(
        "--speed-step",
        type=lambda text: SPEED.bare(positive(text)),
        default=5.0,
        metavar="MPH",
        help="speeds are grouped by it; default: 5 mph",
    )
    add(
        "--track",
        type=slug,
        metavar="FORM",
        help="its name in the result; default: the building's, or standard",
    )
    add = parser.add_argument_group("ground").add_argument
    add("--lsr", type=Path, metavar="FILE", help="by offset or by building; default: the UW campus")
    add("--building", type=str.lower, metavar="ID", help="where the sensor stands")
    add("--buildings", type=Path, metavar="FILE", help="a site's buildings, for offset, depth and track form")
    add(
        "--decay",
        type=positive,
        metavar="DB",
        help="of a point source per doubling of distance; default: from the LSR",
    )
    add("--no-finite-line", action="store_true", help="don't adjust for the LSR's finite length")
    add_layout_arguments(parser, "the track")
    add_recording_arguments(parser)
    add_output_arguments(parser)


def _vehicle(arguments: argparse.Namespace) -> Vehicle:
    if not (1 <= arguments.cars <= 500 and 1 <= arguments.car_length <= 1000):
        raise InputError("--cars must be from 1 to 500, and --car-length from 1 to 1,000 ft")
    if arguments.speed is not None and not 1 <= arguments.speed <= 400:
        raise InputError(f"--speed must be from 1 to 400 mph, not {arguments.speed:g}")
    return Vehicle(car_length_ft=arguments.car_length, usual_cars=arguments.cars)


def _from_files(arguments: argparse.Namespace, ground: GroundTables, vehicle: Vehicle) -> Iterator[Passage]:
    if (arguments.log is None) == (arguments.speed is None):
        raise InputError("give either --speed for all trains, or a --log with each one's speed")
    options = RecordingOptions.from_arguments(arguments)
    placements = placements_from(arguments, options) or [Placement(None, arguments.building, options)]
    points = [ground.point(each.building, each.offset_ft) for each in placements]
    takes = open_takes(arguments.files, options)
    log = read_log(arguments.log, vehicle, takes) if arguments.log else None
    for take in takes:
        for (channel, sensor), point in zip(placed_channels(take, placements), points, strict=True):
            if log:
                yield from logged_passages(take, channel, sensor, point, log)
            else:
                train = Train(arguments.speed, vehicle.length_ft(None), arguments.direction)
                yield from detected_passages(channel, sensor, point, train)


def _from_record(
    arguments: argparse.Namespace, ground: GroundTables, vehicle: Vehicle, warnings: list[str]
) -> list[Passage]:
    if not arguments.building:
        raise InputError("--data-dir needs --building")
    offset_ft = arguments.offsets[0] if arguments.offsets else None
    point = ground.point(arguments.building, offset_ft)
    found = recorded_events(
        arguments.data_dir, arguments.building, arguments.channel, arguments.start, arguments.end
    )
    events = list(islice(found, _MOST_EVENTS))
    if len(events) == _MOST_EVENTS:
        warnings.append(f"only the newest {_MOST_EVENTS:,} passages are used; --end picks earlier ones")
    if not events:
        raise InputError(f"{arguments.data_dir} has no passages at {arguments.building} in this period")
    if len(channels := sorted({event.channel for event in events})) > 1:
        raise InputError(
            f"{arguments.building} has the channels {', '.join(channels)}: name the vertical --channel"
        )
    passages = [
        Passage(event, point, speed_mph, vehicle.length_ft(event.cars), event.direction)
        for event in events
        if (speed_mph := event.speed_mph or arguments.speed)
    ]
    if not passages:
        raise InputError(f"the hub has no speed for any passage at {arguments.building}: give --speed")
    if len(passages) < len(events):
        warnings.append(f"passages left out for want of a speed: {len(events) - len(passages)}; see --speed")
    return passages


def _usable(passages: Sequence[Passage], warnings: list[str]) -> list[Passage]:
    usable, causes = [], Counter[str]()
    for passage in passages:
        if not is_clean_passage(passage.event):
            causes["clipped, disturbed or shared with another train"] += 1
        elif not any(passage.event.measured_vdb) or not any(passage.event.ambient_vdb):
            causes["in a gap, or too near an end of the record"] += 1
        else:
            usable.append(passage)
    left_out = [f"measurements left out as {cause}: {count}" for cause, count in causes.items()]
    if not usable:
        raise InputError("; ".join(left_out) or "no passages were detected. Give their times in a --log")
    warnings += left_out
    return usable


def _label(mean: MeanFdl, units: ShownUnits) -> str:
    return f"{units.figure(mean.speed_mph, 'mph'):g} {mean.direction or 'unknown'} ({mean.measurements})"


def _result(speeds: Sequence[SpeedFdl], track: str, warnings: list[str], units: ShownUnits) -> Result:
    means = [mean for speed in speeds for mean in speed.directions]
    bands_hz = bands_of(mean.upper_db for mean in means)
    if not bands_hz:
        raise InputError("the LSR and the recordings have no band in common")
    if not any(speed.fdl_db for speed in speeds):
        raise InputError(
            "the trains can't be told from the ambient in any band. Measure nearer, or more trains"
        )
    for speed in speeds:
        if hidden_hz := set(bands_hz) - set(speed.fdl_db):
            warnings.append(
                f"{speed.speed_mph:g} mph: the ambient hides the trains at {band_list(hidden_hz)}"
            )
    document = {
        "bands_hz": bands_hz,
        "track": track,
        "speeds": [
            {
                "speed_mph": speed.speed_mph,
                "fdl_db": listed(speed.fdl_db, bands_hz),
                "directions": [
                    {"direction": mean.direction, "measurements": mean.measurements}
                    | {
                        name: listed(getattr(mean, name), bands_hz)
                        for name in ("fdl_db", "lower_db", "upper_db")
                    }
                    for mean in speed.directions
                ],
            }
            for speed in speeds
        ],
    }
    title = f"Force density level on {track} track"
    sheets = [
        band_sheet(f"{title}, dB re 1 lb/√ft", [(f"{each.speed_mph:g} mph", each.fdl_db) for each in speeds]),
        band_sheet(
            f"By speed in {units.name('mph')} and direction, dB",
            [(_label(mean, units), mean.fdl_db) for mean in means],
            ["In brackets: the measurements, which are trains × sensors."],
        ),
    ]
    rows = [((track, each.speed_mph), each.fdl_db) for each in speeds if each.fdl_db]
    csv = wide_sheet(("track", "speed_mph"), rows)
    return Result(document, sheets, csv, lambda figure: draw_fdl(figure, speeds, title), warnings)


@in_chosen_units
def run(arguments: argparse.Namespace) -> int:
    if bool(arguments.files) == bool(arguments.data_dir):
        raise InputError("name either recordings of passages, or a hub's folder with --data-dir")
    vehicle = _vehicle(arguments)
    ground = GroundTables(arguments.lsr, arguments.buildings, arguments.decay, not arguments.no_finite_line)
    warnings: list[str] = []
    if arguments.files:
        passages = list(_from_files(arguments, ground, vehicle))
    else:
        passages = _from_record(arguments, ground, vehicle, warnings)
    if not arguments.no_finite_line and any(passage.point.receiver is None for passage in passages):
        warnings.append("with no offset, the LSR's finite length is not allowed for: give --buildings")
    speeds = force_densities(_usable(passages, warnings), arguments.speed_step)
    track = arguments.track or ground.track(arguments.building)
    return show(_result(speeds, track, warnings, units_of(arguments)), arguments)
