"""Measures a run at one channel: in its own event if the detector saw the train, or else a borrowed window.

This works from stored one-second levels, so a station's data can join at any time.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Control, Detection, Event, Window, derived_id
from groundwatch.analysis.frames import FRAME_NS, FRAMES_PER_S, Frames, Period, column_means, column_medians
from groundwatch.analysis.levels import Spectrum, as_levels, in_bands, to_energy, to_vdb
from groundwatch.analysis.measurement.ambient import AFTER, Ambient, Surroundings
from groundwatch.analysis.measurement.stacking import CAP_OVER_MEDIAN
from groundwatch.analysis.measurement.window import measure_window, period_around, period_of
from groundwatch.analysis.plans import PassagePlan
from groundwatch.core.copies import amended
from groundwatch.core.times import SECOND_NS

LONGEST_WAIT_NS = 45 * SECOND_NS
"""A passage waits no longer for a channel's detections. On busy ground they can take minutes."""
_LEAST_WIDTH_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Placing:
    """A run's passage at one channel, with what that channel holds about its time."""

    plan: PassagePlan
    bands_hz: tuple[float, ...]
    frames: Frames
    detected: Sequence[Event]
    """The detected events close to it."""
    earlier_others: Sequence[Period]
    earlier_trains: Sequence[Period]
    predicted_vdb: Spectrum
    """For one train at this speed."""
    prediction_extended: bool


def ambient_known_ns(plan: PassagePlan) -> int:
    """A borrowed window needs a channel's events until this time."""
    return plan.after_ns(plan.reach_s) + AFTER * FRAME_NS


def in_time(detected: Iterable[Event], due_ns: int) -> list[Event]:
    """The detected events that become known soon enough for a passage that is due at `due_ns`."""
    return [
        each for each in detected if each.detection and each.detection.known_ns <= due_ns + LONGEST_WAIT_NS
    ]


def _could_be(detection: Detection, plan: PassagePlan) -> bool:
    punctual = abs(detection.centre_ns - plan.centre_ns) <= plan.tolerance_s * 1e9
    if plan.seen and detection.start_ns < plan.centre_ns < detection.end_ns:
        punctual |= abs(detection.centre_ns - plan.centre_ns) <= plan.width_s * 1e9
    lasting = detection.duration_s >= _LEAST_WIDTH_SHARE * plan.width_s or (
        plan.seen and not detection.impulsive
    )
    return (
        punctual
        and lasting
        and detection.start_ns < plan.passed_ns
        and (plan.seen or not detection.foreign_hz)
    )


def own_detection(plan: PassagePlan, detected: Sequence[Event]) -> Event | None:
    """The detected event that is this train's. One that two trains could claim belongs to the nearer."""

    def is_nearest(centre_ns: int) -> bool:
        own = (abs(centre_ns - plan.centre_ns), plan.centre_ns, plan.direction == "southbound")
        return all(own < (abs(centre_ns - other_ns), other_ns, True) for other_ns in plan.others_ns)

    candidates = [
        (abs(each.detection.centre_ns - plan.centre_ns), number)
        for number, each in enumerate(detected)
        if each.detection
        and not each.only_glitch
        and _could_be(each.detection, plan)
        and is_nearest(each.detection.centre_ns)
    ]
    return detected[min(candidates)[1]] if candidates else None


def waited_for(plan: PassagePlan, near: Iterable[Event]) -> tuple[Event | None, list[Event]]:
    """Of the events near a passage: the train's own, if there is one, and all that the passage waits for."""
    detected = in_time(near, ambient_known_ns(plan))
    if own := own_detection(plan, in_time(detected, plan.passed_ns)):
        detected = in_time(detected, plan.passed_ns)
    return own, detected


def _surroundings(placing: Placing, extent: Period, after: int, until_ns: int) -> Surroundings:
    around, plan = Surroundings(placing.frames, extent, after), placing.plan
    around.leave_out_trains(placing.earlier_trains)
    around.leave_out_others(placing.earlier_others)
    around.leave_out_others(
        period_of(each.start_ns, each.end_ns) for each in placing.detected if each.start_ns < until_ns
    )
    around.leave_out_trains(period_around(other_ns, 2 * plan.width_s) for other_ns in plan.others_ns)
    return around


