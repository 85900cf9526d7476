"""`groundwatch predict noise`: airborne noise from a timetable, and its FTA impact."""

import argparse
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundwatch.commands.predict.output import Result, add_output_arguments, show
from groundwatch.commands.predict.plots import MARKERS, mark_receivers, with_gaps, worst_receivers
from groundwatch.commands.predict.receivers import Setting, add_receiver_arguments, assess_receivers
from groundwatch.commands.predict.units import in_chosen_units
from groundwatch.core.tables.writing import Sheet
from groundwatch.inputs.quantities import SPEED
from groundwatch.inputs.timetables import parse_service, read_timetable
from groundwatch.predict.assessments.noise import (
    DAY_HOURS,
    STRUCTURES_DB,
    NoiseAssessment,
    NoiseCase,
    assess_noise,
    impact_onsets_dba,
)
from groundwatch.predict.assessments.timetable import VTA_TIMETABLE, cars_by_hour

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Receivers = list[tuple[str, NoiseAssessment]]

SETTINGS = (
    Setting("speed_mph", "speed", SPEED, "such as 45 or 72km/h; default: 50"),
    Setting("sel_dba", "sel", float, "of one car at 50 mph and 50 ft; default: 82, for rail transit"),
    Setting("structure", "structure", str, f"{', '.join(STRUCTURES_DB)}; default: at-grade", ["track_type"]),
    Setting("shielding_db", "shielding", float, "what walls or buildings take off; default: 0"),
    Setting(
        "category",
        "category",
        str,
        "1 quiet places, 2 residences, 3 institutions; default: 2",
        ["type", "receiver_type"],
    ),
    Setting(
        "existing_dba",
        "existing",
        float,
        "today's Ldn, or the loudest hour's Leq in categories 1 and 3",
        ["existing_ldn", "existing_leq"],
    ),
    Setting("other_dba", "other", float, "the project's other noise, such as added road traffic"),
    Setting(
        "total_dba", "total", float, "judge this future level, with no timetable", ["total_ldn", "total_leq"]
    ),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--timetable", metavar="FILE|vta", help="start, end, headway_min and cars; or the VTA report's")
    add(
        "--service",
        action="append",
        default=[],
        type=parse_service,
        metavar="START-END,HEADWAY_MIN,CARS",
        help="a line of the timetable, such as 06:00-09:00,7.5,3; repeatable",
    )
    add("--directions", type=int, choices=(1, 2), default=2, help="that run the timetable; default: 2")
    add_receiver_arguments(parser, SETTINGS)
    add_output_arguments(parser)


@in_chosen_units
def run(arguments: argparse.Namespace) -> int:
    services = list(arguments.service)
    if arguments.timetable:
        services += (
            VTA_TIMETABLE if arguments.timetable == "vta" else read_timetable(Path(arguments.timetable))
        )
    cars = cars_by_hour(services, arguments.directions)

    def assess(**settings: Any) -> NoiseAssessment:
        return assess_noise(NoiseCase(**settings), cars)

    inventory = assess_receivers(arguments, SETTINGS, assess)
    receivers = inventory.receivers
    sheets = [*_hours(receivers, cars), *_trains(receivers), *_impacts(receivers)]
    document = {"cars_by_hour": cars, **inventory.document()}
    draw = partial(_draw, receivers=receivers)
    return show(Result(document, sheets, inventory.csv(), draw, inventory.warnings), arguments)


def _hours(receivers: Receivers, cars: Sequence[float]) -> Iterator[Sheet]:
    if len(receivers) == 1 and (trains := receivers[0][1].trains):
        rows = [[f"{hour:02}:00", cars[hour], leq] for hour, leq in enumerate(trains.hourly_leq_dba)]
        yield Sheet(["Hour from", "Cars", "Leq, dBA"], rows, formats={"Cars": ".4g"})


def _trains(receivers: Receivers) -> Iterator[Sheet]:
    terms = ["Speed", "Distance", "Structure", "Shielding"]
    rows = [
        [
            name,
            each.distance_ft,
            *(trains.sel_dba, trains.speed_db, trains.distance_db, trains.structure_db, trains.shielding_db),
            *(trains.loudest_hour_dba, trains.day_leq_dba, trains.night_leq_dba, trains.ldn_dba),
        ]
        for name, each in receivers
        if (trains := each.trains)
    ]
    if rows:
        yield Sheet(
            ["Receiver", "ft", "SEL", *terms, "Loudest hour", "Day Leq", "Night Leq", "Ldn"],
            rows,
            "Trains, dBA: Leq = SEL + the four terms after it + 10 log(cars an hour) - 35.56",
            ["Spreading from a line only: no ground cover is allowed for."],
            {"ft": ".0f", **dict.fromkeys(terms, "+z.1f")},
        )


def _impacts(receivers: Receivers) -> Iterator[Sheet]:
    rows = [
        [
            name,
            f"{each.category}, {each.metric.capitalize()}",
            *(judged.existing_dba, each.project_dba, judged.moderate_from_dba, judged.severe_from_dba),
            *(judged.total_dba, judged.increase_db),
            *(judged.allowed_increase_moderate_db, judged.allowed_increase_severe_db, judged.impact),
        ]
        for name, each in receivers
        if (judged := each.against_existing)
    ]
    if rows:
        counts = Counter(row[-1] for row in rows)
        levels = ["Existing", "Project", "Moderate from", "Severe from", "Total"]
        yield Sheet(
            ["Receiver", "Category", *levels, "Increase", "To moderate", "To severe", "Impact"],
            rows,
            "FTA impact, dBA: by the project's level, or equally by the increase",
            [f"Impacts: {counts['moderate']} moderate and {counts['severe']} severe, of {len(rows)}."],
        )


def _draw(figure: "Figure", receivers: Receivers) -> None:
    heard = worst_receivers(
        [(name, each.trains) for name, each in receivers if each.trains], lambda each: each.ldn_dba
    )
    judged = [(name, each, each.against_existing) for name, each in receivers if each.against_existing]
    panels = bool(heard) + bool(judged)
    figure.set_figwidth(5 + 4 * panels)
    if heard:
        axes = figure.add_subplot(1, panels, 1)
        steps = [
            axes.stairs(with_gaps(each.hourly_leq_dba), baseline=None, linewidth=1.5) for _, each in heard
        ]
        for night in ((0, DAY_HOURS.start), (DAY_HOURS.stop, 24)):
            axes.axvspan(*night, color="k", alpha=0.06, linewidth=0)
        labels = [f"{name}: Ldn {each.ldn_dba:.1f}" for name, each in heard]
        axes.legend(steps, labels, loc="lower center", fontsize="small")
        axes.set(title="Trains by the hour; night is shaded", xlabel="Hour", ylabel="Leq, dBA")
        axes.set(xlim=(0, 24), xticks=range(0, 25, 3))
    if judged:
        axes = figure.add_subplot(1, panels, panels)
        existing = [impact.existing_dba for *_, impact in judged]
        levels = range(math.floor(min(existing)) - 5, math.ceil(max(existing)) + 6)
        for category in sorted({each.category for _, each, _ in judged}):
            onsets = zip(*(impact_onsets_dba(level, category) for level in levels), strict=True)
            for impact, curve in zip(("moderate", "severe"), onsets, strict=True):
                label, style = f"Category {category}: {impact} from", ":" if category == "3" else "-"
                axes.plot(levels, curve, style, color=MARKERS[impact][1], label=label)
        points = [
            (n, i.existing_dba, e.project_dba, i.impact) for n, e, i in judged if e.project_dba is not None
        ]
        mark_receivers(axes, points)
        axes.grid(alpha=0.3)
        axes.set(title="FTA impact", xlabel="Existing level, dBA", ylabel="The project's level, dBA")
