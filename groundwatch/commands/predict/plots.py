"""The assessments' pictures. Matplotlib is imported by whoever hands over the figure."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from analysis.levels import Levels
from predict.campus import CampusAssessment

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 24


def _values(levels: Levels) -> list[float]:
    return [math.nan if level is None else level for level in levels]


def _band_axis(axes: "Axes", bands_hz: Sequence[float], step: int = 1) -> None:
    axes.set_xscale("log")
    axes.minorticks_off()
    axes.set_xticks(bands_hz[::step], [f"{band:g}" for band in bands_hz[::step]])
    axes.grid(alpha=0.3)


def draw_campus(figure: "Figure", assessment: CampusAssessment) -> None:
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
        bands_hz, level_vdb = prediction.bands_hz, _values(prediction.level_vdb)
        axes.plot(bands_hz, level_vdb, "o-", markersize=3, label="Prediction")
        low, high = ([level + error for level in level_vdb] for error in (-sigma_db, sigma_db))
        axes.fill_between(bands_hz, low, high, alpha=0.15, linewidth=0, label=f"± {sigma_db:g} dB")
        axes.plot(bands_hz, _values(prediction.threshold_vdb), "k--", linewidth=1.2, label="Threshold")
        over = [
            level if excess is not None and excess > 0 else math.nan
            for level, excess in zip(level_vdb, prediction.excess_db, strict=True)
        ]
        axes.plot(bands_hz, over, "^", color="tab:red", label="Over the threshold")
        speeds = " to ".join(f"{speed:.3g}" for speed in dict.fromkeys(prediction.speed_range_mph))
        axes.set_title(f"{prediction.name}\n{prediction.track}, {speeds} mph", fontsize="medium")
        _band_axis(axes, bands_hz, 1 if len(shown) == 1 else 3)
    # Far buildings fall to −70 VdB in the highest bands, which would flatten everything that matters.
    bottom, top = figure.axes[0].get_ylim()
    figure.axes[0].set_ylim(max(bottom, top - 80), top)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    trains = "one train" if shown[0].trains == 1 else "two trains"
    left_out = f" (the worst {len(shown)} of {len(ranked)} buildings)" if len(ranked) > len(shown) else ""
    figure.supxlabel(f"Third-octave band, Hz{left_out}")
    figure.supylabel(f"VdB re 1 µin/s, {trains}")
