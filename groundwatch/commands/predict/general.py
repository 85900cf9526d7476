"""`groundwatch predict general`: the FTA's general vibration assessment."""

import argparse
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from groundwatch.commands.predict.output import Result, add_output_arguments, show
from groundwatch.commands.predict.plots import (
    distance_axis,
    label_levels,
    limit_line,
    mark_receivers,
    worst_receivers,
)
from groundwatch.commands.predict.receivers import Setting, add_receiver_arguments, assess_receivers, words
from groundwatch.commands.predict.units import ShownUnits, in_chosen_units, units_of
from groundwatch.core.tables.writing import Sheet
from groundwatch.inputs.quantities import SPEED
from groundwatch.predict.assessments import general_tables as tables
from groundwatch.predict.assessments.general import GeneralAssessment, GeneralCase, assess_general

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Receivers = list[tuple[str, GeneralAssessment]]


def _choices(names: Iterable[str], default: str) -> str:
    return f"{', '.join(names)}; default: {default}"


SETTINGS = (
    Setting("vehicle", "vehicle", str, _choices(tables.VEHICLES, GeneralCase.vehicle)),
    Setting("speed_mph", "speed", SPEED, "such as 45 or 72km/h; default: 50, or 30 on rubber tyres"),
    Setting(
        "speed_coefficient", "speed-coefficient", float, "dB for ten times the speed, 10 to 20; default: 20"
    ),
    Setting(
        "conditions", "conditions", words, f"any of {', '.join(tables.CONDITIONS_DB)}, with commas between"
    ),
    Setting("track_support", "track-support", str, _choices(tables.TRACK_SUPPORTS_DB, "none")),
    Setting("structure", "structure", str, _choices(tables.STRUCTURES_DB, GeneralCase.structure)),
    Setting(
        "rock_adjustment_db", "rock-adjustment", float, "for propagation in rock; a rock tunnel needs it"
    ),
    Setting("foundation", "foundation", str, _choices(tables.FOUNDATIONS_DB, "outdoors")),
    Setting("floor", "floor", int, "storeys up from the lowest; default: 1, the first over a basement"),
    Setting("resonance_db", "resonance", float, "of floors, walls and ceilings; default: 6 indoors"),
    Setting("spectrum", "spectrum", str, _choices(tables.SPECTRA_DB, "by structure and track support")),
    Setting("category", "category", str, "1 sensitive equipment, 2 residences, 3 institutions; default: 2"),
    Setting("events_per_day", "events-per-day", float, "chooses the limits; default: over 70"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_receiver_arguments(parser, SETTINGS)
    add_output_arguments(parser)


@in_chosen_units
def run(arguments: argparse.Namespace) -> int:
    def assess(**settings: Any) -> GeneralAssessment:
        return assess_general(GeneralCase(**settings))

    inventory = assess_receivers(arguments, SETTINGS, assess)
    receivers, units = inventory.receivers, units_of(arguments)
    sheets = [_terms(receivers, units), _impacts(receivers, units)]
    draw = partial(_draw, receivers=receivers, units=units)
    return show(Result(inventory.document(), sheets, inventory.csv(), draw, inventory.warnings), arguments)


def _terms(receivers: Receivers, units: ShownUnits) -> Sheet:
    """Adjustments that are zero at every receiver are left out."""
    terms = [
        term
        for term in receivers[0][1].adjustments_db
        if any(each.adjustments_db[term] for _, each in receivers)
    ]
    headings = [term.replace("_", " ").capitalize() for term in terms]
    return Sheet(
        ["Receiver", "ft", "Base curve", *headings, "Level, VdB"],
        [
            [
                name,
                each.distance_ft,
                each.base_vdb,
                *(each.adjustments_db[term] for term in terms),
                each.level_vdb,
            ]
            for name, each in receivers
        ],
        "Overall vibration: the base curve and its adjustments, in dB",
        units.sum_notes,
        {"ft": ".0f", **dict.fromkeys(headings, "+z.1f")},
    )


def _impacts(receivers: Receivers, units: ShownUnits) -> Sheet:
    vibration = ["VdB", "Limit", "Impact", "Met from, ft"]
    rows = [
        [
            name,
            each.category,
            *(each.level_vdb, units.figure(each.limit_vdb, "VdB"), each.impact, each.impact_distance_ft),
            *(each.spectrum, each.noise_dba, each.noise_limit_dba, each.noise_impact),
        ]
        for name, each in sorted(receivers, key=lambda receiver: receiver[1].category)
    ]
    return Sheet(
        ["Receiver", "Category", *vibration, "Spectrum", "Noise, dBA", "Limit", "Impact"],
        rows,
        "Vibration and ground-borne noise against the FTA's limits",
        [*_counts(receivers), "Up to 5 dB over its limit an impact is possible; from there it is probable."],
        {"Limit": "g", "Met from, ft": ".0f"},
    )


def _counts(receivers: Receivers) -> Iterator[str]:
    for category in tables.CRITERIA:
        results = [each for _, each in receivers if each.category == category]
        if results and receivers[1:]:
            vibration = Counter(each.impact for each in results)
            noise = Counter(each.noise_impact for each in results)
            yield (
                f"Category {category}, of {len(results)}. Probable and possible impacts:"
                f" vibration {vibration['probable']} and {vibration['possible']},"
                f" noise {noise['probable']} and {noise['possible']}."
            )


def _draw(figure: "Figure", receivers: Receivers, units: ShownUnits) -> None:
    axes = figure.subplots()
    distances_ft = distance_axis(axes, *tables.CURVE_RANGE_FT, units)
    axes.set_xlim(9, 1.15 * max(tables.CURVE_RANGE_FT[1], *(each.distance_ft for _, each in receivers)))
    worst = worst_receivers(receivers, lambda each: each.level_vdb - each.limit_vdb)
    for vehicle, offset_db in dict.fromkeys((e.vehicle, sum(e.adjustments_db.values())) for _, e in worst):
        levels = [tables.VEHICLES[vehicle].level_vdb(each) + offset_db for each in distances_ft]
        axes.plot(distances_ft, levels, linewidth=1, label=f"{vehicle} {offset_db:+z.1f} dB")
    for limit_vdb in {each.limit_vdb for _, each in receivers}:
        limit_line(axes, limit_vdb, f"Limit {units.limit(limit_vdb)}")
    mark_receivers(axes, [(name, each.distance_ft, each.level_vdb, each.impact) for name, each in receivers])
    axes.set(title="General assessment: adjusted base curves")
    label_levels(axes, units, "Overall level, {}")
