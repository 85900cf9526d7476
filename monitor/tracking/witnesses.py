"""Whether the stations that a train must have passed too saw nothing of it."""

import sqlite3
from collections import Counter
from collections.abc import Callable
from itertools import islice

from groundwatch.analysis.analyzer import SETTLING_S
from groundwatch.analysis.runs import Run
from groundwatch.core.times import SECOND_NS
from groundwatch.monitor.tracking.places import ChannelPlaces
from groundwatch.storage.levels.seconds import read_gaps
from groundwatch.storage.results.events import channel_events
from groundwatch.storage.results.runs import find_runs

_MARGIN_NS = (SETTLING_S + 10) * SECOND_NS
_OTHERS_DELAY_NS = 40 * SECOND_NS
_RECENT_RUNS, _RECENT_EVENTS = 3, 200
_MOST_DENIALS = 3
"""A sensor that fails unnoticed can outvote no more than this many trains."""
_SHARP_S = 1.0


def lone_wait_ns(layout: ChannelPlaces, run: Run) -> int:
    """Until when a train that one place saw waits for its neighbours' word."""
    channel = run.passes[0].channel
    travel_ns = layout.neighbours(channel).values() if channel in layout.timing else ()
    return run.end_ns + max(travel_ns) + _MARGIN_NS + _OTHERS_DELAY_NS if travel_ns else 0


def _reliable(connection: sqlite3.Connection, channel: str, before_ns: int) -> set[str]:
    """The channels that timed most of the last few trains, unless they have been denying this one's since."""
    runs, _ = find_runs(connection, end_ns=before_ns, limit=10 * _RECENT_RUNS)
    if not (timed := [run for run in runs if run.speed_mph][:_RECENT_RUNS]):
        return set()
    since = channel_events(connection, channel, timed[0].start_ns, before_ns, newest_first=True)
    if (
        sum(bool(each.detection and each.detection.denied) for each in islice(since, _RECENT_EVENTS))
        >= _MOST_DENIALS
    ):
        return set()
    counts = Counter(each.channel for run in timed for each in run.passes if each.sigma_s < _SHARP_S)
    return {other for other, count in counts.items() if 2 * count > len(timed)}


def silent_witnesses(
    connection: sqlite3.Connection,
    layout: ChannelPlaces,
    run: Run,
    reported_ns: Callable[[sqlite3.Connection, str], int],
) -> list[str]:
    """Of a run that one place saw: the stations that were watching, provided that none saw anything."""
    channel = run.passes[0].channel
    if channel not in layout.timing:
        return []
    reliable = _reliable(connection, channel, run.start_ns - _MARGIN_NS - _OTHERS_DELAY_NS)

    def watched(other: str, start_ns: int, end_ns: int) -> bool:
        unbroken = not read_gaps(connection, other, start_ns - _MARGIN_NS, end_ns)
        return other in reliable and unbroken and reported_ns(connection, other) >= end_ns

    def saw_something(other: str, start_ns: int, end_ns: int) -> bool:
        return any(
            each.detection and each.detection.likeness in ("fits", "rail") and not each.corroborated
            for each in channel_events(connection, other, start_ns, end_ns)
        )

    near = {
        other: (run.start_ns - each, run.end_ns + each) for other, each in layout.neighbours(channel).items()
    }
    periods = {other: period for other, period in near.items() if watched(other, *period)}
    # A train comes in past one sentinel or the other, so they can only deny it together.
    gates = {
        other: (run.start_ns - each, run.start_ns - _OTHERS_DELAY_NS)
        for other, each in layout.gates(channel).items()
    }
    if not periods and all(watched(other, *period) for other, period in gates.items()):
        periods = gates
    return [] if any(saw_something(other, *period) for other, period in periods.items()) else sorted(periods)
