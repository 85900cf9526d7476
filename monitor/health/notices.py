"""The words of the mails about faults. What starts together, or ends together, shares one mail."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo

from groundwatch.alerts.intake import Notice
from groundwatch.alerts.settings import Locality
from groundwatch.core.phrases import rough_duration
from groundwatch.core.times import to_iso
from groundwatch.monitor.health.status import FAULT_KINDS, Fault

_MOST_DESCRIBED = 30


@dataclass(frozen=True)
class FaultChange:
    """The start or the end of a fault."""

    fault: Fault
    ended_ns: int | None = None
    """None for a start."""
    retired: bool = False
    """It ended because its subject is no longer watched, and not because it was mended."""
    building: str | None = None


def fault_notices(
    changes: Sequence[FaultChange], still_open: int, now_ns: int, zone: tzinfo
) -> Iterator[Notice]:
    groups: dict[str, list[FaultChange]] = {}
    for change in sorted(changes, key=lambda each: not FAULT_KINDS[each.fault.kind].stops_hub):
        groups.setdefault(_heading(change), []).append(change)
    for heading, group in groups.items():
        paragraphs = [_paragraph(change, Locality({}, zone)) for change in group[:_MOST_DESCRIBED]]
        if rest := group[_MOST_DESCRIBED:]:
            paragraphs.append("And also:\n" + "\n".join(change.fault.headline for change in rest))
        if heading == "Fault":
            paragraphs.append(f"One more mail follows when {'each' if group[1:] else 'it'} is over.")
        paragraphs.append(f"Faults open now: {still_open or 'none'}.")
        identity = repr(
            [heading, *((each.fault.kind, each.fault.subject, each.fault.since_ns) for each in group)]
        )
        yield Notice(
            f"fault {hashlib.sha256(identity.encode()).hexdigest()[:24]}",
            f"{heading}: {_summary([change.fault for change in group])}",
            "\n\n".join(paragraphs),
            now_ns,
            link="/health",
        )


def fault_post(change: FaultChange, silenced: bool) -> tuple[str, dict[str, object]]:
    """The key and the fields of the webhook's message."""
    fault, over = change.fault, change.ended_ns is not None
    identity = repr((fault.kind, fault.subject, fault.since_ns, over))
    return f"fault-{hashlib.sha256(identity.encode()).hexdigest()[:24]}", {
        "type": "fault_over" if over else "fault",
        "text": f"{_heading(change)}: {fault.headline}.{'' if over else f' {fault.sentence}'}",
        "kind": fault.kind,
        "subject": fault.subject,
        "building": change.building,
        "silenced": silenced,
        "since": to_iso(fault.since_ns),
        "ended": None if change.ended_ns is None else to_iso(change.ended_ns),
    }


def _heading(change: FaultChange) -> str:
    return "Fault" if change.ended_ns is None else "No longer watched" if change.retired else "Fault over"


def _summary(faults: Sequence[Fault]) -> str:
    first, others = faults[0], len(faults) - 1
    if not others:
        return first.headline
    if all(fault.kind == first.kind for fault in faults):
        return f"{first.subject} and {others} more: {FAULT_KINDS[first.kind].title}"
    return f"{first.headline}, and {others} more"


def _paragraph(change: FaultChange, locality: Locality) -> str:
    fault, since = change.fault, locality.moment(change.fault.since_ns)
    noticed = f"Noticed in {change.building}, {since}" if change.building else f"Noticed {since}"
    if change.ended_ns is None:
        return f"{fault.headline}\n{noticed}.\n{fault.sentence}"
    if change.retired:
        return f"{fault.headline}\n{noticed}. It is closed because it is no longer watched, not mended."
    lasted = rough_duration(max(change.ended_ns - fault.since_ns, 0) / 1e9)
    over = f"{fault.headline}\n{noticed}, and over {locality.moment(change.ended_ns)}, after {lasted}."
    # More may have been deleted since the first mail.
    return f"{over}\nLast seen as: {fault.sentence}" if fault.kind == "disk" else over
