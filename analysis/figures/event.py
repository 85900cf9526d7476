"""One event's spectrum against its limit, for mail and reports."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groundwatch.analysis.display import PLAIN_DISPLAY, Display
from groundwatch.analysis.events import Event, Judgement
from groundwatch.analysis.figures.level_axis import level_axis
from groundwatch.analysis.levels import Array, Levels, as_array
from groundwatch.analysis.wording import prediction_label

_OWN, _OVER, _AMBIENT, _PREDICTED = "#1b4f8a", "#b3261e", "#8a929b", "#2e7d5b"
_MOST_TICKS = 11


def judged_vdb(event: Event, judgement: Judgement | None) -> Levels:
    """The levels that a criterion judges. None where the event can't be told from ambient."""
    return event.max_1s_vdb if judgement and judgement.metric == "max_1s" else event.train_vdb


def spectrum_figure(
    event: Event,
    judgement: Judgement | None = None,
    *,
    size_in: tuple[float, float] = (6.4, 4.0),
    display: Display = PLAIN_DISPLAY,
) -> Figure:
    """An event's spectrum against the limit of `judgement`, or else of the one that decides its verdict."""
    figure = Figure(figsize=size_in, layout="constrained")
    draw_spectrum(figure.subplots(), event, judgement, display)
    return figure


def draw_spectrum(axes: Axes, event: Event, judgement: Judgement | None, display: Display) -> None:
    judgement = judgement or event.judgement
    by_maximum = judgement is not None and judgement.metric == "max_1s"
    x = np.arange(len(event.bands_hz), dtype=np.float64)
    level = as_array(judged_vdb(event, judgement))
    ambient = as_array(event.ambient_max_1s_vdb if by_maximum else event.ambient_vdb)

    if by_maximum:
        axes.plot(x, level, "o-", color=_OWN, markersize=4, label="Highest second")
    else:
        _draw_own_level(axes, x, event)
    if judgement and judgement.limit_vdb:
        _draw_limit(axes, x, level, judgement)
    if not by_maximum and np.isfinite(predicted := as_array(event.predicted_vdb)).any():
        # Far under the floor's own motion a prediction says nothing, and would squeeze the rest.
        shown = axes.get_ylim()
        axes.plot(
            x,
            predicted,
            "--",
            color=_PREDICTED,
            linewidth=1.2,
            label=prediction_label(event.prediction_extended),
        )
        axes.set_ylim(shown[0], max(shown[1], np.nanmax(predicted) + 1))
    _draw_ambient(axes, x, ambient)
    if not by_maximum:
        _draw_open_bounds(axes, x, event)

    step = max(1, -(-len(x) // _MOST_TICKS))
    ticks = x[::step]
    axes.set_xticks(ticks, [f"{event.bands_hz[int(tick)]:g}" for tick in ticks])
    axes.set_xticks(x, minor=True)
    axes.set(xlabel="Third-octave band, Hz", xlim=(-0.6, max(len(x), 1) - 0.4))
    level_axis(axes, display)
    axes.grid(axis="y", alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    if axes.has_data():
        axes.legend(
            loc="lower center",
            bbox_to_anchor=(0.47, 1.0),
            ncols=3,
            frameon=False,
            fontsize=9,
            columnspacing=1.0,
        )


def _draw_own_level(axes: Axes, x: Array, event: Event) -> None:
    level, lower, upper = (as_array(each) for each in (event.train_vdb, event.lower_vdb, event.upper_vdb))
    resolved = np.isfinite(level)
    if resolved.any():
        name = "Train" if event.kind == "train" else "Event"
        label = "All vibration" if event.over_limit else f"{name}, with bounds"
        axes.plot(x, level, "o-", color=_OWN, markersize=4, label=label)
        axes.vlines(x[resolved], np.fmin(lower, level)[resolved], upper[resolved], color=_OWN, linewidth=1)
    if (bounded := ~resolved & np.isfinite(upper)).any():
        axes.plot(
            x[bounded], upper[bounded], "v", color=_OWN, fillstyle="none", markersize=5, label="At most"
        )


def _draw_open_bounds(axes: Axes, x: Array, event: Event) -> None:
    """A level with no lower bound may be nothing at all, so its bar runs off the bottom."""
    level = as_array(event.train_vdb)
    unbounded = np.isfinite(level) & np.isnan(as_array(event.lower_vdb))
    if unbounded.any():
        bottom, top = axes.get_ylim()
        axes.vlines(x[unbounded], bottom, level[unbounded], color=_OWN, linewidth=1, linestyles=":")
        axes.set_ylim(bottom, top)


def _draw_limit(axes: Axes, x: Array, level: Array, judgement: Judgement) -> None:
    limit = as_array(judgement.limit_vdb)
    edges = np.column_stack([x - 0.5, x + 0.5]).ravel()
    axes.plot(edges, np.repeat(limit, 2), color="black", linewidth=1.5, label="Limit")
    over = np.array([verdict == "exceeds" for verdict in judgement.band_verdicts]) & np.isfinite(level)
    if over.any():
        bars = axes.bar(
            x[over],
            (level - limit)[over],
            bottom=limit[over],
            width=0.8,
            facecolor="#fbdedb",
            edgecolor=_OVER,
            hatch="////",
            linewidth=0.6,
            label="Over the limit",
        )
        for bar in bars:
            bar.sticky_edges.y.clear()


def _draw_ambient(axes: Axes, x: Array, ambient: Array) -> None:
    if not np.isfinite(ambient).any():
        return
    bottom, top = axes.get_ylim()
    bottom, top = min(bottom, np.nanmin(ambient)) - 2, max(top, np.nanmax(ambient) + 1)
    axes.fill_between(x, bottom, ambient, color=_AMBIENT, alpha=0.25, linewidth=0, label="Ambient", zorder=0)
    axes.set_ylim(bottom, top)
