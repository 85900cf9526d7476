"""In which hours of the week an experiment's run is likeliest to stay under a limit."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from scipy.ndimage import maximum_filter1d

from groundwatch.analysis.channel_setup import USUAL_WINDOW_S
from groundwatch.analysis.level_steps import Times
from groundwatch.analysis.levels import ROUNDING_DB, Array
from groundwatch.analysis.trends.floor_rating import hours_of_week
from groundwatch.core.phrases import counted
from groundwatch.core.times import WEEK_NS

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_FEWEST_RUNS = 10
_BEST_HOURS = 8


@dataclass(frozen=True)
class StartHour:
    weekday: int
    """0 is Monday."""
    hour: int
    share: float
    """Of the runs that start in it, those that would have stayed under the limit."""
    runs: int
    """One starts on each minute. Those with a gap in them are left out."""
    weeks: int
    """In how many different weeks they lie."""
    median_excess_db: float
    """Of each run's worst moment, against the limit. Negative for a margin."""


@dataclass(frozen=True)
class RunPlan:
    """The chance of an undisturbed run in each hour of the week, and the best hours."""

    share: float | None
    """The share of all the runs, at any hour, that would have stayed under the limit."""
    week: tuple[StartHour, ...]
    best: tuple[StartHour, ...]
    """The likeliest first, and of equals the one with more margin."""
    sentence: str


def highest_means_db(excess_db: Array) -> Array:
    """From each second's excess by band: that of the worst band's mean over the 9 s around it."""
    length = round(USUAL_WINDOW_S)
    energy = np.nan_to_num(np.exp(excess_db * (np.log(10) / 10)))
    sums = np.cumsum(np.pad(energy, ((length // 2 + 1, length // 2), (0, 0))), axis=0)
    return np.asarray(10 * np.log10(np.maximum((sums[length:] - sums[:-length]).max(axis=1) / length, 1e-30)))


def _sentence(best: StartHour | None, share: float | None, run_minutes: int, limit: str) -> str:
    run = f"run of {counted(run_minutes, 'minute')}"
    if best is None or share is None:
        return f"The record doesn't yet hold enough time without gaps to try a {run}."
    when = f"on {WEEKDAYS[best.weekday]} between {best.hour:02}:00 and {best.hour + 1:02}:00"
    if share == 1:
        return (
            f"Every {run} in the record would have stayed under {limit}. "
            f"The margin is widest from a start {when}."
        )
    if share == 0:
        return (
            f"No {run} in the record would have stayed under {limit}. Those that start {when} come nearest, "
            f"typically {best.median_excess_db:.0f} dB over."
        )
    young = " That rests on a single week." * (best.weeks == 1)
    return (
        f"A {run} is likeliest to stay under {limit} if it starts {when}: {int(100 * best.share)} % did, "
        f"against {int(100 * share)} % at any hour.{young}"
    )


def plan_runs(minutes_ns: Times, excess_db: Array, run_minutes: int, limit: str, zone: tzinfo) -> RunPlan:
    """Tries a run of `run_minutes` from every minute of the record, and ranks the hours of the week.

    `excess_db` is each minute's worst level against the limit, and NaN where it isn't known.
    """
    count = max(len(minutes_ns) - run_minutes + 1, 0)
    worst_db = maximum_filter1d(np.where(np.isnan(excess_db), np.inf, excess_db), run_minutes)[
        run_minutes // 2 :
    ][:count]
    known = np.isfinite(worst_db)
    starts_ns, worst_db = minutes_ns[:count][known], worst_db[known]
    cells, under, week = hours_of_week(starts_ns, zone), worst_db <= ROUNDING_DB, []
    for cell in np.unique(cells).tolist():
        here = cells == cell
        weeks = 1 + int(np.count_nonzero(np.diff(starts_ns[here]) > WEEK_NS // 2))
        share, median_db = round(float(under[here].mean()), 4), round(float(np.median(worst_db[here])), 2)
        week.append(StartHour(cell // 24, cell % 24, share, int(here.sum()), weeks, median_db))
    ranked = sorted(
        (each for each in week if each.runs >= _FEWEST_RUNS),
        key=lambda each: (-each.share, each.median_excess_db),
    )
    overall = float(under.mean()) if week else None
    sentence = _sentence(ranked[0] if ranked else None, overall, run_minutes, limit)
    return RunPlan(overall, tuple(week), tuple(ranked[:_BEST_HOURS]), sentence)
