"""The answer to "did the ground move?" in plain words."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from groundwatch.analysis.bands import band_number
from groundwatch.analysis.coincidence.answer import MOST_LISTED, ChannelAnswer
from groundwatch.analysis.coincidence.question import Question
from groundwatch.analysis.events import Event
from groundwatch.core.phrases import counted, rough_duration


def _bands(bands_hz: Sequence[float]) -> str:
    """Such as "2-5, 63 Hz"."""
    groups = groupby(enumerate(bands_hz), lambda each: band_number(each[1]) - each[0])
    ends = ([band for _, band in group] for _, group in groups)
    return (
        ", ".join(f"{group[0]:g}-{group[-1]:g}" if len(group) > 1 else f"{group[0]:g}" for group in ends)
        + " Hz"
    )


def _counted(events: Sequence[Event], listed: int = 0) -> str:
    trains = sum(event.kind == "train" for event in events)
    counts = {"train": trains, "other disturbance" if trains else "disturbance": len(events) - trains}
    words = " and ".join(f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count)
    return f"at least {words}" if max(len(events), listed) >= MOST_LISTED else words


def _passing(question: Question, finding: ChannelAnswer, events: Sequence[Event]) -> list[str]:
    """Clauses for the disturbing events. A train is named as the cause only of what it did itself."""
    limit = question.criterion.name if question.criterion else None
    effect = f"exceeded {limit}" if limit else "stood out from the ambient"
    proven = [each for each in events if each.kind != "train" or each.id in finding.by_trains]
    unproven = len(events) - len(proven)
    causes = [f"{_counted(proven, len(events))} {effect}"] if proven else []
    passages = counted(unproven, "passage")
    if unproven and question.criterion and question.criterion.trains_only:
        causes.append(f"{passages} {effect} as a candidate, which isn't confirmed to be the train's doing")
    elif unproven:
        causes.append(f"something other than the train {effect} during {passages}")
    return causes


def _expired(finding: ChannelAnswer) -> str:
    return f"retention has removed {counted(finding.expired_events, 'other event')} of this period"


def _disturbed(question: Question, finding: ChannelAnswer) -> str:
    limit = question.criterion.name if question.criterion else None
    causes = []
    periods = [each for each in finding.disturbing if each.over_limit]
    for name in dict.fromkeys(each.judgements[0].name for each in periods):
        over = [each for each in periods if each.judgements[0].name == name]
        bands = _bands(sorted({band for each in over for band in each.confirmed_hz}))
        still = ", and still is" * any(each.ongoing for each in over)
        causes.append(f"the level was over {name} at {bands}{still}")
    if passing := [each for each in finding.disturbing if not each.over_limit]:
        causes += _passing(question, finding, passing)
    if finding.raised_hz and not periods:
        subject = "apart from that, the level" if causes else "the level"
        causes.append(f"{subject} was above {limit or 'the usual ambient'} at {_bands(finding.raised_hz)}")
    sentence = f"The ground moved: {'; '.join(causes)}."
    if limit is None:
        rise_db = np.array(finding.measured_vdb, dtype=float) - np.array(finding.usual_vdb, dtype=float)
        if (rise_db >= 3).any():
            worst = int(np.nanargmax(rise_db))
            band_hz = finding.bands_hz[worst]
            sentence += f" The period's mean is {rise_db[worst]:.0f} dB above usual at {band_hz:g} Hz."
    if finding.expired_events:
        sentence += f" {_expired(finding).capitalize()}."
    return sentence if finding.coverage == 1 else f"{sentence} Part of the period is not known."


def _doubt(question: Question, finding: ChannelAnswer) -> str:
    limit = question.criterion.name if question.criterion else "the limit"
    return f"{_counted(finding.doubtful)} may or may not have exceeded {limit}"


def _inconclusive(question: Question, finding: ChannelAnswer) -> str:
    def reason(event: Event) -> str:
        if event.clipped:
            return "the input clipped"
        if event.disturbed or event.foreign_hz:
            return "something else shook the floor at the same time"
        return "the train can't be told from the ambient closely enough"

    reasons = ", or ".join(dict.fromkeys(map(reason, finding.doubtful)))
    return (
        "Everything was measured, and the verdict is inconclusive: "
        f"{_doubt(question, finding)}, since {reasons}."
    )


def _no_data(question: Question, finding: ChannelAnswer) -> str:
    if finding.is_whole:
        return _inconclusive(question, finding)
    if finding.unmeasured_hz == finding.bands_hz:
        where = f" at {_bands(finding.bands_hz)}" if question.low_hz or question.high_hz else ""
        return f"There is no telling: {finding.channel} measured nothing{where} in this period."
    causes = []
    if finding.unmeasured_hz:
        causes.append(f"{finding.channel} didn't measure {_bands(finding.unmeasured_hz)}")
    if finding.missing_s:
        causes.append(
            f"{finding.channel} has no levels for {rough_duration(finding.missing_s, '.3g')} of the period"
        )
    if any(each.only_glitch for each in finding.harmless):
        causes.append("the instrument had a glitch")
    if finding.pending_s:
        causes.append(
            f"the events of the newest {rough_duration(finding.pending_s, '.3g')} will be known in a minute"
        )
    if finding.expired_events:
        causes.append(_expired(finding))
    if finding.doubtful:
        causes.append(_doubt(question, finding))
    return f"There is no telling: {'; '.join(causes)}. What is known shows no disturbance."


def _quiet(question: Question, finding: ChannelAnswer) -> str:
    measure = f"exceeded {question.criterion.name}" if question.criterion else "stood out from the ambient"
    subject = "no train" if question.criterion and question.criterion.trains_only else "nothing"
    sentence = f"It was quiet: {subject} {measure} at {_bands(finding.bands_hz)}."
    if weak := [each for each in finding.harmless if not each.only_glitch]:
        sentence += f" The period had {_counted(weak)}, too weak to count."
    if question.criterion is None and not any(level is not None for level in finding.usual_vdb):
        sentence += " The record is too short to know the usual ambient, so this rests on events alone."
    return sentence


def finding_sentence(question: Question, finding: ChannelAnswer) -> str:
    return {"disturbed": _disturbed, "no_data": _no_data, "quiet": _quiet}[finding.answer](question, finding)
