"""The one place where an event's kind, window, verdict and confirmation are decided."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event
from groundwatch.analysis.levels import as_levels, in_bands
from groundwatch.analysis.measurement.attribution import REMEMBERED_TRAINS, attribution
from groundwatch.analysis.measurement.confirmation import confirmed
from groundwatch.analysis.measurement.own_judgement import Experience, own_judgement
from groundwatch.analysis.measurement.placing import Placing, as_detected, centred_on, placed
from groundwatch.analysis.measurement.verdict import judged
from groundwatch.analysis.search_settings import SEARCH
from groundwatch.core.copies import amended
from groundwatch.core.times import SECOND_NS

_BESIDE_NS = 3 * SECOND_NS


def trains_needed(rule: tuple[int, int]) -> int:
    """A decision rests on no more than this many of the channel's earlier trains."""
    return max(REMEMBERED_TRAINS, rule[1] - 1)


def _by_itself(event: Event, setup: ChannelSetup, experience: Experience | None) -> Event:
    """Decides the kind of an event that no run has claimed, from its own channel's evidence."""
    if not (seen := event.detection):
        return event
    if experience:
        (finding, reason), match = own_judgement(event, seen, experience), experience.match
        event = amended(event, example_score=match.score if match else None)
        is_beside = (
            match
            and match.score >= SEARCH.taught_score
            and abs(match.centre_ns - event.centre_ns) > _BESIDE_NS
        )
        if match and is_beside and finding == "train":
            event = centred_on(event, setup, match.frames, match.centre_ns)
    else:
        finding, reason = "other", seen.reason
        reason += " But the sensors together have found no train at this time." * seen.has_train_signs
    train = amended(event, kind="train", reason=reason)
    if finding == "train":
        return amended(train, predicted_vdb=as_levels(in_bands(setup.predicted_vdb or {}, event.bands_hz)))
    other = amended(train, kind="other", predicted_vdb=(None,) * len(event.bands_hz))
    if finding == "other":
        return other
    for_trains = replace(setup, criteria=tuple(each for each in setup.criteria if each.trains_only))
    return amended(other, possible_train=True, as_train=judged(train, for_trains).judgement)


def _in_run(event: Event) -> Event:
    if not event.detection:
        reason = "Other stations' timing puts a train here."
    elif event.corroborated:
        reason = f"Lasts {event.detection.duration_s:.0f} s, just as the sensors together put a train here."
    else:
        reason = event.detection.reason
    return amended(event, kind="train", reason=reason)


def reconsidered(event: Event, setup: ChannelSetup, earlier: Sequence[Event], rule: tuple[int, int]) -> Event:
    """Judges and confirms an event: the last step of `decided`, redone when an earlier train changes."""
    if not event.ambient_share:
        return confirmed(judged(event, setup), earlier, rule)
    made = attribution(event, earlier)
    standing_out = ~np.isnan(np.array(event.lower_vdb, dtype=np.float64))
    foreign_hz = tuple(np.array(event.bands_hz)[standing_out & (made.foreign > 0.5)].tolist())
    event = judged(amended(event, foreign_hz=foreign_hz, disturbed=False), setup)
    return confirmed(
        amended(event, disturbed=bool(foreign_hz) and event.verdict != "exceeds"), earlier, rule, made
    )


def decided(
    evidence: Event | None,
    placing: Placing | None,
    setup: ChannelSetup,
    earlier: Sequence[Event],
    rule: tuple[int, int],
    experience: Experience | None,
) -> Event | None:
    """The event with its final kind, window and verdict. It depends on nothing but these arguments.

    `evidence` is what the channel measured by itself, and `placing` the run that passed it just then. There
    may be either, or both. `earlier` are the channel's trains before it, oldest first. A channel that no
    other sensor can back up judges by its `experience`. With None, only the search along the line finds its
    trains.
    """
    detected = evidence and amended(
        as_detected(evidence), foreign_hz=(), disturbed=False, possible_train=False, as_train=None
    )
    if placing:
        passage = placed(detected, placing, setup)
        event = passage and _in_run(passage)
    else:
        event = detected and _by_itself(detected, setup, experience)
    return event and reconsidered(event, setup, earlier, rule)
