"""When a run passes a place, and over which window it is to be measured there."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from groundwatch.analysis.association.motion import Motion, fit_motion
from groundwatch.analysis.channel_setup import USUAL_WINDOW_S, Place
from groundwatch.analysis.events import Direction
from groundwatch.analysis.frames import FRAME_NS
from groundwatch.analysis.line import LONGEST_REACH_S, Line
from groundwatch.analysis.measurement.ambient import AFTER
from groundwatch.analysis.runs import Run
from groundwatch.core.times import SECOND_NS
from groundwatch.core.units import FT_S_PER_MPH

LONGEST_BORROWED_S = 16.0
"""Far from the line a passage is broad, and a window of 9 to 16 s suits it (UW report, chapter 9)."""
NEIGHBOURS_S = (-200.0, 2 * LONGEST_REACH_S + 20.0)
"""Other trains that pass within this of a train can reach into its ambient."""

_WINDOWS_S = (4.0, 60.0)
_LEAST_TOLERANCE_S = 3.0
_SURE_CARS = 0.75
_CLOSE_NS = 30 * SECOND_NS


@dataclass(frozen=True)
class PassagePlan:
    """Its figures are rounded, so that a run's small refinements leave it, and its event, as they are."""

    run_id: str
    anchor_ns: int
    """The run's first pass."""
    centre_ns: int
    tolerance_s: float
    """How far from `centre_ns` this train's peak can lie."""
    width_s: float
    """How long it should stay within 3 dB of that peak."""
    reach_s: float
    window_s: float | None
    """Train length / speed, where the speed is known."""
    borrowed_window_s: float
    direction: Direction | None
    speed_mph: float | None
    cars: int | None
    others_ns: tuple[int, ...]
    """The closest approaches of the trains before and after."""

    @property
    def known_ns(self) -> int:
        """The plan needs a channel's events until this time."""
        return self.centre_ns + round(self.reach_s * 1e9) + AFTER * FRAME_NS


def _rounded(value: float, step: float) -> float:
    return round(value / step) * step


def motion_of(run: Run) -> Motion | None:
    return fit_motion(run.passes) if run.speed_mph else None


def _cars(run: Run) -> int | None:
    return run.cars if run.cars_sigma is not None and run.cars_sigma <= _SURE_CARS else None


def closest_approach_ns(run: Run, motion: Motion | None, place: Place, line: Line) -> int | None:
    """None where the run doesn't tell it well enough to place a window."""
    speed_ft_s = (run.speed_mph or line.usual_speed_mph) * FT_S_PER_MPH
    if motion:
        time_ns, sigma_s = motion.time_at(place.chainage_ft)
    else:
        nearest = min(run.passes, key=lambda each: abs(each.chainage_ft - place.chainage_ft))
        time_ns, sigma_s = nearest.time_ns, abs(nearest.chainage_ft - place.chainage_ft) / speed_ft_s
    width_s = line.vehicle.width_ft(None, place.distance_ft) / speed_ft_s
    if sigma_s > max(_LEAST_TOLERANCE_S, width_s / 3) * (2 if motion else 1):
        return None
    return (time_ns + FRAME_NS // 2) // FRAME_NS * FRAME_NS


def plan_passage(run: Run, centre_ns: int, others_ns: Iterable[int], place: Place, line: Line) -> PassagePlan:
    speed_mph = float(round(run.speed_mph or line.usual_speed_mph))
    speed_ft_s, cars = speed_mph * FT_S_PER_MPH, _cars(run)
    length_s = min(max(line.vehicle.length_ft(cars) / speed_ft_s, _WINDOWS_S[0]), _WINDOWS_S[1])
    width_s = line.vehicle.width_ft(cars, place.distance_ft) / speed_ft_s
    borrowed_s = min(max(width_s, USUAL_WINDOW_S), LONGEST_BORROWED_S)
    step_ns = 4 * SECOND_NS
    return PassagePlan(
        run.id,
        run.start_ns,
        centre_ns,
        tolerance_s=_rounded(max(_LEAST_TOLERANCE_S, width_s / 4), 0.5),
        width_s=_rounded(width_s, 0.5),
        reach_s=math.ceil(max(line.vehicle.reach_s(cars, place.distance_ft, speed_mph), borrowed_s / 2)),
        window_s=round(length_s, 2) if run.speed_mph else None,
        borrowed_window_s=round(borrowed_s),
        direction=run.direction,
        speed_mph=speed_mph if run.speed_mph else None,
        cars=run.cars,
        others_ns=tuple(
            sorted(
                other_ns
                if abs(other_ns - centre_ns) < _CLOSE_NS
                else (other_ns + step_ns // 2) // step_ns * step_ns
                for other_ns in others_ns
                if NEIGHBOURS_S[0] < (other_ns - centre_ns) / 1e9 < NEIGHBOURS_S[1]
            )
        ),
    )
