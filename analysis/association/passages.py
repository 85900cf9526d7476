"""Measures a run at one channel: in its own event if the detector saw the train, or else a borrowed window.

This works from stored one-second levels, so a station's data can join at any time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from groundwatch.analysis.association.plans import PassagePlan
from groundwatch.analysis.association.sightings import FARTHEST_TIMING_FT
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.detection.classification import by_itself
from groundwatch.analysis.events import Detection, Event, Window, derived_id
from groundwatch.analysis.frames import FRAME_NS, FRAMES_PER_S, Frames, Period
from groundwatch.analysis.levels import Spectrum, as_levels, in_bands, to_energy
from groundwatch.analysis.measurement.ambient import AFTER, Surroundings
from groundwatch.analysis.measurement.verdict import judged
from groundwatch.analysis.measurement.window import measure_window, period_around, period_of, window_around

_LEAST_WIDTH_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Vicinity:
    """What one channel holds about a time."""

    bands_hz: tuple[float, ...]
    frames: Frames
    detected: Sequence[Event]
    """The detected events close to it."""
    earlier_trains: Sequence[Period]
    earlier_others: Sequence[Period]


def _could_be(detection: Detection, plan: PassagePlan) -> bool:
    in_time = abs(detection.centre_ns - plan.centre_ns) <= plan.tolerance_s * 1e9
    if detection.likeness == "fits":
        return in_time or abs(detection.centre_ns - plan.centre_ns) <= detection.duration_s * 1e9 / 2
    # Timing speaks for it, whatever its spectrum: the expected one may be wrong.
    lasting = detection.duration_s >= _LEAST_WIDTH_SHARE * plan.width_s or not detection.foreign_hz
    return in_time and lasting and detection.likeness != "unlike"


def _own_event(plan: PassagePlan, detected: Sequence[Event]) -> Event | None:
    """An event belongs to the train that was nearest to its centre."""

    def is_nearest(centre_ns: int) -> bool:
        own = (abs(centre_ns - plan.centre_ns), plan.centre_ns, plan.direction == "southbound")
        return all(own < (abs(centre_ns - other_ns), other_ns, True) for other_ns in plan.others_ns)

    candidates = [
        (each.detection.likeness != "fits", abs(each.detection.centre_ns - plan.centre_ns), number)
        for number, each in enumerate(detected)
        if each.detection and _could_be(each.detection, plan) and is_nearest(each.detection.centre_ns)
    ]
    return detected[min(candidates)[2]] if candidates else None


def _surroundings(vicinity: Vicinity, extent: Period, after: int, until_ns: float) -> Surroundings:
    around = Surroundings(vicinity.frames, extent, after)
    around.leave_out_trains(vicinity.earlier_trains)
    around.leave_out_others(vicinity.earlier_others)
    for event in vicinity.detected:
        if event.detection and event.start_ns < until_ns:
            leave_out = (
                around.leave_out_trains if event.detection.likeness == "fits" else around.leave_out_others
            )
            leave_out([period_of(event.start_ns, event.end_ns)])
    return around


def _window_of(event: Event) -> Window:
    return Window(**{each.name: getattr(event, each.name) for each in fields(Window)})


def _in_own_window(event: Event) -> Event:
    if not (event.detection and event.detection.own_window):
        return event
    return replace(
        event, **vars(event.detection.own_window), detection=replace(event.detection, own_window=None)
    )


def _rewindowed(
    event: Event, setup: ChannelSetup, vicinity: Vicinity, centre_ns: int, window_s: float
) -> Event:
    """A detected event over another window. Its ambient, maximum, exposure and peak stay."""
    event = _in_own_window(event)
    unchanged = window_around(centre_ns, window_s) == (event.window_start_ns, event.window_end_ns)
    if not event.detection or event.bands_hz != vicinity.bands_hz or unchanged:
        return event
    around = _surroundings(vicinity, period_of(event.start_ns, event.end_ns), 0, event.start_ns)
    ambient = around.measure(
        round(window_s * FRAMES_PER_S), with_other_events=event.detection.likeness != "fits"
    )
    loudest = np.fmax(ambient.loudest_window, to_energy(event.ambient_after_vdb))
    ambient = replace(ambient, energy=to_energy(event.ambient_vdb), loudest_window=loudest)
    fresh = measure_window(setup, event.bands_hz, vicinity.frames, ambient, centre_ns, window_s=window_s)
    if fresh.measured_vdb.count(None) > event.measured_vdb.count(None):
        return event
    return replace(
        event, **vars(_window_of(fresh)), detection=replace(event.detection, own_window=_window_of(event))
    )


def _claimed(
    event: Event, seen: Detection, plan: PassagePlan, setup: ChannelSetup, vicinity: Vicinity, trains: int
) -> Event:
    sure = seen.likeness == "fits"
    near = setup.sentinel or not setup.place or setup.place.distance_ft <= FARTHEST_TIMING_FT
    window_s = setup.window_s or (plan.window_s if sure and near else plan.borrowed_window_s)
    in_time = abs(seen.centre_ns - plan.centre_ns) <= plan.tolerance_s * 1e9
    centre_ns = seen.centre_ns if sure and in_time and trains == 1 and not seen.foreign_hz else plan.centre_ns
    event = _rewindowed(event, setup, vicinity, centre_ns, window_s or setup.usual_window_s)
    reason = seen.reason
    if not sure:
        reason = f"Lasts {seen.duration_s:.0f} s, just as other stations' timing puts a train here."
    elif plan.speed_mph:
        reason += " Other stations' timing agrees."
    return replace(event, kind="train", reason=reason)


def _borrowed(plan: PassagePlan, setup: ChannelSetup, vicinity: Vicinity) -> Event | None:
    window_s = setup.window_s or plan.borrowed_window_s
    window, reach = period_around(plan.centre_ns, window_s), round(plan.reach_s * FRAMES_PER_S)
    around = _surroundings(
        vicinity, window, plan.centre_ns // FRAME_NS + reach + AFTER - window[1], plan.known_ns
    )
    around.leave_out_trains(period_around(other_ns, window_s) for other_ns in plan.others_ns)
    centres = [time_ns // FRAME_NS for time_ns in (plan.centre_ns, *plan.others_ns)]
    frames = window[1] - window[0]
    around.leave_out_if_possible([(centre - reach, centre + reach) for centre in centres], frames)
    ambient = around.measure(frames, with_other_events=True)
    event = measure_window(
        setup, vicinity.bands_hz, vicinity.frames, ambient, plan.centre_ns, window_s=window_s
    )
    if all(level is None for level in event.measured_vdb):
        return None

    during = [
        each for each in vicinity.detected if each.start_ns < event.end_ns and each.end_ns > event.start_ns
    ]
    return replace(
        event,
        id=derived_id(f"{setup.channel} borrowed {plan.run_id}", plan.anchor_ns),
        anchor_ns=plan.anchor_ns,
        origin="borrowed",
        reason="Other stations' timing puts a train here.",
        clipped=any(each.clipped for each in during),
        disturbed=any(each.detection and _is_foreign(each.detection) for each in during),
    )


def _is_foreign(detection: Detection) -> bool:
    """A faint rise that could be part of the train itself disturbs nothing."""
    return detection.likeness != "fits" and (detection.impulsive or bool(detection.foreign_hz))


def planned_passage(
    plan: PassagePlan, setup: ChannelSetup, vicinity: Vicinity, predicted_vdb: Spectrum
) -> Event | None:
    """`predicted_vdb` is for one train at the run's speed. Gives None where the channel has no data."""
    together_ns = max(plan.window_s or setup.usual_window_s, plan.width_s) * 1e9
    trains = 1 + sum(abs(other_ns - plan.centre_ns) < together_ns for other_ns in plan.others_ns)
    event = _own_event(plan, vicinity.detected)
    if event and event.detection:
        event = _claimed(event, event.detection, plan, setup, vicinity, trains)
    elif setup.sentinel or not (event := _borrowed(plan, setup, vicinity)):
        return None
    event = replace(
        event,
        run_id=plan.run_id,
        corroborated=plan.speed_mph is not None,
        trains=trains,
        direction=plan.direction,
        speed_mph=plan.speed_mph,
        cars=plan.cars,
        predicted_vdb=as_levels(in_bands(predicted_vdb, event.bands_hz) + 10 * np.log10(trains)),
    )
    return judged(event, setup)


def unaccompanied(event: Event, setup: ChannelSetup, *, others_watch: bool) -> Event:
    """A detected event that is in no run. Where `others_watch`, a doubtful train waits for their word."""
    event = _in_own_window(event)
    if not (seen := event.detection):
        return event
    event = by_itself(event, seen, setup)
    if event.kind == "train" and others_watch and not seen.clear:
        reason = f"{seen.reason} But trains seldom stand out here, and no other station's timing agrees."
        event = replace(event, kind="other", reason=reason, predicted_vdb=(None,) * len(event.bands_hz))
    alone = replace(
        event, run_id=None, corroborated=False, trains=1, direction=None, speed_mph=None, cars=None
    )
    return judged(alone, setup)
