"""Which limits held when, from the configuration and the record, so that new ones don't judge the past."""

import math
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from groundwatch.analysis.channel_setup import ALWAYS_NS, ChannelSetup, DatedLimits
from groundwatch.analysis.criteria import THRESHOLD, Criterion, building_threshold, standard_criterion
from groundwatch.analysis.events import Event, Judgement
from groundwatch.analysis.levels import as_spectrum
from groundwatch.analysis.measurement.verdict import judge
from groundwatch.monitor.monitored import Monitored
from groundwatch.storage.levels.seconds import levels_end_ns
from groundwatch.storage.results.events import trains_beside
from groundwatch.storage.results.limits import add_limits, stored_limits


def timeline(entered: Iterable[DatedLimits]) -> tuple[DatedLimits, ...]:
    """The limits of all times, in order. Each entry overrides those before it."""
    periods = [DatedLimits(())]
    for new in entered:
        before = [replace(each, until_ns=min(each.until_ns, new.since_ns)) for each in periods]
        after = [replace(each, since_ns=max(each.since_ns, new.until_ns)) for each in periods]
        periods = []
        for each in (each for each in (*before, new, *after) if each.since_ns < each.until_ns):
            same = periods and periods[-1].criteria == each.criteria
            periods.append(replace(periods.pop(), until_ns=each.until_ns) if same else each)
    return tuple(periods)


def criterion_of(event: Event, judgement: Judgement, known: Iterable[Criterion]) -> Criterion:
    """The criterion that gave a judgement: a known one if it fits, or else as the judgement shows it."""
    criterion = next((each for each in known if each.id == judgement.criterion), None)
    if criterion is None:
        own = judgement.criterion == THRESHOLD
        criterion = building_threshold("", {}) if own else standard_criterion(judgement.criterion)
    again = judge(event, criterion)
    if (again.limit_vdb, again.unmeasured_hz) == (judgement.limit_vdb, judgement.unmeasured_hz):
        return criterion
    # A judgement doesn't say what the limit was in a band that wasn't measured.
    unmeasured = {band: criterion.limit_vdb.get(band, math.inf) for band in judgement.unmeasured_hz}
    limit_vdb = unmeasured | as_spectrum(event.bands_hz, judgement.limit_vdb)
    return replace(criterion, name=judgement.name, limit_vdb=limit_vdb)


def _shown_by(train: Event, setup: ChannelSetup) -> tuple[Criterion, ...]:
    """The criteria that judged a train. Those that don't judge every train are taken to be today's."""

    def judges_all(criterion: Criterion) -> bool:
        return not (criterion.hours or criterion.limit_m_s) and (
            setup.vertical or not criterion.vertical_only
        )

    found = (criterion_of(train, each, setup.criteria) for each in train.judgements)
    shown = {each.id: each for each in found if judges_all(each)}
    todays = [shown.pop(each.id, None) if judges_all(each) else each for each in setup.criteria]
    return (*filter(None, todays), *shown.values())


def _inferred(connection: sqlite3.Connection, setup: ChannelSetup) -> list[DatedLimits]:
    """Infers the history of limits from trains' verdicts, in a record from before limits had dates.

    Its changes are found by bisecting the time between trains.
    """

    def train(time_ns: int, *, later: bool) -> Event | None:
        return next(trains_beside(connection, setup.channel, time_ns, later=later), None)

    def changes(first: Event, last: Event) -> list[DatedLimits]:
        if (criteria := _shown_by(last, setup)) == _shown_by(first, setup):
            return []
        middle_ns = (first.centre_ns + last.centre_ns) // 2
        for middle in (train(middle_ns, later=True), train(middle_ns + 1, later=False)):
            if middle and first.centre_ns < middle.centre_ns < last.centre_ns:
                return changes(first, middle) + changes(middle, last)
        return [DatedLimits(criteria, max(last.start_ns, first.centre_ns + 1))]

    first, last = train(setup.stay_ns[0], later=True), train(setup.stay_ns[1], later=False)
    if not (first and last and first.building == last.building == setup.building):
        return []
    return [DatedLimits(_shown_by(first, setup)), *changes(first, last)]


def _configured(
    connection: sqlite3.Connection, setup: ChannelSetup, entered: Sequence[DatedLimits]
) -> list[DatedLimits]:
    """The entry that the configuration adds to the history, if any.

    A date counts once, so one that is left in the file backdates nothing.
    """
    since_ns = setup.limits_since_ns
    if since_ns is not None and all(each.since_ns != since_ns for each in entered):
        return [DatedLimits(setup.criteria, since_ns)]
    if not entered:
        return [DatedLimits(setup.criteria)]
    if timeline(entered)[-1].criteria == setup.criteria:
        return []
    return [DatedLimits(setup.criteria, levels_end_ns(connection, setup.channel) or ALWAYS_NS[0])]


def with_limits(connection: sqlite3.Connection, monitored: Monitored) -> Monitored:
    """Gives each setup the history of its `limits`. Call `with_stays` first."""

    def dated(setup: ChannelSetup, *, present: bool) -> ChannelSetup:
        entered = stored_limits(connection, setup) or _inferred(connection, setup)
        entered += _configured(connection, setup, entered) if present or not entered else ()
        return replace(setup, limits=timeline(entered))

    return replace(
        monitored,
        setups=tuple(dated(each, present=True) for each in monitored.setups),
        past=tuple(dated(each, present=False) for each in monitored.past),
    )


def record_limits(
    connection: sqlite3.Connection,
    setup: ChannelSetup,
    changed: Callable[[tuple[Criterion, ...] | None, DatedLimits], None],
    *,
    undated_too: bool,
) -> None:
    """Stores the configuration's limits where they differ from the record's.

    `changed` gets the criteria that new ones replace, if any, and the new ones.

    New limits with no date begin where the levels end, which only a hub that starts can make true.
    """
    entered = stored_limits(connection, setup)
    for each in () if entered else (entered := _inferred(connection, setup)):
        add_limits(connection, setup, each)
    for new in _configured(connection, setup, entered):
        if undated_too or not entered or new.since_ns == setup.limits_since_ns:
            add_limits(connection, setup, new)
            if not entered or timeline([*entered, new]) != timeline(entered):
                changed(timeline(entered)[-1].criteria if entered else None, new)
