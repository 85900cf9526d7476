"""`groundwatch predict campus`: FDL + LSR at a site's buildings, against their thresholds."""

import argparse
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from groundwatch.analysis.levels import Spectrum
from groundwatch.commands.predict.output import Result, add_output_arguments, show
from groundwatch.commands.predict.plots import band_axis, label_levels, with_gaps
from groundwatch.commands.predict.units import ShownUnits, in_chosen_units, units_of
from groundwatch.core.tables.writing import Cell, Sheet
from groundwatch.inputs.quantities import SPEED
from groundwatch.inputs.site import add_site_arguments, load_building_response, site_from_arguments
from groundwatch.predict.campus import SIGMA_DB, CampusAssessment, Prediction, Scenario, assess_campus
from groundwatch.predict.room_noise import ROOM_LIMITS_DBA, basement_response_db
from groundwatch.predict.site import Site
from groundwatch.predict.speed_limit import SpeedRange

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 24

# The heading for people, by the name in JSON and CSV.
_BAND_COLUMNS = {
    "speed_mph": "mph",
    "fdl_db": "FDL",
    "lsr_db": "LSR",
    "track_adjustment_db": "Track",
    "trains_db": "Trains",
    "building_response_db": "Building",
    "level_vdb": "Level, VdB",
    "threshold_vdb": "Threshold",
    "excess_db": "Excess, dB",
    "band_probability": "Chance over",
}
_FORMATS = {"Band, Hz": "g", "mph": ".4g", "Excess, dB": "+z.1f", "Chance over": ".0%"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--building", action="append", default=[], metavar="ID", help="repeatable; default: every building")
    speeds = parser.add_mutually_exclusive_group().add_argument
    speeds("--speed", type=SPEED.parse, metavar="MPH", help="such as 45 or 72km/h; default: 30")
    speeds(
        "--speed-range",
        nargs=2,
        type=SPEED.parse,
        metavar=("LOW", "HIGH"),
        help="give each band's highest level over these speeds",
    )
    add("--trains", type=int, default=1, metavar="N", help="1, or 2 passing at once; default: 1")
    add("--track", help="standard, hcdf, floating-slab, slab-4hz or your own; default: each building's")
    add(
        "--building-response",
        metavar="basement|FILE",
        help="add a typical basement's response, or those in a table; default: the ground's surface",
    )
    add(
        "--room",
        default=Scenario.room,
        help=f"the limit on ground-borne noise: {', '.join(ROOM_LIMITS_DBA)}; default: %(default)s",
    )
    add("--sigma", type=float, default=SIGMA_DB, metavar="DB", help="the prediction's error; default: 6")
    add("--terms", action="store_true", help="show every building band by band, as for a single one")
    add_site_arguments(parser)
    add_output_arguments(parser)


@in_chosen_units
def run(arguments: argparse.Namespace) -> int:
    site = site_from_arguments(arguments)
    speeds = arguments.speed_range if arguments.speed is None else [arguments.speed]
    scenario = Scenario(
        speed_range_mph=(speeds[0], speeds[-1]) if speeds else None,
        trains=arguments.trains,
        track=arguments.track,
        response_db=_response_db(site, arguments.building_response),
        room=arguments.room,
        sigma_db=arguments.sigma,
    )
    assessment = assess_campus(site, scenario, arguments.building)
    predictions, units = assessment.predictions, units_of(arguments)
    sheets = [_terms(each, units) for each in predictions] if arguments.terms or len(predictions) == 1 else []
    csv = Sheet(
        ["building", "track", "band_hz", *_BAND_COLUMNS],
        [[each.building, each.track, *row] for each in predictions for row in _band_rows(each)],
    )
    draw = partial(_draw, assessment=assessment, units=units)
    result = Result(
        asdict(assessment), [*sheets, _summary(assessment, units)], csv, draw, assessment.warnings
    )
    return show(result, arguments)


def _response_db(site: Site, source: str | None) -> Mapping[str, Spectrum]:
    if source == "basement":
        return dict.fromkeys(site.buildings, basement_response_db())
    return load_building_response(Path(source), site) if source else {}


def _band_rows(prediction: Prediction) -> list[Sequence[Cell]]:
    fields = vars(prediction) | {"trains_db": [prediction.trains_db] * len(prediction.bands_hz)}
    return list(zip(prediction.bands_hz, *(fields[name] for name in _BAND_COLUMNS), strict=True))


def _speeds(ranges: Sequence[SpeedRange], units: ShownUnits) -> str:
    ranges = [(units.display.speed_value(low), units.display.speed_value(high)) for low, high in ranges]
    if units.display.metric:
        ranges = [(round(low, 1), round(high, 1)) for low, high in ranges]
    return ", ".join(f"{low:.3g}" if low == high else f"{low:.3g}-{high:.4g}" for low, high in ranges)


def _terms(prediction: Prediction, units: ShownUnits) -> Sheet:
    title = f"{prediction.name}: level = FDL + LSR + track + trains + building"
    header = ["Band, Hz", *_BAND_COLUMNS.values()]
    if units.display.metric:
        header[header.index("Threshold")] = "Threshold, VdB"
    return Sheet(header, _band_rows(prediction), title, units.sum_notes, _FORMATS)


def _summary(assessment: CampusAssessment, units: ShownUnits) -> Sheet:
    header = ["Building", "Track", "mph", "Excess, dB", "Band, Hz", "Chance over", "Complies at, mph"]
    rows = [
        [
            each.building,
            each.track,
            _speeds([each.speed_range_mph], units),
            each.worst_excess_db,
            each.worst_band_hz,
            each.probability,
            None if each.exceeds is None else _speeds(each.complying_speeds_mph, units) or "none",
            *((each.noise.basement_dba, each.noise.first_floor_dba) if each.noise else (None, None)),
        ]
        for each in assessment.predictions
    ]
    trains = "One train" if assessment.predictions[0].trains == 1 else "Two trains at once"
    title = f"{trains}: the band with the most excess over the threshold, and ground-borne noise"
    return Sheet([*header, "Basement, dBA", "1st floor"], rows, title, list(_notes(assessment)), _FORMATS)


def _notes(assessment: CampusAssessment) -> Iterator[str]:
    predictions, group, sigma_db = assessment.predictions, assessment.group, assessment.sigma_db
    if group and group.buildings > 1:
        yield f"Over the threshold: {len(group.exceeding)} of {group.buildings} buildings."
        yield (
            f"The chance that at least one really is: {group.probability:.0%} if their errors are"
            f" independent, {group.probability_if_correlated:.0%} if shared (σ = {sigma_db:g} dB)."
        )
    elif group:
        verdict = "Over" if group.exceeding else "Within"
        yield f"{verdict} the threshold. The chance allows for an error of σ = {sigma_db:g} dB."
    if noises := {each.building: each.noise for each in predictions if each.noise}:
        noise = next(iter(noises.values()))
        noisy = ", ".join(building for building, each in noises.items() if each.exceeds)
        limit = f"the {noise.room} limit of {noise.limit_dba:g} dBA"
        if noisy:
            yield f"Ground-borne noise is over {limit} at {noisy}."
        elif all(each.noise and each.noise.exceeds is False for each in predictions):
            yield f"Ground-borne noise is within {limit}."
    if bands := sorted({band for each in predictions for band in each.unpredicted_bands_hz}):
        yield f"Not judged, for want of a prediction: {', '.join(f'{band:g}' for band in bands)} Hz."
    yield f"Source: {assessment.source}."


def _draw(figure: "Figure", assessment: CampusAssessment, units: ShownUnits) -> None:
    """A panel for each building, or for those with the most excess if there are too many."""
    ranked = sorted(
        assessment.predictions,
        key=lambda each: math.inf if each.worst_excess_db is None else -each.worst_excess_db,
    )
    shown = ranked[:MOST_PANELS]
    columns = min(4, math.ceil(math.sqrt(len(shown))))
    rows = math.ceil(len(shown) / columns)
    figure.set_size_inches(max(9, 3.6 * columns), max(5.5, 2.6 * rows))
    sigma_db = assessment.sigma_db
    for number, prediction in enumerate(shown):
        axes = figure.add_subplot(rows, columns, number + 1, sharey=figure.axes[0] if number else None)
        bands_hz, level_vdb = prediction.bands_hz, with_gaps(prediction.level_vdb)
        axes.plot(bands_hz, level_vdb, "o-", markersize=3, label="Prediction")
        low, high = ([level + error for level in level_vdb] for error in (-sigma_db, sigma_db))
        axes.fill_between(bands_hz, low, high, alpha=0.15, linewidth=0, label=f"± {sigma_db:g} dB")
        axes.plot(bands_hz, with_gaps(prediction.threshold_vdb), "k--", linewidth=1.2, label="Threshold")
        over = [
            level if excess is not None and excess > 0 else math.nan
            for level, excess in zip(level_vdb, prediction.excess_db, strict=True)
        ]
        axes.plot(bands_hz, over, "^", color="tab:red", label="Over the threshold")
        speeds = " to ".join(f"{speed:.3g}" for speed in dict.fromkeys(prediction.speed_range_mph))
        axes.set_title(f"{prediction.name}\n{prediction.track}, {speeds} mph", fontsize="medium")
        band_axis(axes, bands_hz, 1 if len(shown) == 1 else 3)
        label_levels(axes, units, "")
    # Far buildings fall to −70 VdB in the highest bands, which would flatten everything that matters.
    bottom, top = figure.axes[0].get_ylim()
    figure.axes[0].set_ylim(max(bottom, top - 80), top)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    trains = "one train" if shown[0].trains == 1 else "two trains"
    left_out = f" (the worst {len(shown)} of {len(ranked)} buildings)" if len(ranked) > len(shown) else ""
    figure.supxlabel(f"Third-octave band, Hz{left_out}")
    figure.supylabel(f"{units.display.level_title}, {trains}")
