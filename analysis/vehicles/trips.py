"""What the agency says of its vehicles, as trips along the line with the times of their calls."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal

from groundwatch.analysis.events import Direction
from groundwatch.core.times import MINUTE_NS, SECOND_NS

Moment = Literal["arrival", "departure", "passing"]

LONGEST_SILENCE_NS = 20 * MINUTE_NS
"""A vehicle that has said nothing new for longer is on another trip."""
_LONGEST_DWELL_NS = 45 * SECOND_NS
"""A vehicle that is first seen standing at a stop has seldom been there for longer."""
_SHORTEST_LEG_NS = MINUTE_NS


@dataclass(frozen=True)
class StopReport:
    """One vehicle's state in the feed, and the time for which it stayed unchanged."""

    vehicle: str
    first_ns: int
    last_ns: int
    stop_ft: float | None
    """The stop that it stands at or is bound for. None for one that is off this part of the line."""
    stopped: bool
    direction: Direction | None
    trip: str
    """The agency's id, or empty."""


@dataclass(frozen=True)
class Call:
    """A vehicle's arrival at, departure from or passing of one place, known to lie between two times."""

    chainage_ft: float
    moment: Moment
    earliest_ns: int
    latest_ns: int


@dataclass(frozen=True)
class Trip:
    """The agency's account of one vehicle's journey in one direction."""

    vehicle: str
    direction: Direction
    calls: tuple[Call, ...]


def _heading(reports: Sequence[StopReport]) -> Direction | None:
    """The direction of travel: by the order of the stops, or else as the feed says."""
    places_ft = [each.stop_ft for each in reports if each.stop_ft is not None]
    if places_ft and places_ft[0] != places_ft[-1]:
        return "northbound" if places_ft[0] < places_ft[-1] else "southbound"
    return reports[0].direction


def _by_trip(reports: Iterable[StopReport]) -> Iterator[list[StopReport]]:
    """Splits one vehicle's reports, which are in order of time, into trips."""
    trip: list[StopReport] = []
    for report in reports:
        if trip:
            last, moved = trip[-1], len({each.stop_ft for each in trip}) > 1
            if (
                last.stop_ft is None
                or (last.trip, last.direction) != (report.trip, report.direction)
                or report.first_ns - last.last_ns > LONGEST_SILENCE_NS
            ):
                yield trip
                trip = []
            elif (
                moved
                and report.stop_ft not in (None, last.stop_ft)
                and _heading([last, report]) != _heading(trip)
            ):
                yield trip
                trip = [last]
        trip.append(report)
    if trip:
        yield trip


def _calls(reports: Sequence[StopReport], stops_ft: Sequence[float]) -> Iterator[Call]:
    """The arrivals and departures that one trip's reports imply. `stops_ft` are in the order of travel."""
    following = dict(pairwise([*stops_ft, None]))
    for old, new in pairwise(reports):
        if old.stop_ft is not None and new.stop_ft != old.stop_ft:
            # One that turns up further on within moments has been frozen, and left at some earlier time.
            just_left = not new.stopped and new.stop_ft == following[old.stop_ft]
            if just_left or new.first_ns - old.last_ns > _SHORTEST_LEG_NS:
                yield Call(old.stop_ft, "departure", old.last_ns, new.first_ns)
    for number, new in enumerate(reports):
        if new.stopped and new.stop_ft is not None:
            earliest_ns = max(new.first_ns - _LONGEST_DWELL_NS, reports[number - 1].last_ns if number else 0)
            yield Call(new.stop_ft, "arrival", earliest_ns, new.first_ns)


def trips_of(reports: Sequence[StopReport]) -> list[Trip]:
    stops_ft, trips = sorted({each.stop_ft for each in reports if each.stop_ft is not None}), []
    ordered = sorted(reports, key=lambda each: (each.vehicle, each.first_ns))
    for vehicle, own in groupby(ordered, lambda each: each.vehicle):
        for part in _by_trip(own):
            direction = _heading(part)
            if direction and (
                calls := tuple(_calls(part, stops_ft[:: 1 if direction == "northbound" else -1]))
            ):
                trips.append(Trip(vehicle, direction, calls))
    return trips


def joined_trips(logged: Iterable[Trip]) -> list[Trip]:
    """Joins a log's rows into trips, since it may have a row for each stop."""
    trips: list[Trip] = []
    for row in sorted(logged, key=lambda each: (each.vehicle, each.calls[0].earliest_ns)):
        last, call = trips[-1] if trips else None, row.calls[0]
        if (
            last
            and (last.vehicle, last.direction) == (row.vehicle, row.direction)
            and call.earliest_ns - last.calls[-1].latest_ns <= LONGEST_SILENCE_NS
            and (call.chainage_ft - last.calls[-1].chainage_ft) * (1 if row.direction == "northbound" else -1)
            > 0
        ):
            row = Trip(row.vehicle, row.direction, (*trips.pop().calls, call))
        trips.append(row)
    return trips
