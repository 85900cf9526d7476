"""The answer to "did the ground move?" in plain words."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from analysis.bands import band_number
from analysis.coincidence import MOST_LISTED, Finding
from analysis.events import Event
from analysis.question import Question


def _bands(bands_hz: Sequence[float]) -> str:
    """Such as "2-5, 63 Hz"."""
    runs = groupby(enumerate(bands_hz), lambda each: band_number(each[1]) - each[0])
    ends = ([band for _, band in run] for _, run in runs)
    return ", ".join(f"{run[0]:g}-{run[-1]:g}" if len(run) > 1 else f"{run[0]:g}" for run in ends) + " Hz"


def _duration(seconds: float) -> str:
    for unit, length_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:.3g} {unit}"
    return f"{seconds:.3g} s"


def _counted(events: Sequence[Event]) -> str:
    trains = sum(event.kind == "train" for event in events)
    counts = {"train": trains, "other disturbance" if trains else "disturbance": len(events) - trains}
    words = " and ".join(f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count)
    return f"at least {words}" if len(events) >= MOST_LISTED else words


def _disturbed(question: Question, finding: Finding) -> str:
    limit = question.criterion.name if question.criterion else None
    causes = []
    if finding.disturbing:
        effect = f"exceeded {limit}" if limit else "stood out from the ambient"
        causes.append(f"{_counted(finding.disturbing)} {effect}")
    if finding.raised_hz:
        subject = "apart from that, the level" if causes else "the level"
        causes.append(f"{subject} was above {limit or 'the usual ambient'} at {_bands(finding.raised_hz)}")
    sentence = f"The ground moved: {'; '.join(causes)}."
    if limit is None:
        rise_db = np.array(finding.measured_vdb, dtype=float) - np.array(finding.usual_vdb, dtype=float)
        if (rise_db >= 3).any():
            worst = int(np.nanargmax(rise_db))
            band_hz = finding.bands_hz[worst]
            sentence += f" The period's mean is {rise_db[worst]:.0f} dB above usual at {band_hz:g} Hz."
    return sentence if finding.coverage == 1 else f"{sentence} Part of the period is not known."


def _no_data(question: Question, finding: Finding) -> str:
    if finding.unmeasured_hz == finding.bands_hz:
        where = f" at {_bands(finding.bands_hz)}" if question.low_hz or question.high_hz else ""
        return f"There is no telling: {finding.channel} measured nothing{where} in this period."
    causes = []
    if finding.unmeasured_hz:
        causes.append(f"{finding.channel} didn't measure {_bands(finding.unmeasured_hz)}")
    if finding.missing_s:
        causes.append(f"{finding.channel} has no levels for {_duration(finding.missing_s)} of the period")
    if finding.pending_s:
        causes.append(f"the events of the newest {_duration(finding.pending_s)} will be known in a minute")
    if finding.doubtful and question.criterion:
        causes.append(f"{_counted(finding.doubtful)} may or may not have exceeded {question.criterion.name}")
    return f"There is no telling: {'; '.join(causes)}. What is known shows no disturbance."


def _quiet(question: Question, finding: Finding) -> str:
    measure = f"exceeded {question.criterion.name}" if question.criterion else "stood out from the ambient"
    subject = "no train" if question.criterion and question.criterion.trains_only else "nothing"
    sentence = f"It was quiet: {subject} {measure} at {_bands(finding.bands_hz)}."
    if finding.harmless:
        sentence += f" The period had {_counted(finding.harmless)}, too weak to count."
    if question.criterion is None and not any(level is not None for level in finding.usual_vdb):
        sentence += " The record is too short to know the usual ambient, so this rests on events alone."
    return sentence


def finding_sentence(question: Question, finding: Finding) -> str:
    return {"disturbed": _disturbed, "no_data": _no_data, "quiet": _quiet}[finding.answer](question, finding)
