"""Whether an event is an exceedance that someone asked to hear of."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from groundwatch.alerts.settings import Locality
from groundwatch.analysis.criteria import Criterion, standard_criterion
from groundwatch.analysis.events import Event, Judgement
from groundwatch.storage.mail.subscriptions import Interest

EVERYTHING = Interest()
_OWN = "own:"


@dataclass(frozen=True)
class Excess:
    """By how much an event was over one criterion, in one band or in peak velocity."""

    criterion: str
    band_hz: float | None
    excess_db: float


@lru_cache(1024)
def own_limit(interest: Interest) -> Criterion | None:
    """A subscriber's own limit in their bands. Its id is that of no criterion of the hub's."""
    if interest.limit is None:
        return None
    criterion, low_hz, high_hz = standard_criterion(interest.limit), interest.low_hz, interest.high_hz
    limit_vdb = {
        band: level
        for band, level in criterion.limit_vdb.items()
        if (low_hz or 0) <= band <= (high_hz or math.inf)
    }
    return replace(criterion, id=f"{_OWN}{criterion.id}:{low_hz or ''}-{high_hz or ''}", limit_vdb=limit_vdb)


def place_of(event: Event) -> str:
    return event.building or event.channel


def time_of(event: Event) -> int:
    """The time at which an event counts for mail.

    A period over a limit counts by its latest moment, so one that outlasts a silence is mailed then.
    """
    return event.end_ns if event.over_limit else event.centre_ns


def _in_hours(hour: int, hours: tuple[int, int] | None) -> bool:
    return hours is None or (hour - hours[0]) % 24 < (hours[1] - hours[0]) % 24


def _wants(interest: Interest, criterion_id: str) -> bool:
    if own := own_limit(interest):
        return criterion_id == own.id
    return interest.criterion in (None, criterion_id) and not criterion_id.startswith(_OWN)


def _excesses(event: Event, judgement: Judgement) -> Iterator[Excess]:
    if event.confirmed and judgement.verdict == "exceeds":
        if judgement.metric == "ppv":
            yield Excess(judgement.criterion, None, judgement.worst_excess_db or 0.0)
        for band_hz, excess_db in event.confirmed_bands(judgement).items():
            yield Excess(judgement.criterion, band_hz, excess_db)


def _covers(interest: Interest, excess: Excess) -> bool:
    if interest.min_excess_db is not None and excess.excess_db <= interest.min_excess_db:
        return False
    if excess.band_hz is None:
        return not (interest.low_hz or interest.high_hz)
    return (interest.low_hz or 0) <= excess.band_hz <= (interest.high_hz or math.inf)


def _matches(event: Event, interest: Interest, locality: Locality) -> Iterator[Excess]:
    if interest.buildings and event.building not in interest.buildings:
        return
    if not _in_hours(locality.time(time_of(event)).hour, interest.hours):
        return
    for judgement in event.judgements:
        if _wants(interest, judgement.criterion):
            yield from (each for each in _excesses(event, judgement) if _covers(interest, each))


def worst_match(event: Event, interests: Iterable[Interest], locality: Locality) -> Excess | None:
    """The greatest confirmed excess among all that these interests cover. A candidate matches nothing."""
    found = (match for interest in interests for match in _matches(event, interest, locality))
    return max(found, key=lambda match: match.excess_db, default=None)


def greatest_excess(event: Event) -> Excess | None:
    """The event's greatest confirmed excess under any criterion, whether or not someone subscribed to it."""
    found = (each for judgement in event.judgements for each in _excesses(event, judgement))
    return max(found, key=lambda each: each.excess_db, default=None)
