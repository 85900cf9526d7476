"""Whether an event is an exceedance that someone asked to hear of."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from groundwatch.alerts.settings import Locality
from groundwatch.analysis.events import Event, Judgement
from groundwatch.storage.mail.subscriptions import Interest

EVERYTHING = Interest()


@dataclass(frozen=True)
class Excess:
    criterion: str
    band_hz: float | None
    excess_db: float


def place_of(event: Event) -> str:
    return event.building or event.channel


def time_of(event: Event) -> int:
    """A period over a limit counts by its latest moment, so one that outlasts a silence is mailed then."""
    return event.end_ns if event.over_limit else event.centre_ns


def confirmed_bands(event: Event, judgement: Judgement) -> dict[float, float]:
    """The excess in each band where this criterion's exceedance can be believed."""
    return {
        band_hz: excess_db
        for band_hz, excess_db, verdict in zip(
            event.bands_hz, judgement.excess_db, judgement.band_verdicts, strict=False
        )
        if verdict == "exceeds" and excess_db is not None and band_hz in event.confirmed_under(judgement)
    }


def _in_hours(hour: int, hours: tuple[int, int] | None) -> bool:
    return hours is None or (hour - hours[0]) % 24 < (hours[1] - hours[0]) % 24


def _matches(event: Event, interest: Interest, locality: Locality) -> Iterator[Excess]:
    if interest.buildings and event.building not in interest.buildings:
        return
    if not _in_hours(locality.time(time_of(event)).hour, interest.hours):
        return
    for judgement in event.judgements:
        if judgement.verdict != "exceeds" or interest.criterion not in (None, judgement.criterion):
            continue
        if judgement.metric == "ppv" and not (interest.low_hz or interest.high_hz):
            yield Excess(judgement.criterion, None, judgement.worst_excess_db or 0.0)
        for band_hz, excess_db in confirmed_bands(event, judgement).items():
            if (interest.low_hz or 0) <= band_hz <= (interest.high_hz or math.inf):
                yield Excess(judgement.criterion, band_hz, excess_db)


def worst_match(event: Event, interests: Iterable[Interest], locality: Locality) -> Excess | None:
    """The greatest confirmed excess among all that these interests cover. A candidate matches nothing."""
    if not event.confirmed:
        return None
    found = (match for interest in interests for match in _matches(event, interest, locality))
    return max(found, key=lambda match: match.excess_db, default=None)
