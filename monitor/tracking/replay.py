"""Hands recorded events to a tracker in the order in which a live hub would have had them."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from groundwatch.analysis.events import Event
from groundwatch.core.times import MINUTE_NS

_STEP_NS = MINUTE_NS


def in_steps(events: Sequence[Event]) -> Iterator[tuple[list[Event], int]]:
    """A minute's events at a time, with the time before which no event is still to start."""
    ordered = sorted(events, key=lambda event: event.start_ns)
    for step, together in groupby(ordered, key=lambda event: event.start_ns // _STEP_NS):
        yield list(together), (step + 1) * _STEP_NS
