"""`groundwatch predict detailed`: the FTA's detailed assessment of a list of receivers."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundwatch.commands.predict.output import Result, add_output_arguments, show
from groundwatch.commands.predict.plots import band_axis, label_levels, with_gaps, worst_receivers
from groundwatch.commands.predict.receivers import Setting, add_receiver_arguments, assess_receivers
from groundwatch.commands.predict.units import ShownUnits, in_chosen_units, units_of
from groundwatch.core.tables.writing import Sheet
from groundwatch.inputs.quantities import SPEED
from groundwatch.inputs.site_tables import lsr_curve, read_adjustments, read_fdl, read_rows
from groundwatch.predict.assessments.detailed import (
    BALLAST,
    STRUCTURES,
    DetailedAssessment,
    DetailedCase,
    assess_detailed,
    vta_force_density,
    vta_lsr,
)
from groundwatch.predict.checks import slug
from groundwatch.predict.force_density import ForceDensity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Receivers = list[tuple[str, DetailedAssessment]]

SETTINGS = (
    Setting("speed_mph", "speed", SPEED, "such as 45 or 72km/h; default: the highest with an FDL"),
    Setting("track", "track", str, "a track form with an FDL; default: ballast, or your own table's"),
    Setting("structure", "structure", str, f"{', '.join(STRUCTURES)}; default: at-grade", ["track_type"]),
    Setting(
        "use",
        "use",
        str,
        "house, apartments, office, large-office, workshop or vc-a to vc-g; default: house",
        ["type", "receiver_type"],
    ),
    Setting(
        "building_adjustment_db", "building-adjustment", float, "default: 0, or -10 for a large building"
    ),
    Setting("safety_factor_db", "safety-factor", float, "default: 3"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_receiver_arguments(parser, SETTINGS)
    add = parser.add_argument_group(
        "tables", "The defaults are for VTA's light rail in San José."
    ).add_argument
    add("--fdl", type=Path, metavar="FILE", help="force density levels by track form and speed")
    add(
        "--adjustments",
        type=Path,
        metavar="FILE",
        help="track forms' adjustments to the standard track's FDL",
    )
    add("--lsr", type=Path, metavar="FILE", help="a, b and c of a + b·log d + c·log² d, by band")
    parser.add_argument("--terms", action="store_true", help="show every receiver band by band")
    add_output_arguments(parser)


@in_chosen_units
def run(arguments: argparse.Namespace) -> int:
    force_density = ForceDensity(read_fdl(arguments.fdl)) if arguments.fdl else vta_force_density()
    if arguments.adjustments:
        force_density = replace(force_density, adjustments_db=read_adjustments(arguments.adjustments))
    usual_track = BALLAST if BALLAST in force_density.tracks else force_density.usual_track
    lsr = lsr_curve(read_rows(arguments.lsr)) if arguments.lsr else vta_lsr()

    def assess(track: str = usual_track, **settings: Any) -> DetailedAssessment:
        settings.setdefault("speed_mph", force_density.speeds_mph(slug(track))[-1])
        return assess_detailed(DetailedCase(track=track, **settings), force_density, lsr)

    inventory = assess_receivers(arguments, SETTINGS, assess)
    receivers, units = inventory.receivers, units_of(arguments)
    sheets = [_terms(*each, units) for each in receivers] if arguments.terms or len(receivers) == 1 else []
    fdl_source = arguments.fdl or "VTA light rail, from the UW report"
    source = f"FDL: {fdl_source}. LSR: {arguments.lsr or 'Capitol Expressway, San José'}."
    result = Result(
        {"source": source, **inventory.document()},
        [*sheets, _summary(receivers, source, units)],
        inventory.csv(),
        partial(_draw, receivers=receivers, units=units),
        inventory.warnings,
    )
    return show(result, arguments)


def _terms(name: str, each: DetailedAssessment, units: ShownUnits) -> Sheet:
    by_band = (
        each.bands_hz,
        each.fdl_db,
        each.lsr_db,
        each.track_adjustment_db,
        each.structure_adjustment_db,
    )
    return Sheet(
        ["Band, Hz", "FDL", "LSR", "Track", "Structure", "Building", "Safety", "Level, VdB"],
        [
            [*terms, each.building_adjustment_db, each.safety_factor_db, level]
            for *terms, level in zip(*by_band, each.level_vdb, strict=True)
        ],
        f"{name}: level = FDL + LSR + track + structure + building + safety factor",
        units.sum_notes,
        {"Band, Hz": "g"},
    )


def _summary(receivers: Receivers, source: str, units: ShownUnits) -> Sheet:
    rows = [
        [
            name,
            each.distance_ft,
            each.use,
            f"{each.track}, {each.structure}",
            each.speed_mph,
            each.highest_vdb,
            each.highest_band_hz,
            f"{units.limit(each.day_limit_vdb)}/{units.limit(each.night_limit_vdb)}",
            each.day_impact,
            each.night_impact,
        ]
        for name, each in receivers
    ]
    by_day = sum(bool(each.day_impact) for _, each in receivers)
    by_night = sum(bool(each.night_impact) for _, each in receivers)
    return Sheet(
        ["Receiver", "ft", "Use", "Track", "mph", "VdB", "Band, Hz", "Limits", "Day impact", "Night impact"],
        rows,
        "The highest band from 8 to 80 Hz, indoors, against the FTA's day and night limits",
        [
            f"Impacts: {by_day} by day and {by_night} by night, of {len(receivers)}.",
            "A level that reaches its limit, to the nearest decibel, is an impact.",
            source,
        ],
        {"Band, Hz": "g", "ft": ".0f", "mph": ".3g"},
    )


def _draw(figure: "Figure", receivers: Receivers, units: ShownUnits) -> None:
    axes, shown = (
        figure.subplots(),
        worst_receivers(receivers, lambda each: each.highest_vdb - each.night_limit_vdb),
    )
    # Labels are handed over by hand, or a name that starts with an underscore would be dropped.
    lines = [axes.plot(each.bands_hz, with_gaps(each.level_vdb), "o-", markersize=3)[0] for _, each in shown]
    for limit_vdb in {limit for _, each in shown for limit in (each.day_limit_vdb, each.night_limit_vdb)}:
        axes.plot((8, 80), (limit_vdb, limit_vdb), "k--", linewidth=0.9)
        axes.text(82, limit_vdb, f"Limit {units.limit(limit_vdb)}", va="center", fontsize="small")
    band_axis(axes, shown[0][1].bands_hz)
    axes.legend(lines, [name for name, _ in shown], loc="lower left", fontsize="small")
    some = f": the worst {len(shown)} of {len(receivers)} receivers" if len(receivers) > len(shown) else ""
    axes.set(title=f"Detailed assessment{some}", xlabel="Third-octave band, Hz")
    label_levels(axes, units, "{}, indoors")
