"""A plot's logarithmic axis of distance."""

from typing import TYPE_CHECKING

from groundwatch.analysis.display import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def log_distance_axis(axes: "Axes", name: str, span_ft: tuple[float, float], display: Display) -> None:
    """Sets up the x axis. It is always laid out in feet: metric units change only the ticks and label."""
    ticks = [step * 10**power for power in range(6) for step in (1, 2, 5)]
    axes.set_xscale("log")
    axes.set_xticks([tick / display.distance_value(1) for tick in ticks], map(str, ticks))
    axes.set_xticks([], minor=True)
    axes.set(xlim=span_ft, xlabel=f"{name}, {display.distance_unit}")