def _with_history(event: Event, placing: Placing, around: Surroundings, frames: int) -> Event:
    """Adds `ambient_share` and `control`: what recent windows of this length held with no train."""
    plan, reach = placing.plan, round(placing.plan.reach_s * FRAMES_PER_S)
    centres = [
        *(each // FRAME_NS for each in plan.others_ns),
        *(sum(each) // 2 for each in placing.earlier_trains),
    ]
    around.leave_out_if_possible([(centre - reach, centre + reach) for centre in centres], frames)
    ambient, windows = to_energy(event.ambient_vdb), around.usual_windows(frames)
    as_loud = (windows - ambient >= (to_energy(event.measured_vdb) - ambient) / 2).sum(axis=0)
    # With few windows to go by, the next may still be the first loud one.
    share = np.round((as_loud + 2 / (len(windows) + 2)) / (len(windows) + 1), 3)
    cap = CAP_OVER_MEDIAN * column_medians(windows)
    control = Control(
        as_levels(to_vdb(cap)), as_levels(to_vdb(column_means(np.where(windows < cap, windows, np.nan))))
    )
    return amended(event, ambient_share=tuple(share.tolist()), control=control)


def _window_of(event: Event) -> Window:
    return Window(**{each.name: getattr(event, each.name) for each in fields(Window)})


def as_detected(event: Event) -> Event:
    """A detected event as its own channel measured it, whatever run has claimed it since."""
    if not event.detection:
        return event
    window = vars(event.detection.own_window) if event.detection.own_window else {}
    detection = amended(event.detection, own_window=None, over_fleet_db=None)
    by_run: dict[str, Any] = {each.name: each.default for each in fields(Event) if each.name in _RUN_FIELDS}
    return amended(event, **window, **by_run, detection=detection)


_RUN_FIELDS = (
    *("run_id", "corroborated", "trains", "direction", "speed_mph", "cars", "false_alarms_per_day"),
    *("false_alarms_measured", "prediction_extended", "ambient_share", "control", "louder_db", "provisional"),
)


def _over_window(
    event: Event, setup: ChannelSetup, frames: Frames, ambient: Ambient, centre_ns: int, window_s: float
) -> Event:
    """A detected event over another window. Its ambient, maximum, exposure and peak stay."""
    loudest = np.fmax(ambient.loudest_window, to_energy(event.ambient_after_vdb))
    ambient = replace(ambient, energy=to_energy(event.ambient_vdb), loudest_window=loudest)
    fresh = measure_window(setup, event.bands_hz, frames, ambient, centre_ns, window_s=window_s)
    if not event.detection or event.glitch or fresh.measured_vdb.count(None) > event.measured_vdb.count(None):
        return event
    seen = amended(event.detection, own_window=_window_of(event))
    return amended(event, detection=seen, **vars(_window_of(fresh)))


def centred_on(event: Event, setup: ChannelSetup, frames: Frames, centre_ns: int) -> Event:
    """The event measured over a window about `centre_ns`.

    This is for a train that lies beside a louder burst in one event. Such bursts may have filled its window.
    """
    window_s, around = setup.usual_window_s, Surroundings(frames, period_of(event.start_ns, event.end_ns), 0)
    ambient = around.measure(round(window_s * FRAMES_PER_S), with_other_events=True)
    return _over_window(event, setup, frames, ambient, centre_ns, window_s)


def _claimed(event: Event, seen: Detection, placing: Placing, setup: ChannelSetup, window_s: float) -> Event:
    """The passage at a channel whose detector saw the train: that event, over the run's window."""
    plan, frames = placing.plan, round(window_s * FRAMES_PER_S)
    around = _surroundings(placing, period_of(event.start_ns, event.end_ns), 0, event.start_ns)
    ambient = around.measure(frames, with_other_events=not plan.seen)
    event = amended(event, detection=amended(seen, over_fleet_db=plan.louder_db[1] if plan.seen else None))
    event = _over_window(event, setup, placing.frames, ambient, plan.centre_ns, window_s)
    return _with_history(event, placing, around, frames)


def _borrowed(placing: Placing, setup: ChannelSetup, window_s: float) -> Event | None:
    """The passage at a channel with no detection of it, measured when the run says that it passed."""
    plan = placing.plan
    window, reach = period_around(plan.centre_ns, window_s), round(plan.reach_s * FRAMES_PER_S)
    after, frames = plan.centre_ns // FRAME_NS + reach + AFTER - window[1], window[1] - window[0]
    around = _surroundings(placing, window, after, ambient_known_ns(plan))
    centres = [time_ns // FRAME_NS for time_ns in (plan.centre_ns, *plan.others_ns)]
    around.leave_out_if_possible([(centre - reach, centre + reach) for centre in centres], frames)
    ambient = around.measure(frames, with_other_events=not plan.seen)
    event = measure_window(
        setup, placing.bands_hz, placing.frames, ambient, plan.centre_ns, window_s=window_s
    )
    if all(level is None for level in event.measured_vdb):
        return None
    during = (
        each for each in placing.detected if each.start_ns < event.end_ns and each.end_ns > event.start_ns
    )
    return amended(
        _with_history(event, placing, around, frames),
        id=borrowed_id(setup.channel, plan.run_id),
        anchor_ns=plan.anchor_ns,
        origin="borrowed",
        clipped=any(each.clipped for each in during),
    )


def borrowed_id(channel: str, run_id: str) -> str:
    return derived_id(f"{channel} borrowed {run_id}", 0)


def placed(detected: Event | None, placing: Placing, setup: ChannelSetup) -> Event | None:
    """The passage, measured and with its run's figures. None where the channel has no data."""
    plan = placing.plan
    window_s = setup.window_s or plan.window_s or plan.borrowed_window_s
    if detected and detected.detection and detected.bands_hz == placing.bands_hz:
        event: Event | None = _claimed(detected, detected.detection, placing, setup, window_s)
    else:
        event = _borrowed(placing, setup, window_s)
    if not event:
        return None
    together_ns = max(window_s, plan.width_s) * 1e9
    trains = 1 + sum(abs(other_ns - plan.centre_ns) < together_ns for other_ns in plan.others_ns)
    return amended(
        event,
        run_id=plan.run_id,
        corroborated=plan.false_alarms_per_day is not None,
        trains=trains,
        direction=plan.direction,
        speed_mph=plan.speed_mph,
        cars=plan.cars,
        false_alarms_per_day=plan.false_alarms_per_day,
        false_alarms_measured=plan.false_alarms_measured,
        predicted_vdb=as_levels(in_bands(placing.predicted_vdb, event.bands_hz) + 10 * np.log10(trains)),
        prediction_extended=placing.prediction_extended,
        louder_db=plan.louder_db,
        provisional=plan.provisional,
    )
