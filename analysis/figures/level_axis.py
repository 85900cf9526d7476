"""A plot's axis of level. It is always laid out in decibels, which is a log scale of velocity."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import Locator

from groundwatch.analysis.display import Display
from groundwatch.analysis.levels import from_um_s, to_um_s


class _RoundVelocities(Locator):
    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        span_db = vmax - vmin
        multiples = (1,) if span_db > 60 else (1, 2, 5) if span_db > 16 else (1, 1.5, 2, 3, 4, 5, 7)
        ticks_vdb = (from_um_s(each * 10.0**power) for power in range(-7, 9) for each in multiples)
        return [each for each in ticks_vdb if vmin <= each <= vmax]


def level_axis(axes: Axes, display: Display, most_ticks: int = 8) -> None:
    axes.set_ylabel(display.level_title)
    if display.metric:
        axes.yaxis.set_major_locator(_RoundVelocities())
        axes.yaxis.set_major_formatter(lambda level_vdb, _: f"{to_um_s(level_vdb):.6g}")
    else:
        axes.locator_params(axis="y", steps=[1, 2, 5, 10], integer=True, nbins=most_ticks)
