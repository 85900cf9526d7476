"""Spectra. Every series has a marker, a dash or a hatch of its own, so that they read in grey too."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from groundwatch.analysis.criteria import VC_CURVES
from groundwatch.analysis.display import Display
from groundwatch.analysis.figures.level_axis import level_axis
from groundwatch.analysis.levels import Array, Levels, as_spectrum, in_bands
from groundwatch.analysis.measurement.stacking import Stack
from groundwatch.analysis.trends.floor_rating import Floor
from groundwatch.analysis.wording import prediction_label
from groundwatch.reports.references import References
from groundwatch.reports.typeface import BLUE, GREEN, INK, MUTED, PALE_RED, RED, printable

BASELINE_COLOUR = "#b86e00"
_AMBIENT_FILL = "#dfe3e8"
_MEAN_LOOKS = ((BLUE, "o"), (BASELINE_COLOUR, "s"), ("#7a3e9d", "D"), (MUTED, "P"))


def values(levels: Levels) -> Array:
    return np.array(levels, dtype=np.float64)


def legend_above(axes: Axes, columns: int, handle_em: float = 2.2) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, handlelength=handle_em, handletextpad=0.5
        )


def say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=MUTED)


def _band_axes(axes: Axes, bands_hz: Sequence[float], every: int, display: Display) -> None:
    x = np.arange(len(bands_hz))
    axes.set_xticks(x[::every], [f"{band:g}" for band in bands_hz[::every]])
    axes.set(xlabel="Third-octave band, Hz", xlim=(-0.6, len(x) - 0.4))
    level_axis(axes, display, 7)
    axes.grid(axis="y")


def draw_levels(axes: Axes, x: Array, levels: Sequence[Array], label: str, look: tuple[str, str]) -> None:
    """`levels` are the level and its lower and upper bounds. An upper bound alone is an open triangle."""
    (level, lower, upper), (colour, marker) = levels, look
    resolved = np.isfinite(level)
    axes.plot(x, level, marker=marker, color=colour, label=label, zorder=4)
    axes.vlines(x[resolved], np.fmin(lower, level)[resolved], upper[resolved], color=colour, linewidth=0.8)
    if (bounded := ~resolved & np.isfinite(upper)).any():
        named = "Upper bound" in axes.get_legend_handles_labels()[1]
        hollow: dict[str, Any] = {
            "color": colour,
            "markerfacecolor": "white",
            "markersize": 4,
            "markeredgewidth": 0.8,
        }
        axes.plot(x[bounded], upper[bounded], "v", label=None if named else "Upper bound", zorder=4, **hollow)


def draw_means(
    axes: Axes,
    means: Sequence[tuple[str, Stack]],
    references: References,
    display: Display,
    baseline_vdb: Levels = (),
) -> None:
    """Mean trains against limits, prediction and baseline, over the ambient around them."""
    x = np.arange(len(references.bands_hz), dtype=np.float64)
    means = [(label, stacked) for label, stacked in means if stacked.passages]
    for number, ((label, stacked), look) in enumerate(zip(means, cycle(_MEAN_LOOKS))):
        levels = [values(each) for each in (stacked.train_vdb, stacked.lower_vdb, stacked.upper_vdb)]
        draw_levels(axes, x + 0.16 * (number - (len(means) - 1) / 2), levels, label, look)
    if np.isfinite(highest := values(references.highest_second_vdb)).any():
        axes.plot(x, highest, "+", color=INK, markersize=4.5, label="Highest second")
    if np.isfinite(baseline := values(baseline_vdb)).any():
        axes.plot(x, baseline, "x:", color=BASELINE_COLOUR, markersize=4.5, label="Baseline", zorder=3)
    for limit, dashes in zip(references.limits, cycle(("-", "-.", (0, (6, 1.5)), (0, (1, 1))))):
        edges, steps = np.column_stack([x - 0.5, x + 0.5]).ravel(), np.repeat(values(limit.level_vdb), 2)
        axes.plot(edges, steps, color="black", linestyle=dashes, label=printable(limit.name))
    if means:
        excess_db = np.fmax.reduce([references.surely_over(stacked) for _, stacked in means])
        _draw_excess(axes, x, references.mean_limit_vdb, excess_db)
    ambient = np.fmax.reduce([np.full(len(x), np.nan), *(values(each.ambient_vdb) for _, each in means)])
    _band_axes(axes, references.bands_hz, 1 if axes.get_position().width > 0.7 else 2, display)
    _draw_behind(axes, x, ambient, references)
    if not means:
        say(axes, "No train was measured")


def _draw_excess(axes: Axes, x: Array, limit_vdb: Array, excess_db: Array) -> None:
    if (over := np.isfinite(excess_db)).any():
        look: dict[str, Any] = {"facecolor": PALE_RED, "edgecolor": RED, "hatch": "/////", "linewidth": 0.4}
        for bar in axes.bar(x[over], excess_db[over], 0.8, limit_vdb[over], label="Over the limit", **look):
            bar.sticky_edges.y.clear()


def _draw_behind(axes: Axes, x: Array, ambient_vdb: Array, references: References) -> None:
    predicted_vdb = values(references.predicted_vdb)
    # Far under the floor's own motion a prediction says nothing, and would squeeze the rest.
    shown = axes.get_ylim() if axes.has_data() else (np.nan, np.nan)
    bottom = np.fmin.reduce([shown[0], *ambient_vdb - 4, np.fmax.reduce(predicted_vdb) - 10])
    top = np.fmax.reduce([shown[1], *ambient_vdb + 1, *predicted_vdb + 1])
    if np.isfinite(predicted_vdb).any():
        axes.plot(x, predicted_vdb, "--", color=GREEN, label=prediction_label(references.prediction_extended))
    if np.isfinite(ambient_vdb).any():
        axes.fill_between(x, bottom, ambient_vdb, color=_AMBIENT_FILL, linewidth=0, label="Ambient", zorder=0)
    if top > bottom:
        axes.set_ylim(bottom, top)
    else:
        axes.set_yticks([])


def draw_ambient(axes: Axes, floor: Floor, bands_hz: tuple[float, ...], display: Display) -> None:
    """The percentiles between trains, over the VC curves that lie near them."""
    x = np.arange(len(bands_hz))
    levels = {
        each.exceeded_percent: in_bands(as_spectrum(floor.bands_hz, each.level_vdb), bands_hz)
        for each in floor.ambient
    }
    _band_axes(axes, bands_hz, 3, display)
    if not np.isfinite(levels[50]).any():
        axes.set_yticks([])
        say(axes, "No ambient was measured")
        return
    axes.plot(x, levels[1], ":", color=INK, label="L1")
    axes.fill_between(x, levels[90], levels[10], color="#b9cbe0", linewidth=0, label="L90 to L10")
    axes.plot(x, levels[50], color=BLUE, label="L50")
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom - 2, top := top + 6)
    for curve in VC_CURVES:
        limit = in_bands(curve.limit_vdb, bands_hz)
        if bottom < (flat_vdb := np.fmin.reduce(limit)) < top - 1:
            axes.plot(x, limit, color=MUTED, linewidth=0.5, zorder=1)
            end = x[np.isfinite(limit)][-1]
            axes.text(end + 0.2, flat_vdb, curve.name, va="center", fontsize=6, color=MUTED)
