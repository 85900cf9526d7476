"""`groundwatch predict soil`: the response of layered soil to a buried force."""

import argparse
import statistics
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from groundwatch.analysis.levels import Spectrum
from groundwatch.commands.predict.output import Result, add_output_arguments, show
from groundwatch.commands.predict.units import add_distance, in_chosen_units
from groundwatch.core.errors import InputError
from groundwatch.inputs.quantities import DISTANCE
from groundwatch.predict.decibels import listed
from groundwatch.predict.site_tests.figures import LSR_AXIS, PSR_AXIS, draw_curves
from groundwatch.predict.site_tests.line_source import TRAIN_LENGTH_FT, SurfacePoint
from groundwatch.predict.site_tests.lsr_table import LsrTable
from groundwatch.predict.soil.calibration import JoinedLsr, SoilCalibration, calibrate, calibration_rows, join
from groundwatch.predict.soil.response import BANDS_HZ, SoilResponse, soil_responses
from groundwatch.site_tests.tables import (
    band_list,
    band_sheet,
    distances,
    lsr_sheet,
    read_lsr_file,
    read_profile,
    read_receivers,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_RECEIVERS = 100
_PLAUSIBLE_ADJUSTMENT_DB = 10.0
"""The UW report's were within 6 dB."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "profiles",
        nargs="+",
        type=Path,
        metavar="PROFILE",
        help="thickness_m,vs_m_s,vp_m_s,density_kg_m3,q, down to the half-space; several are averaged",
    )
    add_distance(add, "depth", DISTANCE.parse, metavar="D", help="of the force")
    add("--train-length", type=DISTANCE.parse, metavar="L", help="default: that of --measured, or 379.5 ft")
    add(
        "--measured", type=Path, metavar="LSR", help="calibrate by, and join with, a table from `predict lsr`"
    )
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add_distance(add, "offset", distances, metavar="X[,X...]", help="horizontal distance from the track")
    add("--buildings", type=Path, metavar="FILE", help="a site's buildings, to give its lsr.csv")
    add_output_arguments(parser)


def _receivers(arguments: argparse.Namespace) -> list[SurfacePoint]:
    if arguments.buildings:
        receivers = read_receivers(arguments.buildings, arguments.depth_ft)
    elif arguments.depth_ft is None:
        raise InputError("give the depth of the force with --depth-ft or --depth; 0 is the surface")
    else:
        receivers = [
            SurfacePoint(offset_ft, arguments.depth_ft) for offset_ft in dict.fromkeys(arguments.offset_ft)
        ]
    if len(receivers) > _MOST_RECEIVERS:
        raise InputError(f"one run takes up to {_MOST_RECEIVERS} receivers, not {len(receivers)}")
    return receivers


def _measured(arguments: argparse.Namespace, depth_ft: float) -> LsrTable | None:
    if not arguments.measured:
        return None
    file = read_lsr_file(arguments.measured, depth_ft)
    if not file.table.rows:
        raise InputError(f"{file.name} needs a column offset_ft, to be compared with the model")
    if arguments.train_length is not None and abs(arguments.train_length - file.table.train_length_ft) > 1:
        raise InputError(
            f"{file.name} is for a train of {file.table.train_length_ft:.4g} ft: leave --train-length out"
        )
    return file.table


def _warnings(responses: Sequence[SoilResponse], calibration: SoilCalibration | None) -> Iterator[str]:
    for response in responses:
        if lost_hz := set(BANDS_HZ) - set(response.lsr_db):
            yield f"{response.receiver.label}: at {band_list(lost_hz)}, damping leaves too little to compute"
    if calibration is None:
        return
    if unmeasured_hz := set(BANDS_HZ) - set(calibration.adjustment_db):
        yield f"no calibrated LSR at {band_list(unmeasured_hz)}, where nothing was measured"
    if large_hz := [
        hz for hz, by_db in calibration.adjustment_db.items() if abs(by_db) > _PLAUSIBLE_ADJUSTMENT_DB
    ]:
        yield (
            f"model and measurement differ by over {_PLAUSIBLE_ADJUSTMENT_DB:g} dB at {band_list(large_hz)}:"
            " check the profile, the depth and the sensitivities"
        )


def _method(joined: JoinedLsr | None) -> str:
    if joined is None:
        return "model"
    if not joined.measured_hz:
        return "calibrated model"
    if filled_hz := set(joined.lsr_db) - set(joined.measured_hz):
        return f"measured; calibrated model at {band_list(filled_hz)}"
    return "measured"


def _document(response: SoilResponse, lsr_db: Spectrum, method: str) -> dict[str, Any]:
    return {
        **asdict(response.receiver),
        "method": method,
        "psr_db": listed(response.psr_db, BANDS_HZ),
        "lsr_db": listed(lsr_db, BANDS_HZ),
        "model_lsr_db": listed(response.lsr_db, BANDS_HZ),
    }


def _result(
    responses: Sequence[SoilResponse],
    joined: Mapping[SurfacePoint, JoinedLsr],
    calibration: SoilCalibration | None,
    length_ft: float,
) -> Result:
    rows = [
        (each.receiver, _method(joined.get(each.receiver)), joined.get(each.receiver, each).lsr_db)
        for each in responses
    ]
    documents = [
        _document(each, lsr_db, method) for each, (_, method, lsr_db) in zip(responses, rows, strict=True)
    ]
    document = {"bands_hz": BANDS_HZ, **documents[0], "train_length_ft": length_ft, "receivers": documents}
    psr_curves = [(each.receiver.label, each.psr_db) for each in responses]
    lsr_curves = [(receiver.label, lsr_db) for receiver, _, lsr_db in rows]
    title = f"Line source response for a train of {length_ft:.4g} ft"
    notes = [f"{receiver.label}: {method}, {receiver.depth_ft:.4g} ft deep." for receiver, method, _ in rows]
    sheets = [
        band_sheet("Modelled point source response, dB re 1 µin/s per lb", psr_curves),
        band_sheet(f"{title}, dB", lsr_curves, notes),
    ]
    adjustments = []
    if calibration:
        adjustments = [
            ("Measured less model", calibration.adjustment_db),
            ("σ among offsets", calibration.deviation_db),
        ]
        sheets.append(band_sheet("Calibration, dB", adjustments))
        document["calibration"] = {name: listed(each, BANDS_HZ) for name, each in asdict(calibration).items()}

    def draw(figure: "Figure") -> None:
        figure.set_size_inches(12, 5.5)
        left, right = figure.subplots(1, 2)
        if adjustments:
            draw_curves(left, adjustments, "dB", "Calibration")
        else:
            draw_curves(left, psr_curves, PSR_AXIS, "Point source response")
        draw_curves(right, lsr_curves, LSR_AXIS, title)

    return Result(document, sheets, lsr_sheet(rows, length_ft), draw, list(_warnings(responses, calibration)))


@in_chosen_units
def run(arguments: argparse.Namespace) -> int:
    profiles = [read_profile(path) for path in arguments.profiles]
    receivers = _receivers(arguments)
    measured = _measured(arguments, statistics.median(each.depth_ft for each in receivers))
    length_ft = measured.train_length_ft if measured else arguments.train_length
    length_ft = TRAIN_LENGTH_FT if length_ft is None else length_ft
    measured_db = calibration_rows(measured) if measured else {}
    # In a log file, where no line is overwritten, progress comes only now and then.
    with tqdm(
        desc="Soil model", unit="band", mininterval=0.2 if sys.stderr.isatty() else 10, delay=1, leave=False
    ) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        responses = soil_responses(profiles, [*receivers, *measured_db], length_ft, progress)
    wanted = responses[: len(receivers)]
    if measured is None:
        return show(_result(wanted, {}, None, length_ft), arguments)
    calibration = calibrate(measured_db, {each.receiver: each.lsr_db for each in responses})
    joined = {each.receiver: join(each.receiver, each.lsr_db, calibration, measured) for each in wanted}
    return show(_result(wanted, joined, calibration, length_ft), arguments)
