"""Figures that run along a period's hours or days."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from groundwatch.analysis.events import Direction, Standing
from groundwatch.analysis.figures.level_axis import level_axis
from groundwatch.analysis.levels import Array
from groundwatch.core.phrases import capitalised, shortened
from groundwatch.reports.monitoring.channel_facts import ChannelFacts
from groundwatch.reports.monitoring.order import Order
from groundwatch.reports.spectrum_figures import BASELINE_COLOUR, draw_levels, legend_above
from groundwatch.reports.typeface import BLUE, INK, printable
from groundwatch.reports.words import percent
from groundwatch.storage.results.report_queries import RunStart

_NO_DATA: dict[str, Any] = {"facecolor": "white", "edgecolor": "#aab2bb", "hatch": "xxxx", "linewidth": 0}
_STANDING_BARS: dict[Standing, dict[str, Any]] = {
    "exceeds": {"label": "Confirmed", "facecolor": "#8f1d17"},
    "candidate": {"label": "Candidate", "facecolor": "#fde3c0", "hatch": "//////"},
    "inconclusive": {"label": "Inconclusive", "facecolor": "#aab2bb"},
    "complies": {"label": "Complies", "facecolor": "#e6f2ec"},
    "not_judged": {"label": "No limit", "facecolor": "white", "hatch": "....."},
}
_DIRECTION_BARS: dict[Direction | None, dict[str, Any]] = {
    "northbound": {"facecolor": BLUE},
    "southbound": {"facecolor": "#c9d8ea", "hatch": "//////"},
    None: {"facecolor": "white"},
}
_LEAST_SHADED = 0.002
"""Of the period. A shorter gap is thinner than a line."""


def _positions(order: Order, times_ns: Sequence[int]) -> Array:
    """In hours or days from the start."""
    edges_ns = order.period.edges_ns
    return np.asarray(np.interp(times_ns, edges_ns, np.arange(len(edges_ns))))


def _time_axis(axes: Axes, order: Order, every: int) -> None:
    period = order.period
    starts = [period.local(each) for each in period.edges_ns[:-1]]
    if period.length == "day":
        ticks = [number for number, start in enumerate(starts) if start.hour % every == 0]
        axes.set_xticks(ticks, [f"{starts[each]:%H:%M}" for each in ticks])
        axes.set_xlabel("Local time")
    else:
        ticks = list(range(0, len(starts), max(every - 1, 1)))
        axes.set_xticks(np.add(ticks, 0.5), [str(starts[each].day) for each in ticks])
        axes.set_xlabel(f"Day of {period.first_day:%B}")
    axes.set_xlim(0, len(starts))
    if order.end_ns < period.end_ns:
        (reached,) = _positions(order, [order.end_ns])
        axes.axvspan(reached, len(starts), color="#f1f3f5", linewidth=0, zorder=0)


def _gap_spans(order: Order, channel: ChannelFacts) -> Array:
    """Shape (gaps, 2): where each starts, and its length."""
    times_ns = [time_ns for each in channel.outages for time_ns in (each.start_ns, each.end_ns)]
    starts, ends = _positions(order, times_ns).reshape(-1, 2).T
    return np.column_stack([starts, ends - starts])


def _shade_gaps(axes: Axes, order: Order, channel: ChannelFacts, label: str | None = None) -> None:
    spans = _gap_spans(order, channel)
    if len(spans := spans[spans[:, 1] > _LEAST_SHADED * len(order.period.edges_ns)]):
        across = axes.get_xaxis_transform()
        axes.broken_barh(spans.tolist(), (0, 1), transform=across, label=label, zorder=0, **_NO_DATA)


def _stacked_bars(axes: Axes, series: Sequence[tuple[Array, dict[str, Any]]], order: Order) -> None:
    below = np.zeros(len(order.period.edges_ns) - 1)
    for counts, look in series:
        if (some := counts > 0).any():
            x = np.flatnonzero(some) + 0.5
            axes.bar(x, counts[some], 0.8, below[some], edgecolor=INK, linewidth=0.3, **look)
            below += counts
    axes.set(ylabel=f"Trains {'an hour' if order.period.length == 'day' else 'a day'}")
    axes.set_ylim(0, max(1.05 * below.max(), 1))
    axes.locator_params(axis="y", integer=True, nbins=4)
    axes.grid(axis="y")


def draw_coverage(axes: Axes, order: Order, channels: Sequence[ChannelFacts]) -> None:
    (reached,) = _positions(order, [order.end_ns])
    for row, channel in enumerate(channels):
        height, first = (row - 0.35, 0.7), row == 0
        axes.broken_barh([(0, reached)], height, color="#9db7d5", linewidth=0, label="Measured" * first)
        # The outline keeps a gap of a few seconds in sight.
        look = _NO_DATA | {"edgecolor": INK, "linewidth": 0.5, "label": "Gap" * first}
        axes.broken_barh(_gap_spans(order, channel).tolist(), height, **look)
        beside = axes.get_yaxis_transform()
        axes.text(1.01, row, percent(channel.coverage), transform=beside, va="center", fontsize=6.5)
    axes.set_yticks(range(len(channels)), [printable(shortened(each.name, 36)) for each in channels])
    axes.set_ylim(len(channels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    _time_axis(axes, order, 3)
    legend_above(axes, 2)


def draw_runs(axes: Axes, order: Order, runs: Sequence[RunStart], fullest: ChannelFacts) -> None:
    """Bars of the trains in each hour or day, by direction.

    The gaps shown are those of the channel that has the fewest.
    """
    _shade_gaps(axes, order, fullest, "Gap")
    series = []
    for direction, look in _DIRECTION_BARS.items():
        times_ns = sorted(each.start_ns for each in runs if each.direction == direction)
        label = printable(capitalised(order.display.direction(direction) or "direction unknown"))
        counts = np.diff(np.searchsorted(times_ns, order.period.edges_ns)).astype(float)
        series.append((counts, look | {"label": label}))
    _stacked_bars(axes, series, order)
    _time_axis(axes, order, 2)
    legend_above(axes, 4)


def draw_verdicts(axes: Axes, order: Order, channel: ChannelFacts) -> None:
    _stacked_bars(axes, [(channel.trains[each], look) for each, look in _STANDING_BARS.items()], order)
    _shade_gaps(axes, order, channel, "Gap")
    _time_axis(axes, order, 6)
    legend_above(axes, 3, handle_em=1.0)


def draw_band_history(axes: Axes, order: Order, channel: ChannelFacts, band: int | None) -> None:
    """The mean train of each hour or day in one band, which `band` is the index of."""
    _shade_gaps(axes, order, channel)
    _time_axis(axes, order, 4)
    if band is None:
        axes.set_yticks([])
        return
    rows = [
        (each.train_vdb[band], each.lower_vdb[band], each.upper_vdb[band]) if each else (None,) * 3
        for each in channel.steps
    ]
    label = f"Mean train at {channel.stacked.bands_hz[band]:g} Hz"
    draw_levels(
        axes,
        np.arange(len(rows), dtype=np.float64) + 0.5,
        list(np.array(rows, dtype=float).T),
        label,
        (BLUE, "o"),
    )
    if np.isfinite(limit_vdb := channel.references.mean_limit_vdb[band]):
        axes.plot([0, len(rows)], [limit_vdb] * 2, color="black", label="Limit")
    if (baseline_vdb := channel.baseline_vdb[band]) is not None:
        axes.plot([0, len(rows)], [baseline_vdb] * 2, ":", color=BASELINE_COLOUR, label="Baseline")
    bottom, top = axes.get_ylim()
    spare = max(0, 10 - (top - bottom)) / 2
    axes.set(ylim=(bottom - spare, top + spare))
    level_axis(axes, order.display, 5)
    axes.grid(axis="y")
    legend_above(axes, 4)
