"""Hands recorded events to a tracker in the order in which a live hub would have had them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from groundwatch.analysis.events import Event
from groundwatch.analysis.level_steps import merged
from groundwatch.core.times import SECOND_NS


def in_steps(
    events: Sequence[Event], periods_ns: Iterable[tuple[int, int]], step_ns: int = 30 * SECOND_NS
) -> Iterator[tuple[list[Event], tuple[int, int]]]:
    """Each step of time that the periods touch, with the events that start in it."""
    by_step = defaultdict(list)
    for event in events:
        by_step[event.start_ns // step_ns].append(event)
    steps = [(start_ns // step_ns, end_ns // step_ns + 1) for start_ns, end_ns in periods_ns]
    for first, end in merged(
        np.array([*steps, *((each, each + 1) for each in by_step)]).reshape(-1, 2)
    ).tolist():
        for step in range(first, end):
            yield by_step[step], (step * step_ns, (step + 1) * step_ns)
