"""`groundwatch predict lsr`: the line source response (LSR) from point source responses."""

import argparse
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundwatch.analysis.levels import Spectrum
from groundwatch.commands.predict.output import Result, add_output_arguments, show
from groundwatch.commands.predict.units import add_distance, in_chosen_units
from groundwatch.core.errors import InputError
from groundwatch.core.tables.writing import Sheet
from groundwatch.inputs.quantities import DISTANCE
from groundwatch.predict.decibels import added, listed
from groundwatch.predict.site_tests.building_response import building_responses_db
from groundwatch.predict.site_tests.estimate import BoreholeTests, LsrEstimate
from groundwatch.predict.site_tests.figures import LSR_AXIS, draw_curves, draw_regression
from groundwatch.predict.site_tests.impact_line import line_sums
from groundwatch.predict.site_tests.line_source import TRAIN_LENGTH_FT, SurfacePoint
from groundwatch.predict.site_tests.mobility import PointResponse
from groundwatch.predict.site_tests.regression import METHODS, Regression
from groundwatch.predict.site_tests.spectra import bands_of, energy_mean_db, mean_db
from groundwatch.site_tests.tables import (
    band_list,
    band_sheet,
    distances,
    lsr_sheet,
    read_point_responses,
    read_receivers,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_OFFSETS_FT = (0.0, 25.0, 50.0, 75.0, 100.0, 150.0, 200.0, 250.0, 300.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="PSR", help="tables from `predict mobility`")
    add(
        "--method",
        choices=(*METHODS, "sum"),
        help="default: physical above the track, else quadratic. sum is for a line of impacts",
    )
    add("--train-length", type=DISTANCE.parse, default=TRAIN_LENGTH_FT, metavar="L", help="default: 379.5 ft")
    add(
        "--depths",
        nargs=2,
        type=DISTANCE.parse,
        metavar=("LOW", "HIGH"),
        help="use only impacts at these depths",
    )
    add_distance(
        add, "depth", DISTANCE.parse, metavar="D", help="of the track; default: the impacts' mean depth"
    )
    add("--basement", action="store_true", help="add the buildings' measured response to their LSR")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--offsets", type=distances, metavar="X1,X2,...", help="where to give the LSR; default: 0 to 300 ft")
    add("--buildings", type=Path, metavar="FILE", help="give it for a site's buildings, as its lsr.csv")
    add_output_arguments(parser)


@in_chosen_units
def run(arguments: argparse.Namespace) -> int:
    points = [point for path in dict.fromkeys(arguments.files) for point in read_point_responses(path)]
    if arguments.depths:
        low_ft, high_ft = sorted(arguments.depths)
        points = [point for point in points if low_ft <= point.position.depth_ft <= high_ft]
        if not points:
            raise InputError(f"no impacts were from {low_ft:g} to {high_ft:g} ft deep")
    return show((_summed if arguments.method == "sum" else _regressed)(points, arguments), arguments)


def _title(train_length_ft: float) -> str:
    return f"Line source response for a train of {train_length_ft:.4g} ft"


def _summed(points: Sequence[PointResponse], arguments: argparse.Namespace) -> Result:
    if arguments.offsets or arguments.buildings or arguments.basement:
        raise InputError(
            "a sum gives the LSR where the sensors stood: leave out --offsets, --buildings, --basement"
        )
    sums = line_sums(points, arguments.train_length)
    lsr_db = {
        receiver: energy_mean_db(each.lsr_db for each in sums if each.receiver == receiver)
        for receiver in sorted(
            {each.receiver for each in sums}, key=lambda each: (each.offset_ft, each.label)
        )
    }
    bands_hz = bands_of(lsr_db.values())
    if not bands_hz:
        raise InputError("no band is reliable along the line: the coherence is too low. Record more hits")
    # A line shorter than the train gives the LSR of a shorter train, and `predict fdl` allows for that.
    length_ft = min(arguments.train_length, statistics.median(each.length_ft for each in sums))
    warnings = [
        f"{each.line}, {each.receiver.label}: the impacts cover {each.length_ft:.4g} ft of the train's"
        f" {arguments.train_length:.4g} ft, so the LSR is too low for a prediction"
        for each in sums
        if each.length_ft < 0.85 * arguments.train_length
    ]
    document = {
        "bands_hz": bands_hz,
        "train_length_ft": length_ft,
        "receivers": [
            {**asdict(receiver), "method": "sum", "lsr_db": listed(spectrum, bands_hz)}
            for receiver, spectrum in lsr_db.items()
        ],
    }
    curves = [(receiver.label, spectrum) for receiver, spectrum in lsr_db.items()]
    return Result(
        document,
        [band_sheet(f"{_title(length_ft)}, dB", curves, ["Summed over the line of impacts."])],
        lsr_sheet([(receiver, "sum", spectrum) for receiver, spectrum in lsr_db.items()], length_ft),
        lambda figure: draw_curves(figure.subplots(), curves, LSR_AXIS, _title(length_ft)),
        warnings,
    )


def _receivers(tests: BoreholeTests, depth_ft: float, arguments: argparse.Namespace) -> list[SurfacePoint]:
    if arguments.buildings:
        return read_receivers(arguments.buildings, depth_ft)
    if arguments.offsets:
        return [SurfacePoint(offset_ft, depth_ft) for offset_ft in dict.fromkeys(arguments.offsets)]
    fits = [fit for by_band in tests.together.fits.values() for fit in by_band.values()]
    farthest_ft = max(fit.farthest_ft for fit in fits)
    is_singular = arguments.method == "quadratic" or min(depth_ft, max(tests.depths_ft)) < 1
    offsets_ft = [each for each in _USUAL_OFFSETS_FT[is_singular:] if each <= farthest_ft] or [farthest_ft]
    return [SurfacePoint(offset_ft, depth_ft) for offset_ft in offsets_ft]


def _in_basements(
    estimates: Sequence[LsrEstimate], responses_db: Mapping[str, Spectrum]
) -> list[LsrEstimate]:
    """Adds each building's response to its LSR.

    A building that had no sensor takes the mean of those that did (UW report, D-4).
    """
    if not any(responses_db.values()):
        raise InputError("--basement needs a sensor with a building in the layout of `predict mobility`")
    indoors = []
    for each in estimates:
        response_db = responses_db.get(each.receiver.building or "") or mean_db(responses_db.values())
        by_borehole_db = {name: added(lsr_db, response_db) for name, lsr_db in each.by_borehole_db.items()}
        indoors.append(replace(each, lsr_db=added(each.lsr_db, response_db), by_borehole_db=by_borehole_db))
    return indoors


def _cautions(estimates: Sequence[LsrEstimate]) -> list[str]:
    places: dict[str, list[str]] = {}
    for each in estimates:
        for caution, bands_hz in each.cautions.items():
            label = each.receiver.label
            places.setdefault(caution, []).append(f"{label} ({band_list(bands_hz)})" if bands_hz else label)
    return [f"{caution}: {', '.join(labels)}" for caution, labels in places.items()]


def _fits_document(regression: Regression) -> list[dict[str, Any]]:
    return [{"band_hz": hz, **asdict(fit)} for fits in regression.fits.values() for hz, fit in fits.items()]


def _fits_sheet(regression: Regression) -> Sheet:
    return Sheet(
        ("Method", "Band, Hz", "a", "b", "c", "σ, dB", "Points", "From, ft", "To, ft"),
        [
            (
                method,
                band_hz,
                fit.a,
                fit.b,
                fit.c,
                fit.deviation_db,
                fit.points,
                fit.nearest_ft,
                fit.farthest_ft,
            )
            for method, fits in regression.fits.items()
            for band_hz, fit in fits.items()
        ],
        "Regression of all boreholes together",
        [
            "Quadratic: PSR = a + b log x + c log² x, with x the horizontal distance in ft.",
            "Physical: PSR = a + b log R + c R, with R the slant distance in ft.",
            "c is 0 where the curve would have bent upwards. σ is the points' standard deviation about it.",
        ],
        {"Band, Hz": "g", "a": "z.2f", "b": "z.2f", "c": "z.4f", "From, ft": ".0f", "To, ft": ".0f"},
    )


def _borehole_sheets(estimates: Sequence[LsrEstimate], names: Sequence[str]) -> list[Sheet]:
    if len(names) < 2:
        return []
    sheets = [
        band_sheet(
            f"Borehole {name} alone, dB", [(e.receiver.label, e.by_borehole_db[name]) for e in estimates]
        )
        for name in names
    ]
    deviations = [(each.receiver.label, each.deviation_db) for each in estimates]
    return [band_sheet("Standard deviation among the boreholes, dB", deviations), *sheets]


def _regressed(points: Sequence[PointResponse], arguments: argparse.Namespace) -> Result:
    tests, length_ft = BoreholeTests(points), arguments.train_length
    depth_ft = statistics.fmean(tests.depths_ft) if arguments.depth_ft is None else arguments.depth_ft
    estimates = [
        tests.estimate(each, length_ft, arguments.method) for each in _receivers(tests, depth_ft, arguments)
    ]
    responses_db = building_responses_db(points)
    if arguments.basement:
        estimates = _in_basements(estimates, responses_db)
    warnings = _cautions(estimates)
    if not any(each.lsr_db for each in estimates):
        raise InputError("; ".join(warnings))
    tested_hz = bands_of(spectrum for point in points for spectrum in (point.psr_db, point.unreliable_db))
    if unfitted_hz := set(tested_hz).difference(*tests.together.fits.values()):
        warnings.append(f"no LSR at {band_list(unfitted_hz)}: fewer than two offsets are reliable there")
    if not math.isclose(min(tests.depths_ft), max(tests.depths_ft), rel_tol=0.35, abs_tol=5):
        warnings.append("the impacts' depths differ widely, and the quadratic ignores depth: see --depths")

    suffix = " + basement" if arguments.basement else ""
    curves = [(each.receiver.label, each.lsr_db) for each in estimates]
    methods = [
        f"{method.capitalize()} regression{suffix}: {', '.join(labels)}."
        for method in METHODS
        if (labels := [each.receiver.label for each in estimates if each.method == method])
    ]
    sheets = [band_sheet(f"{_title(length_ft)}, dB", curves, methods)]
    sheets += [*_borehole_sheets(estimates, list(tests.boreholes)), _fits_sheet(tests.together)]
    if responses_db:
        columns = [*responses_db.items(), ("Mean", mean_db(responses_db.values()))]
        sheets.append(band_sheet("Building response: basement less surface, dB", columns))
    document = {
        "bands_hz": tested_hz,
        "train_length_ft": length_ft,
        "receivers": [
            {
                **asdict(each.receiver),
                "method": each.method + suffix,
                "lsr_db": listed(each.lsr_db, tested_hz),
                "deviation_db": listed(each.deviation_db, tested_hz),
                "boreholes": {
                    name: listed(lsr_db, tested_hz) for name, lsr_db in each.by_borehole_db.items()
                },
            }
            for each in estimates
        ],
        "fits": _fits_document(tests.together),
        "borehole_fits": {name: _fits_document(each) for name, each in tests.boreholes.items()},
        "building_response_db": {name: listed(each, tested_hz) for name, each in responses_db.items()},
    }

    def draw(figure: "Figure") -> None:
        figure.set_size_inches(12, 5.5)
        left, right = figure.subplots(1, 2)
        draw_regression(left, points, tests.together, statistics.fmean(tests.depths_ft), arguments.display)
        draw_curves(right, curves, LSR_AXIS, _title(length_ft))

    csv = lsr_sheet([(each.receiver, each.method + suffix, each.lsr_db) for each in estimates], length_ft)
    return Result(document, sheets, csv, draw, warnings)
