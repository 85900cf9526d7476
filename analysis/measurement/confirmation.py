"""Whether an exceedance can be believed at once, or is a candidate until its band repeats."""

from collections.abc import Sequence
from dataclasses import replace

from groundwatch.analysis.events import Event


def _stands_alone(event: Event) -> bool:
    if not event.detection:
        return False
    if event.kind == "other":
        return True
    return (event.corroborated or event.detection.clear) and event.detection.likeness == "fits"


def confirmed(
    event: Event, earlier: Sequence[Event], rule: tuple[int, int], *, awaiting_others: bool = False
) -> Event:
    """`earlier` are the channel's trains before this one, oldest first.

    With `awaiting_others`, other stations may yet show that it was no train.
    """
    bands_hz = frozenset[float]()
    if event.verdict == "exceeds" and not (awaiting_others and event.kind == "train"):
        needed, among = rule
        recent = [*earlier[max(len(earlier) - among + 1, 0) :], event]
        counts = [each.exceeded_hz for each in recent]
        bands_hz = frozenset(band for band in counts[-1] if sum(band in each for each in counts) >= needed)
        if event.detection and _stands_alone(event):
            foreign_hz = event.detection.foreign_hz if event.kind == "train" else ()
            bands_hz |= counts[-1].difference(foreign_hz)
    # A peak needs no statistics: the ground did move that fast.
    believed = bool(bands_hz) or any(
        each.metric == "ppv" and each.verdict == "exceeds" for each in event.judgements
    )
    if (believed, tuple(sorted(bands_hz))) == (event.confirmed, event.confirmed_hz):
        return event
    return replace(event, confirmed=believed, confirmed_hz=tuple(sorted(bands_hz)))
