"""`groundwatch predict construction`: vibration and noise from construction equipment."""

import argparse
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from groundwatch.analysis.criteria import DAMAGE_PPV_IN_S
from groundwatch.commands.predict.output import Result, add_output_arguments, show
from groundwatch.commands.predict.plots import distance_axis, limit_line, mark_receivers, worst_receivers
from groundwatch.commands.predict.receivers import Setting, add_receiver_arguments, assess_receivers, words
from groundwatch.commands.predict.units import ShownUnits, in_chosen_units, units_of
from groundwatch.core.tables.writing import Cell, Sheet
from groundwatch.predict.assessments.construction import (
    EQUIPMENT,
    ConstructionAssessment,
    ConstructionCase,
    assess_construction,
    distance_factor,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Receivers = list[tuple[str, ConstructionAssessment]]

FREE_FIELD = "Noise is from free-field spreading only: no ground cover, wall or building reduces it."

SETTINGS = (
    Setting("equipment", "equipment", str, f"{', '.join(EQUIPMENT)}; default: {ConstructionCase.equipment}"),
    Setting(
        "building_category",
        "building-category",
        str,
        "I reinforced, II engineered, III non-engineered, IV extremely susceptible; default: III",
    ),
    Setting(
        "use",
        "use",
        str,
        "residential, commercial or industrial; default: the first",
        ["type", "receiver_type"],
    ),
    Setting("period", "period", str, "day or night; default: day"),
    Setting(
        "annoyance_vdb", "annoyance", float, "the annoyance limit; default: 78 (72 at night), 84 or 90 by use"
    ),
    Setting("hammer_energy", "hammer-energy", float, "as a share of the reference driver's; default: 1"),
    Setting(
        "predrill_size", "predrill-size", float, "the pre-drilled hole's size over the pile's; lowers PPV"
    ),
    Setting(
        "predrill_depth", "predrill-depth", float, "the share of the pile that is drilled; shortens driving"
    ),
    Setting("hours", "hours", float, "of driving in an eight-hour day; default: 6"),
    Setting("mitigations", "mitigations", words, "of noise: cushion, shield, or cushion,shield"),
    Setting("noise_dba", "noise", float, "the equipment's level at 50 ft; piling has a default"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_receiver_arguments(parser, SETTINGS)
    add_output_arguments(parser)


@in_chosen_units
def run(arguments: argparse.Namespace) -> int:
    def assess(**settings: Any) -> ConstructionAssessment:
        return assess_construction(ConstructionCase(**settings))

    inventory = assess_receivers(arguments, SETTINGS, assess)
    receivers, units = inventory.receivers, units_of(arguments)
    sheets = [_vibration(receivers, units), _distances(receivers, units), *_noise(receivers)]
    document = {**inventory.document(), "noise_method": FREE_FIELD}
    draw = partial(_draw, receivers=receivers, units=units)
    return show(Result(document, sheets, inventory.csv(), draw, inventory.warnings), arguments)


def _vibration(receivers: Receivers, units: ShownUnits) -> Sheet:
    factors = ["At 25 ft", "Distance", "Hammer", "Pre-drill", "PPV, in/s"]
    rows: list[list[Cell]] = [
        [
            name,
            each.distance_ft,
            units.figure(each.reference_ppv_in_s, "in/s"),
            *(each.distance_factor, each.hammer_factor, each.predrill_factor),
            *(each.ppv_in_s, units.figure(each.damage_limit_in_s, "in/s"), each.damage_risk),
            *(each.level_vdb, units.figure(each.annoyance_limit_vdb, "VdB"), each.annoyance),
        ]
        for name, each in receivers
    ]
    risks, annoyed = (
        sum(each.damage_risk for _, each in receivers),
        sum(each.annoyance for _, each in receivers),
    )
    return Sheet(
        ["Receiver", "ft", *factors, "Limit", "Damage risk", "VdB", "Limit", "Annoying"],
        rows,
        "Vibration: PPV = PPV at 25 ft × distance × hammer × pre-drilling",
        [f"Of {len(receivers)}: {risks} at risk of damage, {annoyed} over the annoyance limit."],
        {"ft": ".0f", "Limit": "g", **dict.fromkeys(factors, "#.3g"), "At 25 ft": "g"},
    )


def _distances(receivers: Receivers, units: ShownUnits) -> Sheet:
    headings = [f"{category}, {limit_in_s:g} in/s" for category, limit_in_s in DAMAGE_PPV_IN_S.items()]
    rows: dict[tuple[Cell, ...], None] = dict.fromkeys(
        (
            each.equipment,
            units.figure(each.reference_ppv_in_s * each.hammer_factor * each.predrill_factor, "in/s"),
            *(
                units.figure(ft, "ft")
                for ft in (*each.damage_distances_ft.values(), each.annoyance_distance_ft)
            ),
            units.words(f"{each.annoyance_limit_vdb:g} VdB, or {each.annoyance_limit_in_s:.2g} in/s"),
        )
        for _, each in receivers
    )
    return Sheet(
        ["Equipment", "At 25 ft", *headings, "Annoyance", "at"],
        list(rows),
        f"The distance in {units.name('ft')} from which each limit is met",
        ["A distance under 25 ft is extrapolated."]
        if any(each.damage_distances_ft["I"] < 25 for _, each in receivers)
        else [],
        {"At 25 ft": ".4g", **dict.fromkeys([*headings, "Annoyance"], ".0f")},
    )


def _noise(receivers: Receivers) -> Iterator[Sheet]:
    terms = ["Distance", "Mitigation", "Hours", "Pre-drill"]
    rows: list[list[Cell]] = [
        [
            name,
            *(
                noise.reference_dba,
                noise.distance_db,
                noise.mitigation_db,
                noise.duration_db,
                noise.predrill_db,
            ),
            *(noise.leq_8h_dba, noise.limit_8h_dba, noise.driving_dba, noise.allowed_driving_dba),
            *(noise.impact, noise.limit_distance_ft, noise.allowed_hours),
        ]
        for name, each in receivers
        if (noise := each.noise)
    ]
    if rows:
        levels = ["Leq 8 h", "Limit", "While driving", "Allowed"]
        yield Sheet(
            ["Receiver", "At 50 ft", *terms, *levels, "Impact", "Met from, ft", "Hours allowed"],
            rows,
            "Noise, dBA: Leq over eight hours = level at 50 ft + the four terms after it",
            [FREE_FIELD],
            {"Limit": "g", "Met from, ft": ".0f", "Hours allowed": ".2f", **dict.fromkeys(terms, "+z.1f")},
        )


def _draw(figure: "Figure", receivers: Receivers, units: ShownUnits) -> None:
    noises = [(name, each.distance_ft, each.noise) for name, each in receivers if each.noise]
    figure.set_figwidth(13 if noises else 9)
    axes = figure.add_subplot(1, 2 if noises else 1, 1, yscale="log")
    near_ft = 0.8 * min(25, *(each.distance_ft for _, each in receivers))
    far_ft = 1.5 * max(max(each.distance_ft, each.annoyance_distance_ft, 25) for _, each in receivers)
    distances_ft = distance_axis(axes, near_ft, far_ft, units)
    scale = units.figure(1, "in/s") or 1
    worst = worst_receivers(receivers, lambda each: each.ppv_in_s / each.damage_limit_in_s)
    sources = ((e.equipment, e.reference_ppv_in_s * e.hammer_factor * e.predrill_factor) for _, e in worst)
    for equipment, ppv_in_s in dict.fromkeys(sources):
        curve = [scale * ppv_in_s * distance_factor(each) for each in distances_ft]
        axes.plot(distances_ft, curve, linewidth=1, label=f"{equipment}, {ppv_in_s:.3g} in/s at 25 ft")
    for category, limit_in_s in DAMAGE_PPV_IN_S.items():
        limit_line(axes, scale * limit_in_s, f"Damage, category {category}")
    for limit_vdb, limit_in_s in {(e.annoyance_limit_vdb, e.annoyance_limit_in_s) for _, e in receivers}:
        limit_line(axes, scale * limit_in_s, f"Annoyance, {limit_vdb:g} VdB")
    outcomes = [
        "damage risk" if e.damage_risk else "annoyance" if e.annoyance else "none" for _, e in receivers
    ]
    mark_receivers(
        axes,
        [(n, e.distance_ft, scale * e.ppv_in_s, o) for (n, e), o in zip(receivers, outcomes, strict=True)],
    )
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(title="Vibration", ylabel=f"Peak particle velocity, {units.name('in/s')}")
    if noises:
        axes = figure.add_subplot(1, 2, 2)
        distance_axis(axes, near_ft, far_ft, units)
        for limit_dba in {noise.limit_8h_dba for *_, noise in noises}:
            limit_line(axes, limit_dba, f"Limit {limit_dba:g}")
        mark_receivers(
            axes, [(name, ft, each.leq_8h_dba, "yes" if each.impact else "none") for name, ft, each in noises]
        )
        axes.margins(y=0.15)
        axes.set(title="Noise, with free-field spreading only", ylabel="Leq over eight hours, dBA")
