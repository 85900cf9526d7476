"""Parts of the assessments' pictures. Matplotlib is imported by whoever hands over the figure."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from groundwatch.analysis.figures.distance_axis import log_distance_axis
from groundwatch.analysis.levels import Levels
from groundwatch.commands.predict.units import ShownUnits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

A = TypeVar("A")

MOST_CURVES = 8

# Shapes as well as colours, for print and for colour-blind readers.
MARKERS = {
    **dict.fromkeys(("none", "unlikely"), ("o", "tab:green")),
    **dict.fromkeys(("moderate", "possible", "annoyance"), ("s", "tab:orange")),
    **dict.fromkeys(("severe", "probable", "damage risk", "yes"), ("^", "tab:red")),
}


def with_gaps(levels: Levels) -> list[float]:
    return [math.nan if level is None else level for level in levels]


def band_axis(axes: "Axes", bands_hz: Sequence[float], step: int = 1) -> None:
    axes.set_xscale("log")
    axes.minorticks_off()
    axes.set_xticks(bands_hz[::step], [f"{band:g}" for band in bands_hz[::step]])
    axes.grid(alpha=0.3)


def worst_receivers(
    receivers: Sequence[tuple[str, A]], excess_db: Callable[[A], float]
) -> list[tuple[str, A]]:
    return sorted(receivers, key=lambda receiver: -excess_db(receiver[1]))[:MOST_CURVES]


def distance_axis(axes: "Axes", low_ft: float, high_ft: float, units: ShownUnits) -> list[float]:
    """Sets up a logarithmic axis of distance, and gives points to draw curves through."""
    log_distance_axis(axes, "Distance", (low_ft, high_ft), units.display)
    axes.grid(alpha=0.3)
    return [low_ft * math.pow(high_ft / low_ft, step / 60) for step in range(61)]


def label_levels(axes: "Axes", units: ShownUnits, label: str) -> None:
    """`label` has {} for the unit."""
    if units.display.metric:
        from groundwatch.analysis.figures.level_axis import level_axis

        level_axis(axes, units.display)
    axes.set_ylabel(label.format(units.display.level_title))


def limit_line(axes: "Axes", level: float, label: str) -> None:
    axes.axhline(level, color="k", linestyle="--", linewidth=0.9)
    axes.text(
        0.995, level, label, transform=axes.get_yaxis_transform(), ha="right", va="bottom", size="small"
    )


def mark_receivers(axes: "Axes", points: Sequence[tuple[str, float, float, str]]) -> None:
    """Receivers as (name, x, y, outcome). A few are named too."""
    for outcome in dict.fromkeys(point[3] for point in points):
        x, y = zip(*((x, y) for _, x, y, each in points if each == outcome), strict=True)
        marker, colour = MARKERS[outcome]
        axes.plot(x, y, marker, color=colour, label=f"Impact: {outcome}", zorder=3)
    for name, *place, _ in points if len(points) <= MOST_CURVES else ():
        axes.annotate(name, (place[0], place[1]), (5, 5), textcoords="offset points", fontsize="small")
    axes.legend(loc="best", fontsize="small")
