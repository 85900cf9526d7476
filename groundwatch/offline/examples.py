"""`analyze --examples`: the trains that the user points out teach the channel what its trains are like."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from groundwatch.analysis.association.taught_search import peak_spectrum, taught_match
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event
from groundwatch.analysis.findings import SecondLevels
from groundwatch.analysis.measurement.decision import decided
from groundwatch.analysis.measurement.own_judgement import FEWEST_EXAMPLES, Example, Experience
from groundwatch.core.errors import InputError
from groundwatch.core.times import SECOND_NS
from groundwatch.offline.channel import ChannelResult

_NEAR_NS = 5 * SECOND_NS
_MOST_RECENT = 2000
"""More events than an hour can hold."""


def event_at(events: Sequence[Event], time_ns: int) -> Event | None:
    near = [
        each
        for each in events
        if each.detection and each.start_ns - _NEAR_NS < time_ns < each.end_ns + _NEAR_NS
    ]
    return min(near, key=lambda each: abs(each.centre_ns - time_ns), default=None)


def with_examples(
    events: Sequence[Event], levels: Sequence[SecondLevels], times_ns: Iterable[int], setup: ChannelSetup
) -> list[Event]:
    """The events, decided again in order. Those at the given times are trains."""

    def between(start_ns: int, end_ns: int) -> list[SecondLevels]:
        return [each for each in levels if each.start_ns < end_ns and each.end_ns > start_ns]

    found = {event.id: (event, time_ns) for time_ns in times_ns if (event := event_at(events, time_ns))}
    own = [Example(event, True, peak_spectrum(between, time_ns)) for event, time_ns in found.values()]
    again, trains, rule = list[Event](), list[Event](), setup.line.confirm
    for event in events:
        experience = Experience(again[-_MOST_RECENT:], own, taught_match(event, own, between))
        new = event.detection and decided(event, None, setup, trains[-rule[1] :], rule, experience)
        again.append(new or event)
        trains += again[-1:] * (again[-1].kind == "train")
    return again


def taught(
    results: Sequence[ChannelResult], times_s: Sequence[float], tell: Callable[[str], None]
) -> list[ChannelResult]:
    """The results decided again, with each channel's events at `times_s` as examples of trains."""
    examples = [
        {time_s: event_at(each.events, each.start_ns + round(time_s * SECOND_NS)) for time_s in times_s}
        for each in results
    ]
    if not any(event for each in examples for event in each.values()):
        raise InputError(
            "--examples: nothing stands out at any of these times. They count in seconds from the first "
            "sample, and --all-events lists what was detected"
        )
    decided_again = []
    for result, found in zip(results, examples, strict=True):
        for time_s in (each for each, event in found.items() if not event):
            tell(f"{result.setup.channel}: nothing stands out at {time_s:g} s, so that example is left out")
        if len({event.id for event in found.values() if event}) < FEWEST_EXAMPLES:
            tell(f"{result.setup.channel}: it takes {FEWEST_EXAMPLES} examples or more to find other trains")
        times_ns = [result.start_ns + round(each * SECOND_NS) for each in times_s]
        events = with_examples(result.events, result.levels, times_ns, result.setup)
        decided_again.append(replace(result, events=events, levels=[]))
    return decided_again
